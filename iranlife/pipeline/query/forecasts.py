"""A forecast on request: the series that it is of, and its settings."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from iranlife.catalog.constants import bundled
from iranlife.pipeline.compute.forecasts import Source, by_country, forecast_country, with_crisis_years
from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.steps import table_id
from iranlife.schemas.areas import NATION
from iranlife.schemas.comparison_tables import FORECASTS
from iranlife.schemas.errors import IranlifeError, listing, warn
from iranlife.schemas.forecast_settings import FEWEST_ALONE, FEWEST_BORROWING, Forecasting
from iranlife.schemas.messages import said
from iranlife.schemas.notes import recalled
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.prepare.forecast_rates import panel
from iranlife.transforms.results.forecast import Forecast
from iranlife.transforms.results.projection import Projection, project, usable_rows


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
    for country, rows in by_country(db, [source])[source].items():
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
    settings = with_crisis_years(settings, rows)
    if settings.method == "lee-carter":
        rows = rows.filter(area=area)
    found = forecast_country(country, rows, settings, ahead)
    return Forecast(*(frame.filter(area=area) if frame.height else frame for frame in found))


def projection_of(
    db: Database, source: Source, area: str, sexes: Sequence[str], settings: Forecasting
) -> Projection:
    """The coherent model of the area's group, provided that it covers the area for these sexes."""
    country, rows = _group_of(db, source, area)
    settings = with_crisis_years(settings, rows)
    observed = panel(usable_rows(rows, settings))[0]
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


def _report_refusals(refusals: pl.DataFrame, area: str, nothing_left: bool) -> None:
    for sex, reason, notes in refusals.select("sex", "note", "notes").rows():
        message = said(
            "There is no forecast for {code}, {sex}. {reason}",
            code=area,
            sex=sex,
            reason=recalled(reason, notes),
        )
        if nothing_left:
            raise IranlifeError(message)
        warn(message)


def forecast_rows(
    db: Database, series: pl.DataFrame, changes: Mapping[str, object], years: int | None
) -> pl.DataFrame:
    """Rows as in the view forecasts, for rows of `chosen_series`."""
    registry, recipe, area = series.select("registry", "recipe", "area").row(0)
    settings = settings_of(db, recipe, changes)
    found = forecast_of(db, (registry, recipe), area, settings, years)
    of_wanted_sex = pl.col("sex").is_in(series["sex"].to_list())
    rows = FORECASTS.conform(found.rows).filter(of_wanted_sex)
    _report_refusals(found.refusals.filter(of_wanted_sex), area, rows.is_empty())
    if years and (span := rows.height // rows["sex"].n_unique()) < years:
        raise IranlifeError(
            "The series spans {span} years, so forecast from 1 to {span}, not {years}.",
            span=span,
            years=years,
        )
    stored = db.frame("FROM forecasts WHERE area = $area", area=area)
    # Only a forecast that is stored has a name to look up.
    name = table_id("forecast", "/".join(filter(None, (registry, recipe))))
    as_stored = settings == settings_of(db, recipe, {})
    rows = rows.with_columns(
        table_id=pl.when(as_stored & name.is_in(stored["table_id"].to_list())).then(name),
        registry=pl.lit(registry, pl.String),
        recipe=pl.lit(recipe, pl.String),
        origin=pl.lit("model"),
    )
    return rows.select(stored.columns)
