"""From what a user asks for to ranks, changes, trends and convergence.

This only chooses the tables. sql/views/43_over_time.sql and transforms/results/trends.py compare them.
"""

from typing import Any, NamedTuple

import polars as pl

from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.pipeline.query.choosing import NEEDS_TABLES
from iranlife.schemas.areas import NATION
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database

_CHOSEN_PAIRS = (
    "concat_ws('/', selection, table_from, table_to) IN (SELECT unnest(string_split($pairs, chr(31))))"
)
_PAIRS = """SELECT * EXCLUDE (unlike) FROM _year_pairs($scope::VARCHAR)
WHERE provincial = $provincial AND (usual OR $any_years) ORDER BY ALL"""
# One province beside its own counties is no comparison of provinces.
_HAS_PROVINCES = """SELECT count(*) = 0 OR count(DISTINCT area) FILTER (area IN (FROM _provinces()))
    > coalesce(bool_or(parent IN (FROM _provinces())), false)::INTEGER
FROM result_tables JOIN result_runs USING (run_id) JOIN catalog_datasets USING (dataset)
JOIN catalog_areas USING (area)
WHERE coalesce(dataset = $dataset::VARCHAR, availability = 'user' OR recipe = 'adjusted')
    AND coalesce(recipe = $recipe::VARCHAR, true)"""
_AS_OF_PROVINCES = {
    "areas": "provinces",
    "from_parent": "from_nation",
    "from_parent_low": "from_nation_low",
    "from_parent_high": "from_nation_high",
}


class _Question(NamedTuple):
    """Whether it is about Iran and its provinces, and whether the view series answers it."""

    provincial: bool
    of_series: bool


def _question(db: Database, area: str | None, dataset: str | None, recipe: str | None) -> _Question:
    """Unless an area is named, it is about the provinces wherever they have tables."""
    if area is None:
        provincial = bool(db.value(_HAS_PROVINCES, dataset=dataset, recipe=recipe))
    else:
        provincial = choice.understood(db, "area", area) in (NATION, *db.column("FROM _provinces()"))
    return _Question(provincial, of_series=not provincial and dataset is None and recipe is None)


def _as_in_view(db: Database, rows: pl.DataFrame, view: str) -> pl.DataFrame:
    """The view's columns, then those that say where the rows are from, and the areas' names."""
    columns = db.column(f"SELECT column_name FROM (DESCRIBE {view})")
    rows = rows.rename({own: name for own, name in _AS_OF_PROVINCES.items() if name in columns}, strict=False)
    sources = [name for name in ("registry", "recipe") if name in rows.columns and name not in columns]
    return choice.named(db, rows.select(*columns, *sources))


def ranks(
    db: Database, area: str | None, dataset: str | None, recipe: str | None, **given: Any
) -> pl.DataFrame:
    question = _question(db, area, dataset, recipe)
    rows = db.frame(
        """FROM _ranks($scope::VARCHAR, (area IN (FROM _provinces())) = $provincial)
        WHERE $provincial OR areas > 1 ORDER BY dataset, recipe, parent, year, sex, rank, area""",
        scope="series" if question.of_series else "dataset",
        provincial=question.provincial,
    )
    if question.of_series:
        rows = choice.narrowed(db, rows, "ranking", NEEDS_TABLES, area=area, **given)
        rows = rows.sort("parent", "year", "sex", "rank", "area", nulls_last=True)
    else:
        rows = choice.chosen(
            db, rows, "ranking", NEEDS_TABLES, area=area, **given, dataset=dataset, recipe=recipe
        )
    return _as_in_view(db, rows, "province_ranks" if question.provincial else "series_ranks")


def _of_pairs(
    db: Database, macro: str, subject: str, question: _Question, source: dict[str, Any], given: dict[str, Any]
) -> pl.DataFrame:
    """The rows of `macro` for the pairs of years that are wanted: the usual ones, unless both are named."""
    scope = "series" if question.of_series else "registry"
    any_years = None not in (given["year_from"], given["year_to"])
    pairs = db.frame(_PAIRS, scope=scope, provincial=question.provincial, any_years=any_years)
    if question.of_series:
        pairs = choice.narrowed(db, pairs, subject, NEEDS_TABLES, **given)
    else:
        pairs = choice.chosen(db, pairs, subject, NEEDS_TABLES, **given, **source)
    names = pairs.select(pl.concat_str("selection", "table_from", "table_to", separator="/")).to_series()
    return db.frame(f"FROM {macro}($scope::VARCHAR, {_CHOSEN_PAIRS})", scope=scope, pairs=chr(31).join(names))


