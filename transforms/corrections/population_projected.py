"""Exposure from the census before, projected, in place of the population that was counted."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iranlife.schemas.rules import Rules
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import Counts, joined, schemes
from iranlife.transforms.exposure import Exposure
from iranlife.transforms.keys import Key, grouped, years_between
from iranlife.transforms.methods.ages.monotone import single_years
from iranlife.transforms.methods.ages.projection import births_implied, project
from iranlife.transforms.methods.ages.splitting import in_fives, split_counts
from iranlife.transforms.methods.arrays import Floats, sum_groups
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.mortality import Mortality, finding

# The years from a census to the middle of a period that is projected from it. One within the period itself
# is not the census before it.
_AT_LEAST = 0.5
_AT_MOST = 20
_OPEN_GROUP_YEARS = 10


def by_single_ages(censuses: Counts) -> Iterator[Counts]:
    """The censuses by single age. Five-year groups are split by Sprague, and other groups are left out."""
    for scheme in schemes(censuses.starts):
        ages = censuses.ages[scheme.rows]
        counts = censuses.values[scheme.cells]
        if len(ages) != ages[-1] + 1:
            if not in_fives(ages):
                continue
            counts = split_counts(ages, counts, "sprague")
        yield Counts.alike(censuses.take(scheme.tables).keys, np.arange(len(counts)), counts)


def _yearly_migration(key: Key, census: Key, inputs: Inputs, open_age: int) -> Floats:
    """Net migrants a year by single age, averaged over the periods since the census."""
    moved = np.zeros(open_age + 1)
    since = set()
    for period, age, n, net in inputs.migration.get(key[:2], ()):
        if census.period.start < period.middle and period.year <= key.period.year:
            since.add(period)
            width = n or _OPEN_GROUP_YEARS
            np.add.at(moved, np.arange(age, age + width).clip(None, open_age), net / width)
    return moved / (sum(period.years for period in since) or 1)


def _carried(keys: list[Key], census: Counts, table: engine.Columns, inputs: Inputs) -> Counts:
    """Each census projected to the middle of its key's period.

    Births that are not known are those that the census's under-fives imply.
    """
    ages = np.arange(len(table.lx))
    pairs = list(zip(keys, census.keys, strict=True))
    ahead = np.array([years_between(counted.period.start, key.period.middle) for key, counted in pairs])
    start = sum_groups(census.values, census.ages, ages)
    births = np.tile(births_implied(start, table), (int(np.ceil(ahead.max())), 1))
    if inputs.births:
        for column, key in enumerate(keys):
            for step in range(len(births)):
                year = key.period.year + step - round(ahead[column] - 0.5)
                births[step, column] = inputs.births.get((key.area, year, key.sex), births[step, column])
    migration = np.column_stack([_yearly_migration(*pair, inputs, int(ages[-1])) for pair in pairs])
    people = project(start, table, ahead, births, migration)
    return Counts.alike(keys, ages, people)


def _census_before(key: Key, censuses: Counts, own: list[int]) -> int | None:
    """The latest of an area's and sex's `own` censuses from which the period can be projected."""
    for count in reversed(own):
        if _AT_LEAST <= years_between(censuses.keys[count].period.start, key.period.middle) <= _AT_MOST:
            return count
    return None


def projected(observed: Mortality, survival: Mortality, inputs: Inputs, rules: Rules) -> Mortality:
    """The observed deaths over populations projected with the rates of `survival`.

    The open group is the table's, or the census's if that is lower.
    """
    censuses = joined(*by_single_ages(observed.registry.basis(borrowing=True).censuses))
    counted = grouped(censuses.keys, lambda key: key[:2])
    parts = []
    for scheme in schemes(survival.has_rate & (survival.first_age == 0)):
        ages = survival.ages[scheme.rows]
        by_open_age = defaultdict(list)
        rates = survival.rates[scheme.cells][..., 0]
        whole = engine.from_rates(ages, rates, survival.male_share[scheme.tables], rules)
        for column, table_number in enumerate(scheme.tables):
            key = survival.keys[table_number]
            count = _census_before(key, censuses, counted.get(key[:2], []))
            if count is not None:
                by_open_age[censuses.starts[:, count].sum() - 1].append((key, column, count))
        for open_age, members in by_open_age.items():
            keys, columns, counts = map(list, zip(*members, strict=True))
            last = (ages <= open_age).sum()
            nax = np.vstack([whole.nax[: last - 1], whole.ex[last - 1]])[:, columns]
            table = engine.from_years_lived(ages[:last], whole.nqx[:last, columns], nax)
            parts.append(_carried(keys, censuses.take(counts), single_years(ages[:last], table), inputs))
    lived = joined(*parts)
    lived = replace(lived, values=lived.values * [observed.registry.years(key.period) for key in lived.keys])
    kept = Counts(observed.keys, observed.ages, observed.starts, observed.exposure).without(lived.keys)
    deaths = Counts(observed.keys, observed.ages, observed.has_rate, observed.deaths)
    found = Mortality.beside(deaths, Exposure(joined(lived, kept), observed.extrapolated | set(lived.keys)))
    return found.noting(findings=[finding(key, "not-projected") for key in kept.keys])
