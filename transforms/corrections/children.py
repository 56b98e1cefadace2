"""Rates under five from an outside estimate, with what the registrations credibly say of each area."""

import numpy as np
import polars as pl

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.methods.arrays import ratio
from iranlife.transforms.methods.completeness.shrinkage import common_signal
from iranlife.transforms.prepare.child_estimates import child_rates, estimates_for
from iranlife.transforms.prepare.counts import summed
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.observed import TABLE
from iranlife.transforms.prepare.stacks import Stack

_COUNTS = ["young_deaths", "young_exposure", "infant_deaths", "infants"]
_HALF_A_DEATH = 0.5
_NEARBY_YEARS = 2
_SOURCE = ["source_area", *PERIOD]


def under_five(cells: pl.DataFrame) -> pl.DataFrame:
    """For each table that is reported from age 5: deaths and exposure below it, and the infants' part.

    Where ages 0-4 are one group, it all counts as `infant_deaths` and a fifth of it as `infants`.
    """
    age, young = pl.col("age"), pl.col("age") < 5
    counts = cells.filter((age == 5).any().over(TABLE) & (pl.col("unreported") <= 5)).with_columns(
        young_deaths=pl.col("deaths") * young,
        young_exposure=pl.col("exposure") * young,
        infant_deaths=pl.col("deaths") * (age == 0),
        infants=pl.col("exposure") * (age == 0) / pl.col("n").fill_null(1),
        apart=(age == 1).any().over(TABLE),
    )
    return summed(counts, [*TABLE, "unreported", "apart"], _COUNTS)


def with_nearby_years(young: pl.DataFrame) -> pl.DataFrame:
    """Each table's counts with those of the years around it: one year's are too few to place an area."""
    alike = ["area", "sex", "unreported", "apart"]
    paired = young.drop(_COUNTS).join(young.select(*alike, *_COUNTS, of="year"), on=alike)
    near = paired.filter((pl.col("year") - pl.col("of")).abs() <= _NEARBY_YEARS)
    return summed(near, [*TABLE, "unreported", "apart"], _COUNTS)


def as_of(tables: pl.DataFrame, registry: pl.DataFrame) -> pl.DataFrame:
    """The registry's counts around the year nearest each table's, under that table's keys."""
    theirs = under_five(registry.with_columns(pl.col("deaths").fill_null(0), unreported=0))
    theirs = with_nearby_years(theirs).rename({"year": "of"})
    paired = tables.select(TABLE).join(theirs.drop(PERIOD[1:]), on=["area", "sex"])
    return paired.sort((pl.col("year") - pl.col("of")).abs(), "of").unique(TABLE, keep="first")


def _ratios(tables: pl.DataFrame, young: pl.DataFrame) -> pl.DataFrame:
    """Each area's child mortality over its source's, sexes together: what ages 0 and 1-4 agree on."""
    both, place = pl.col("sex") == "both", ["area", *PERIOD]
    counted = young.filter((both | ~both.any().over(place)) & (pl.col("unreported") == 0)).with_columns(
        dead0="infant_deaths",
        dead1=pl.col("young_deaths") - pl.col("infant_deaths"),
        lived0=pl.when("apart").then("infants").otherwise("young_exposure"),
        lived1=pl.when("apart").then(pl.col("young_exposure") - pl.col("infants")).otherwise(0.0),
    )
    counted = counted.with_columns(pl.col("lived0", "lived1") * pl.col("completeness"))
    counted = summed(counted, [*place, "apart"], ["dead0", "dead1", "lived0", "lived1"])
    parts = (
        tables.filter(pl.col("area") != pl.col("source_area"))
        .select("area", *_SOURCE)
        .unique()
        .join(counted, on=place, how="left")
        .join(counted.rename({"area": "source_area"}), on=[*_SOURCE, "apart"], how="left", suffix="_source")
        .sort(*_SOURCE, "area")
    )
    found = [parts.clear().with_columns(ratio=1.0, child_error=0.0, child_chance=0.0)]
    for group in parts.partition_by(_SOURCE):
        dead, lived, their_dead, their_lived = (
            group.select(f"{name}0{whose}", f"{name}1{whose}").to_numpy().T
            for whose in ("", "_source")
            for name in ("dead", "lived")
        )
        expected = lived * ratio(their_dead, their_lived, np.nan) + _HALF_A_DEATH
        differences = np.log((dead + _HALF_A_DEATH) / expected)
        mean, spread, luck = common_signal(differences, np.sqrt(2 / (expected + dead)))
        # Luck is drawn anew each year, which also allows for the real changes that nearby years blur.
        lasting = np.sqrt(np.maximum(spread**2 - luck**2, 0))
        found.append(group.with_columns(ratio=np.exp(mean), child_error=lasting, child_chance=luck))
    return pl.concat(found).select(*place, "source_area", "ratio", "child_chance", "child_error")


