"""A report as a PDF. Typst gets the text as JSON and the charts as SVG, so nothing is ever read as markup."""

import json
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

import typst
import vl_convert

from iranlife.reports.assets import FONTS, TEMPLATES
from iranlife.reports.charts import style
from iranlife.reports.document import Block, Chart, Choice, Pair, Report, Row, Table
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeError

_PAGE_PIXELS, _HALF_PIXELS = 680, 330
_USABLE = (".typ", ".svg", ".png", ".jpg")
_WORDS = ("contents", "figure", "table", "footer")


def _drawn(say: Wording, chart: Chart, width: int) -> Row:
    spec = chart.spec | {"width": width, "config": style.config(say)}
    svg, legend = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]), [e._asdict() for e in chart.legend]
    return {"kind": chart.kind, "title": chart.title, "svg": svg, "legend": legend, "note": chart.note}


def _on_paper(say: Wording, blocks: Iterable[Block]) -> Iterator[Row]:
    for block in blocks:
        if isinstance(block, Choice):
            for table in block.printed:
                yield from _on_paper(say, block.blocks(table))
        elif isinstance(block, Chart):
            yield _drawn(say, block, _PAGE_PIXELS)
        elif isinstance(block, Pair):
            width = _HALF_PIXELS if len(block.charts) > 1 else _PAGE_PIXELS
            yield {"kind": block.kind, "charts": [_drawn(say, chart, width) for chart in block.charts]}
        elif isinstance(block, Table):
            columns = [column._asdict() for column in block.columns]
            rows = [[cell.text for cell in row.cells] for row in block.rows]
            yield vars(block) | {"columns": columns, "rows": rows, "cells": None}
        else:
            yield asdict(block)


def pdf_bytes(report: Report, say: Wording, templates: Path | None) -> bytes:
    vl_convert.register_font_directory(str(FONTS))
    sections = [
        vars(section) | {"blocks": list(_on_paper(say, section.blocks))} for section in report.sections
    ]
    content: Row = {
        "lang": say.lang,
        "title": report.title,
        "subtitle": report.subtitle,
        "sections": sections,
    }
    content |= {"words": {name: say(f"page.{name}") for name in _WORDS}}
    with TemporaryDirectory(prefix="iranlife-") as scratch:
        root = Path(scratch)
        # The user's files, a logo among them, lie beside ours and take the place of any of the same name.
        theirs = [file for file in (templates.iterdir() if templates else ()) if file.suffix in _USABLE]
        for file in [*TEMPLATES.glob("*.typ"), *theirs]:
            shutil.copyfile(file, root / file.name)
        (root / "report.json").write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
        try:
            fonts, main = [str(FONTS)], str(root / "report.typ")
            return bytes(typst.compile(main, root=scratch, font_paths=fonts, ignore_system_fonts=True))
        except typst.TypstError as error:
            if not theirs:
                raise
            raise IranlifeError(f"A Typst template in {templates} cannot be used: {error}") from None
