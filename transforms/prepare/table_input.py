"""A user's frame made fit for the engine, or refused with the cause."""

from collections.abc import Sequence
from math import inf

import polars as pl

from iranlife.schemas.ages import OLDEST_AGE, parse_age, resolve_ages
from iranlife.schemas.errors import IranlifeError, describe, listing, parsed
from iranlife.schemas.messages import join, said
from iranlife.schemas.sexes import parse_sex
from iranlife.transforms.prepare.stacks import numbers

_SOURCES = (("deaths", "population"), ("deaths", "exposure"), ("nmx",), ("nqx",), ("lx",))


def source_columns(frame: pl.DataFrame, by: Sequence[str]) -> tuple[str, ...]:
    """The columns that the tables are built from."""
    found = next((names for names in _SOURCES if set(names) <= set(frame.columns)), None)
    absent = [name for name in (*by, "age") if name not in frame.columns]
    if absent or found is None:
        wanted = listing(absent) if absent else said("deaths and population, or nmx, nqx or lx")
        raise IranlifeError(
            "The frame needs {wanted}. Its columns are {columns}.",
            wanted=wanted,
            columns=listing(frame.columns, 20),
        )
    if frame.is_empty():
        raise IranlifeError("The frame has no rows.")
    for name in found:
        if not frame.schema[name].is_numeric():
            raise IranlifeError(
                "The column {name} holds {dtype}, not numbers.", name=name, dtype=frame.schema[name]
            )
    return found


def refuse(frame: pl.DataFrame, wrong: pl.Expr, by: Sequence[str], problem: str) -> None:
    """Raise for the first row where `wrong` is true."""
    if frame.lazy().select(wrong.any()).collect(engine="in-memory").item():
        rows = frame.filter(wrong)
        row = rows.row(0, named=True)
        place = said("At age {age} of {table}", age=row["age"], table=describe(row, by))
        if rows.height > 1:
            place = said("{place} ({count:,} more rows are the same)", place=place, count=rows.height - 1)
        raise IranlifeError(join(": ", [place, problem]))


def with_numeric_ages(frame: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    if frame.schema["age"].is_numeric():
        age = pl.col("age")
        fractional = frame.schema["age"].is_float()
        if fractional:
            frame = frame.with_columns(age.fill_nan(None))
        # The two ends settle it far sooner than a test of every row.
        if fractional or not {frame["age"].min(), frame["age"].max()} <= set(range(OLDEST_AGE + 1)):
            wrong = (age < 0) | (age > OLDEST_AGE) | (age != age.floor())
            refuse(frame, wrong, by, said("ages are whole years from 0 to {oldest}.", oldest=OLDEST_AGE))
        return frame.with_columns(age.cast(pl.Int32, wrap_numerical=not fractional))
    text = pl.col("age").cast(pl.String).fill_null("")
    labels = {
        label: parsed(parse_age, label, said("The age")) for label in frame.select(text.unique()).to_series()
    }
    try:
        groups = resolve_ages(labels)
    except ValueError as error:
        raise IranlifeError("An age label {error}.", error=error) from None
    return frame.with_columns(
        age=text.replace_strict({label: group.age for label, group in groups.items()}, return_dtype=pl.Int32),
        n=text.replace_strict({label: group.n for label, group in groups.items()}, return_dtype=pl.Int32),
    )


def check_values(frame: pl.DataFrame, by: Sequence[str], source: Sequence[str]) -> None:
    for name in source:
        values = numbers(frame[name])
        value = pl.col(name).cast(pl.Float64)
        if values.min() >= 0 and values.max() < inf:
            continue
        missing = ~value.is_finite().fill_null(pl.col("age").is_null())
        refuse(frame, missing | (value < 0), by, said("{name} is missing, infinite or negative.", name=name))
    if source == ("nqx",):
        refuse(frame, pl.col("nqx") > 1, by, said("nqx is above 1. Is it given per 1,000?"))


def known_sexes(labels: pl.Series) -> pl.Series:
    """The sexes for the infant rules, whatever words the frame uses."""
    texts = labels.cast(pl.String).fill_null("")
    sexes = {label: parsed(parse_sex, label) for label in texts.unique()}
    if "unknown" in sexes.values():
        raise IranlifeError("Rows of unknown sex make no table: share them out or leave them out.")
    return texts.replace_strict(sexes)
