"""Life tables for the years of which only the total deaths are known.

The last ordinary table is carried on at its own pace by age, and the last population along its cohorts. The
adults' rates are then moved until they give the year's total. The constants are ours.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.notes import Finding, encoded, english, note
from iranlife.transforms.methods.ages.cohort_component import one_year
from iranlife.transforms.methods.ages.implied_migration import by_single_age, implied_migration
from iranlife.transforms.methods.arrays import Floats, Ints, fit_line, ratio, sum_groups
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.measures.shocks import shock_years
from iranlife.transforms.methods.measures.total_deaths import adult_share, level_of, variance_of_e0
from iranlife.transforms.prepare.forecast_rates import Z_95, Panel, panel
from iranlife.transforms.prepare.linked_totals import Total, linked_totals
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.results.crises import FALL_IN_A_CRISIS

FURTHEST = 10
_PACE_OVER_YEARS = 10
# A pace that was seen over this many years is half believed.
_PACE_HALF_BELIEVED = 4
_MIGRATION_OVER_YEARS = 5
# Standard deviations of ln m: of a year's drift in the age pattern, and of the ages of an unexpected level.
_PATTERN_DRIFT = 0.025
_AGES_OF_A_SURPRISE = 0.4
# Of ln D: a year's drift in registration and in the carried population, and one sex's part of a total.
_TOTAL_DRIFT = 0.005
_SHARE_OF_A_SEX = 0.015
# No real year's deaths were further from those expected: under this, the total is of part of the year.
_PLAUSIBLE = (0.7, 3.0)


class Provisional(NamedTuple):
    """`tables` has a row for each area, sex and year, and `rows` has their life tables."""

    tables: pl.DataFrame
    rows: pl.DataFrame
    findings: list[Finding]


class _Estimate(NamedTuple):
    """`level` is what the total added to the adults' ln m. `pattern_year` gave the age pattern."""

    year: int
    table: Columns
    people: Floats
    level: float
    error: float
    total: Total
    pattern_year: int


class _Expected(NamedTuple):
    """An ordinary year's ln m, with its yearly change and the standard error of its level."""

    year: int
    logs: Floats
    slope: Floats
    doubt: float

    def at(self, year: int) -> Floats:
        return self.logs + self.slope * (year - self.year)


def _expected(series: Panel, last: int) -> _Expected:
    known = series.held[0] & (series.years <= last)
    ordinary = known & ~series.in_crisis[0]
    usable = ordinary if ordinary.any() else known
    usable &= series.years > series.years[usable][-1] - _PACE_OVER_YEARS
    recent = series.take(np.array([0]), usable).steadied(np.ones(usable.sum(), dtype=bool))
    logs = recent.logs[:, 0]
    span = recent.years[-1] - recent.years[0]
    slope = np.nan_to_num(fit_line(recent.years[:, None].astype(float), logs.T)[1])
    believed = span / (span + _PACE_HALF_BELIEVED)
    # The error that chance gives to the table is counted apart, by age.
    doubt = np.sqrt(max(recent.doubt[0, -1] ** 2 - recent.chance()[0, -1], 0))
    return _Expected(int(recent.years[-1]), logs[:, -1], believed * slope, float(doubt))


def _people(series: Panel, year: int) -> Floats:
    return by_single_age(series.ages, series.people[:, 0, np.searchsorted(series.years, year)])


def _migration(series: Panel, last: int) -> Floats:
    """The rates that the series' own latest populations imply, so that these go on as they were going."""
    first = int(series.years[series.held[0] & (series.years >= last - _MIGRATION_OVER_YEARS)][0])
    if first == last:
        return np.zeros(series.ages[-1] + 1)
    survival = series.survival(series.history(np.arange(first + 0.5, last, dtype=np.float64)))[:, 0]
    return implied_migration(_people(series, first), _people(series, last), list(survival.T))


def _error(series: Panel, expected: _Expected, one: _Estimate, last: int) -> float:
    """The standard error of e0."""
    deaths = one.table.nmx * one.people
    pattern = np.hypot(_PATTERN_DRIFT * np.sqrt(one.year - expected.year), _AGES_OF_A_SURPRISE * one.level)
    of_total = np.sqrt(one.total.error**2 + (_TOTAL_DRIFT * (one.year - last)) ** 2 + 1 / deaths.sum())
    # The year's own deaths fall by chance on some ages, and so did those of the pattern.
    chance = 1.5 * ratio(np.array(1.0), deaths)
    variance = variance_of_e0(series.ages, one.table, deaths, pattern, chance, of_total)
    of_level = expected.doubt * series.years_per_log(np.log(one.table.nmx)[:, None])[0]
    return float(np.sqrt(variance + of_level**2))


def _years_after(
    series: Panel,
    last: int,
    totals: Mapping[int, Total],
    births: Mapping[int, float],
    levels: Mapping[int, _Estimate],
) -> Iterator[_Estimate]:
    """The years that follow the table of `last`. A year with no total takes its level from `levels`."""
    expected = _expected(series, last)
    migration = _migration(series, last)
    people = _people(series, last)
    infants = people[0]
    logs = series.history(np.array([last]))[:, 0, 0]
    for year in range(last + 1, max([*totals, *levels]) + 1):
        survival = series.survival((logs + expected.at(year))[:, None] / 2)[:, 0]
        change = births[year] / births[last] if {year, last} <= births.keys() else people[0] / infants
        people = one_year(people, survival, infants * change / survival[0], migration * people).people
        grouped = sum_groups(people, np.arange(len(people)), series.ages)
        logs = expected.at(year)
        if year in totals:
            total = totals[year]
            level = level_of(total.linked, series.ages, np.exp(logs) * grouped)
        elif year in levels:
            total = levels[year].total
            total = total._replace(error=float(np.hypot(total.error, _SHARE_OF_A_SEX)))
            level = levels[year].level
        else:
            continue
        logs = logs + level * adult_share(series.ages)
        table = Columns(*(column[:, 0] for column in series.tables(logs[:, None])))
        one = _Estimate(year, table, grouped, level, 0.0, total, expected.year)
        yield one._replace(error=_error(series, expected, one, last))


