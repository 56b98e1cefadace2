"""What our bundled estimates keep of Iran's register, so that it can be continued without its files.

None of it is a count. The history is smoothed rates on the register's own scale, with modelled populations.
The lessons are what the corrections learnt from the censuses and from all the years.
"""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from iranlife.catalog.estimates import unpacked
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs, Lesson
from iranlife.transforms.corrections.order import Corrected
from iranlife.transforms.corrections.population_cohorts import people_by_single_age
from iranlife.transforms.counts import NO_COUNTS, Counts, joined, with_totals
from iranlife.transforms.keys import Period
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.arrays import (
    CENSUS,
    PERIOD,
    cells_frame,
    counts_frame,
    counts_of,
    keys_frame,
)
from iranlife.transforms.registry import Registry

HISTORY, SINGLE_AGES, LESSONS = "history", "single_ages", "lessons"
# The two years whose modelled populations stand in for censuses are this far apart.
_YEARS_APART = 4
# Smoothing leaves the ages outside these bands as they were counted.
_BANDS = (5, 45, 85)


def _on_its_middle(counts: Counts) -> Counts:
    keys = [
        key._replace(period=Period(key.period.year, key.period.middle, key.period.middle))
        for key in counts.keys
    ]
    return replace(counts, keys=keys)


def _modelled_rates(corrected: Corrected) -> Floats:
    """On the scale of the registered deaths.

    Unsmoothed ages take the nation's rates of all years together.
    """
    counted = corrected.trail["shocks-aside"].result
    smoothed = corrected.trail["trends"].result
    rates = smoothed.rates[..., 0] * smoothed.completeness[:, 0]
    # Steps and rises are judged by broad levels, which smoothing over the years must not have moved.
    for first, end in pairwise(_BANDS):
        band = (counted.ages >= first) & (counted.ages < end)
        rates[band] *= ratio(
            counted.deaths[band].sum(axis=0), (rates * counted.exposure)[band].sum(axis=0), 1.0
        )
    outer = (counted.ages < _BANDS[0]) | (counted.ages >= _BANDS[-1])
    for sex in ("male", "female"):
        nation = counted.keys.by_area_and_sex["IR", sex]
        pooled = ratio(counted.deaths[:, nation].sum(axis=1), counted.exposure[:, nation].sum(axis=1))
        rates[np.ix_(outer, np.array([key.sex == sex for key in counted.keys]))] = pooled[outer, None]
    return rates


def history_frames(corrected: Corrected, inputs: Inputs) -> dict[str, pl.DataFrame]:
    m = corrected.trail["shocks-aside"].result
    people = m.exposure / [m.registry.years(key.period) for key in m.keys]
    rows = cells_frame(
        keys_frame(m.keys), m.ages, m.has_rate, {"rate": _modelled_rates(corrected), "people": people}
    )
    singles = people_by_single_age(Mortality.of(m.registry), inputs, corrected.recipe.population)
    last = int(m.keys.years.max())
    ends = counts_frame(_on_its_middle(singles), CENSUS, "people").filter(
        pl.col("year").is_in([last - _YEARS_APART, last])
    )
    provinces = (pl.col("area") != "IR") & (pl.col("sex") != "both")
    return {HISTORY: rows.filter(provinces), SINGLE_AGES: ends.filter(provinces)}


def lessons_frame(by_variant: dict[str, dict[str, Lesson]]) -> pl.DataFrame:
    """`by_variant` has the recipe's own under no name. An alternative keeps only what it learnt otherwise."""
    rows = [
        (variant, name, key, position, float(value))
        for variant, lessons in by_variant.items()
        for name, lesson in sorted(lessons.items())
        if not variant or lesson != by_variant[""].get(name)
        for key, values in sorted(lesson.items())
        for position, value in enumerate(values)
    ]
    return pl.DataFrame(rows, ["variant", "name", "key", "position", "value"], orient="row")


def lessons_for(recipe: Recipe) -> dict[str, dict[str, Lesson]]:
    """For the recipe, under no name, and for each of its alternatives."""
    found: dict[str, dict[str, dict[str, list[float]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for variant, name, key, _, value in unpacked()[0][LESSONS].rows():
        found[variant][name][key].append(value)
    return {
        variant: {name: dict(lesson) for name, lesson in (found[""] | found[variant]).items()}
        for variant in ("", *recipe.alternatives)
    }


def modelled_deaths() -> Counts:
    history = unpacked()[0][HISTORY].with_columns(deaths=pl.col("rate") * pl.col("people"))
    return counts_of(history, PERIOD, "deaths")


def modelled_people() -> pl.DataFrame:
    return unpacked()[0][SINGLE_AGES].rename({"people": "population"})


def with_history(later: Registry) -> Registry:
    """A registry of later years, with the modelled years before them."""
    frames = unpacked()[0]
    deaths = with_totals(modelled_deaths(), later.areas)
    last = max(key.period.year for key in deaths.keys)
    deaths = joined(
        deaths, later.deaths.without([key for key in later.deaths.keys if key.period.year <= last])
    )

    censuses = counts_of(frames[SINGLE_AGES], CENSUS, "people")
    yearly = _on_its_middle(counts_of(frames[HISTORY], PERIOD, "people")).without(censuses.keys)
    loaded = later.boundaries[-1][0] if later.boundaries else NO_COUNTS
    # Without the last real census, a new one can serve only as exposure.
    loaded = loaded.without([key for key in loaded.keys if key.period.year <= last])
    people = joined(with_totals(joined(censuses, yearly), later.areas), loaded)

    days = frames[LESSONS].filter(variant="", name="completeness", key="IR/male")["value"].tail(2)
    return replace(
        later,
        deaths=deaths,
        boundaries=[(people, sorted({key.period for key in deaths.keys}))],
        estimated=frozenset(key.period.start for key in (*yearly.keys, *loaded.keys)),
        modelled_to=last,
        real_census_days=tuple(date.fromordinal(round(day)) for day in days),
    )
