"""A report as a PDF. Typst gets the text as JSON and the charts as SVG, so nothing is ever read as markup."""

import json
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

import typst

from iranlife.reports.assets import FONTS, TEMPLATES
from iranlife.reports.charts.canvas import HALF
from iranlife.reports.charts.maps import with_definitions
from iranlife.reports.document import Block, Chart, Choice, Folded, Pair, Profiles, Report, Row, Table
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeError

_USABLE = (".typ", ".svg", ".png", ".jpg")
_WORDS = ("contents", "figure", "table", "footer", "credits")
_ALONE = """#let title = read("title.txt")
#set document(title: title)
#set page(width: auto, height: auto, margin: 0pt)
#image("figure.svg", alt: title)"""


def _chart(chart: Chart) -> Row:
    drawings = [{"svg": with_definitions(drawing.svg), "width": drawing.width} for drawing in chart.drawings]
    legend = [{"label": label, "swatch": with_definitions(swatch)} for label, swatch in chart.legend]
    across = max(chart.across, 1 + (len(drawings) > 1 and chart.drawings[0].width <= HALF))
    kept = {"kind": chart.kind, "title": chart.title, "note": chart.note}
    return kept | {"drawings": drawings, "legend": legend, "across": across}


def _is_long(part: Row) -> bool:
    """Too long to be kept on one page beside something else."""
    return len(part.get("drawings", ())) > 1 or len(part.get("rows", ())) > 24


def _on_paper(blocks: Iterable[Block]) -> Iterator[Row]:
    for block in blocks:
        if isinstance(block, Choice):
            for view in block.printed:
                yield from _on_paper(block.blocks(view))
        elif isinstance(block, Folded):
            yield from ({"kind": "heading", "text": block.title}, *_on_paper(block.blocks))
        elif isinstance(block, Profiles):
            for profile in block.profiles:
                yield from ({"kind": "profile", "text": profile.title}, *_on_paper(profile.blocks))
        elif isinstance(block, Pair):
            parts = list(_on_paper(block.blocks))
            apart = len(parts) < 2 or any(map(_is_long, parts))
            yield from parts if apart else [{"kind": block.kind, "blocks": parts}]
        elif isinstance(block, Chart):
            yield _chart(block)
        elif isinstance(block, Table):
            columns = [column._asdict() for column in block.columns]
            yield vars(block) | {"columns": columns, "rows": block.rows, "cells": None, "about": None}
        else:
            yield asdict(block)


def pdf_bytes(report: Report, say: Wording, templates: Path | None) -> bytes:
    sections = [vars(section) | {"blocks": list(_on_paper(section.blocks))} for section in report.sections]
    content: Row = {
        "lang": say.lang,
        "title": report.title,
        "subtitle": report.subtitle,
        "sections": [section for section in sections if section["blocks"]],
        "full": report.full,
    }
    content |= {"words": {name: say(f"page.{name}") for name in _WORDS}}
    with TemporaryDirectory(prefix="iranlife-") as scratch:
        root = Path(scratch)
        # The user's files, a logo among them, lie beside ours and take the place of any of the same name.
        theirs = []
        if templates:
            theirs = [file for file in templates.iterdir() if file.suffix in _USABLE]
        for file in [*TEMPLATES.glob("*.typ"), *theirs]:
            shutil.copyfile(file, root / file.name)
        (root / "report.json").write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
        try:
            fonts = [str(FONTS)]
            main = str(root / "report.typ")
            return bytes(typst.compile(main, root=scratch, font_paths=fonts, ignore_system_fonts=True))
        except typst.TypstError as error:
            if not theirs:
                raise
            raise IranlifeError(
                "A Typst template in {templates} cannot be used: {error}", templates=templates, error=error
            ) from None


def converted(svg: str, title: str, form: str) -> bytes:
    """A drawing as `pdf`, or as `png` at 300 dots an inch."""
    with TemporaryDirectory(prefix="iranlife-") as scratch:
        for name, text in (("figure.svg", svg), ("title.txt", title), ("figure.typ", _ALONE)):
            Path(scratch, name).write_text(text, encoding="utf-8")
        compiler = typst.Compiler(
            Path(scratch, "figure.typ"), root=Path(scratch), font_paths=[FONTS], ignore_system_fonts=True
        )
        made = compiler.compile(format="png", ppi=300) if form == "png" else compiler.compile(format="pdf")
        return cast(bytes, made)
