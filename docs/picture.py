"""Make report.png, the README's picture: the first page of the brief, in English and in Persian.

python docs/picture.py [WAREHOUSE]

Without a warehouse, it uses a new one with only the bundled data.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import typst

import iranlife

SIDE_BY_SIDE = """#set page(width: auto, height: auto, margin: 1pt, fill: none)
#stack(dir: ltr, spacing: 14pt, ..("en.pdf", "fa.pdf").map(
  file => box(fill: white, stroke: 0.8pt + luma(190), image(file, width: 210mm)),
))"""


def picture(warehouse: str | None) -> bytes:
    with TemporaryDirectory() as scratch:
        house = iranlife.open(warehouse or Path(scratch, "iranlife.duckdb"))
        if warehouse is None:
            house.build()
        for lang in ("en", "fa"):
            house.report(Path(scratch, f"{lang}.pdf"), lang=lang)
        (source := Path(scratch, "picture.typ")).write_text(SIDE_BY_SIDE)
        return typst.compile(str(source), format="png", ppi=105)


if __name__ == "__main__":
    Path(__file__).with_name("report.png").write_bytes(picture(next(iter(sys.argv[1:]), None)))
