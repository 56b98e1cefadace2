"""From what a user asks for to the rows of a comparison over time."""

from typing import Any

import polars as pl

from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.schemas.areas import NATION
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database

NEEDS_TABLES = said("Run `iranlife build`, or load your own deaths and run `iranlife compute`.")
_PAIR = ("registry", "recipe", "area", "sex", "year_from", "year_to")
_SAME_PAIRS = " AND ".join(f"list_contains(${key}::VARCHAR[], coalesce({key}::VARCHAR, ''))" for key in _PAIR)
_PROVINCES = "SELECT area FROM catalog_areas WHERE area_type = 'province' AND parent = 'IR'"


def about_own_areas(db: Database, area: str | None, dataset: str | None, recipe: str | None) -> bool:
    """Whether the question is about areas that only the series follows: not Iran and its provinces."""
    if area is not None:
        wanted = choice.understood(db, "area", area)
        return recipe is None and wanted not in (NATION, *db.column(_PROVINCES))
    counts = f"""SELECT count(*) > 0 AND count(DISTINCT area) FILTER (area IN ({_PROVINCES}))
            <= coalesce(bool_or(parent IN ({_PROVINCES})), false)::INTEGER
        FROM result_tables JOIN result_runs USING (run_id) JOIN catalog_datasets USING (dataset)
        JOIN catalog_areas USING (area)
        WHERE coalesce(dataset = $dataset::VARCHAR, availability = 'user' OR recipe = 'adjusted')"""
    return recipe is None and bool(db.value(counts, dataset=dataset))


def of_provinces(db: Database, macro: str, subject: str, **given: Any) -> pl.DataFrame:
    """Only the pairs of years that are wanted are worked out: the usual ones, unless both years are named."""
    usual = None in (given["year_from"], given["year_to"])
    pairs = db.frame("FROM _year_pairs() WHERE usual OR NOT $usual ORDER BY ALL", usual=usual)
    pairs = choice.chosen(db, pairs, subject, NEEDS_TABLES, **given)
    values = {key: pairs[key].cast(pl.String).fill_null("").unique().to_list() for key in _PAIR}
    rows = db.frame(f"FROM {macro}((usual OR NOT $usual) AND {_SAME_PAIRS})", usual=usual, **values)
    keys = [key for key in _PAIR if key in rows.columns]
    if (rows := rows.join(pairs, on=keys, how="semi", nulls_equal=True, maintain_order="left")).is_empty():
        raise IranlifeError(
            "There is no {subject}: it needs three provinces with tables in both years.", subject=subject
        )
    return choice.named(db, rows)


def of_series(db: Database, view: str, subject: str, **given: Any) -> pl.DataFrame:
    """A dataset stands for the areas that it gives the series."""
    rows, dataset = db.frame(f"FROM {view}"), given.pop("dataset", None)
    if dataset is not None and "area" in rows.columns and "dataset" not in rows.columns:
        own = db.column(
            "SELECT area FROM series WHERE dataset = $name", name=choice.understood(db, "dataset", dataset)
        )
        rows, dataset = rows.filter(pl.col("area").is_in(own)), None
    return choice.named(db, choice.narrowed(db, rows, subject, NEEDS_TABLES, **given, dataset=dataset))


def by_age(db: Database, changes: pl.DataFrame) -> pl.DataFrame:
    """Rows of series_changes, each split by age."""
    pairs = changes.select(a="table_from", b="table_to").to_dicts()
    ages = db.frame(
        """SELECT table_a AS table_from, table_b AS table_to, age, n, contribution, nmx_a AS nmx_from,
        nmx_b AS nmx_to FROM _gaps($pairs::STRUCT(a VARCHAR, b VARCHAR)[]) ORDER BY age""",
        pairs=pairs,
    )
    keys = changes.drop("^(e0|change).*$")
    return keys.join(ages, on=["table_from", "table_to"], maintain_order="left_right")


