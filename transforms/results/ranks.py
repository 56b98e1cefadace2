"""The limits of a rank: the best and the worst place of a table over the central 95% of the draws."""

from math import ceil

import numpy as np
import polars as pl

from iranlife.transforms.methods.arrays import Floats, Ints


def draws_of(tables: pl.DataFrame) -> Floats:
    """Tables by draws of e0."""
    return tables["e0_draws"].explode().to_numpy().reshape(tables.height, -1)


def rank_limits(e0: Floats, draws: Floats) -> tuple[Ints, Ints]:
    """`draws` is tables by draws. The limits always take in the rank of the estimate itself."""
    count, draw_count = draws.shape
    order = np.negative(draws.T, order="C").argsort()
    places = np.empty(draws.shape, np.int32)
    places[order, np.arange(draw_count)[:, None]] = np.arange(1, count + 1)
    # Sorting each table's places is several times faster than np.quantile.
    ordered = np.sort(places)
    best = ordered[:, ceil(0.025 * draw_count) - 1]
    worst = ordered[:, ceil(0.975 * draw_count) - 1]
    own = 1 + (e0 > e0[:, None]).sum(axis=1)
    return np.minimum(best, own), np.maximum(worst, own)


def rank_ranges(tables: pl.DataFrame) -> pl.DataFrame:
    """table_id, rank_low and rank_high, from table_id, peers, year, sex, e0 and e0_draws.

    Peers whose draws cannot be paired, because they lack them or have different numbers, get no row.
    """
    counts = tables["e0_draws"].list.len().fill_null(0).to_numpy()
    e0 = tables["e0"].to_numpy()
    ranges = np.zeros((2, tables.height), dtype=int)
    keys = tables.select("peers", "year", "sex").with_row_index()
    for rows in keys.group_by("peers", "year", "sex").agg("index")["index"].to_list():
        if counts[rows].min() == counts[rows].max() > 0:
            ranges[:, rows] = rank_limits(e0[rows], draws_of(tables[["e0_draws"]][rows]))
    return tables.select("table_id", rank_low=ranges[0], rank_high=ranges[1]).filter(pl.col("rank_low") > 0)
