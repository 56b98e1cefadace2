"""The trend of each area's e0, by least squares, with limits from the joint draws.

    trend = Σ (t - t̄) · e0(t) / Σ (t - t̄)²

over the years t without a crisis. A draw holds one value of each uncertain assumption for all tables. So an
error that the years share cancels in the trend, and one that drifts or varies from year to year does not.
"""

from typing import Any

import numpy as np
import polars as pl

from iranlife.schemas.errors import listing
from iranlife.schemas.notes import Note, note
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table.limits import percentile_limits
from iranlife.transforms.results.ranks import draws_of
from iranlife.transforms.results.recipe_tables import note_columns

FEWEST_YEARS = 3


def _estimates_and_draws(tables: pl.DataFrame) -> Floats:
    """Tables by e0 and then its draws. A last row of NaN stands for a table that is missing.

    Draws of a smaller number than the others' cannot be paired, and are NaN too.
    """
    counts = tables["e0_draws"].list.len().fill_null(0).to_numpy()
    most = counts.max(initial=1)
    values = np.full((tables.height + 1, 1 + most), np.nan)
    values[:-1, 0] = tables["e0"].to_numpy()
    if len(drawn := np.flatnonzero(counts == most)):
        values[drawn, 1:] = draws_of(tables[["e0_draws"]][drawn])
    return values


def _with_limits(name: str, values: Floats) -> list[pl.Series]:
    """The estimate and its limits, from rows that hold an estimate and then its draws."""
    # Draws have no more digits than this, and are ordered twice as fast.
    draws: Any = values[:, 1:].astype(np.float32)
    low, high = percentile_limits(draws)
    columns = {name: values[:, 0], f"{name}_low": low, f"{name}_high": high}
    return [pl.Series(column, numbers, pl.Float64, nan_to_null=True) for column, numbers in columns.items()]


def _verdict() -> pl.Expr:
    """A direction only where the estimate and both of its limits agree."""
    three = ("trend", "trend_low", "trend_high")
    return (
        pl.when(pl.col("trend_low").is_null())
        .then(pl.lit("no limits"))
        .when(pl.max_horizontal(three) < 0)
        .then(pl.lit("falling"))
        .when(pl.min_horizontal(three) > 0)
        .then(pl.lit("rising"))
        .otherwise(pl.lit("no clear change"))
    )


def _notes(left_out: list[int], treatments: int) -> tuple[Note, ...]:
    notes = []
    if left_out:
        notes.append(note("shocks-left-out", years=listing(left_out)))
    if treatments > 1:
        notes.append(note("years-treated-differently"))
    return tuple(notes)


def trends(tables: pl.DataFrame, with_crises: bool = False) -> pl.DataFrame:
    """A row for each selection, area and sex with enough years. `from_parent` is over the same years.

    `tables` has selection, table_id, parent_table, area, year, sex, origin, e0, e0_draws, treatment,
    on_latest_boundaries and in_crisis.
    """
    values = _estimates_and_draws(tables)
    row_of = {name: row for row, name in enumerate(tables["table_id"])}
    used = ~pl.col("in_crisis") | with_crises
    lines = (
        tables.drop("e0_draws")
        .with_columns(
            row=pl.int_range(pl.len()),
            parent_row=pl.Series([row_of.get(name, -1) for name in tables["parent_table"]], dtype=pl.Int64),
        )
        .filter("on_latest_boundaries")
        .sort("selection", "area", "sex", "year")
        .group_by("selection", "area", "sex", maintain_order=True)
        .agg(
            pl.col("row", "parent_row", "year").filter(used),
            pl.col("origin").filter(used).first(),
            left_out=pl.col("year").filter(~used),
            treatments=pl.col("treatment").filter(used).n_unique(),
        )
        .filter(pl.col("year").list.len() >= FEWEST_YEARS)
    )
    if lines.is_empty():
        return pl.DataFrame()
    own = np.empty((lines.height, values.shape[1]))
    parents = np.empty_like(own)
    for line, (rows, parent_rows, years) in enumerate(lines.select("row", "parent_row", "year").rows()):
        centred = np.array(years) - np.mean(years)
        weights = centred / (centred**2).sum()
        own[line] = weights @ values[rows]
        parents[line] = weights @ values[parent_rows]
    notes = [_notes(*line) for line in lines.select("left_out", "treatments").rows()]
    return lines.select(
        "selection",
        "area",
        "sex",
        "origin",
        *_with_limits("trend", own),
        *_with_limits("from_parent", own - parents),
        *note_columns(notes),
        year_from=pl.col("year").list.first(),
        year_to=pl.col("year").list.last(),
        years=pl.col("year").list.len(),
    ).with_columns(verdict=_verdict())