def changes(
    db: Database, dataset: str | None, recipe: str | None, by_age: bool, **given: Any
) -> pl.DataFrame:
    question = _question(db, given["area"], dataset, recipe)
    source = {"registry": dataset, "recipe": recipe}
    macro = "_changes_by_age" if by_age else "_changes"
    rows = _of_pairs(db, macro, said("change over time"), question, source, given)
    ages = ["age"] if by_age else []
    if question.provincial:
        rows = rows.sort("registry", "recipe", "sex", "year_from", "year_to", "area", *ages, nulls_last=True)
        return _as_in_view(db, rows, "province_changes_by_age" if by_age else "province_changes")
    warn_of_findings(db, [*rows["table_from"], *rows["table_to"]])
    rows = rows.sort("area", "sex", "year_from", "year_to", "registry", *ages)
    if by_age:
        first = ["area", "sex", "year_from", "year_to", "table_from", "table_to", "origin", "note", "notes"]
        return choice.named(db, rows.select(*first, pl.exclude(*first, "recipe"), "recipe"))
    return _as_in_view(db, rows, "series_changes")


def convergence(db: Database, dataset: str | None, recipe: str | None, **given: Any) -> pl.DataFrame:
    question = _question(db, None, dataset, recipe)
    subject = said("spread over time")
    rows = _of_pairs(db, "_convergence", subject, question, {"registry": dataset, "recipe": recipe}, given)
    if rows.is_empty():
        raise IranlifeError(
            "There is no {subject}: it needs three areas with tables in both years.", subject=subject
        )
    rows = rows.sort("parent", "registry", "recipe", "sex", "year_from", "year_to", nulls_last=True)
    return _as_in_view(db, rows, "convergence" if question.provincial else "series_convergence")


def _tables_for_trends(db: Database, dataset: str | None, recipe: str | None) -> pl.DataFrame:
    from iranlife.pipeline.compute.over_time import selected

    if dataset is None and recipe is None:
        return selected(db, "series")
    tables = selected(db, "registry" if dataset is None else "dataset").drop_nulls("year")
    return choice.chosen(db, tables, said("life table"), NEEDS_TABLES, dataset=dataset, recipe=recipe)


def series_trends(db: Database, **given: Any) -> pl.DataFrame:
    """The trends that are stored."""
    rows = db.frame("FROM series_trends")
    rows = choice.narrowed(db, rows, said("trend of three years"), NEEDS_TABLES, **given)
    tables = db.frame("SELECT table_id, area, sex FROM series").join(rows, on=["area", "sex"], how="semi")
    warn_of_findings(db, tables["table_id"])
    return choice.named(db, rows)


def trends(
    db: Database,
    first: int | None,
    last: int | None,
    with_crises: bool,
    dataset: str | None,
    recipe: str | None,
    **given: Any,
) -> pl.DataFrame:
    from iranlife.pipeline.compute.over_time import trends_of
    from iranlife.schemas.comparison_tables import SERIES_TRENDS
    from iranlife.transforms.results.trends import FEWEST_YEARS

    tables = _tables_for_trends(db, dataset, recipe)
    if given["area"] is None:
        tables = tables.filter(pl.col("members").is_null())
    if first is not None:
        tables = tables.filter(pl.col("year") >= choice.understood(db, "year", first))
    if last is not None:
        tables = tables.filter(pl.col("year") <= choice.understood(db, "year", last))
    rows = trends_of(db, tables, with_crises)
    if rows.is_empty():
        raise IranlifeError(
            "A trend needs the life tables of {fewest} years without a shock.", fewest=FEWEST_YEARS
        )
    rows = choice.narrowed(db, rows, said("trend of three years"), NEEDS_TABLES, **given)
    tables = tables.join(rows, on=["selection", "area", "sex"], how="semi")
    if rows.select("area", "sex").is_duplicated().any():
        raise IranlifeError(
            "Name the dataset, with --dataset: {datasets}.",
            datasets=listing(tables["dataset"].unique().sort()),
        )
    warn_of_findings(db, tables["table_id"])
    return choice.named(db, SERIES_TRENDS.conform(rows).sort("area", "sex"))
