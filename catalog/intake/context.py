"""What a sheet's titles, footnotes and name say of all its rows."""

import re
from pathlib import PurePosixPath

from iranlife.catalog.intake.headers import PART_YEAR, compound_labels, scale_in
from iranlife.catalog.intake.layout import Layout, stated_label
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import Sheet
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.text import plain

HMD_TITLE = re.compile(
    r"(.+?), +(?:Total +)?(Life tables|Deaths|Population|Exposure|Births|Death rates)\b(.*)"
)
_PADDING = re.compile(
    r"\.(csv|tsv|txt|xlsx?|json|parquet)$|(sheet|table|جدول)[ _]?\d*|data|داده", re.IGNORECASE
)
_LONE_YEAR = re.compile(r"\D*(1[34]\d\d|19\d\d|20\d\d)\D*")


def _named(name: str, areas: AreaIndex) -> dict[str, str]:
    """A name gives labels only if all of it is understood: `Iran without Tehran` is neither of them."""
    labels: dict[str, str] = {}
    for part in PurePosixPath(plain(name)).parts:
        text = _PADDING.sub(" ", part)
        year = _LONE_YEAR.fullmatch(text)
        labels |= compound_labels(text, areas) or ({"year": year[1]} if year else {})
    return {field: labels[field] for field in ("sex", "year", "month", "area", "detail") if field in labels}


def stated_labels(
    sheet: Sheet, layout: Layout, options: Options, areas: AreaIndex, several: bool
) -> dict[str, str]:
    """A lone file's name gives only its sex or residence, and no name overrules --sex."""
    stated = _named(sheet.file, areas)
    if not several or sheet.name is not None:
        stated = {field: text for field, text in stated.items() if field in ("sex", "detail")}
    if options.sex and not several:
        stated.pop("sex", None)
    stated |= _named(sheet.name or "", areas)
    for row in layout.titles:
        stated |= stated_label(row, areas)
        if title := HMD_TITLE.match(plain(" ".join(row))):
            if "cohort" in title[3].casefold():
                raise IranlifeError(f"{sheet} is by birth cohort. Load the period file instead.")
            if "Last modified" in title[3] or "(period" in title[3]:
                sex = re.search(r"\), +(Males|Females|Total)", title[3])
                stated |= {"country": title[1]} | ({"sex": sex[1]} if sex else {})
    return stated


def require_plain_figures(sheet: Sheet, remarks: list[str], scaled: bool, by_part: bool) -> None:
    """Refuse counts whose title or footnote says that they are in thousands, or of part of a year."""
    for text in map(plain, remarks):
        if not scaled and (scale := scale_in(text)[0]) and scale > 1:
            raise IranlifeError(
                f"{sheet} says {text!r}. Confirm with --scale {scale:.0f}, or give --scale 1."
            )
        if not by_part and PART_YEAR.search(text):
            raise IranlifeError(
                f"{sheet} says {text!r}, which is part of a year. Give it a month or quarter column, "
                "or take those words out if it covers the whole year."
            )
