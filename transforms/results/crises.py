"""The years in which life expectancy fell for a while in a group of peers, as it does in a pandemic."""

import polars as pl

from iranlife.transforms.methods.measures.shocks import shock_years

# Ours: a fall of this many years of e0 is a crisis.
FALL_IN_A_CRISIS = 1.0


def crisis_tables(tables: pl.DataFrame) -> pl.DataFrame:
    """The rows of crisis years, from a frame with peers, dataset, area, year, sex and e0."""
    # A crisis in one dataset says nothing of the years of another.
    tables = tables.with_columns(peers=pl.concat_str("peers", "dataset", separator="/"))
    # Each area counts by its distance from its own mean, so one that joins late moves nothing.
    lost = tables.with_columns(lost=pl.col("e0").mean().over("peers", "area", "sex") - pl.col("e0"))
    yearly = lost.group_by("peers", "year").agg(pl.col("lost").sort().mean()).sort("peers", "year")
    crises = [yearly.clear()]
    for own in yearly.partition_by("peers"):
        crises.append(
            own.filter(shock_years(own["year"].to_numpy(), own["lost"].to_numpy(), FALL_IN_A_CRISIS))
        )
    return tables.join(pl.concat(crises), on=["peers", "year"], how="semi", maintain_order="left")