def _is_plausible(one: _Estimate) -> bool:
    chance = 3 / np.sqrt(max(float(one.table.nmx @ one.people), 1))
    return bool(np.log(_PLAUSIBLE[0]) - chance < one.level < np.log(_PLAUSIBLE[1]) + chance)


def _estimates(
    series: Panel,
    totals: Mapping[int, Total],
    births: Mapping[int, float],
    of_both: Mapping[int, _Estimate],
) -> tuple[dict[int, _Estimate], list[Finding]]:
    """One series' estimates by year, and why any total gave none."""
    area, sex = series.keys.row(0)
    held: Ints = series.years[series.held[0]]
    found = {}
    findings = []
    for last, following in zip(held.tolist(), [*held[1:], np.inf], strict=True):
        years = [year for year in {*totals, *of_both} if last < year < following]
        for year in sorted(year for year in years if year in totals and year > last + FURTHEST):
            too_far = note("totals-too-far", dataset=totals[year].dataset, most=FURTHEST, last=last)
            findings.append(Finding(area, year, sex, None, None, None, too_far))
        near = [year for year in years if year <= last + FURTHEST]
        if not near:
            continue
        own = {year: totals[year] for year in near if year in totals}
        levels = {year: of_both[year] for year in near if year in of_both}
        for one in _years_after(series, last, own, births, levels):
            if _is_plausible(one):
                found[one.year] = one
            else:
                odd = note(
                    "totals-implausible", dataset=one.total.dataset, percent=round(100 * np.exp(one.level))
                )
                findings.append(Finding(area, one.year, sex, None, one.total.deaths, None, odd))
    return found, findings


def _in_crisis(series: Panel, found: Mapping[int, _Estimate]) -> dict[int, bool]:
    held = series.held[0]
    e0 = dict(zip(series.years[held].tolist(), series.ex(series.logs)[0, 0, held], strict=True))
    e0 |= {year: one.table.ex[0] for year, one in found.items()}
    years = sorted(e0)
    # In a small area, a fall that chance can give is no crisis.
    by_chance = np.sqrt(series.chance()) * series.years_per_log(series.logs)
    threshold = max(FALL_IN_A_CRISIS, 3 * float(by_chance.mean()))
    crises = shock_years(np.array(years), -np.array([e0[year] for year in years]), threshold)
    return dict(zip(years, crises.tolist(), strict=True))


def _frames(
    series: Panel, found: Mapping[int, _Estimate], own_totals: Mapping[int, Total]
) -> Iterator[tuple[dict[str, object], pl.DataFrame]]:
    area, sex = series.keys.row(0)
    in_crisis = _in_crisis(series, found)
    for year, one in found.items():
        notes = [note("provisional", year=one.pattern_year), one.total.note]
        if year not in own_totals:
            notes.append(note("total-of-both-sexes"))
        e0 = float(one.table.ex[0])
        key = {"area": area, "sex": sex, "year": year}
        figures = {
            "e0": e0,
            "e0_low": max(e0 - Z_95 * one.error, 0),
            "e0_high": e0 + Z_95 * one.error,
            "deaths": one.total.deaths if year in own_totals else None,
            "totals_dataset": one.total.dataset,
            "in_crisis": in_crisis[year],
            "note": english(notes),
            "notes": encoded(notes),
        }
        columns = one.table._asdict() | {"exposure": one.people}
        by_age = {name: values[:, None] for name, values in columns.items()}
        yield key | figures, Stack(pl.DataFrame([key]), series.ages, by_age).frame()


def provisional_tables(rows: pl.DataFrame, totals: pl.DataFrame, births: pl.DataFrame) -> Provisional:
    """`rows` are the areas' tables as `panel` takes them, with registered_share.

    `totals` are as `linked_totals` takes them, and `births` has area, year and births. A sex that has no
    total of its own moves as the two sexes together do.
    """
    made: list[tuple[dict[str, object], pl.DataFrame]] = []
    findings: list[Finding] = []
    for (area,), own in sorted(rows.drop_nulls("exposure").partition_by("area", as_dict=True).items()):
        observed = panel(own)[0]
        born = dict(births.filter(pl.col("births") > 0, area=area).select("year", "births").rows())
        of_both: dict[int, _Estimate] = {}
        # The keys are sorted, so both sexes come first.
        for number, sex in enumerate(observed.keys["sex"]):
            series = observed.take(np.array([number]), observed.held[number])
            tables = own.filter(sex=sex, age=0).sort("year")
            implied = dict(
                zip(series.years.tolist(), (series.deaths / series.span).sum(axis=0)[0], strict=True)
            )
            registered = tables["registered_share"].drop_nulls().to_list()
            linked, unlinked = linked_totals(totals.filter(area=area, sex=sex), implied, registered)
            found, refused = _estimates(series, linked, born, of_both)
            findings += unlinked + refused
            made += _frames(series, found, linked)
            if sex == "both":
                of_both = found
    if not made:
        return Provisional(pl.DataFrame(), pl.DataFrame(), findings)
    figures, by_age = zip(*made, strict=True)
    return Provisional(pl.DataFrame(figures, infer_schema_length=None), pl.concat(by_age), findings)
