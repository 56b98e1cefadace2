"""Comparisons from Python. Each function takes an open warehouse and returns a Polars frame.

An area may be named in either language and a year in either calendar. Without a recipe, the rows are those of
`adjusted` (else `registered`) and of loaded tables. Of a registry's datasets, that of the `series` view is
taken.
"""

from collections.abc import Sequence
from typing import Any, Literal

import polars as pl

from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query import comparisons as over_time
from iranlife.pipeline.query import forecasts
from iranlife.pipeline.query.correction_steps import correction_steps
from iranlife.pipeline.query.excess_deaths import excess
from iranlife.schemas.annuity_terms import whole
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.messages import said
from iranlife.schemas.notebook import from_notebook
from iranlife.schemas.rules import require_choice
from iranlife.sql.connection import Database
from iranlife.sql.format import reading
from iranlife.transforms.prepare.counts import total
from iranlife.warehouse import Warehouse

__all__ = [
    "changes",
    "compare",
    "convergence",
    "excess_deaths",
    "forecast",
    "groups",
    "indicator",
    "long_view",
    "measures",
    "monthly_excess",
    "ranks",
    "residence",
    "series",
    "steps",
    "trends",
]

_PERSIAN_CAUSES = """SELECT cause, min(cause_fa) AS cause_fa FROM result_causes
WHERE table_id IN ($a, $b) GROUP BY cause"""
_MACROS = {None: "compare_tables", "age": "gap_by_age", "cause": "gap_by_cause"}


def _require_causes(db: Database, name: str) -> None:
    if not db.value("SELECT count(*) FROM result_causes WHERE table_id = $name", name=name):
        raise IranlifeError(
            "No causes of death are known for {name}. Load deaths with a cause column, or name a "
            "dataset of them under [causes] in a recipe.",
            name=name,
        )


def _gap(db: Database, a: str, b: str, by: str | None) -> pl.DataFrame:
    if by == "cause":
        _require_causes(db, a)
        _require_causes(db, b)
    rows = db.frame(f"FROM {_MACROS[by]}($a::VARCHAR, $b::VARCHAR)", a=a, b=b)
    if by != "cause":
        return rows
    summed = rows.group_by("cause").agg(
        total("contribution"), pl.col("table_a", "table_b", "cause_dataset", "note", "notes").first()
    )
    persian = db.frame(_PERSIAN_CAUSES, a=a, b=b)
    summed = summed.join(persian, on="cause", how="left")
    return summed.sort(pl.col("contribution").abs(), "cause", descending=[True, False])


@from_notebook
def compare(
    house: Warehouse,
    *,
    area: str | Sequence[str] | None = None,
    year: int | Sequence[int] | None = None,
    sex: str | Sequence[str] | None = None,
    dataset: str | Sequence[str] | None = None,
    recipe: str | Sequence[str] | None = None,
    tables: Sequence[str] = (),
    by: Literal["age", "cause"] | None = None,
) -> pl.DataFrame:
    """The second life table's e0 less the first's, on common age groups and boundaries, with limits.

    Give two values of whatever differs and one of whatever does not, or two table_ids as `tables`. `by`
    splits the gap by age, or by cause.
    """
    if by is not None:
        require_choice("by", by, ("age", "cause"))
    choices = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    with reading(house.path) as db:
        a, b = choice.pair(db, tables, choices)
        return _gap(db, a, b, by)


def _view(house: Warehouse, view: str, subject: str, hint: str, **given: Any) -> pl.DataFrame:
    with reading(house.path) as db:
        return choice.chosen(db, db.frame(f"FROM {view}"), subject, hint, **given)


@from_notebook
def series(
    house: Warehouse, *, area: str | None = None, year: int | None = None, sex: str | None = None
) -> pl.DataFrame:
    """The best estimate of e0: one row for each area, year and sex, with its limits and grade."""
    with reading(house.path) as db:
        subject = said("life table in the series")
        rows = db.frame("FROM series")
        return choice.narrowed(db, rows, subject, choice.NEEDS_TABLES, area=area, year=year, sex=sex)


