"""The step that projects the population of every area of the series, under the usual assumptions."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.catalog.constants import bundled
from iranlife.pipeline.compute import provisional
from iranlife.pipeline.compute.forecasts import LONG_RUN_PACE, countries_of, with_crisis_years
from iranlife.pipeline.compute.series_sources import Series, Source
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.areas import NATION
from iranlife.schemas.forecast_settings import Forecasting
from iranlife.schemas.planning_tables import PROJECTED_AGES, PROJECTIONS
from iranlife.schemas.projection_assumptions import Assumptions
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.prepare.arrays import counts_frame
from iranlife.transforms.prepare.observed import completed
from iranlife.transforms.results.population.projecting import NO_CENSUSES, Evidence, project_population

STEP = "projection"
# Hundreds of counties would slow every computation. `project` makes their projection when it is asked for.
MOST_AREAS_STORED = 100
_FEWEST_YEARS_WITHOUT_CENSUSES = 4
_PROVISIONAL = """SELECT area, sex, year, '1/m' AS closure, e0, e0_low, e0_high, age, nmx, nlx, in_crisis,
    true AS provisional, false AS extrapolated, 1.0::DOUBLE AS span
FROM result_provisional JOIN result_provisional_rows USING (run_id, area, year, sex) WHERE run_id = $run_id"""
_CENSUSES = """SELECT area, sex, year, age, n, sum(population) AS population FROM population
WHERE dataset IN (SELECT unnest($names::VARCHAR[])) GROUP BY dataset, counted_on, area, sex, year, age, n
QUALIFY rank() OVER (PARTITION BY area, year ORDER BY dataset, counted_on) = 1 ORDER BY ALL"""
_NATIONAL_FERTILITY = """SELECT year, total_fertility FROM result_projections
WHERE area = $nation AND total_fertility IS NOT NULL ORDER BY year"""


def _run_of(step: str, source: Source) -> str:
    return f"{step}/{source.registry}/{source.recipe}"


def _censuses(series: Series, source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """They are read only if some area's tables span too few counted years to imply its migration."""
    years = rows.group_by("area").agg(pl.col("year").filter(~pl.col("extrapolated")).n_unique())["year"]
    if (years >= _FEWEST_YEARS_WITHOUT_CENSUSES).all():
        return NO_CENSUSES
    names = [name for name, role in series.inputs(source) if role == "population"]
    counts = series.db.frame(_CENSUSES, names=names)
    if counts.is_empty():
        return NO_CENSUSES
    return counts_frame(completed(counts, series.areas, ["year"], "population"), ["year"], "population")


def evidence_of(series: Series, source: Source, settings: Forecasting) -> list[Evidence]:
    """One for each country that the source's areas lie in."""
    rows = series.rows(source.tables).with_columns(provisional=False)
    censuses = _censuses(series, source, rows)
    later = series.db.frame(_PROVISIONAL, run_id=_run_of(provisional.STEP, source))
    rows = pl.concat([rows, later], how="diagonal_relaxed").sort("area", "sex", "year", "age")
    rows = rows.join(series.areas.select("area", "parent"), on="area", how="left", maintain_order="left")
    rows = rows.with_columns(country=pl.col("area").replace(countries_of(series.areas, rows["area"])))
    births = {
        area: dict(own.select("year", "births").rows())
        for (area,), own in series.births.partition_by("area", as_dict=True).items()
    }
    national = dict(series.db.rows(_NATIONAL_FERTILITY, nation=NATION))
    found = []
    for (country,), own in sorted(rows.partition_by("country", as_dict=True).items()):
        in_iran = country == NATION
        guide = national if in_iran and NATION not in own["area"] else {}
        own_settings = with_crisis_years(settings, own)
        found.append(
            Evidence(own, own_settings, bundled("long_run_pace"), in_iran, country, births, guide, censuses)
        )
    return found


def _results(series: Series, source: Source, settings: Forecasting) -> Results:
    for evidence in evidence_of(series, source, settings):
        found = project_population(evidence, None, Assumptions())
        if found.totals:
            yield PROJECTIONS, pl.concat(found.totals)
            yield PROJECTED_AGES, pl.concat(found.by_age)


def projection_steps(series: Series, recipes: Sequence[Recipe]) -> Iterator[Step]:
    """The nation comes first, since other areas follow the changes in its fertility."""
    series.drop_former(STEP)
    settings = {recipe.name: recipe.forecast for recipe in recipes}
    stored = series.db.column("SELECT run_id FROM result_runs")
    of_nation = [source for source in series.sources if NATION in source.tables["area"]]
    for source in sorted(series.of_recipes(recipes), key=lambda one: NATION not in one.tables["area"]):
        if source.tables["area"].n_unique() > MOST_AREAS_STORED:
            continue
        later = [run_id for run_id in stored if run_id == _run_of(provisional.STEP, source)]
        guides = [_run_of(STEP, other) for other in of_nation if other is not source]
        areas = [*source.tables["area"].unique(), NATION]
        born = series.births.filter(pl.col("area").is_in(areas))["dataset"].unique().sort()
        inputs = [*series.inputs(source, later), *((name, "births") for name in born), LONG_RUN_PACE]
        own = settings[source.recipe]
        yield Step(
            STEP,
            source.registry,
            source.recipe,
            partial(_results, series, source, own),
            list(dict.fromkeys(inputs)),
            own.model_dump() | {"fertility": Assumptions.fertility, "migration": Assumptions.migration},
            needs=[*source.runs, *later, *guides],
            state=[source.tables["table_id"].to_list(), series.crises],
        )
