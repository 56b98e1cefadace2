"""Labels that divide a count further: cause, residence and year of birth."""

from iranlife.catalog.intake.cells.places import TOTAL
from iranlife.catalog.intake.layout.title_phrases import scale_in
from iranlife.catalog.intake.vocabulary import is_total
from iranlife.schemas import calendar
from iranlife.schemas.residence import residence_of
from iranlife.schemas.text import UNKNOWN_LABELS, key, plain


def subgroup_label(text: str) -> tuple[str | None]:
    """A cause or other subdivision: any text, or TOTAL."""
    if is_total(text):
        return (TOTAL,)
    return (None if key(text) in {"", *UNKNOWN_LABELS} else plain(text),)


def detail_label(text: str) -> tuple[str | None]:
    if key(text) in ("percent", "rate", "درصد", "نرخ") or (scale_in(text)[0] or 1) < 1:
        raise ValueError("is a unit and not a part of the count, so it cannot be added to the others")
    return subgroup_label(text)


def residence_label(text: str) -> tuple[str | None]:
    """Of an individual death. Any other text may be an address, and is not kept."""
    return (residence_of(text),)


def birth_year(text: str) -> tuple[int | None]:
    return (calendar.parse_year(text).year if key(text) not in {"", *UNKNOWN_LABELS} else None,)