@from_notebook
def residence(
    house: Warehouse,
    *,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    by: Literal["age", "cause"] | None = None,
) -> pl.DataFrame:
    """The e0 of towns less that of villages, with limits. `by` splits one such gap by age, or by cause."""
    if by is not None:
        require_choice("by", by, ("age", "cause"))
    given = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    hint = said("It needs deaths and a population that are both by residence, and then `iranlife compute`.")
    with reading(house.path) as db:
        rows = db.frame("FROM residence_gaps ORDER BY table_a")
        rows = choice.chosen(db, rows, said("urban and rural table"), hint, **given)
        if by is None:
            return rows
        gap = choice.one_table(db, rows)
        return _gap(db, gap["table_a"], gap["table_b"], by)


@from_notebook
def steps(
    house: Warehouse,
    *,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
) -> pl.DataFrame:
    """A table's e0 after each correction, with its grade. Unless told: the latest year, and both sexes."""
    with reading(house.path) as db:
        return correction_steps(db, area, year=year, sex=sex, dataset=dataset, recipe=recipe)


@from_notebook
def trends(
    house: Warehouse,
    *,
    area: str | None = None,
    year_from: int | None = None,
    year_to: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    with_shocks: bool = False,
) -> pl.DataFrame:
    """The years of e0 that each area gained a year, with limits. Crisis years count only `with_shocks`."""
    with reading(house.path) as db:
        if (year_from, year_to, dataset, recipe, with_shocks) == (None, None, None, None, False):
            return over_time.series_trends(db, area=area, sex=sex)
        return over_time.trends(db, year_from, year_to, with_shocks, dataset, recipe, area=area, sex=sex)


@from_notebook
def ranks(
    house: Warehouse,
    *,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
) -> pl.DataFrame:
    """Provinces, or your own areas, in order of e0, with the range of each rank."""
    with reading(house.path) as db:
        return over_time.ranks(db, area, dataset, recipe, year=year, sex=sex)


@from_notebook
def changes(
    house: Warehouse,
    *,
    area: str | None = None,
    year_from: int | None = None,
    year_to: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    by_age: bool = False,
) -> pl.DataFrame:
    """Each area's change in e0 between two years, or else from the year before and from the first."""
    given = {"area": area, "year_from": year_from, "year_to": year_to, "sex": sex}
    with reading(house.path) as db:
        return over_time.changes(db, dataset, recipe, by_age, **given)


@from_notebook
def convergence(
    house: Warehouse,
    *,
    year_from: int | None = None,
    year_to: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
) -> pl.DataFrame:
    """Whether the spread of e0 among the provinces, or your own areas, has narrowed."""
    with reading(house.path) as db:
        return over_time.convergence(db, dataset, recipe, year_from=year_from, year_to=year_to, sex=sex)


@from_notebook
def groups(
    house: Warehouse,
    *,
    as_of: int | None = None,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
) -> pl.DataFrame:
    """e0 of the listed groups of areas; or, with `as_of`, of the provinces on that year's boundaries."""
    given = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    if as_of is None:
        listed = "group_life_expectancy WHERE area IN (SELECT area FROM area_groups) ORDER BY table_id"
        hint = said(
            "Every member needs a table from loaded deaths, and a new group needs `iranlife compute`."
        )
        return _view(house, listed, "group's table", hint, **given)
    with reading(house.path) as db:
        rows = db.frame("FROM provinces_as_of($year::INTEGER)", year=choice.understood(db, "year", as_of))
        return choice.chosen(db, rows, said("table on those boundaries"), choice.NEEDS_TABLES, **given)


