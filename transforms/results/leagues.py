"""Areas that are compared with one another, such as the provinces of a country, as arrays."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.life_table.limits import percentile_limits
from iranlife.transforms.methods.measures.shocks import shock_years
from iranlife.transforms.results.ranks import draws_of

# Ours: a fall of this many years of e0 is a shock.
_SHOCK = 1.0


class League(NamedTuple):
    """One sex of like areas with one parent. Arrays are areas by `years`, and NaN where there is no table.

    `rows` are positions in `tables`, or -1. `e0` has a third axis: the estimate, and then its draws.
    `parent` is the same for the area that holds them all.
    """

    tables: pl.DataFrame
    years: Ints
    rows: Ints
    e0: Floats
    parent: Floats
    shocks: Flags

    def on_latest_boundaries(self) -> "League":
        kept = (self.rows < 0) | self.tables["unbroken"].to_numpy()[self.rows]
        if kept.all():
            return self
        return self._replace(
            rows=np.where(kept, self.rows, -1), e0=np.where(kept[..., None], self.e0, np.nan)
        )

    @property
    def treatments(self) -> Ints:
        return self.tables["treatment"].to_numpy()[self.rows]


def with_limits(name: str, parts: Iterable[Floats]) -> list[pl.Series]:
    """An estimate and its limits, from parts whose last axis is the estimate and then its draws."""
    found = []
    for values in parts:
        # Draws have no more digits than this, and are ordered twice as fast.
        drawn: Any = values[..., 1:].astype(np.float32)
        found.append(np.array([values[..., 0], *percentile_limits(drawn)]))
    return [
        pl.Series(name + end, own, nan_to_null=True)
        for end, own in zip(("", "_low", "_high"), np.hstack(found), strict=True)
    ]


def verdict(name: str, below: str, above: str) -> pl.Expr:
    """A direction only where the estimate and both of its limits agree."""
    three = name, f"{name}_low", f"{name}_high"
    return (
        pl.when(pl.col(three[1]).is_null())
        .then(pl.lit("no limits"))
        .when(pl.max_horizontal(three) < 0)
        .then(pl.lit(below))
        .when(pl.min_horizontal(three) > 0)
        .then(pl.lit(above))
        .otherwise(pl.lit("no clear change"))
        .alias("verdict")
    )


def _values(tables: pl.DataFrame, rows: Ints, draws: int) -> Floats:
    """The e0 and the draws of these rows, and NaN for row -1. Draws of another number cannot be paired."""
    values, held = np.full((*rows.shape, 1 + draws), np.nan), rows >= 0
    values[held, 0] = tables["e0"].to_numpy()[rows[held]]
    if (drawn := held & (tables["draws"].to_numpy()[rows] == draws)).any():
        values[drawn, 1:] = draws_of(tables[["e0_draws"]][rows[drawn]])
    return values


def leagues(tables: pl.DataFrame) -> Iterator[League]:
    """`tables` has area, parent, area_type, dataset, year, sex, e0, e0_draws, treatment and unbroken.

    Areas without a parent are compared with those of their own dataset.
    """
    numbers = tables.select("e0", "e0_draws", draws=pl.col("e0_draws").list.len().fill_null(0))
    draws = max(numbers["draws"].to_numpy().max(), 1)
    tables = tables.drop("e0_draws").with_row_index("row")
    tables = tables.with_columns(
        pl.col("treatment").rank("dense"),
        source=pl.when(pl.col("parent").is_null()).then(pl.col("dataset").min().over("area")),
    )
    position = {place: row for row, place in enumerate(tables.select("area", "year", "sex").rows())}
    for (parent, *_), alike in tables.group_by("parent", "area_type", "source", maintain_order=True):
        # Each area counts by its distance from its own mean, so one that joins late moves nothing.
        level = alike.select("year", lost=pl.col("e0").mean().over("area", "sex") - pl.col("e0"))
        level = level.group_by("year").agg(pl.col("lost").sort().mean()).sort("year")
        years = level["year"].to_numpy().astype(int)
        shocks = shock_years(years, level["lost"].to_numpy(), _SHOCK)
        for (sex,), own in alike.group_by("sex", maintain_order=True):
            areas = [parent, *own["area"].unique().sort()]
            rows = np.array([[position.get((area, year, sex), -1) for year in years] for area in areas])
            # A parent's table from a source that none of its parts has would differ from them by its method.
            of_parts = tables["dataset"].is_in(own["dataset"].unique().implode()).to_numpy()
            rows[0, ~of_parts[rows[0]]] = -1
            values = _values(numbers, rows, draws)
            yield League(tables, years, rows[1:], values[1:], values[0], shocks)
