"""Which observed tables can be built, and on which age groups. What is left out is said."""

import polars as pl

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.life_tables import IMPLAUSIBLE_AGE
from iranlife.transforms.prepare.counts import abridged, regroup
from iranlife.transforms.prepare.observed import TABLE
from iranlife.transforms.prepare.table_input import EMPTY_GROUPS_MERGE_FROM, empty_top_merged

_YOUNGEST_OPEN_AGE = 60


def usable_tables(observed: pl.DataFrame, recipe: Recipe) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The tables on the recipe's age groups. Deaths are not reported below the age `unreported`."""
    age, keys = pl.col("age"), [*TABLE, "extrapolated", "unreported"]
    first = age.filter(pl.col("deaths").is_not_null()).min().over(TABLE)
    marked = observed.with_columns(pl.col("deaths").fill_null(0), unreported=first)
    starts = abridged(recipe.ages.open) if recipe.ages.groups == "abridged" else age <= recipe.ages.open
    grouped = regroup(marked, keys, ["deaths", "exposure"], starts | (age == pl.col("unreported")))
    nobody = (pl.col("exposure") == 0) & ((pl.col("deaths") > 0) | (age < EMPTY_GROUPS_MERGE_FROM))
    old_deaths = ((pl.col("deaths") > 0) & (age >= _YOUNGEST_OPEN_AGE)).any().over(TABLE)
    findings = [
        finding(
            grouped.filter(nobody),
            "no-population",
            "error",
            "Nobody is counted at this age, so there is no table.",
        ),
        finding(
            grouped.filter(~old_deaths).select(TABLE).unique(),
            "too-few-deaths",
            "error",
            f"No deaths are known to be at {_YOUNGEST_OPEN_AGE} or over, so there is no table.",
        ),
    ]
    kept = grouped.filter(~nobody.any().over(TABLE) & old_deaths)
    merged = empty_top_merged(kept, keys, "exposure", needs_deaths=True)
    findings.append(finding(merged.drop_nulls("note"), "open-group-merged", "warning", pl.col("note")))
    return merged.drop("note"), findings


def believable(rows: pl.DataFrame) -> pl.DataFrame:
    """Findings for tables whose open group lives longer than any population does."""
    odd = rows.filter(pl.col("n").is_null() & (pl.col("age") + pl.col("ex") > IMPLAUSIBLE_AGE))
    message = pl.format(
        "Life expectancy in the open group is {} years: too few deaths are registered.", pl.col("ex").round(1)
    )
    return finding(odd.with_columns(value="ex"), "open-group-implausible", "error", message)
