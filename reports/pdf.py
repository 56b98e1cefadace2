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
_WORDS = ("contents", "figure", "table", "footer")


def _drawn(say: Wording, chart: Chart, width: int) -> Row:
    spec = chart.spec | {"width": width, "config": style.config(say)}
    return {
        "kind": chart.kind,
        "title": chart.title,
        "svg": vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]),
        "legend": [entry._asdict() for entry in chart.legend],
        "note": chart.note,
    }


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
            yield vars(block) | {
                "columns": columns,
                "rows": [[c.text for c in row.cells] for row in block.rows],
            }
        else:
            yield asdict(block)


def pdf_bytes(report: Report, say: Wording, templates: Path | None) -> bytes:
    vl_convert.register_font_directory(str(FONTS))
    content = {
        "lang": say.lang,
        "title": report.title,
        "subtitle": report.subtitle,
        "words": {name: say(f"page.{name}") for name in _WORDS},
        "sections": [
            {"name": section.name, "title": section.title, "blocks": list(_on_paper(say, section.blocks))}
            for section in report.sections
        ],
    }
    with TemporaryDirectory(prefix="iranlife-") as scratch:
        root = Path(scratch)
        # The user's files, a logo among them, lie beside ours and take the place of any of the same name.
        theirs = (
            [f for f in templates.iterdir() if f.suffix in (".typ", ".svg", ".png", ".jpg")]
            if templates
            else []
        )
        for file in [*TEMPLATES.glob("*.typ"), *theirs]:
            shutil.copyfile(file, root / file.name)
        (root / "report.json").write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
        try:
            return bytes(
                typst.compile(
                    str(root / "report.typ"), root=scratch, font_paths=[str(FONTS)], ignore_system_fonts=True
                )
            )
        except typst.TypstError as error:
            if not theirs:
                raise
            raise IranlifeError(f"A Typst template in {templates} cannot be used: {error}") from None
