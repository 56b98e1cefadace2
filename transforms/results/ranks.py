"""How sure a place in a league table is."""

import numpy as np
import polars as pl

from iranlife.transforms.methods.arrays import Floats


def draws_of(tables: pl.DataFrame) -> Floats:
    """Tables by draws of e0."""
    return tables["e0_draws"].explode().to_numpy().reshape(tables.height, -1)


def rank_ranges(tables: pl.DataFrame) -> pl.DataFrame:
    """table_id with the best and worst rank over the central 95% of draws, within each year and sex.

    `tables` has table_id, year, sex, e0 and e0_draws. The range always takes in the estimate's own rank.
    """
    if tables.is_empty() or tables["e0_draws"].has_nulls():
        return pl.DataFrame()
    leagues = tables.select(pl.struct("year", "sex").rank("dense")).to_series().to_numpy()
    draws, e0, ranges = draws_of(tables), tables["e0"].to_numpy(), np.empty((2, tables.height), dtype=int)
    for league in leagues == np.unique(leagues)[:, None]:
        places = (-draws[league].T).argsort(kind="stable").astype(np.int16).argsort(kind="stable") + 1
        low, high = np.quantile(places, [0.025, 0.975], axis=0, method="inverted_cdf")
        own = 1 + (e0[league] > e0[league, None]).sum(axis=1)
        ranges[:, league] = np.minimum(low, own), np.maximum(high, own)
    return tables.select("table_id", rank_low=ranges[0], rank_high=ranges[1])
