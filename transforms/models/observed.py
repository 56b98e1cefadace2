"""Life tables that a model is fitted to, as arrays."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.model_tables import FIT_PARAMETERS, FIT_RESIDUALS, RANKING
from iranlife.transforms.life_tables import life_table
from iranlife.transforms.methods.arrays import Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.models.system import regrouped
from iranlife.transforms.prepare.stacks import Stack, stacks
from iranlife.transforms.prepare.table_input import check_values, known_sexes, with_numeric_ages

_WRITTEN = {*RANKING.schema, *FIT_PARAMETERS.schema, *FIT_RESIDUALS.schema, "origin"}


def whole_tables(frame: pl.DataFrame, by: Sequence[str], sex: str | None) -> pl.DataFrame:
    """Life tables with a `sex` column, built first if the frame holds only counts or a single column."""
    if sex is not None and "sex" in frame.columns:
        raise IranlifeError("The tables say which sex they are of, so leave `sex` out.")
    sexes = frame["sex"] if "sex" in frame.columns else pl.Series([sex or "both"] * frame.height)
    if absent := [name for name in by if name not in (*frame.columns, "sex")]:
        raise IranlifeError(f"The tables have no column {listing(absent)}.")
    if taken := [name for name in by if name in _WRITTEN]:
        raise IranlifeError(f"The results have their own {taken[0]}. Rename that column of the tables.")
    if frame.is_empty():
        raise IranlifeError("There are no tables.")
    frame, keys = frame.with_columns(sex=known_sexes(sexes)), list(dict.fromkeys([*by, "sex"]))
    if {"age", *Columns._fields} <= set(frame.columns):
        check_values(frame, keys, Columns._fields)
        return with_numeric_ages(frame, keys)
    tables = life_table(frame, keys)
    return tables.rename({"population": "exposure"}, strict=False)


def by_sex(tables: pl.DataFrame, by: Sequence[str], columns: Sequence[str]) -> Iterator[tuple[str, Stack]]:
    """A stack for each sex and set of age groups. Its keys are `by` and `sex`."""
    keys = list(dict.fromkeys([*by, "sex"]))
    for stack in stacks(tables, keys, columns):
        for sex in stack.keys["sex"].unique().sort():
            yield sex, stack.take(np.flatnonzero((stack.keys["sex"] == sex).to_numpy()))


def in_groups(stack: Stack, starts: Ints | None = None) -> Columns:
    """The stack's life tables, in its own age groups or in wider ones."""
    table = Columns(*(stack[name] for name in Columns._fields))
    return table if starts is None else regrouped(stack.ages, table, starts)


def on_ages_of(ages: Ints, stack: Stack) -> Columns:
    """The stack's tables in the closed groups of `ages`, with NaN for each group that they cannot give."""
    shared = np.intersect1d(ages, stack.ages)
    whole = np.isin(ages[:-1], shared) & np.isin(ages[1:], shared)
    columns = np.full((len(Columns._fields), len(ages) - 1, len(stack)), np.nan)
    if whole.any():
        columns[:, whole] = np.array(in_groups(stack, shared))[:, np.searchsorted(shared, ages[:-1][whole])]
    return Columns(*columns)
