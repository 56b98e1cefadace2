"""A population projection on request."""

import polars as pl

from iranlife.pipeline.compute.projections import evidence_of
from iranlife.pipeline.compute.series_sources import Series, Source
from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.forecasts import settings_of
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.planning_tables import PROJECTED_AGES, PROJECTIONS
from iranlife.schemas.projection_assumptions import Assumptions
from iranlife.sql.connection import Database
from iranlife.sql.empty_answers import not_yet_computed
from iranlife.transforms.results.population.projecting import project_population

_FURTHEST = 100
_STORED = "SELECT run_id, year FROM result_projections WHERE area = $area"


def _source_of(series: Series, area: str) -> Source:
    for source in series.sources:
        if area in source.tables["area"]:
            return source
    problem = said(
        "A projection needs a life table that was computed from deaths and a population, and the series has "
        "none for {area}.",
        area=area,
    )
    raise IranlifeError(sentences(problem, not_yet_computed(series.db) or choice.NEEDS_TABLES))


def _require_years(first: int, last: int, earliest: int, last_table: int) -> None:
    if not earliest <= first <= last <= last_table + _FURTHEST:
        raise IranlifeError(
            "This projection serves the years {earliest} to {furthest}, not {first} to {last}. --from and "
            "--to choose them.",
            earliest=earliest,
            furthest=last_table + _FURTHEST,
            first=first,
            last=last,
        )


def _age_rows(by_age: pl.DataFrame) -> pl.DataFrame:
    lists = {name: name.removesuffix("_by_age") for name in by_age.columns if name.endswith("_by_age")}
    rows = by_age.explode(list(lists)).rename(lists).rename({"start": "age"})
    rows = rows.with_columns(pl.col("age").cast(pl.Int32), pl.col("^population.*$").cast(pl.Float64))
    width = -pl.col("age").diff(-1).over("year", "sex")
    return rows.select("area", "year", "sex", "age", width.alias("n"), "^population.*$")


def projected(
    db: Database, assumed: Assumptions, first: int | None, last: int | None, single_ages: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One area's rows, as in the views projections and projections_by_age.

    Unless `first` is given, they begin in the year after its last life table.
    """
    area = str(assumed.area)
    series = Series(db)
    source = _source_of(series, area)
    settings = settings_of(db, source.recipe, {})
    evidence = next(one for one in evidence_of(series, source, settings) if area in one.rows["area"])
    latest = int(source.tables.filter(area=area)["year"].to_numpy().max())
    found = project_population(evidence, last and min(last, latest + _FURTHEST), assumed, single_ages)
    if area in found.refusals:
        raise IranlifeError(
            "There is no projection for {area}. {reason}", area=area, reason=found.refusals[area]
        )
    totals = PROJECTIONS.conform(found.totals[0].filter(area=area))
    base_year = totals["base_year"][0]
    last = last or totals["year"][-1]
    first = first or max(min(totals["last_table"][0] + 1, last), base_year)
    _require_years(first, last, base_year, latest)
    # Only a projection that is stored has a name to look up.
    stored = db.frame(_STORED, area=area).filter(assumed.are_usual)
    names = stored.select("year", table_id=pl.concat_str("run_id", pl.lit(area), "year", separator="/"))
    labels = totals.filter(pl.col("year").is_between(first, last)).join(
        names, on="year", how="left", maintain_order="left"
    )
    labels = labels.with_columns(
        origin=pl.lit("model"), registry=pl.lit(source.registry), recipe=pl.lit(source.recipe)
    )
    ages = _age_rows(PROJECTED_AGES.conform(found.by_age[0].filter(area=area)))
    ages = ages.join(labels, on=["area", "year"], suffix="_total", maintain_order="left")
    return (
        choice.named(db, labels).select(db.frame("FROM projections LIMIT 0").columns),
        choice.named(db, ages).select(db.frame("FROM projections_by_age LIMIT 0").columns),
    )