@from_notebook
def long_view(
    house: Warehouse,
    *,
    area: str | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
) -> pl.DataFrame:
    """The tables of 1363, and today's provinces pooled into that study's groups."""
    with reading(house.path) as db:
        given = {"area": area, "sex": sex, "dataset": dataset, "recipe": recipe}
        rows = db.frame("FROM long_view")
        found = choice.chosen(db, rows, said("long view"), said("Run `iranlife build`."), **given)
        # The study's own tables belong to every long view, whichever later ones are chosen.
        study = rows.filter(pl.col("members").is_null(), pl.col("recipe").is_null())
        study = choice.named(db, study.join(found, on=["area", "sex"], how="semi"))
    return pl.concat([study, found]).unique("table_id").sort("area", "sex", "year", "table_id")


@from_notebook
def excess_deaths(
    house: Warehouse,
    *,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    by_age: bool = False,
) -> pl.DataFrame:
    """Registered deaths above those expected at the rates of the five years before."""
    view = "excess_deaths_by_age" if by_age else "excess_deaths"
    given = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    hint = said("It needs deaths for two years of one registry, at most five years apart. Try --by year.")
    return _view(house, view, said("count of excess deaths"), hint, **given)


@from_notebook
def monthly_excess(
    house: Warehouse,
    *,
    by: Literal["month", "year", "all"] = "month",
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    by_age: bool = False,
    baseline_to: int | None = None,
) -> pl.DataFrame:
    """Deaths above a baseline of trend, season and population: `by` month, year, or all since the baseline.

    The baseline ends before the crisis years, or in the year `baseline_to`.
    """
    require_choice("by", by, ("month", "year", "all"))
    given = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    with reading(house.path) as db:
        return excess(db, by, by_age, baseline_to, **given)


@from_notebook
def measures(
    house: Warehouse,
    *,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
) -> pl.DataFrame:
    """Each table's age-standardised death rate and its lifespan inequality."""
    joined = """standardised_rates JOIN (
        SELECT table_id, e0, life_disparity, life_table_entropy, lifespan_sd, lifespan_gini
        FROM lifespan_inequality) USING (table_id) ORDER BY table_id"""
    given = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    return _view(house, joined, said("life table"), said("Run `iranlife build`."), **given)


@from_notebook
def indicator(
    house: Warehouse,
    name: str,
    *,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    by_area: bool = False,
) -> pl.DataFrame:
    """How e0 goes with a loaded indicator across areas; or, `by_area`, the two side by side."""
    view = "e0_and_indicators" if by_area else "indicator_correlations"
    with reading(house.path) as db:
        if name not in (known := db.column("SELECT DISTINCT indicator FROM indicators")):
            others = suggest(name, known) if known else said("Load one with --kind indicator.")
            raise IranlifeError("There is no indicator {name!r}. {others}", name=name, others=others)
        rows = db.frame(f"FROM {view} WHERE indicator = $name", name=name)
        hint = said(
            "It needs life tables within five years of the indicator, and for a correlation five areas."
        )
        return choice.chosen(
            db,
            rows,
            said("e0 beside {name!r}", name=name),
            hint,
            year=year,
            sex=sex,
            dataset=dataset,
            recipe=recipe,
        )


@from_notebook
def forecast(
    house: Warehouse,
    *,
    area: str = "IR",
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    years: int | None = None,
    method: str | None = None,
    pandemic: str | None = None,
    pandemic_years: Sequence[int] | None = None,
) -> pl.DataFrame:
    """A forecast of e0 with limits. The last three choices replace those of the recipe's `[forecast]`.

    A series that has only its own pace is forecast for no more `years` than it spans.
    """
    whole(years, "--years", 1, 100)
    with reading(house.path) as db:
        if pandemic_years:
            pandemic_years = [choice.understood(db, "year", year) for year in pandemic_years]
        series = forecasts.chosen_series(db, area=area, sex=sex, registry=dataset, recipe=recipe)
        changes = {"method": method, "pandemic": pandemic, "pandemic_years": pandemic_years}
        return choice.named(db, forecasts.forecast_rows(db, series, changes, years))
