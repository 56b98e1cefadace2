"""Life tables that a model is fitted to, as arrays."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from iranlife.schemas.ages import abridged_ages
from iranlife.schemas.errors import IranlifeError, describe, listing, warn
from iranlife.schemas.messages import said
from iranlife.schemas.model_tables import FIT_PARAMETERS, FIT_RESIDUALS, RANKING
from iranlife.transforms.life_tables import life_table
from iranlife.transforms.methods.arrays import Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.logits import logit
from iranlife.transforms.methods.models.system import regrouped
from iranlife.transforms.prepare.counts import with_common_start
from iranlife.transforms.prepare.stacks import Stack, stacks
from iranlife.transforms.prepare.table_input import check_values, known_sexes, with_numeric_ages

_POOLED = abridged_ages(85)
_NEEDED = (0, 5, 15, 60)
_WRITTEN = {*RANKING.schema, *FIT_PARAMETERS.schema, *FIT_RESIDUALS.schema, "origin"}


def _key_columns(frame: pl.DataFrame, by: str | Sequence[str] | None) -> Sequence[str]:
    if isinstance(by, str):
        return [by]
    if by is not None:
        return by
    if "table_id" in frame.columns:
        return ["table_id"]
    return []


def _check_keys(frame: pl.DataFrame, keys: Sequence[str]) -> None:
    absent = [name for name in keys if name not in (*frame.columns, "sex")]
    if absent:
        raise IranlifeError("The tables have no column {absent}.", absent=listing(absent))
    taken = [name for name in keys if name in _WRITTEN]
    if taken:
        raise IranlifeError(
            "The results have their own {taken}. Rename that column of the tables.", taken=taken[0]
        )


def given_tables(
    tables: Any, by: str | Sequence[str] | None, sex: str | None, *also: str
) -> tuple[pl.DataFrame, list[str]]:
    """Whole life tables, built if there are only counts or one column, and their keys, which include sex."""
    frame = tables.collect() if isinstance(tables, pl.LazyFrame) else pl.DataFrame(tables)
    keys = list(dict.fromkeys([*_key_columns(frame, by), *also, "sex"]))
    if sex is not None and "sex" in frame.columns:
        raise IranlifeError("The tables say which sex they are of, so leave `sex` out.")
    _check_keys(frame, keys)
    if frame.is_empty():
        raise IranlifeError("There are no tables.")
    sexes = frame["sex"] if "sex" in frame.columns else pl.Series([sex or "both"] * frame.height)
    frame = frame.with_columns(sex=known_sexes(sexes))
    if {"age", *Columns._fields} <= set(frame.columns):
        check_values(frame, keys, Columns._fields)
        return with_numeric_ages(frame, keys), keys
    return life_table(frame, keys).rename({"population": "exposure"}, strict=False), keys


def by_sex(tables: pl.DataFrame, keys: Sequence[str], columns: Sequence[str]) -> Iterator[tuple[str, Stack]]:
    """A stack for each sex and set of age groups. Here and below, `keys` include sex."""
    for stack in stacks(tables, keys, columns):
        sexes = stack.keys["sex"].to_numpy()
        for sex in sorted(set(sexes)):
            yield sex, stack.take(np.flatnonzero(sexes == sex))


def columns_of(stack: Stack) -> Columns:
    return Columns(*(stack[name] for name in Columns._fields))


def on_ages_of(ages: Ints, own: Ints, table: Columns) -> Columns:
    """Tables on their `own` ages in the closed groups of `ages`. NaN for a group that they cannot give."""
    shared = np.intersect1d(ages, own)
    whole = np.isin(ages[:-1], shared) & np.isin(ages[1:], shared)
    columns = np.full((len(Columns._fields), len(ages) - 1, table.lx.shape[1]), np.nan)
    if whole.any():
        rows = np.searchsorted(shared, ages[:-1][whole])
        columns[:, whole] = np.array(regrouped(own, table, shared))[:, rows]
    return Columns(*columns)


def _require_needed_ages(stack: Stack, keys: Sequence[str]) -> None:
    absent = [age for age in _NEEDED if age not in stack.ages]
    if absent:
        name = describe(stack.keys.row(0, named=True), keys)
        raise IranlifeError(
            "Leave out {name}: no group of it starts at age {absent}.", name=name, absent=absent[0]
        )


def pooled(tables: pl.DataFrame, keys: Sequence[str]) -> Iterator[tuple[str, Stack]]:
    """Each sex's tables as one stack, on the abridged ages that all of them have."""
    numbered = tables.select("sex", "age", table=pl.struct(keys).rank("dense"))
    starts = with_common_start(numbered.filter(pl.col("age").is_in(_POOLED)), ["sex"], "table")
    for sex in tables["sex"].unique().sort():
        found = stacks(tables.filter(sex=sex), keys, Columns._fields)
        own = starts.filter(sex=sex)
        for stack in found:
            _require_needed_ages(stack, keys)
        ages = np.unique(own["start"]).astype(int)
        lost = np.setdiff1d(own["age"], ages)
        if len(lost):
            message = said(
                "Some {sex} tables have no group from age {lost}, so the standard has none.",
                sex=sex,
                lost=listing(lost),
            )
            warn(message)
        table = Columns(*np.dstack([regrouped(stack.ages, columns_of(stack), ages) for stack in found]))
        named = pl.concat(stack.keys for stack in found)
        usable = np.asarray(np.isfinite(logit(table.lx[1:] / table.lx[0])).all(axis=0))
        if not usable.all():
            names = listing(
                (said("({table})", table=describe(row, row)) for row in named.filter(~usable).to_dicts()), 3
            )
            warn(
                "Tables without infant deaths, or without survivors, have no logits and are left out: "
                "{names}.",
                names=names,
            )
        order = named.select(pl.arg_sort_by(keys)).to_series().to_numpy().astype(int)
        yield sex, Stack(named, ages, table._asdict()).take(order[usable[order]])
