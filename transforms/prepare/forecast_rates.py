"""Runs of life tables as arrays of ln m, on the age groups that all of them have."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.ages.cohort_component import survival_ratios
from iranlife.transforms.methods.ages.monotone import single_years
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio, sum_groups
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import blocks
from iranlife.transforms.methods.measures.steadying import steadied_logs
from iranlife.transforms.methods.measures.total_deaths import sensitivity
from iranlife.transforms.prepare.stacks import stacks

SERIES = ["area", "sex"]
Z_95 = 1.959964
_NUDGE = 0.01
_OPTIONAL = {"e0_low": None, "e0_high": None, "span": 1.0, "provisional": False, "in_crisis": False}


@dataclass(frozen=True)
class Panel:
    """`logs`, `deaths` and `exposure` are ages by series by years, and NaN where they are not known.

    `deaths` are those that the rates imply. The others are series by years. `doubt` is the standard error of
    the level of ln m that the limits of e0 imply, and `span` the length in years of the exposure's period.
    """

    keys: pl.DataFrame
    ages: Ints
    years: Ints
    logs: Floats
    deaths: Floats
    exposure: Floats
    doubt: Floats
    span: Floats
    provisional: Flags
    in_crisis: Flags
    parents: Mapping[str, str]

    @property
    def held(self) -> Flags:
        return np.asarray(~np.isnan(self.logs[0]))

    @property
    def people(self) -> Floats:
        """The population at the middle of each year."""
        return self.exposure / self.span

    def take(self, series: Ints, years: Flags | slice = slice(None)) -> Self:
        names = ("logs", "deaths", "exposure", "doubt", "span", "provisional", "in_crisis")
        arrays = {name: getattr(self, name)[..., series, :][..., years] for name in names}
        return replace(self, keys=self.keys[series], years=self.years[years], **arrays)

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

    def survival(self, logs: Floats) -> Floats:
        """The cohort-component method's survival ratios by single age, for `logs` as `columns` takes them."""
        return survival_ratios(single_years(self.ages, self.tables(logs)))

    def history(self, years: Floats | Ints) -> Floats:
        """ln m in any years: on a line between each series' tables, and held beyond them."""
        found = np.empty((*self.logs.shape[:2], len(years)))
        for series, held in enumerate(self.held):
            weights = [np.interp(years, self.years[held], unit) for unit in np.eye(held.sum())]
            found[:, series] = self.logs[:, series, held] @ np.array(weights)
        return found

    def years_per_log(self, logs: Floats) -> Floats:
        """The years of e0 that are lost for a unit of ln m at all ages."""
        return np.asarray((self.ex(logs)[0] - self.ex(logs + _NUDGE)[0]) / _NUDGE)

    def with_e0(self, logs: Floats, e0: Floats) -> Floats:
        """ln m moved alike at all ages, to give this e0."""
        return np.asarray(logs + (self.ex(logs)[0] - e0) / self.years_per_log(logs))

    def steadied(self, years: Flags) -> Self:
        """The same e0 in each table, but with chance taken out of the age pattern of these years."""
        counted = (self.exposure > 0).any(axis=0) & ~np.isnan(self.exposure).any(axis=0) & years
        exposure = np.where(counted, self.exposure, 0)
        deaths = np.where(counted, self.deaths, 0)
        series = np.flatnonzero((exposure.sum(axis=-1) > 0).all(axis=0))
        if not len(series):
            return self
        own = self.take(series)
        steady = steadied_logs(self.years.astype(float), deaths[:, series], exposure[:, series])
        logs = self.logs.copy()
        logs[:, series] = np.where(counted[series], own.with_e0(steady, own.ex(own.logs)[0]), own.logs)
        return replace(self, logs=logs)

    def chance_by_age(self) -> Floats:
        """The variance that chance in the counts gives to ln m. It is 0 where there are no counts."""
        return ratio(np.array(1.0), np.nan_to_num(np.exp(self.logs) * self.exposure))

    def chance(self) -> Floats:
        """The same for each table's level, series by years. Ages count by what they mean for e0."""
        lost = sensitivity(self.tables(self.logs))
        variance: Floats = (lost**2 * self.chance_by_age()).sum(axis=0) / lost.sum(axis=0) ** 2
        return np.nan_to_num(variance)


