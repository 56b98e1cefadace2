"""How sure a place in a league table is."""

import numpy as np
import polars as pl


def rank_ranges(tables: pl.DataFrame) -> pl.DataFrame:
    """table_id with the best and worst rank over the central 95% of draws, within each year and sex.

    `tables` has table_id, year, sex, e0 and e0_draws. The range always takes in the estimate's own rank.
    """
    ranges = []
    for league in tables.sort("table_id").partition_by("year", "sex", maintain_order=True):
        if league["e0_draws"].has_nulls():
            continue
        draws = league["e0_draws"].explode().to_numpy().reshape(league.height, -1)
        places = np.argsort(np.argsort(-draws, axis=0, kind="stable"), axis=0) + 1
        low, high = np.quantile(places, [0.025, 0.975], axis=1, method="inverted_cdf")
        own = league["e0"].rank("min", descending=True).to_numpy()
        ranges.append(
            league.select("table_id", rank_low=np.minimum(low, own), rank_high=np.maximum(high, own))
        )
    return pl.concat(ranges) if ranges else pl.DataFrame()
