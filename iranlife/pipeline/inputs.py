"""Choosing a recipe's deaths and population, and setting them side by side."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from iranlife.pipeline import datasets
from iranlife.schemas.areas import LEFT_OVER
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.periods import MIDDLE
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import FINDINGS, OBSERVED
from iranlife.sql.connection import Database
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.prepare.boundaries import county_moves, with_counties_moved
from iranlife.transforms.prepare.counts import summed
from iranlife.transforms.prepare.exposure import PERIOD, exposure
from iranlife.transforms.prepare.observed import (
    TABLE,
    beside_exposure,
    completed,
    implausible,
    with_empty_ages,
)

_HOLDINGS = """
SELECT dataset, measure, list(DISTINCT area) FROM (
    SELECT dataset, measure, area FROM counts WHERE measure <> 'deaths'
    UNION ALL SELECT dataset, 'deaths', area FROM raw_periods
) GROUP BY ALL ORDER BY dataset
"""


def holdings(db: Database, measure: str) -> dict[str, list[str]]:
    """The datasets that hold a kind of count, with their areas."""
    return {dataset: areas for dataset, found, areas in db.rows(_HOLDINGS) if found == measure}


def require_holding(db: Database, names: tuple[str, ...], measure: str, recipe: Recipe) -> None:
    holding = holdings(db, measure) if names else {}
    for name in names:
        datasets.described(db, name)
        if name not in holding:
            raise IranlifeError(
                f"The recipe {recipe.name} takes its {measure} from {name}, which holds none."
            )


def deaths_datasets(db: Database, recipe: Recipe) -> list[str]:
    require_holding(db, recipe.data.deaths, "deaths", recipe)
    return [name for name in recipe.data.deaths or holdings(db, "deaths") if name not in recipe.data.skip]


def population_datasets(db: Database, dataset: str, recipe: Recipe) -> list[str]:
    """The recipe's choice; else the dataset's own; else its descriptor's; else those that hold only people.

    Of the last, the user's own are preferred to the censuses, and only those with its areas count.
    """
    require_holding(db, recipe.data.population, "population", recipe)
    people, deaths = holdings(db, "population"), holdings(db, "deaths")
    if recipe.data.population or dataset in people:
        return list(recipe.data.population) or [dataset]
    known = datasets.held(db)
    if known[dataset].population:
        return [name for name in known[dataset].population if name in people]
    index = datasets.area_index(datasets.areas(db))
    wanted = {code for area in deaths[dataset] for code in (area, *index.ancestors(area))}
    useful = [
        name
        for name, areas in people.items()
        if name not in deaths and wanted & {code for area in areas for code in (area, *index.ancestors(area))}
    ]
    users = [name for name in useful if known[name].availability == "user"]
    return users or [name for name in useful if known[name].reader == "census"] or useful


@dataclass
class Inputs:
    """One dataset's deaths with the population chosen for them. Nothing is read until it is asked for."""

    db: Database
    dataset: str
    population: list[str]
    max_extrapolation: float

    @classmethod
    def chosen(cls, db: Database, dataset: str, recipe: Recipe) -> "Inputs":
        """Steps of one computation share what has been read."""
        inputs = cls(db, dataset, population_datasets(db, dataset, recipe), recipe.data.max_extrapolation)
        shared: Inputs = db.memo.setdefault((dataset, *inputs.population, inputs.max_extrapolation), inputs)
        return shared

    @property
    def sources(self) -> list[tuple[str, str]]:
        """For a step's `inputs`. A user's list of areas decides which totals can be made."""
        lists = """SELECT DISTINCT dataset FROM catalog_areas WHERE listed AND dataset IS NOT NULL
            AND area IN (SELECT area FROM raw_periods WHERE dataset = $dataset) ORDER BY 1"""
        areas = [(name, "areas") for name in self.db.column(lists, dataset=self.dataset)]
        return [(self.dataset, "deaths"), *((name, "population") for name in self.population), *areas]

    @cached_property
    def areas(self) -> pl.DataFrame:
        return datasets.areas(self.db)

    @cached_property
    def reported(self) -> pl.DataFrame:
        """The dataset's rows of the `deaths` view."""
        return self.db.frame("FROM deaths WHERE dataset = $dataset ORDER BY ALL", dataset=self.dataset)

    @cached_property
    def deaths(self) -> pl.DataFrame:
        """Whole years, with the unknown shared out and both sexes and the larger areas added."""
        unplaced = self.areas.filter(area_type="unplaced")["area"].implode()
        whole = self.reported.filter(pl.col("whole_year") | pl.col("area").is_in(unplaced))
        whole = whole.drop_nulls("year").select(*TABLE, "age", "n", "deaths")
        listed = "SELECT DISTINCT area, year FROM registrations WHERE dataset = $dataset AND unit = 'record'"
        records = self.db.frame(listed, dataset=self.dataset)
        counted, single = (whole.join(records, on=["area", "year"], how=how) for how in ("anti", "semi"))
        if single.height:
            whole = pl.concat([counted, with_empty_ages(single)], how="diagonal")
        return completed(whole, self.areas, PERIOD, "deaths")

    @cached_property
    def _counted(self) -> pl.DataFrame:
        rows = self.db.frame(
            """SELECT dataset, area, county, sex, year, counted_on, age, n,
                sum(value::DECIMAL(18, 6))::DOUBLE AS population
            FROM counts WHERE measure = 'population' AND dataset IN (SELECT unnest($names::VARCHAR[]))
            GROUP BY ALL""",
            names=self.population,
        )
        # Where two datasets count one area on one day, the first named stands.
        rank = pl.col("dataset").replace_strict(
            {name: i for i, name in enumerate(self.population)}, default=0
        )
        return rows.filter(rank == rank.min().over("area", "counted_on"))

    @cached_property
    def _counties(self) -> pl.DataFrame:
        return self._counted.select("counted_on", "area", "county").unique()

    def moves(self, day: date) -> pl.DataFrame:
        return county_moves(self._counties, day)

    def censuses(self, day: date) -> pl.DataFrame:
        """Every count by area, sex, counted_on and age, with its totals, on the boundaries nearest `day`."""
        moves = self.moves(day)
        memo = ("censuses", *self.population, *moves.rows())
        if memo not in self.db.memo:
            cell = ["area", "sex", "year", "counted_on", "age", "n"]
            people = summed(with_counties_moved(self._counted, moves), cell, ["population"])
            self.db.memo[memo] = completed(people, self.areas, ["year", "counted_on"], "population")
        censuses: pl.DataFrame = self.db.memo[memo]
        return censuses

    @cached_property
    def observed(self) -> pl.DataFrame:
        """Deaths beside exposure for every table that has both."""
        return self._paired.join(implausible(self._paired), on=TABLE, how="anti", maintain_order="left")

    @cached_property
    def _paired(self) -> pl.DataFrame:
        periods = self.deaths.select(PERIOD).unique().sort(PERIOD).with_columns(middle=MIDDLE)
        lived = [
            exposure(period, self.censuses(period["middle"][0]), self.areas, self.max_extrapolation)
            for period in (periods.iter_slices(1) if self.population else ())
        ]
        return OBSERVED.conform(beside_exposure(self.deaths, pl.concat(lived))) if lived else OBSERVED.empty()

    @cached_property
    def findings(self) -> pl.DataFrame:
        """What gave no table, and what was done to the population."""
        placed = self.areas.filter(~pl.col("area_type").is_in(LEFT_OVER))
        reported, observed = self.reported.join(placed, on="area", how="semi"), self._paired
        part = (
            reported.filter(~pl.col("whole_year"))
            .group_by("year")
            .agg(value=pl.col("days").max(), areas=pl.col("area").n_unique())
        )
        part_text = pl.format("Deaths cover part of the year in {} areas, so they have no table.", "areas")
        wanted = (
            reported.filter("whole_year", pl.col("sex") != "unknown").select("area", "year", "sex").unique()
        )
        unusable = wanted.join(self.deaths, on=["area", "year", "sex"], how="anti")
        alone = wanted.join(unusable, on=wanted.columns, how="anti").join(
            observed, on=wanted.columns, how="anti"
        )
        tried = f"in {listing(self.population)}" if self.population else "loaded"
        carried = observed.filter("extrapolated").select("year").unique()
        found = [
            finding(
                implausible(observed),
                "implausible-rates",
                "error",
                "Deaths are over half the population, which may be in thousands, so there is no table.",
            ),
            finding(part.drop_nulls("year"), "part-year", "info", part_text),
            finding(
                part.filter(pl.col("year").is_null()),
                "undated-deaths",
                "warning",
                "Some deaths have no date, and are in no table.",
            ),
            finding(
                unusable,
                "no-open-group",
                "warning",
                "The deaths have no open age group, or no known age, so there is no table.",
            ),
            finding(
                alone,
                "no-population",
                "warning",
                f"No population {tried} fits this area, sex and period, so there is no table.",
            ),
            finding(
                carried,
                "population-extrapolated",
                "info",
                "The population is carried beyond the dates it was counted on.",
            ),
        ]
        for year, day in observed.select("year", MIDDLE).unique().rows():
            text = pl.format(
                "The county {} is moved here from {} in the census of {}, to keep the boundaries alike.",
                "county",
                "was",
                "counted_on",
            )
            moved = self.moves(day).with_columns(was="area", area="moved_to", year=year)
            found.append(finding(moved, "boundary-change", "info", text))
        return FINDINGS.conform(pl.concat(found)).sort(pl.all(), nulls_last=True)
