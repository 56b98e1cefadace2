"""Complete registers of other countries, as the transforms take them."""

from pathlib import Path

import polars as pl

import iranlife

KEYS = ["area", "sex", "year"]
WHOLE = "The nation"


def counts(path: Path) -> pl.DataFrame:
    """Deaths and mid-year populations, of the areas and of their sum. `population` is that of 1 January."""
    rows = pl.read_csv(path).sort(*KEYS, "age")
    following = rows.select("area", "sex", "age", year=pl.col("year") - 1, later="population")
    rows = rows.join(following, on=[*KEYS, "age"]).drop_nulls("deaths")
    rows = rows.select(*KEYS, "age", "deaths", exposure=(pl.col("population") + pl.col("later")) / 2)
    whole = rows.group_by("sex", "year", "age").agg(pl.col("deaths", "exposure").sum())
    whole = whole.with_columns(area=pl.lit(WHOLE), parent=None)
    return pl.concat([rows.with_columns(parent=pl.lit(WHOLE)), whole], how="diagonal_relaxed").sort(
        *KEYS, "age"
    )


def tables(rows: pl.DataFrame) -> pl.DataFrame:
    """Life tables with no correction. A table with no deaths in its open group is left out."""
    rows = rows.filter(pl.col("deaths").last().over(KEYS) > 0, pl.col("exposure").min().over(KEYS) > 0)
    made = iranlife.life_table(rows.select(*KEYS, "age", nmx=pl.col("deaths") / pl.col("exposure")), KEYS)
    made = made.join(rows, on=[*KEYS, "age"], maintain_order="left")
    return made.with_columns(
        e0=pl.col("ex").first().over(KEYS), in_crisis=False, extrapolated=False, registered_share=1.0
    )
