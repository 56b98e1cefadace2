"""The tables of the view series with their populations, register by register."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from iranlife.catalog.estimates import DATASET as ESTIMATES
from iranlife.catalog.estimates import unpacked
from iranlife.pipeline import datasets
from iranlife.pipeline.compute.bundled_history import HISTORY
from iranlife.schemas.areas import NATION
from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.recipe import Recipe
from iranlife.sql import store
from iranlife.sql.connection import Database
from iranlife.transforms.prepare.counts import summed
from iranlife.transforms.prepare.observed import yearly_totals

_CELL = ["area", "year", "sex", "age"]
_TABLES = """SELECT registry, recipe, dataset, run_id, table_id, area, year, sex, closure, e0, e0_low, e0_high
FROM _selected('series') WHERE on_latest_boundaries AND recipe IS NOT NULL ORDER BY table_id"""
# A register's year may hold more or fewer days' deaths than the calendar's, and its exposure is as long.
_ROWS = """WITH tables AS (
    SELECT table_id, extrapolated, coalesce(
        (SELECT max(days) FROM raw_periods p WHERE (p.dataset, p.year) = (r.dataset, t.year) AND whole_year),
        (SELECT max(days) FROM raw_periods p JOIN result_run_inputs i ON i.input_dataset = p.dataset
            WHERE (i.run_id, i.role, p.year) = (t.run_id, 'deaths', t.year) AND whole_year),
        period_end - period_start + 1) AS days
    FROM result_tables t JOIN result_runs r USING (run_id)
    WHERE table_id IN (SELECT unnest(string_split($names, chr(31))))
)
SELECT table_id, coalesce(extrapolated, false) AS extrapolated, days / $days_a_year AS span, age, nmx, nlx,
    exposure, sum(deaths) OVER whole / sum(nmx * exposure) OVER whole AS registered_share
FROM tables JOIN result_table_rows USING (table_id) WINDOW whole AS (PARTITION BY table_id)
ORDER BY table_id, age"""
_INPUTS = """SELECT DISTINCT input_dataset, role FROM result_run_inputs
WHERE run_id IN (SELECT unnest($runs::VARCHAR[])) ORDER BY ALL"""
_BIRTHS = """WITH yearly AS (
    SELECT dataset, area, year FROM births GROUP BY ALL
    HAVING max(period_end) - min(period_start) BETWEEN 355 AND 375
)
SELECT dataset, area, year, sex, births FROM births JOIN yearly USING (dataset, area, year)
JOIN catalog_datasets USING (dataset) ORDER BY availability <> 'user', dataset, area, year, sex, age"""


@cache
def _bundled_people() -> pl.DataFrame:
    """Mid-year populations, and the deaths that the register's smoothed rates give, with their totals."""
    parts = unpacked()[0][HISTORY].with_columns(usual_deaths=pl.col("rate") * pl.col("people"))
    parts = pl.concat([parts, parts.with_columns(area=pl.lit(NATION))])
    parts = pl.concat([parts, parts.with_columns(sex=pl.lit("both"))])
    return summed(parts, _CELL, ["people", "usual_deaths"]).with_columns(dataset=pl.lit(ESTIMATES))


def _beside_bundled(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    kept = _bundled_people().select("dataset", *_CELL, column)
    return rows.join(kept, on=["dataset", *_CELL], how="left", maintain_order="left")


def with_bundled_exposure(rows: pl.DataFrame) -> pl.DataFrame:
    """The bundled estimates get their populations, over periods of the length `span`."""
    if ESTIMATES not in rows["dataset"]:
        return rows
    exposure = pl.coalesce(pl.col("people") * pl.col("span"), "exposure")
    return _beside_bundled(rows, "people").with_columns(exposure=exposure).drop("people")


def _with_bundled_shares(rows: pl.DataFrame) -> pl.DataFrame:
    """The smoothed rates leave out a crisis, so only ordinary years get a share."""
    if ESTIMATES not in rows["dataset"]:
        return rows
    implied = pl.col("nmx") * pl.col("exposure") / pl.col("span")
    share = (pl.col("usual_deaths").sum() / implied.sum()).over("table_id")
    known = pl.col("usual_deaths").is_not_null() & ~pl.col("in_crisis")
    shares = pl.when(known).then(share).otherwise("registered_share")
    return _beside_bundled(rows, "usual_deaths").with_columns(registered_share=shares).drop("usual_deaths")


@dataclass(frozen=True)
class Source:
    """The tables of the series that one recipe made from one register."""

    registry: str
    recipe: str
    tables: pl.DataFrame

    @property
    def runs(self) -> list[str]:
        return self.tables["run_id"].unique().sort().to_list()


@dataclass(eq=False)
class Series:
    """Nothing is read until it is asked for, and then only once."""

    db: Database

    @cached_property
    def sources(self) -> list[Source]:
        parts = self.db.frame(_TABLES).partition_by("registry", "recipe", as_dict=True)
        return [Source(registry, recipe, tables) for (registry, recipe), tables in sorted(parts.items())]

    @cached_property
    def areas(self) -> pl.DataFrame:
        return datasets.areas(self.db)

    @cached_property
    def crises(self) -> list[str]:
        return self.db.column("SELECT DISTINCT table_id FROM result_crises WHERE in_series ORDER BY 1")

    @cached_property
    def births(self) -> pl.DataFrame:
        """Dataset, area, year and births of both sexes. The user's datasets come before the catalog's."""
        rows = self.db.frame(_BIRTHS)
        totals = [rows.clear().drop("sex")]
        for (dataset,), own in rows.partition_by("dataset", as_dict=True, maintain_order=True).items():
            both = yearly_totals(own, self.areas, "births").filter(sex="both")
            totals.append(both.select(pl.lit(dataset).alias("dataset"), "area", "year", "births"))
        return pl.concat(totals, how="vertical_relaxed").unique(
            ["area", "year"], keep="first", maintain_order=True
        )

    def of_recipes(self, recipes: Sequence[Recipe]) -> list[Source]:
        names = {recipe.name for recipe in recipes}
        return [source for source in self.sources if source.recipe in names]

    def drop_former(self, step: str) -> None:
        """Delete this step's results for the sources that have left the series."""
        current = {f"{step}/{source.registry}/{source.recipe}" for source in self.sources}
        stored = self.db.column(
            "SELECT run_id FROM result_runs WHERE starts_with(run_id, $step || '/')", step=step
        )
        store.drop_runs(self.db, sorted(set(stored) - current))

    def inputs(self, source: Source, further_runs: Sequence[str] = ()) -> list[tuple[str, str]]:
        """What the source's tables were made from."""
        return self.db.rows(_INPUTS, runs=[*source.runs, *further_runs])

    def rows(self, tables: pl.DataFrame) -> pl.DataFrame:
        """These tables as `panel` takes them, with extrapolated, in_crisis and registered_share."""
        by_age = self.db.frame(_ROWS, names=chr(31).join(tables["table_id"]), days_a_year=DAYS_A_YEAR)
        rows = tables.join(by_age, on="table_id", maintain_order="right")
        rows = rows.with_columns(in_crisis=pl.col("table_id").is_in(self.crises))
        return _with_bundled_shares(with_bundled_exposure(rows))
