"""Deaths by cause, placed in the age groups of the life tables that they serve."""

from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.prepare.hierarchy import ancestry

SOURCE = ["source_area", "source_year", "source_sex"]
_CARRIED_YEARS = 10


class CauseDeaths(NamedTuple):
    """A dataset's deaths. A `kind` is a cause together with what else matters of its codes.

    `rows` has area, year, sex, residence, age, n, kind and deaths. Deaths of no stated cause have no kind.
    `kinds` has a row for each kind, in order: name, name_fa, ncd (null if it cannot be told) and usable.
    """

    rows: pl.DataFrame
    kinds: pl.DataFrame


def nearest(rows: pl.DataFrame, sources: pl.DataFrame, areas: pl.DataFrame, each: list[str]) -> pl.DataFrame:
    """For each table and `each`, the source in the nearest area, then sex, then year."""
    gap = (pl.col("year") - pl.col("source_year")).abs().fill_null(_CARRIED_YEARS)
    other_sex = pl.col("sex") != pl.col("source_sex")
    return (
        rows.select("table_id", "area", "year", "sex")
        .unique()
        .join(ancestry(areas).rename({"ancestor": "source_area"}), on="area")
        .join(sources.select(*SOURCE, *each).unique(), on="source_area")
        .filter((gap <= _CARRIED_YEARS) & (~other_sex | (pl.col("source_sex") == "both")))
        .sort("steps", other_sex, gap, "source_year")
        .unique(["table_id", *each], keep="first")
        .select("table_id", *SOURCE, *each)
    )


def members(tables: pl.DataFrame, cells: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """Each table's `number` beside the `cell` of every area, year, sex and residence that counts for it.

    `tables` has number, residence, source_area, source_sex and the years `first` and `last`.
    """
    return (
        tables.select("number", "source_area", "source_sex", "first", "last", wanted="residence")
        .with_columns(year=pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32))
        .explode("year")
        .join(
            cells.join(ancestry(areas), on="area"),
            left_on=["source_area", "year"],
            right_on=["ancestor", "year"],
        )
        .filter(
            (pl.col("source_sex") == "both") | (pl.col("source_sex") == pl.col("sex")),
            pl.col("wanted").is_null() | (pl.col("wanted") == pl.col("residence")),
        )
        .select("number", "cell")
    )


def placed(rows: pl.DataFrame, ages: Ints, weights: Floats, kinds: int) -> Floats:
    """Ages by tables by kinds, from `rows` with each table's `number`. The last kind is "not stated".

    Deaths in a group that spans several of the tables' are spread by `weights`, which are ages by tables.
    """
    rows = rows.drop_nulls("age")
    starts = rows["age"].to_numpy()
    ends = (rows["age"] + rows["n"]).fill_null(OLDEST_AGE + 1).to_numpy()
    first = np.maximum(np.searchsorted(ages, starts, side="right") - 1, 0)
    stop = np.searchsorted(ages, ends)
    columns = rows["number"].to_numpy().astype(int) * (kinds + 1) + rows["kind"].fill_null(
        kinds
    ).to_numpy().astype(int)
    deaths = rows["deaths"].to_numpy()
    found = np.zeros((*weights.shape, kinds + 1))
    spans = first * (len(ages) + 1) + stop
    for span in np.unique(spans[stop > first]):
        own = spans == span
        covered = slice(*divmod(int(span), len(ages) + 1))
        parts = ratio(weights[covered], weights[covered].sum(axis=0), 1 / len(ages[covered]))
        counts = np.bincount(columns[own], deaths[own], found[0].size).reshape(found[0].shape)
        found[covered] += parts[..., None] * counts
    return found


def shares_of(counts: Floats, fallback: Floats) -> Floats:
    """Each column's share of its age group's counts, ages by tables by columns.

    A group with none takes the shares in `fallback`, or else those of the next younger group, or older.
    """
    counts = np.where(counts.any(axis=2, keepdims=True), counts, fallback)
    known = counts.any(axis=2)
    rows = np.maximum.accumulate(np.where(known, np.arange(len(counts))[:, None], -1), axis=0)
    rows = np.where(rows < 0, known.argmax(axis=0), rows)
    filled = np.take_along_axis(counts, rows[..., None], axis=0)
    return ratio(filled, filled.sum(axis=2, keepdims=True))
