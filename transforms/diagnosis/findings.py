"""Rows for the findings table. The catalogue, schemas/notes.toml, gives each its rule and severity.

From a frame, one finding a row, with an expression or a column's name for each blank:

    findings_of(rows, "too-few-deaths", age=pl.lit(60))

From plain values, for code that knows no Polars. Any tuples in the order of `schemas.notes.Finding` will do:

    findings_frame([Finding("IR", 1395, "male", None, 0.55, None, note("low-completeness"))])

Both give the columns of FINDINGS, so that their frames can be stacked. The step that stores them checks them.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from iranlife.schemas.notes import Finding, Note, encoded, note
from iranlife.schemas.tables import FINDINGS

_PLACE = Finding._fields[:-1]
_NONE = FINDINGS.empty()


def findings_frame(items: Iterable[Sequence[Any]], severity: str | None = None) -> pl.DataFrame:
    """`severity` replaces the catalogue's."""
    rows = list(items)
    if not rows:
        return _NONE.clone()
    *place, notes = zip(*rows, strict=True)
    worded: dict[Note, tuple[str | None, ...]] = {
        one: (one.entry.rule, severity or one.entry.severity, str(one), encoded([one])) for one in set(notes)
    }
    columns = [*place, *zip(*(worded[one] for one in notes), strict=True)]
    named = dict(zip((*_PLACE, "rule", "severity", "message", "notes"), columns, strict=True))
    return pl.DataFrame({name: list(named[name]) for name in FINDINGS.schema}, FINDINGS.schema, strict=False)


def findings_of(
    rows: pl.DataFrame, code: str, /, severity: str | None = None, **values: pl.Expr | str
) -> pl.DataFrame:
    """Area, year, sex, age, value and reference are taken where the rows have them."""
    if rows.is_empty():
        return _NONE.clone()
    place = [rows[name].to_list() if name in rows.columns else [None] * rows.height for name in _PLACE]
    filled = rows.with_columns(**values)[list(values)].to_dicts() if values else [{}] * rows.height
    return findings_frame(zip(*place, (note(code, **one) for one in filled), strict=True), severity)
