"""A standard with its γ and θ, from a set of life tables."""

import warnings
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import polars as pl

from iranlife.schemas.ages import abridged_ages
from iranlife.schemas.errors import IranlifeError, IranlifeWarning, describe, listing
from iranlife.schemas.model_tables import STANDARD
from iranlife.transforms.methods.arrays import RADIX, Floats, Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.models.indices import INDICES
from iranlife.transforms.models.logits import logit, surviving
from iranlife.transforms.models.observed import by_sex, in_groups
from iranlife.transforms.models.relational import line_through
from iranlife.transforms.models.standards import Standard
from iranlife.transforms.prepare.stacks import Stack

OLDEST = 85
FEWEST_TABLES = 5
_NEEDED = (0, 5, 15, 60)


def pooled(tables: pl.DataFrame, by: Sequence[str]) -> dict[str, Stack]:
    """Each sex's tables as one stack, on the abridged ages that all of them have."""
    groups: dict[str, list[Stack]] = {}
    for sex, stack in by_sex(tables, by, Columns._fields):
        if absent := [age for age in _NEEDED if age not in stack.ages]:
            row = stack.keys.row(0, named=True)
            raise IranlifeError(f"Leave out {describe(row, row)}: no group of it starts at age {absent[0]}.")
        groups.setdefault(sex, []).append(stack)
    pools = {}
    for sex, found in sorted(groups.items()):
        each = [np.intersect1d(stack.ages, abridged_ages(OLDEST)) for stack in found]
        ages = reduce(np.intersect1d, each)
        if len(lost := np.setdiff1d(reduce(np.union1d, each), ages)):
            message = f"Some {sex} tables have no group from age {listing(lost)}, so the standard has none."
            warnings.warn(message, IranlifeWarning, stacklevel=3)
        columns = np.concatenate([np.array(in_groups(stack, ages)) for stack in found], axis=2)
        keys = pl.concat(stack.keys for stack in found)
        order = keys.select(pl.arg_sort_by(keys.columns)).to_series().to_numpy().astype(int)
        pools[sex] = Stack(keys, ages, dict(zip(Columns._fields, columns, strict=True))).take(order)
    return {sex: _with_logits(stack) for sex, stack in pools.items()}


def _with_logits(stack: Stack) -> Stack:
    usable = np.asarray(np.isfinite(logit(stack["lx"][1:] / stack["lx"][0])).all(axis=0))
    if not usable.all():
        names = listing((f"({describe(row, row)})" for row in stack.keys.filter(~usable).to_dicts()), 3)
        message = (
            f"Tables without infant deaths, or without survivors, have no logits and are left out: {names}."
        )
        warnings.warn(message, IranlifeWarning, stacklevel=4)
    return stack.take(np.flatnonzero(usable))


def departures(standard: Standard, ages: Ints, logits: Floats) -> Floats:
    """1 - Y5/Ys5 and 1 - Y60/Ys60 of each table."""
    return np.array([1 - logits[np.searchsorted(ages, age)] / standard.at(age) for age in (5, 60)])


def estimate(stack: Stack, source: str, base: Standard | None = None) -> Standard:
    """γ and θ against `base`, or else against the tables' mean logit, which any system's tables stay on.

    Least squares with a free α and β for each table and γ = θ = 0 at 5 and 60 comes to the same as drawing
    each table's line through those two ages and regressing what is left, age by age.
    """
    if len(stack) < FEWEST_TABLES:
        raise IranlifeError(
            f"A standard needs {FEWEST_TABLES} tables of each sex, and there are {len(stack)}."
        )
    ages, logits = stack.ages, logit(stack["lx"] / stack["lx"][0])
    own = logits[1:].mean(axis=1) if base is None else np.array([base.at(age) for age in ages[1:]])
    standard = Standard(source, ages, np.append(-np.inf, own))
    alpha, beta = line_through(*((standard.at(age), logits[np.searchsorted(ages, age)]) for age in (5, 60)))
    left = logits[1:] - alpha - beta * own[:, None]
    regressors = departures(standard, ages, logits).T
    if not np.isfinite(regressors).all() or np.linalg.svd(regressors, compute_uv=False)[-1] < 1e-8:
        raise IranlifeError("γ and θ need tables that differ both in l(5) and, apart from that, in l(60).")
    coefficients = np.pad(np.linalg.lstsq(regressors, -left.T)[0], ((0, 0), (1, 0)))
    coefficients[:, np.isin(ages, (5, 60))] = 0.0
    spans = {name: INDICES[name].of(ages, in_groups(stack)) for name in ("5q0", "45q15")}
    covers = {name: (float(values.min()), float(values.max())) for name, values in spans.items()}
    return Standard(source, ages, standard.logits, coefficients[0], coefficients[1], covers)


def estimate_standards(
    tables: pl.DataFrame, by: Sequence[str], source: str, base: Callable[[str], Standard] | None = None
) -> pl.DataFrame:
    """A standard for each sex. In `source`, {tables} stands for their number."""
    parts = []
    for sex, stack in pooled(tables, by).items():
        kept, label = None if base is None else base(sex), source.replace("{tables}", f"{len(stack):,}")
        label += " (computed)" if kept is None else f" (computed), with the lx of {kept.source}"
        parts.append(_as_rows(estimate(stack, label, kept), sex, len(stack)))
    return pl.concat(parts)


def _as_rows(standard: Standard, sex: str, tables: int) -> pl.DataFrame:
    """The form in which a standard is stored, written and read back."""
    columns = {"age": standard.ages, "lx": RADIX * surviving(standard.logits)}
    spans = {
        f"{name}_{end}": pl.lit(value)
        for name, index in (("q0_5", "5q0"), ("q15_45", "45q15"))
        for end, value in zip(("least", "most"), standard.covers[index], strict=True)
    }
    rows = pl.DataFrame(columns | {"gamma": standard.gamma, "theta": standard.theta})
    labels = {"sex": pl.lit(sex), "tables": pl.lit(tables), "source": pl.lit(standard.source)}
    return STANDARD.conform(rows.with_columns(**labels, **spans))
