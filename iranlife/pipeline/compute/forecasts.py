"""The step that forecasts every series that is long enough."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from iranlife.catalog.constants import bundled
from iranlife.pipeline import datasets
from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.areas import NATION
from iranlife.schemas.comparison_tables import FORECAST_REFUSALS, FORECASTS
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.forecast_settings import FEWEST_ALONE, FEWEST_BORROWING, Forecasting
from iranlife.schemas.messages import said
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.prepare.forecast_rates import panel
from iranlife.transforms.results.forecast import Forecast, forecast
from iranlife.transforms.results.projection import Projection, project

_PACE = "long-run-pace"
_ROWS = """SELECT registry, recipe, area, sex, year, closure, e0, e0_low, e0_high, age, nmx, nlx, exposure
FROM (FROM _unbroken_series() QUALIFY count(*) OVER (PARTITION BY series, area, sex) >= $fewest)
JOIN _rows() USING (table_id) WHERE series IN (SELECT unnest($series::VARCHAR[]))
ORDER BY area, sex, year, age"""
_SOURCES = """WITH runs AS (
    SELECT registry, recipe, list(DISTINCT run_id ORDER BY run_id) AS needs
    FROM _series() WHERE recipe IS NULL OR recipe IN (SELECT unnest($names::VARCHAR[]))
    GROUP BY ALL HAVING count(DISTINCT year) >= $fewest
)
SELECT *, (SELECT list(DISTINCT [input_dataset, role]) FROM result_run_inputs WHERE run_id IN needs)
FROM runs ORDER BY ALL"""
Source = tuple[str, str | None]


def _groups(db: Database, sources: Sequence[Source]) -> dict[Source, dict[str, pl.DataFrame]]:
    """Each source's tables by country. An area that lies in no other country is taken to be in Iran."""
    names = ["/".join(filter(None, source)) for source in sources]
    rows, index = (
        db.frame(_ROWS, series=names, fewest=FEWEST_BORROWING),
        datasets.area_index(datasets.areas(db)),
    )
    abroad = set(index.of_type("country"))
    country = {
        area: next((code for code in (area, *index.ancestors(area)) if code in abroad), NATION)
        for area in rows["area"].unique()
    }
    rows = rows.with_columns(country=pl.col("area").replace(country))
    groups: dict[Source, dict[str, pl.DataFrame]] = {source: {} for source in sources}
    # Unlike a partition, a filter that keeps every row makes no copy.
    for registry, recipe, code in rows.select("registry", "recipe", "country").unique().rows():
        own = pl.col("recipe").eq_missing(recipe)
        groups[registry, recipe][code] = rows.filter(own, registry=registry, country=code)
    return groups


def _forecast(country: str, rows: pl.DataFrame, settings: Forecasting, ahead: int | None = None) -> Forecast:
    return forecast(rows, ahead, settings, bundled("long_run_pace"), borrows=country == NATION)


def settings_of(db: Database, recipe: str | None, changes: Mapping[str, object]) -> Forecasting:
    """The recipe's `[forecast]`, with those of the changes that are given."""
    texts = db.column("SELECT toml FROM catalog_recipes WHERE recipe = $recipe::VARCHAR", recipe=recipe)
    own = Recipe.from_toml(texts[0], str(recipe), name=recipe).forecast if texts else Forecasting()
    given = {name: value for name, value in changes.items() if value is not None}
    return Forecasting.from_values(own.model_dump() | given, said("The forecast"))