def _rates(ages: Ints, values: dict[str, Floats], starts: Ints) -> Floats:
    first = np.searchsorted(ages, starts)
    weights = np.where(np.isnan(values["exposure"]).any(axis=0), values["nlx"], values["exposure"])
    # A modelled open group's rate is not that of the people counted in it.
    weights[first[-1] :] = np.where(values["modelled"][0], values["nlx"], weights)[first[-1] :]
    dying = sum_groups(weights * values["nmx"], ages, starts)
    living = sum_groups(weights, ages, starts)
    # A printed table's person-years round to nought at the oldest ages, where it still gives a rate.
    return np.where(living > 0, ratio(dying, living), values["nmx"][first])


def panel(rows: pl.DataFrame) -> tuple[Panel, pl.DataFrame]:
    """The series in `rows`, and apart from them the keys of those with a rate of nought.

    `rows` has area, sex, year, closure, e0, age, nmx, nlx and exposure, which may be null. It may have
    e0_low, e0_high, span, provisional, in_crisis and parent. A group with no deaths is given half of one, if
    its exposure is known.
    """
    keys = rows.select(SERIES).unique().sort(SERIES)
    parents = (
        dict(rows.select("area", "parent").unique().drop_nulls().rows()) if "parent" in rows.columns else {}
    )
    years = np.unique(rows["year"]).astype(int)
    number = {key: i for i, key in enumerate(keys.rows())}
    rows = rows.with_columns(
        pl.lit(usual, pl.Float64).alias(name) for name, usual in _OPTIONAL.items() if name not in rows.columns
    )
    width = (pl.col("e0_high") - pl.col("e0_low")).fill_null(0)
    rows = rows.with_columns(modelled=pl.col("closure") != "1/m", width=width)
    of_tables = ["e0", "width", "span", "provisional", "in_crisis"]
    found = stacks(rows, [*SERIES, "year"], ["nmx", "nlx", "exposure", "modelled", *of_tables])
    ages = np.array(sorted(set.intersection(*(set(stack.ages) for stack in found))))
    rates, exposure = np.full((2, len(ages), keys.height, len(years)), np.nan)
    figures = {name: np.full(rates.shape[1:], np.nan) for name in of_tables}
    for stack in found:
        at = [number[key] for key in stack.keys[SERIES].rows()], np.searchsorted(years, stack.keys["year"])
        rates[:, *at] = _rates(stack.ages, dict(stack.values), ages)
        exposure[:, *at] = sum_groups(stack["exposure"], stack.ages, ages)
        for name, values in figures.items():
            values[at] = stack[name][0]
    deaths = rates * exposure
    rates = np.where(rates == 0, np.nan_to_num(ratio(np.array(0.5), exposure)), rates)
    nought = (rates == 0).any(axis=(0, 2))
    usable = np.flatnonzero(~nought)
    logs = np.log(np.where(nought[:, None], 1.0, rates))
    whole = Panel(
        keys,
        ages,
        years,
        logs,
        deaths,
        exposure,
        figures["width"],
        figures["span"],
        figures["provisional"] == 1,
        figures["in_crisis"] == 1,
        parents,
    ).take(usable)
    if nought.all():
        return whole, keys
    doubt = figures["width"][usable] / (2 * Z_95 * whole.years_per_log(whole.logs))
    # Regrouping, or a source's own rules, would otherwise shift the forecast from the tables' e0.
    return replace(whole, logs=whole.with_e0(whole.logs, figures["e0"][usable]), doubt=doubt), keys.filter(
        nought
    )