def anchored(tables: pl.DataFrame, young: pl.DataFrame) -> pl.DataFrame:
    """Outside rates scaled to each area. `young` are counts under five with each table's `completeness`.

    An estimate below the registered deaths would be a completeness above 1, so they are its floor.
    """
    implied = pl.col("m0") * pl.col("infants") + pl.col("m1_4") * (
        pl.col("young_exposure") - pl.col("infants")
    )
    # Less a standard error, lest chance alone raise a small area.
    least = ((pl.col("young_deaths") - pl.col("young_deaths").sqrt()) / implied).fill_nan(0.0)
    scaled = tables.drop("child_error", "child_chance").join(
        _ratios(tables, young), on=["area", *_SOURCE], how="left"
    )
    source = least.filter(pl.col("area") == pl.col("source_area")).first().over(*_SOURCE, "sex")
    scale = pl.col("ratio").fill_null(1.0) * source.fill_null(1.0).clip(1.0)
    note = pl.concat_str(
        "note",
        pl.when(least > scale)
        .then(pl.lit("They are raised to the level of the registered deaths."))
        .when(pl.col("ratio") != 1)
        .then(pl.lit("They are scaled by what the area's registrations credibly show.")),
        separator=" ",
        ignore_nulls=True,
    )
    return scaled.with_columns(
        pl.col("m0", "m1_4") * pl.max_horizontal(scale, least),
        pl.col("child_error", "child_chance").fill_null(0.0),
        note=note,
    )


def outside_rates(
    young: pl.DataFrame, recipe: Recipe, areas: pl.DataFrame, estimates: pl.DataFrame
) -> pl.DataFrame:
    """The rows of `young` that an estimate fits, with m0, m1_4, `source_area`, `note` and errors of ln m."""
    outside = estimates_for(young, estimates, areas)
    rates = child_rates(outside, Stack(young, np.arange(1), {}).male_share, recipe.table.rules)
    chance = 1 / (pl.col("young_deaths") + 1).sqrt() if recipe.children.method == "births" else pl.lit(0.0)
    fits = pl.col("source_area").is_not_null()
    if recipe.children.method == "births":
        # An area's own births in that very year, or nothing: another's would not be its registered mortality.
        own = estimates.select("area", "sex", "year", own=True)
        fits &= young.join(own, on=["area", "sex", "year"], how="left", maintain_order="left")[
            "own"
        ].is_not_null()
    return young.with_columns(
        m0=rates[0],
        m1_4=rates[1],
        source_area=outside["area"],
        note=pl.format("Rates under 5 are from {}, for {}.", outside["dataset"], outside["area"]),
        child_error=0.0,
        child_chance=chance,
    ).filter(fits)


def with_outside_rates(cells: pl.DataFrame, outside: pl.DataFrame) -> pl.DataFrame:
    """The cells with ages 0 and 1-4, and their `outside` rate, in place of whatever was under five."""
    tables = (
        cells.drop("age", "n", "deaths", "exposure")
        .unique(TABLE)
        .join(outside.select(*TABLE, "m0", "m1_4", "infants", "young_exposure"), on=TABLE)
    )
    young = [
        tables.with_columns(age=age, n=width, deaths=0.0, exposure=exposure, outside=rate).select(
            *cells.columns, "outside"
        )
        for age, width, exposure, rate in (
            (0, 1, pl.col("infants"), "m0"),
            (1, 4, pl.col("young_exposure") - pl.col("infants"), "m1_4"),
        )
    ]
    older = cells.join(outside.select(*TABLE, kept=5), on=TABLE, how="left")
    older = older.filter(pl.col("age") >= pl.max_horizontal("kept", "unreported")).drop("kept")
    return pl.concat([*young, older], how="diagonal_relaxed").sort(*TABLE, "age")


def lacking_estimates(tables: pl.DataFrame, outside: pl.DataFrame, method: str) -> pl.DataFrame:
    lack = (
        "Births and deaths under five do not cover this year"
        if method == "births"
        else "No outside estimate of child mortality fits"
    )
    return finding(
        tables.join(outside, on=TABLE, how="anti"),
        "no-child-estimate",
        "warning",
        f"{lack}, so the registered rates stand.",
    )
