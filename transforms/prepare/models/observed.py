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

_POOLED, _NEEDED = abridged_ages(85), (0, 5, 15, 60)
_WRITTEN = {*RANKING.schema, *FIT_PARAMETERS.schema, *FIT_RESIDUALS.schema, "origin"}


def given_tables(
    tables: Any, by: str | Sequence[str] | None, sex: str | None, *also: str
) -> tuple[pl.DataFrame, list[str]]:
    """Whole life tables, built if there are only counts or one column, and their keys, which include sex."""
    frame = tables.collect() if isinstance(tables, pl.LazyFrame) else pl.DataFrame(tables)
    by = [*({"table_id"} & set(frame.columns))] if by is None else [by] if isinstance(by, str) else by
    keys = list(dict.fromkeys([*by, *also, "sex"]))
    if sex is not None and "sex" in frame.columns:
        raise IranlifeError("The tables say which sex they are of, so leave `sex` out.")
    sexes = frame["sex"] if "sex" in frame.columns else pl.Series([sex or "both"] * frame.height)
    if absent := [name for name in keys if name not in (*frame.columns, "sex")]:
        raise IranlifeError("The tables have no column {absent}.", absent=listing(absent))
    if taken := [name for name in keys if name in _WRITTEN]:
        raise IranlifeError(
            "The results have their own {taken}. Rename that column of the tables.", taken=taken[0]
        )
    if frame.is_empty():
        raise IranlifeError("There are no tables.")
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


def pooled(tables: pl.DataFrame, keys: Sequence[str]) -> Iterator[tuple[str, Stack]]:
    """Each sex's tables as one stack, on the abridged ages that all of them have."""
    numbered = tables.select("sex", "age", table=pl.struct(keys).rank("dense"))
    starts = with_common_start(numbered.filter(pl.col("age").is_in(_POOLED)), ["sex"], "table")
    for sex in tables["sex"].unique().sort():
        found, own = stacks(tables.filter(sex=sex), keys, Columns._fields), starts.filter(sex=sex)
        for stack in found:
            if absent := [age for age in _NEEDED if age not in stack.ages]:
                name = describe(stack.keys.row(0, named=True), keys)
                raise IranlifeError(
                    "Leave out {name}: no group of it starts at age {absent}.", name=name, absent=absent[0]
                )
        ages = np.unique(own["start"]).astype(int)
        if len(lost := np.setdiff1d(own["age"], ages)):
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