def trends(
    db: Database, first: int | None, last: int | None, with_shocks: bool, source: dict[str, Any]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The trends of other years, or of a `source`'s dataset or recipe, and the tables that they rest on."""
    from iranlife.pipeline.compute.over_time import drawn_tables
    from iranlife.schemas.comparison_tables import SERIES_TRENDS
    from iranlife.transforms.results import over_time
    from iranlife.transforms.results.leagues import leagues

    view = "life_expectancy" if any(source.values()) else "series"
    tables = db.frame(f"SELECT table_id, dataset, recipe, area, year, sex FROM {view} WHERE e0 + year > 0")
    if view != "series":
        tables = choice.chosen(db, tables, said("life table"), NEEDS_TABLES, **source)
        if tables.select("area", "year", "sex").is_duplicated().any():
            raise IranlifeError(
                "Name the dataset, with --dataset: {datasets}.",
                datasets=", ".join(tables["dataset"].unique().sort()),
            )
    span = [
        end if year is None else choice.understood(db, "year", year)
        for year, end in ((first, 0), (last, 9999))
    ]
    tables = tables.filter(pl.col("year").is_between(span[0], span[1]))
    names = tables["table_id"].to_list()
    found = [
        rows
        for league in (leagues(drawn_tables(db, names)) if names else ())
        for rows in over_time.trends(league, with_shocks)
    ]
    if not found:
        raise IranlifeError(
            "A trend needs the life tables of {fewest} years without a shock.", fewest=over_time.FEWEST
        )
    return SERIES_TRENDS.conform(pl.concat(found, how="diagonal_relaxed")).sort("area", "sex"), tables


def correction_steps(db: Database, area: str | None, **given: Any) -> pl.DataFrame:
    """Unless told otherwise: the series' table of the latest year, for both sexes."""
    view = "life_expectancy" if given["dataset"] or given["recipe"] else "series"
    tables = db.frame(f"FROM {view} WHERE recipe IS NOT NULL AND e0 IS NOT NULL")
    area = area or choice.usual_area(db, given["dataset"])
    tables = choice.chosen(db, tables, said("computed life table"), NEEDS_TABLES, area=area, **given)
    tables = tables.filter(pl.col("year") == pl.col("year").max())
    tables = tables.filter(sex="both") if "both" in tables["sex"] else tables
    warn_of_findings(db, tables["table_id"])
    steps = """SELECT dataset, recipe, origin, table_id, area, year, sex, step, s.e0, step_change,
        from_registered, CASE WHEN lead(step) OVER later IS NULL THEN e0_low END AS e0_low,
        CASE WHEN lead(step) OVER later IS NULL THEN e0_high END AS e0_high, grade
        FROM correction_steps s JOIN life_expectancy USING (dataset, recipe, area, year, sex)
        WHERE list_contains($names, table_id) WINDOW later AS (PARTITION BY table_id ORDER BY step_order)
        ORDER BY table_id, step_order"""
    return choice.named(db, db.frame(steps, names=tables["table_id"].to_list()))


def excess(db: Database, by: str, by_age: bool, baseline_to: int | None, **given: Any) -> pl.DataFrame:
    """The stored rows, or the same against a baseline that ends in `baseline_to`."""
    hint = said("It needs over two years of deaths by month or week, a population, and `iranlife compute`.")
    runs = db.frame("SELECT DISTINCT dataset, recipe, area, sex FROM _excess(unit = 'year') ORDER BY ALL")
    year = given.pop("year")
    runs = choice.chosen(db, runs, said("count of excess deaths by month"), hint, **given)
    stored = db.frame("FROM _excess(unit = $by AND (age IS NOT NULL) = $by_age)", by=by, by_age=by_age)
    if baseline_to is not None:
        parts = []
        for dataset, recipe in runs.select("dataset", "recipe").unique(maintain_order=True).rows():
            rows = _refitted(db, dataset, recipe, choice.understood(db, "year", baseline_to))
            rows = rows.filter(pl.col("age").is_not_null() == by_age, unit=by).with_columns(
                dataset=pl.lit(dataset),
                recipe=pl.lit(recipe),
                excess_rate=pl.col("standardised_rate") - pl.col("expected_rate"),
            )
            parts.append(
                rows.select(stored.columns)
                .cast(stored.schema)
                .sort("area", "sex", "year_from", "month_from", "age")
            )
        stored = pl.concat(parts)
    rows = stored.join(runs, on=["dataset", "recipe", "area", "sex"], how="semi", maintain_order="left")
    if by == "all" and year is not None:
        raise IranlifeError("The total since the baseline has no year. Leave the year out, or ask by year.")
    if by != "all":
        rows = rows.rename({"year_from": "year", "month_from": "month"})
        rows = rows.drop("year_to", "month_to", "months" if by == "month" else "month")
    hint = said("No month follows the baseline, or the deaths themselves are not loaded.")
    rows = choice.narrowed(
        db, rows if by_age else rows.drop("age", "n"), said("such count of excess deaths"), hint, year=year
    )
    return choice.named(db, rows)


def _refitted(db: Database, dataset: str, recipe: str, last: int) -> pl.DataFrame:
    from iranlife.pipeline.compute.excess_deaths import refitted

    if not db.value("SELECT count(*) FROM raw_periods WHERE dataset = $dataset", dataset=dataset):
        raise IranlifeError(
            "Another baseline needs the deaths themselves, and {dataset} holds only estimates. Run "
            "`iranlife build` with --data or --download.",
            dataset=dataset,
        )
    return refitted(db, dataset, recipe, last)
