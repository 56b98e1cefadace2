"""The step that forecasts every series that is long enough."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import polars as pl

from iranlife.catalog.constants import bundled
from iranlife.pipeline import datasets
from iranlife.pipeline.compute.series_sources import with_bundled_exposure
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.areas import NATION
from iranlife.schemas.comparison_tables import FORECAST_REFUSALS, FORECASTS
from iranlife.schemas.forecast_settings import FEWEST_BORROWING, Forecasting
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.prepare.hierarchy import ancestry
from iranlife.transforms.results.forecast import Forecast, forecast

LONG_RUN_PACE = ("long-run-pace", "long-run pace")
_ROWS = """WITH tables AS MATERIALIZED (
    FROM _selected('registry')
    WHERE on_latest_boundaries AND selection IN (SELECT unnest($selections::VARCHAR[]))
    QUALIFY count(*) OVER (PARTITION BY selection, area, sex) >= $fewest
), rows AS (
    SELECT registry, recipe, dataset, area, sex, year, closure, e0, e0_low, e0_high, age, nmx, nlx, exposure,
        table_id IN (SELECT table_id FROM crisis_tables) AS in_crisis, false AS provisional
    FROM tables JOIN _rows() USING (table_id)
    UNION ALL
    SELECT registry, recipe, NULL, area, sex, year, '1/m', e0, e0_low, e0_high, age, nmx, nlx, NULL,
        in_crisis, true
    FROM (SELECT run_id, dataset AS registry, recipe FROM result_runs)
    JOIN result_provisional USING (run_id) JOIN result_provisional_rows USING (run_id, area, year, sex)
    SEMI JOIN tables USING (registry, recipe, area, sex)
    ANTI JOIN tables USING (registry, recipe, area, sex, year)
)
SELECT rows.*, parent FROM rows LEFT JOIN catalog_areas USING (area) ORDER BY area, sex, year, age"""
_SOURCES = """WITH tables AS (
    SELECT registry, recipe, list(DISTINCT run_id ORDER BY run_id) AS runs
    FROM _selected('registry') WHERE recipe IS NULL OR recipe IN (SELECT unnest($names::VARCHAR[]))
    GROUP BY ALL HAVING count(DISTINCT year) >= $fewest
), sources AS (
    SELECT registry, recipe, runs || (SELECT coalesce(list(run_id), []) FROM result_runs
        WHERE run_id = concat_ws('/', 'provisional', tables.registry, tables.recipe)) AS needs
    FROM tables
)
SELECT *, (SELECT list(DISTINCT [input_dataset, role]) FROM result_run_inputs WHERE run_id IN needs),
    (SELECT list(table_id ORDER BY table_id) FROM crisis_tables JOIN result_tables USING (table_id)
        WHERE run_id IN needs)
FROM sources ORDER BY ALL"""
Source = tuple[str, str | None]


def countries_of(areas: pl.DataFrame, codes: pl.Series) -> dict[str, str]:
    """An area that lies in no other country is taken to be in Iran."""
    countries = areas.filter(area_type="country")["area"].to_list()
    holders = ancestry(areas).filter(pl.col("ancestor").is_in(countries)).sort("steps", descending=True)
    nearest = dict(holders.select("area", "ancestor").rows())
    return {area: nearest.get(area, NATION) for area in codes.unique()}


def by_country(db: Database, sources: Sequence[Source]) -> dict[Source, dict[str, pl.DataFrame]]:
    """Each source's tables by country."""
    names = ["/".join(filter(None, source)) for source in sources]
    rows = db.frame(_ROWS, selections=names, fewest=FEWEST_BORROWING)
    rows = with_bundled_exposure(rows.with_columns(span=1.0))
    rows = rows.with_columns(country=pl.col("area").replace(countries_of(datasets.areas(db), rows["area"])))
    groups: dict[Source, dict[str, pl.DataFrame]] = {source: {} for source in sources}
    # Unlike a partition, a filter that keeps every row makes no copy.
    for registry, recipe, code in rows.select("registry", "recipe", "country").unique().rows():
        own = pl.col("recipe").eq_missing(recipe)
        groups[registry, recipe][code] = rows.filter(own, registry=registry, country=code)
    return groups


def with_crisis_years(settings: Forecasting, rows: pl.DataFrame) -> Forecasting:
    """Unless the settings name the years to leave out, they are the crisis years of most of the tables."""
    if settings.pandemic_years is not None:
        return settings
    shares = rows.filter(age=0).group_by("year").agg(pl.col("in_crisis").mean())
    years = shares.filter(pl.col("in_crisis") > 0.5)["year"].sort()
    return settings.model_copy(update={"pandemic_years": tuple(years)})


def forecast_country(
    country: str, rows: pl.DataFrame, settings: Forecasting, ahead: int | None = None
) -> Forecast:
    return forecast(rows, ahead, settings, bundled("long_run_pace"), borrows=country == NATION)


def forecast_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    chosen = {recipe.name: recipe.forecast for recipe in recipes}
    sources = db.rows(_SOURCES, names=list(chosen), fewest=FEWEST_BORROWING)

    # One query serves every step, and none is made if all are up to date.
    @cache
    def countries() -> dict[Source, dict[str, pl.DataFrame]]:
        return by_country(db, [(registry, recipe) for registry, recipe, *_ in sources])

    def compute(source: Source, settings: Forecasting) -> Results:
        for country, rows in sorted(countries()[source].items()):
            found = forecast_country(country, rows, with_crisis_years(settings, rows))
            yield FORECASTS, found.rows
            yield FORECAST_REFUSALS, found.refusals

    for registry, recipe, runs, inputs, crises in sources:
        settings = chosen.get(recipe, Forecasting())
        read = [*sorted(map(tuple, inputs or ())), LONG_RUN_PACE]
        step = partial(compute, (registry, recipe), settings)
        yield Step("forecast", registry, recipe, step, read, settings.model_dump(), runs, state=crises)
