"""Loaded life tables made whole. What the source gives is kept; the rest is derived from it."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, describe
from iranlife.schemas.rules import Rules
from iranlife.schemas.tables import PUBLISHED_LIFE_TABLE
from iranlife.transforms.methods.arrays import RADIX, Floats, Ints, along_ages, ratio, sum_above
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.prepare.stacks import Stack, stacks

COLUMNS = engine.Columns._fields
_OF_THE_RADIX = ("lx", "ndx", "nlx", "tx")


def _base(stack: Stack, given: dict[str, Floats], rules: Rules) -> tuple[engine.Columns, str]:
    """A consistent table from lx, else nqx, ndx or nmx, and how it was closed."""
    if "lx" not in given and "nqx" not in given and "ndx" not in given:
        return engine.from_rates(stack.ages, given["nmx"], stack.male_share, rules), rules.closure
    if "lx" in given:
        nqx = engine.probabilities(given["lx"])
        # Survivors rounded to nought say nothing of the ages beyond.
        nqx = np.where(given["lx"] > 0, nqx, given.get("nqx", 1.0))
    else:
        nqx = given["nqx"] if "nqx" in given else ratio(given["ndx"], sum_above(given["ndx"]), 1.0)
    lx = engine.survivors(nqx)
    left = np.full(len(stack), np.nan)
    nlx = given.get("nlx", stack["nlx"])[-1]
    tx = given.get("tx", stack["tx"])[-1]
    nmx = given.get("nmx", stack["nmx"])[-1]
    ex = given.get("ex", stack["ex"])[-1]
    for years in (nlx / lx[-1], tx / lx[-1], 1 / nmx, ex):
        left = np.where(np.isfinite(years) & (years > 0), years, left)
    table = engine.from_probabilities(stack.ages, nqx, stack.male_share, rules, 1 / left)
    return table, "kannisto" if np.isnan(left).any() else "as published"


def _rounding(values: Floats) -> Floats:
    """The unit of the last decimal that each table prints."""
    exact = [np.isclose(values, values.round(places), rtol=0, atol=1e-9).all(axis=0) for places in range(4)]
    return np.select(exact, [1.0, 0.1, 0.01, 0.001], 0.0)


def _on_our_radix(given: dict[str, Floats]) -> dict[str, Floats]:
    if "lx" in given:
        radix = given["lx"][0]
    elif "ndx" in given:
        radix = given["ndx"].sum(axis=0)
    else:
        return given
    return given | {name: given[name] * RADIX / radix for name in _OF_THE_RADIX if name in given}


def _with_expectancy(base: engine.Columns, given: dict[str, Floats]) -> dict[str, Floats]:
    """Every column. Tx and ex follow the source's person-years or its ex, where it gives either."""
    columns = base._asdict() | given
    lx = columns["lx"]
    if "tx" not in given:
        if "nlx" in given:
            columns["tx"] = sum_above(given["nlx"])
        elif "ex" in given:
            columns["tx"] = lx * given["ex"]
    if "ex" not in given:
        columns["ex"] = np.where(lx > 0, ratio(columns["tx"], lx), base.ex)
    return columns


def _from_person_years(
    ages: Ints, columns: dict[str, Floats], given: dict[str, Floats], ours: Floats
) -> dict[str, Floats]:
    """Those of nlx, nax and nmx that are not given, as the source's person-years imply them.

    The source's are used where they are possible, and differ from `ours` by more than its rounding.
    """
    lx = columns["lx"]
    ndx = columns["ndx"]
    nlx = given.get("nlx", -np.diff(columns["tx"], axis=0, append=0))
    widths = along_ages(np.append(np.diff(ages), 0), lx)
    nax = ratio(nlx - widths * (lx - ndx), ndx, np.nan)
    rounding = 0 if "nlx" in given else _rounding(columns["ex"]) * lx + 1
    possible = (nax > 0) & ((nax < widths) | (widths == 0))
    used = possible & (np.abs(nlx - ours) > rounding)
    implied = {"nlx": nlx, "nax": nax, "nmx": ratio(ndx, nlx)}
    return {name: np.where(used, implied[name], columns[name]) for name in implied if name not in given}


def _whole(stack: Stack, names: Sequence[str], rules: Rules) -> pl.DataFrame:
    """Tables whose source gives the columns `names` at every age."""
    if not {"lx", "nqx", "ndx", "nmx"} & set(names):
        where = describe(stack.keys.row(0, named=True), stack.keys.columns)
        raise IranlifeError(
            "The life table of {where} needs one of lx, nqx, ndx or nmx at every age.", where=where
        )
    given = _on_our_radix({name: stack[name] for name in names})
    with np.errstate(divide="ignore", invalid="ignore"):
        base, closure = _base(stack, given, rules)
    columns = _with_expectancy(base, given)
    columns |= _from_person_years(stack.ages, columns, given, base.nlx)
    return stack.frame(columns).with_columns(
        closure=pl.lit(closure), published_columns=pl.lit(" ".join(names))
    )


def whole_tables(rows: pl.DataFrame, by: Sequence[str], rules: Rules) -> pl.DataFrame:
    """`rows` has every column, null where the source has none. `published_columns` names those given."""
    tables = []
    for stack in stacks(rows, by, COLUMNS):
        nqx = stack["nqx"].copy()
        # The open group's probability goes without saying.
        nqx[-1, np.isfinite(nqx).any(axis=0)] = 1.0
        filled = Stack(stack.keys, stack.ages, {**stack.values, "nqx": nqx})
        given = np.array([np.isfinite(filled[name]).all(axis=0) for name in COLUMNS]).T
        for pattern in np.unique(given, axis=0):
            part = filled.take(np.flatnonzero((given == pattern).all(axis=1)))
            tables.append(_whole(part, list(compress(COLUMNS, pattern)), rules))
    return PUBLISHED_LIFE_TABLE.check(pl.concat(tables))
