"""Why a row is wrong, as a column of a frame.

A reason that quotes its row is kept as a template and its values. It becomes a message only for the rows that
are wrong, once for each distinct reason, so good rows never pass through Python.
"""

from functools import cache
from string import Formatter

import polars as pl

from iranlife.schemas.messages import said

# Unicode keeps these for a program's own use, so they are in no one's text.
_MARK = "\ufdd0\ufdd1"


@cache
def _blanks(template: str) -> list[str]:
    return list(dict.fromkeys(name for _, name, _, _ in Formatter().parse(template) if name))


def worded(template: str, /, **values: pl.Expr | str) -> pl.Expr:
    """As `said`, for each row. A string names a column. Null where any value is."""
    return pl.concat_str(
        pl.lit(_MARK + template), *map(values.__getitem__, _blanks(template)), separator=_MARK
    )


def message_of(reason: str) -> str:
    """A reason that is a message already stays as it is."""
    if not reason.startswith(_MARK):
        return reason
    _, template, values = reason.split(_MARK, 2)
    names = _blanks(template)
    return said(template, **dict(zip(names, values.split(_MARK, len(names) - 1), strict=True)))


def messages_of(reasons: pl.Series) -> pl.Series:
    kept = reasons.filter(reasons.str.starts_with(_MARK)).unique()
    return reasons.replace(kept, pl.Series(map(message_of, kept), dtype=pl.String))
