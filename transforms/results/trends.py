"""The trend of each area's e0, by least squares, with limits from the joint draws.

    trend = Σ (t - t̄) · e0(t) / Σ (t - t̄)²

over the years t without a crisis. A draw holds one value of each uncertain assumption for all tables. So an
error that the years share cancels in the trend, and one that drifts or varies from year to year does not.
"""

from typing import Any

import numpy as np
import polars as pl

from iranlife.schemas.errors import listing
from iranlife.schemas.grades import CHANGE_WIDTHS, DOUBTS
from iranlife.schemas.notes import Note, decoded, note
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table.limits import percentile_limits
from iranlife.transforms.results.recipe_tables import note_columns
from iranlife.transforms.results.standings import Values, standings, with_rows

FEWEST_YEARS = 3


def _with_limits(name: str, readings: Floats, draws: Floats) -> list[pl.Series]:
    # Draws have no more digits than this, and are ordered twice as fast.
    single: Any = draws.astype(np.float32)
    low, high = percentile_limits(single)
    columns = {name: readings[:, 0], f"{name}_low": low, f"{name}_high": high}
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


def _notes(
    years: list[int], left_out: list[int], treatments: int, filled: bool, breaks: list[str] | None
) -> tuple[Note, ...]:
    """`breaks` are the area's notes for a change across each of its breaks, as JSON."""
    notes = []
    if left_out:
        notes.append(note("shocks-left-out", years=listing(left_out)))
    if treatments > 1:
        notes.append(note("years-treated-differently"))
    if filled:
        notes.append(note("rests-on-filled"))
    for said in decoded(f"[{','.join(breaks or ())}]"):
        if years[0] < int(str(dict(said.values)["year"])) <= years[-1]:
            notes.append(said)
    return tuple(notes)


def _grade(notes: list[tuple[Note, ...]]) -> pl.Expr:
    """As the view series_changes grades a change, for the gain over all the years."""
    doubted = pl.Series([any(said.code in DOUBTS for said in own) for own in notes])
    width = (pl.col("trend_high") - pl.col("trend_low")) * (pl.col("year_to") - pl.col("year_from"))
    return (
        pl.when(~pl.col("graded"))
        .then(None)
        .when(doubted)
        .then(pl.lit("low"))
        .when(width < CHANGE_WIDTHS["high"], ~pl.col("any_low"))
        .then(pl.lit("high"))
        .when(width < CHANGE_WIDTHS["medium"])
        .then(pl.lit("medium"))
        .otherwise(pl.lit("low"))
    )


def _slopes(lines: pl.DataFrame, column: str, values: Floats) -> Floats:
    """For each line, the slope of each column of `values`, over the rows that `column` lists."""
    slopes = np.empty((lines.height, values.shape[1]))
    for line, (rows, years) in enumerate(lines.select(column, "year").rows()):
        centred = np.array(years) - np.mean(years)
        slopes[line] = centred / (centred**2).sum() @ values[rows]
    return slopes


def trends(tables: pl.DataFrame, with_crises: bool = False) -> pl.DataFrame:
    """A row for each selection, area and sex with enough years. `from_parent` is over the same years.

    `tables` has selection, peers, table_id, parent_table, area, year, sex, origin, e0, e0_draws,
    alternatives, grade, treatment, filled, breaks, on_latest_boundaries and in_crisis.
    """
    values = Values.of(tables)
    used = ~pl.col("in_crisis") | with_crises
    lines = (
        with_rows(tables)
        .group_by("selection", "area", "sex", maintain_order=True)
        .agg(
            pl.col("row", "parent_row", "year").filter(used),
            pl.col("origin", "compared", "breaks").filter(used).first(),
            left_out=pl.col("year").filter(~used),
            treatments=pl.col("treatment").filter(used).n_unique(),
            filled=pl.col("filled").filter(used).any(),
            graded=pl.col("grade").filter(used).is_not_null().all(),
            any_low=(pl.col("grade").filter(used) == "low").any(),
        )
        .filter(pl.col("year").list.len() >= FEWEST_YEARS)
    )
    if lines.is_empty():
        return pl.DataFrame()
    own = [_slopes(lines, "row", one) for one in values]
    from_parent = [
        slopes - _slopes(lines, "parent_row", one) for slopes, one in zip(own, values, strict=True)
    ]
    notes = [
        _notes(*line) for line in lines.select("year", "left_out", "treatments", "filled", "breaks").rows()
    ]
    return (
        lines.select(
            "selection",
            "area",
            "sex",
            "origin",
            "graded",
            "any_low",
            *_with_limits("trend", *own),
            *_with_limits("from_parent", *from_parent),
            *note_columns(notes),
            standings(from_parent[0], from_parent[1], lines["compared"].to_numpy()),
            year_from=pl.col("year").list.first(),
            year_to=pl.col("year").list.last(),
            years=pl.col("year").list.len(),
        )
        .with_columns(verdict=_verdict(), grade=_grade(notes))
        .drop("graded", "any_low")
    )
