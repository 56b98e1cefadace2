"""Loaded life tables made whole. What the source gives is kept; the rest is derived from it."""

from collections.abc import Sequence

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
    for name in ("nlx", "tx", "nmx", "ex"):
        if name in stack.values:
            last = given[name][-1] if name in given else stack[name][-1]
            years = {"ex": last, "nmx": ratio(np.ones(1), last, np.nan)}.get(
                name, ratio(last, lx[-1], np.nan)
            )
            left = np.where(years > 0, years, left)
    table = engine.from_probabilities(stack.ages, nqx, stack.male_share, rules, 1 / left)
    return table, "kannisto" if np.isnan(left).any() else "as published"


def _rounding(values: Floats) -> Floats:
    """The unit of the last decimal that each table prints."""
    exact = [np.isclose(values, values.round(places), rtol=0, atol=1e-9).all(axis=0) for places in range(4)]
    return np.select(exact, [1.0, 0.1, 0.01, 0.001], 0.0)


def _whole(stack: Stack, names: Sequence[str], rules: Rules) -> pl.DataFrame:
    given = {name: stack[name] for name in names}
    if "lx" in given:
        given |= {name: given[name] * RADIX / given["lx"][0] for name in _OF_THE_RADIX if name in given}
    elif "ndx" in given:
        given |= {
            name: given[name] * RADIX / stack["ndx"].sum(axis=0) for name in _OF_THE_RADIX if name in given
        }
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
    return stack.frame(columns).with_columns(closure=pl.lit(closure))


def whole_tables(figures: pl.DataFrame, by: Sequence[str], rules: Rules) -> pl.DataFrame:
    """Life tables from long `figures` with age, measure and value. `published_columns` names those given."""
    present = [name for name in COLUMNS if name in figures["measure"]]
    wide = figures.group_by(*by, "age").agg(
        pl.col("value").filter(pl.col("measure") == name).first().alias(name) for name in present
    )
    # The open group's probability goes without saying.
    last = pl.col("age") == pl.col("age").max().over(by)
    if "nqx" in present:
        wide = wide.with_columns(
            nqx=pl.when(last & pl.col("nqx").is_not_null().any().over(by)).then(1.0).otherwise("nqx")
        )
    whole = [pl.when(pl.col(name).is_not_null().all().over(by)).then(pl.lit(name)) for name in present]
    wide = wide.with_columns(published_columns=pl.concat_str(whole, separator=" ", ignore_nulls=True))
    tables = []
    for (given,), part in sorted(wide.partition_by("published_columns", as_dict=True).items()):
        names = str(given).split()
        if not {"lx", "nqx", "ndx", "nmx"} & set(names):
            where = describe(part.row(0, named=True), by)
            raise IranlifeError(f"The life table of {where} needs one of lx, nqx, ndx or nmx at every age.")
        tables += [_whole(stack, names, rules) for stack in stacks(part, [*by, "published_columns"], present)]
    return PUBLISHED_LIFE_TABLE.check(pl.concat(tables))
