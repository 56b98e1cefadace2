"""Loaded life tables made whole. What the source gives is kept; the rest is derived from it."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, describe
from iranlife.schemas.rules import Rules
from iranlife.schemas.tables import PUBLISHED_LIFE_TABLE
from iranlife.transforms.methods.arrays import RADIX, Floats, along_ages, ratio, sum_above
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.prepare.stacks import Stack, stacks

COLUMNS = engine.Columns._fields
_OF_THE_RADIX = ("lx", "ndx", "nlx", "tx")


def _base(stack: Stack, given: dict[str, Floats], rules: Rules) -> tuple[engine.Columns, str]:
    """A consistent table from the most telling of the given columns, and how it was closed."""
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
    nlx, tx, nmx, ex = (given.get(name, stack[name])[-1] for name in ("nlx", "tx", "nmx", "ex"))
    for years in (nlx / lx[-1], tx / lx[-1], 1 / nmx, ex):
        left = np.where(np.isfinite(years) & (years > 0), years, left)
    table = engine.from_probabilities(stack.ages, nqx, stack.male_share, rules, 1 / left)
    return table, "kannisto" if np.isnan(left).any() else "as published"


def _rounding(values: Floats) -> Floats:
    """The unit of the last decimal that each table prints."""
    exact = [np.isclose(values, values.round(places), rtol=0, atol=1e-9).all(axis=0) for places in range(4)]
    return np.select(exact, [1.0, 0.1, 0.01, 0.001], 0.0)


def _whole(stack: Stack, names: Sequence[str], rules: Rules) -> pl.DataFrame:
    given = {name: stack[name] for name in names}
    if not {"lx", "nqx", "ndx", "nmx"} & set(given):
        where = describe(stack.keys.row(0, named=True), stack.keys.columns)
        raise IranlifeError(
            "The life table of {where} needs one of lx, nqx, ndx or nmx at every age.", where=where
        )
    if "lx" in given or "ndx" in given:
        radix = given["lx"][0] if "lx" in given else given["ndx"].sum(axis=0)
        given |= {name: given[name] * RADIX / radix for name in _OF_THE_RADIX if name in given}
    with np.errstate(divide="ignore", invalid="ignore"):
        base, closure = _base(stack, given, rules)
    columns = base._asdict() | given
    lx, ndx = columns["lx"], columns["ndx"]
    if "tx" not in given and ("nlx" in given or "ex" in given):
        columns["tx"] = sum_above(given["nlx"]) if "nlx" in given else lx * given["ex"]
    if "ex" not in given:
        columns["ex"] = np.where(lx > 0, ratio(columns["tx"], lx), base.ex)
    nlx = given.get("nlx", -np.diff(columns["tx"], axis=0, append=0))
    widths = along_ages(np.append(np.diff(stack.ages), 0), lx)
    lived = ratio(nlx - widths * (lx - ndx), ndx, np.nan)
    # The source's own person-years are believed where they differ from our rule's by more than its rounding.
    telling = np.abs(nlx - base.nlx) > (0 if "nlx" in given else _rounding(columns["ex"]) * lx + 1)
    theirs = telling & (lived > 0) & ((lived < widths) | (widths == 0))
    derived = {"nlx": nlx, "nax": lived, "nmx": ratio(ndx, nlx)}
    columns |= {name: np.where(theirs, derived[name], columns[name]) for name in derived if name not in given}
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
