"""A sheet's numbers, read under one convention for the decimal mark."""

import re
from collections import Counter
from collections.abc import Callable

import polars as pl

from iranlife.catalog.intake.cells.parse_once import each_text, with_parsed
from iranlife.catalog.intake.reasons import worded
from iranlife.catalog.intake.refusals import UnclearLabelError, remedy
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import EITHER_WAY, DecimalMark, decimal_marks, parse_number
from iranlife.schemas.text import UNKNOWN_LABELS, key, unmarked

_WHOLE = r"^-?[0-9]+$"
_POINTED = r"^-?[0-9]*\.[0-9]+([eE][+-]?[0-9]{1,2})?$"
_LARGEST = 1e11
_MARKS = (
    remedy(said("If the decimal mark is a point"), decimal="point"),
    remedy(said("If the decimal mark is a comma"), decimal="comma"),
)


def _likely_convention(
    unclear: list[str], semicolons: bool, counts: bool, bare: pl.Series
) -> DecimalMark | None:
    """The decimal mark where no number shows it. `bare` are the numbers that have no mark at all."""
    used = {"comma" if "," in text else "point" for text in unclear}
    if len(used) != 1:
        return None
    # Survivors start at a radix.
    if "100,000" in unclear or "100.000" in unclear:
        return "point" if used == {"comma"} else "comma"
    if not counts:
        usual: DecimalMark = "comma" if semicolons else "point"
        return usual if used == {usual} else None
    if not semicolons:
        return "point" if used == {"comma"} else None
    # Where no count passes 999 without a mark, the marks are what sets off the thousands.
    if len(bare) and (bare < 1000).all():
        return "comma" if used == {"point"} else "point"
    return None


def _convention(
    texts: list[str], pointed: int, semicolons: bool, counts: bool, bare: pl.Series
) -> DecimalMark | None:
    """How to read numbers such as 1,234, from the numbers beside them. None where nothing tells."""
    unclear = [text for text in texts if re.match(EITHER_WAY, text)]
    shown = Counter(min(marks) for marks in map(decimal_marks, texts) if len(marks) == 1)
    shown["point"] += pointed
    found = [mark for mark, count in shown.items() if count]
    if not found:
        return _likely_convention(unclear, semicolons, counts, bare)
    if len(found) > 1:
        return None
    # One slip of the finger must not change the meaning of all the rest.
    usual = "comma" if semicolons else "point"
    return found[0] if found[0] == usual or shown[found[0]] >= len(unclear) else None


def _reader(
    chosen: DecimalMark | None, shown: DecimalMark | None, counts: bool
) -> Callable[[str], tuple[object, ...]]:
    def read(cell: str) -> tuple[object, ...]:
        text = unmarked(cell)
        if not text.strip("-.…:") or key(text) in UNKNOWN_LABELS:
            return (None,)
        if text.endswith("%") or text.startswith("%"):
            if counts:
                raise ValueError("is a percentage, not a count")
            return (parse_number(text.strip("% "), chosen or shown or "point") / 100,)
        if counts and re.fullmatch(r"[1-9]\d{0,2}([/٫]\d{3})+", text):
            if chosen is None:
                raise UnclearLabelError(
                    said("may be in thousands or a decimal"),
                    remedy(said("If the mark sets off thousands"), decimal="comma"),
                    remedy(said("If it is a decimal mark"), decimal="point"),
                )
            text = re.sub("[/٫]", ".", text)
        if chosen:
            return (parse_number(text, chosen),)
        if re.match(EITHER_WAY, text):
            if shown is None:
                raise UnclearLabelError(said("could have a decimal mark or a thousands separator"), *_MARKS)
            return (parse_number(text, shown),)
        return (parse_number(text, min(decimal_marks(text), default="point")),)

    return read


def with_amounts(
    cells: pl.DataFrame, decimal: DecimalMark | None, semicolons: bool, counts: bool
) -> pl.DataFrame:
    """`value` from `text`, null where the cell is blank."""
    text = pl.col("text").fill_null("")
    whole = text.str.contains(_WHOLE)
    pointed = text.str.contains(_POINTED) & ~text.str.contains(EITHER_WAY) & (decimal != "comma")
    written = cells.select(text.filter(~whole & ~pointed).unique()).to_series()
    others = [unmarked(cell).strip("% ") for cell in written]
    bare = pl.Series([float(cell) for cell in others if re.match(_WHOLE, cell)], dtype=pl.Float64)
    bare.append(cells.select(text.filter(whole).cast(pl.Float64)).to_series())
    shown = _convention(others, cells.select(pointed.sum()).item(), semicolons, counts, bare)
    reader = each_text(None, _reader(decimal, shown, counts), {"value": pl.Float64})
    read = with_parsed(cells, pl.when(~whole & ~pointed).then(text), reader)
    read = read.with_columns(
        value=pl.when(whole | pointed).then(text.cast(pl.Float64, strict=False)).otherwise("value")
    )
    huge = pl.when(pl.col("value").abs() > _LARGEST).then(
        worded("'{text}' is too large to be meant", text="text")
    )
    return read.with_columns(problem=pl.coalesce("problem", huge))