def chosen_series(db: Database, **given: Any) -> pl.DataFrame:
    """The one source to forecast from: the user's own, and otherwise that of the view series."""
    listed = """SELECT f.*, availability = 'user' AND forecastable AS own,
        EXISTS (FROM series s JOIN _registries() r USING (dataset)
            WHERE (s.area, r.registry, s.recipe) IS NOT DISTINCT FROM (f.area, f.registry, f.recipe)) AS best
        FROM forecast_series f JOIN catalog_datasets d ON d.dataset = f.registry
        ORDER BY registry, recipe, sex"""
    wanted = {key: choice.understood(db, key, value) for key, value in given.items() if value is not None}
    series = choice.matching(db.frame(listed), wanted, "series")
    if (found := series.filter(pl.col("tables") >= FEWEST_BORROWING)).is_empty():
        longest = (
            choice.named(db, series).sort("tables", descending=True, maintain_order=True).row(0, named=True)
        )
        raise IranlifeError(
            "A forecast needs {alone} years' tables from one source, or {borrowing} for an "
            "area of Iran. The longest series for {name_en} is in {registry}, and has {tables}.",
            alone=FEWEST_ALONE,
            borrowing=FEWEST_BORROWING,
            name_en=longest["name_en"],
            registry=longest["registry"],
            tables=longest["tables"],
        )
    found = found.filter("own") if found["own"].any() else found
    found = found.filter("best") if found["best"].any() else found
    found = found if "recipe" in wanted else choice.usual_recipe(db, found)
    if found.select("registry", "recipe").n_unique() > 1:
        raise IranlifeError(
            "Name the dataset, with --dataset: {datasets}.",
            datasets=listing(found["registry"].unique().sort()),
        )
    return found


def _group_of(db: Database, source: Source, area: str) -> tuple[str, pl.DataFrame]:
    for country, rows in _groups(db, [source])[source].items():
        if area in rows["area"]:
            return country, rows
    raise IranlifeError(
        "A forecast needs {fewest} years' tables or more, and {source} has fewer for {area}.",
        fewest=FEWEST_BORROWING,
        source=source[0],
        area=area,
    )


def forecast_of(
    db: Database, source: Source, area: str, settings: Forecasting, ahead: int | None
) -> Forecast:
    """One area's forecast, computed afresh with the rest of its group."""
    country, rows = _group_of(db, source, area)
    found = _forecast(
        country, rows.filter(area=area) if settings.method == "lee-carter" else rows, settings, ahead
    )
    return Forecast(*(frame.filter(area=area) if frame.height else frame for frame in found))


def projection_of(
    db: Database, source: Source, area: str, sexes: Sequence[str], settings: Forecasting
) -> Projection:
    """The coherent model of the area's group, provided that it covers the area for these sexes."""
    country, rows = _group_of(db, source, area)
    observed = panel(rows)[0]
    found, refusals = project(observed, settings, bundled("long_run_pace"), country == NATION)
    for sex in sexes:
        if found is None or (area, sex) not in found.observed.keys.rows():
            reason = refusals.get((area, sex), said("The view forecast_series says why."))
            raise IranlifeError(
                "There is no forecast for {area}, {sex} in {source}. {reason}",
                area=area,
                sex=sex,
                source=source[0],
                reason=reason,
            )
    assert found is not None
    return found


def forecast_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    chosen = {recipe.name: recipe.forecast for recipe in recipes}
    sources = db.rows(_SOURCES, names=list(chosen), fewest=FEWEST_BORROWING)
    groups: dict[Source, dict[str, pl.DataFrame]] = {}

    def compute(source: Source, settings: Forecasting) -> Results:
        # One query serves every step, and none is made if all are up to date.
        groups.update(groups or _groups(db, [(registry, recipe) for registry, recipe, *_ in sources]))
        for country, rows in sorted(groups[source].items()):
            yield from zip((FORECASTS, FORECAST_REFUSALS), _forecast(country, rows, settings), strict=True)

    for registry, recipe, runs, inputs in sources:
        settings, read = chosen.get(recipe, Forecasting()), sorted(map(tuple, inputs or ()))
        yield Step(
            "forecast",
            registry,
            recipe,
            partial(compute, (registry, recipe), settings),
            [*read, (_PACE, "long-run pace")],
            settings.model_dump(),
            runs,
        )
