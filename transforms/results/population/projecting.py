"""A population projection, a year at a step, from the middle of one year to that of the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.forecast_settings import YEARS_AHEAD, Forecasting
from iranlife.schemas.notes import Note, encoded, english, note
from iranlife.schemas.projection_assumptions import USUAL, Assumptions
from iranlife.transforms.methods.ages.cohort_component import by_sex, fertility_pattern, mothers, one_year
from iranlife.transforms.methods.arrays import Floats, along_ages
from iranlife.transforms.prepare.forecast_rates import panel
from iranlife.transforms.results.population.draws import DRAWS, in_single_precision, normals
from iranlife.transforms.results.population.fertility import Fertility
from iranlife.transforms.results.population.figures import Figures
from iranlife.transforms.results.population.migration import Migration
from iranlife.transforms.results.population.mortality import Forecasts, Survival
from iranlife.transforms.results.population.start import Start, Starts, places
from iranlife.transforms.results.projection import usable_rows

_GROUP_WIDTH = 5
# Ours, from the censuses of 1385 to 1395. An area's count errs by this share, and that of its old by more.
_ERROR_OF_A_COUNT = 0.01
_ERROR_OF_THE_OLD = 0.015
_OLD_AGES = (45, 60)
NO_CENSUSES = pl.DataFrame(
    schema={"area": pl.String, "sex": pl.String, "year": pl.Int32, "age": pl.Int32, "population": pl.Float64}
)


@dataclass(frozen=True)
class Evidence:
    """What is known of the areas of one country.

    `rows` are their life tables as `panel` takes them, with `extrapolated`. `settings`, `long_run` and
    `borrows` are those of the forecast. `births` are by area and year, and `guide` is as `Fertility` takes
    it.
    """

    rows: pl.DataFrame
    settings: Forecasting
    long_run: pl.DataFrame
    borrows: bool
    country: str
    births: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    guide: Mapping[int, float] = field(default_factory=dict)
    censuses: pl.DataFrame = field(default_factory=NO_CENSUSES.clone)


class Projected(NamedTuple):
    """The frames are those of `Figures`. `refusals` says why an area has no projection."""

    totals: list[pl.DataFrame]
    by_age: list[pl.DataFrame]
    refusals: dict[str, Note]


def _limits_note(assumed: Assumptions) -> Note:
    left_open = [name for name in ("fertility", "migration") if getattr(assumed, name) == USUAL]
    return note("-".join(["limits-cover", "mortality", *left_open]))


def _as_counted(start: Start, in_iran: bool) -> Floats:
    """The starting population, with draws of the errors that Iran's censuses have."""
    people = np.repeat(start.people[..., None], DRAWS + 1, axis=-1)
    if in_iran:
        of_everyone, of_the_old = normals("count", 2, people.shape[2])
        old = along_ages(np.interp(np.arange(len(people)), _OLD_AGES, [0.0, 1.0]), people)
        people *= np.exp(_ERROR_OF_A_COUNT * of_everyone + _ERROR_OF_THE_OLD * old * of_the_old)
    return in_single_precision(people)


def _project(
    start: Start, last: int, forecasts: Forecasts, evidence: Evidence, assumed: Assumptions, single_ages: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    years = np.arange(start.year, max(last, start.year + 1) + 1)
    whole = start.areas[0]
    survival = Survival(forecasts, start.series, years)
    migration = Migration(start, years, whole == evidence.country, assumed)
    guide = {} if whole == evidence.country else evidence.guide
    fertility = Fertility(start, years, evidence.births, guide, assumed)
    open_age = len(start.people) - 1
    pattern = fertility_pattern(open_age)
    figures = Figures(start, np.arange(0, open_age + 1, 1 if single_ages else _GROUP_WIDTH))
    people = _as_counted(start, evidence.borrows)
    figures.add(start.year, people)
    for step, year in enumerate(years[1:].tolist()):
        ratios = survival.ratios(step)
        migrants = migration.migrants(step, people)
        women = mothers(people, ratios, migrants, pattern)
        events = one_year(people, ratios, by_sex(fertility.births(step, women)), migrants)
        people = events.people
        figures.add(year, people, events, women)
    notes = [
        [
            note("projected-from", year=start.year),
            forecasts.note_on(area),
            *fertility.notes_on(area),
            *migration.notes(),
            _limits_note(assumed),
            note("count-has-errors" if evidence.borrows else "count-is-exact"),
        ]
        for area in start.areas
    ]
    noted = pl.DataFrame({"area": start.areas, "note": map(english, notes), "notes": map(encoded, notes)})
    totals = figures.totals().join(noted, on="area", maintain_order="left")
    return totals.with_columns(base_year=start.year, last_table=start.last_table), figures.by_age()


def project_population(
    evidence: Evidence, last: int | None, assumed: Assumptions, single_ages: bool = False
) -> Projected:
    """To the year `last`, or else as far as a stored forecast goes. If the assumptions name an area, only the
    areas that are projected with it are given.
    """
    rows = usable_rows(evidence.rows, evidence.settings)
    observed = panel(rows)[0]
    found, refusals = places(observed, rows)
    projected = Projected([], [], refusals)
    if not found:
        return projected
    forecasts = Forecasts(observed, evidence.settings, evidence.long_run, evidence.borrows)
    for start in Starts(observed, found, evidence.censuses):
        if assumed.area is None or assumed.area in start.areas:
            year = last or int(observed.years[-1]) + YEARS_AHEAD
            totals, by_age = _project(start, year, forecasts, evidence, assumed, single_ages)
            projected.totals.append(totals)
            projected.by_age.append(by_age)
    return projected
