"""Whether an area gained more or less than its parent, by a test that a published claim can rest on.

Among n areas, one or two lie outside their 95% limits by chance. So the difference must exceed z standard
deviations of its draws, where z leaves 5% / n in the two tails (Bonferroni). It must do so for the estimate,
for the middle of the draws, and under every alternative of the recipe.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.results.ranks import draws_of

_LEVEL = 0.05
_STANDINGS = pl.Series("standing", [None, "more", "less"])


class Values(NamedTuple):
    """Of e0, by table. `readings` has the estimate and then each alternative, and `draws` the draws.

    A last row of NaN stands for a table that is missing. Draws that cannot be paired are NaN too.
    """

    readings: Floats
    draws: Floats

    @classmethod
    def of(cls, tables: pl.DataFrame) -> "Values":
        """From e0, e0_draws and `alternatives`, a list with a null for each that was not tried."""
        counts = tables["e0_draws"].list.len().fill_null(0).to_numpy()
        most = counts.max(initial=1)
        draws = np.full((tables.height + 1, most), np.nan)
        if len(drawn := np.flatnonzero(counts == most)):
            draws[drawn] = draws_of(tables[["e0_draws"]][drawn])
        tried = tables["alternatives"].fill_null([]).to_list()
        readings = np.full((tables.height + 1, 1 + max(map(len, tried), default=0)), np.nan)
        for row, (e0, others) in enumerate(zip(tables["e0"], tried, strict=True)):
            readings[row, : 1 + len(others)] = np.array([e0, *others], dtype=float)
        return cls(readings, draws)


def standings(readings: Floats, draws: Floats, peers: Ints) -> pl.Series:
    """The arrays have a row for each difference from a parent. `peers` is the number of areas compared."""
    z = {count: NormalDist().inv_cdf(1 - _LEVEL / (2 * count)) for count in np.unique(peers).tolist()}
    margin = np.array([z[count] for count in peers.tolist()]) * draws.std(axis=1)
    every = np.column_stack([readings, draws.mean(axis=1)])
    every = np.where(np.isnan(every), every[:, :1], every)
    more = every.min(axis=1) > margin
    less = every.max(axis=1) < -margin
    return _STANDINGS.gather(more + 2 * less)


def with_rows(tables: pl.DataFrame) -> pl.DataFrame:
    """The tables on their latest boundaries in order, with the rows in `Values` of each and of its parent."""
    row_of = {name: row for row, name in enumerate(tables["table_id"])}
    return (
        tables.drop("e0_draws", "alternatives")
        .with_columns(
            row=pl.int_range(pl.len()),
            parent_row=pl.Series([row_of.get(name, -1) for name in tables["parent_table"]], dtype=pl.Int64),
            compared=pl.col("area").n_unique().over("peers"),
        )
        .filter("on_latest_boundaries")
        .sort("selection", "area", "sex", "year")
    )


def standings_of_changes(tables: pl.DataFrame) -> pl.DataFrame:
    """table_from, table_to and standing, for the changes that have one. `tables` is as for `trends`."""
    values = Values.of(tables)
    found = [pl.DataFrame(schema=dict.fromkeys(("table_from", "table_to", "standing"), pl.String))]
    for own in with_rows(tables).filter(pl.col("parent_row") >= 0).partition_by("selection", "area", "sex"):
        rows = own["row"].to_numpy()
        parents = own["parent_row"].to_numpy()
        readings = values.readings[rows] - values.readings[parents]
        draws = (values.draws[rows] - values.draws[parents]).astype(np.float32)
        first, last = np.triu_indices(own.height, 1)
        peers = np.full(len(first), own["compared"][0])
        standing = standings(readings[last] - readings[first], draws[last] - draws[first], peers)
        if standing.count():
            names = {"table_from": own["table_id"][first], "table_to": own["table_id"][last]}
            found.append(pl.DataFrame({**names, "standing": standing}).drop_nulls())
    return pl.concat(found)
