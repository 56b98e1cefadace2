"""Runs of life tables as arrays of ln m, on the age groups that all of them have."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio, sum_groups
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import blocks
from iranlife.transforms.prepare.stacks import stacks

SERIES = ["area", "sex"]
Z_95 = 1.959964
_NUDGE = 0.01


@dataclass(frozen=True)
class Panel:
    """`logs` are ages by series by years, and NaN where a series has no table.

    `doubt` is series by years. It is the standard error of the level of ln m that the limits of e0 imply.
    """

    keys: pl.DataFrame
    ages: Ints
    years: Ints
    logs: Floats
    doubt: Floats

    @property
    def held(self) -> Flags:
        return np.asarray(~np.isnan(self.logs[0]))

    def take(self, series: Ints, years: Flags | slice = slice(None)) -> Self:
        logs = self.logs[:, series][..., years]
        doubt = self.doubt[series][:, years]
        return replace(self, keys=self.keys[series], years=self.years[years], logs=logs, doubt=doubt)

    def columns(self, logs: Floats, *names: str) -> dict[str, Floats]:
        """These columns of the life tables, from ln m of ages by series, with any further axes."""
        male_share = np.array([MALE_SHARE[sex] for sex in self.keys["sex"]])
        male_share = np.expand_dims(male_share, tuple(range(1, logs.ndim - 1)))
        found = {name: np.empty(logs.shape) for name in names}
        for block in blocks(len(male_share), logs[:, :1].nbytes or 1):
            table = engine.from_rates(self.ages, np.exp(logs[:, block]), male_share[block], Rules())
            for name, values in found.items():
                values[:, block] = getattr(table, name)
        return found

    def tables(self, logs: Floats) -> engine.Columns:
        return engine.Columns(**self.columns(logs, *engine.Columns._fields))

    def ex(self, logs: Floats) -> Floats:
        return self.columns(logs, "ex")["ex"]


def _rates(ages: Ints, values: dict[str, Floats], starts: Ints) -> Floats:
    """A group with no deaths is given half of one. Without exposure it stays at nought."""
    exposure = sum_groups(values["exposure"], ages, starts)
    first = np.searchsorted(ages, starts)
    weights = np.where(np.isnan(values["exposure"]).any(axis=0), values["nlx"], values["exposure"])
    # A modelled open group's rate is not that of the people counted in it.
    weights[first[-1] :] = np.where(values["modelled"][0], values["nlx"], weights)[first[-1] :]
    dying = sum_groups(weights * values["nmx"], ages, starts)
    living = sum_groups(weights, ages, starts)
    # A printed table's person-years round to nought at the oldest ages, where it still gives a rate.
    rates = np.where(living > 0, ratio(dying, living), values["nmx"][first])
    return np.where(rates > 0, rates, np.nan_to_num(ratio(np.array(0.5), exposure)))


def panel(rows: pl.DataFrame) -> tuple[Panel, pl.DataFrame]:
    """The series in `rows`, and apart from them the keys of those with a rate of nought.

    `rows` has area, sex, year, closure, e0, age, nmx, nlx and exposure, which may be null. It may have
    e0_low and e0_high.
    """
    keys = rows.select(SERIES).unique().sort(SERIES)
    years = np.unique(rows["year"]).astype(int)
    number = {key: i for i, key in enumerate(keys.rows())}
    limits = pl.col("e0_high") - pl.col("e0_low") if "e0_low" in rows.columns else pl.lit(0.0)
    rows = rows.with_columns(modelled=pl.col("closure") != "1/m", width=limits.fill_null(0))
    found = stacks(rows, [*SERIES, "year"], ["nmx", "nlx", "exposure", "modelled", "e0", "width"])
    ages = np.array(sorted(set.intersection(*(set(stack.ages) for stack in found))))
    rates = np.full((len(ages), keys.height, len(years)), np.nan)
    e0, width = np.full((2, *rates.shape[1:]), np.nan)
    for stack in found:
        at = [number[key] for key in stack.keys[SERIES].rows()], np.searchsorted(years, stack.keys["year"])
        rates[:, *at] = _rates(stack.ages, dict(stack.values), ages)
        e0[at] = stack["e0"][0]
        width[at] = stack["width"][0]
    nought = (rates == 0).any(axis=(0, 2))
    e0 = e0[~nought]
    width = width[~nought]
    logs = np.log(rates[:, ~nought])
    whole = Panel(keys.filter(~nought), ages, years, logs, width)
    if nought.all():
        return whole, keys
    own = whole.ex(logs)[0]
    per_log = (own - whole.ex(logs + _NUDGE)[0]) / _NUDGE
    # Regrouping, or a source's own rules, would otherwise shift the forecast from the tables' e0.
    logs = logs + (own - e0) / per_log
    return replace(whole, logs=logs, doubt=width / (2 * Z_95 * per_log)), keys.filter(nought)
