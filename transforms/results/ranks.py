"""How sure a place in a league table is."""

from math import ceil

import numpy as np
import polars as pl

from iranlife.transforms.methods.arrays import Floats, Ints


def draws_of(tables: pl.DataFrame) -> Floats:
    """Tables by draws of e0."""
    return tables["e0_draws"].explode().to_numpy().reshape(tables.height, -1)


def rank_limits(e0: Floats, draws: Floats) -> tuple[Ints, Ints, Ints]:
    """Each table's rank, and the best and worst over the central 95% of draws, which always take it in."""
    order, places = np.negative(draws.T, order="C").argsort(), np.empty(draws.shape, np.int32)
    places[order, np.arange(len(order))[:, None]] = np.arange(1, len(draws) + 1)
    # Sorting each table's places is several times faster than np.quantile.
    ordered = np.sort(places)
    low, high = (ordered[:, ceil(share * draws.shape[1]) - 1] for share in (0.025, 0.975))
    own = 1 + (e0 > e0[:, None]).sum(axis=1)
    return own, np.minimum(low, own), np.maximum(high, own)


def rank_ranges(tables: pl.DataFrame) -> pl.DataFrame:
    """table_id with the range of its rank within each year and sex, from e0 and e0_draws."""
    if tables.is_empty() or tables["e0_draws"].has_nulls():
        return pl.DataFrame()
    leagues = tables.select(pl.struct("year", "sex").rank("dense")).to_series().to_numpy()
    draws, e0, ranges = draws_of(tables), tables["e0"].to_numpy(), np.empty((2, tables.height), dtype=int)
    for league in leagues == np.unique(leagues)[:, None]:
        ranges[:, league] = rank_limits(e0[league], draws[league])[1:]
    return tables.select("table_id", rank_low=ranges[0], rank_high=ranges[1])
