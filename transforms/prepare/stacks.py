"""From long frames to arrays of ages by tables, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, describe
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Floats, Ints

_SHORT_RUN = 10_000


@dataclass(frozen=True)
class Stack:
    """Tables that share their age groups. `keys` has a row for each table.

    A stack that is a whole frame keeps that frame's keys as `long_keys`, to save making them again.
    """

    keys: pl.DataFrame
    ages: Ints
    values: Mapping[str, Floats]
    long_keys: pl.DataFrame | None = None

    def __len__(self) -> int:
        return int(next(iter(self.values.values())).shape[1])

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    def take(self, tables: Ints) -> "Stack":
        keys = self.keys[tables] if self.keys.width else self.keys
        return Stack(keys, self.ages, {name: values[:, tables] for name, values in self.values.items()})

    @property
    def male_share(self) -> Floats:
        if "sex" not in self.keys.columns:
            return np.full(len(self), MALE_SHARE["both"])
        return self.keys["sex"].replace_strict(MALE_SHARE, return_dtype=pl.Float64).to_numpy()

    def frame(self, columns: Mapping[str, Floats] | None = None, nulls: bool = True) -> pl.DataFrame:
        """A long frame of its values, or of `columns` shaped like them. With `nulls`, NaN becomes null."""
        ages = self.ages
        columns = columns or self.values
        groups = pl.DataFrame({"age": ages}, schema={"age": pl.Int32}).with_columns(n=-pl.col("age").diff(-1))
        rows = len(ages) * len(self)
        keys = self.keys
        if self.long_keys is not None and self.long_keys.height == rows:
            keys = self.long_keys
        elif keys.width:
            keys = keys[pl.Series(np.repeat(np.arange(len(self), dtype=np.uint32), len(ages)))]
        # Doubling is several times faster than gathering rows. Long runs are copied once, at the end.
        while groups.height < rows:
            is_short = groups.height < _SHORT_RUN
            groups = groups.vstack(groups)
            if is_short:
                groups = groups.rechunk()
        values = [pl.Series(name, array.T.ravel(), nan_to_null=nulls) for name, array in columns.items()]
        return pl.DataFrame([*keys.get_columns(), *groups.head(rows).rechunk().get_columns(), *values])


def _table_starts(frame: pl.DataFrame, by: Sequence[str]) -> Ints:
    if not by:
        return np.zeros(1, dtype=np.int64)
    changed = reduce(or_, (frame[name][1:].ne_missing(frame[name][:-1]) for name in by))
    return np.append(0, changed.arg_true().to_numpy() + 1).astype(np.int64)


def _misplaced(frame: pl.DataFrame, starts: Ints) -> Ints:
    """Rows whose age does not exceed the one before, within a table."""
    ages = frame["age"].to_numpy()
    wrong = np.append(False, ages[1:] <= ages[:-1])
    wrong[starts] = False
    return np.flatnonzero(wrong)


def numbers(column: pl.Series) -> np.ndarray:
    """A column of any numeric type, with NaN for null. The usual integers are not copied."""
    return (column if column.dtype in (pl.Int64, pl.Int32) else column.cast(pl.Float64)).to_numpy()


def _in_order(frame: pl.DataFrame, by: Sequence[str]) -> tuple[pl.DataFrame, Ints]:
    """The frame with each table's rows together and by rising age, and the row at which each table starts."""
    starts = _table_starts(frame, by)
    # Most frames arrive in order, and sorting them would cost more than the life tables do.
    if len(_misplaced(frame, starts)) or (by and frame.select(by)[starts].n_unique() < len(starts)):
        frame = frame.sort([*by, "age"])
        starts = _table_starts(frame, by)
        repeated = _misplaced(frame, starts)
        if len(repeated):
            row = frame.row(int(repeated[0]), named=True)
            raise IranlifeError(
                "Age {age} occurs twice in {table}. Name every column that tells the tables apart in `by`.",
                age=row["age"],
                table=describe(row, by),
            )
    return frame, starts


def _distinct_columns(ages: Ints) -> Ints:
    """Each set of ages that some column has, as a row."""
    # Sorting whole columns is slow, and tables of one length seldom differ.
    if (ages == ages[:, :1]).all():
        return ages.T[:1]
    return np.unique(ages, axis=1).T


def stacks(frame: pl.DataFrame, by: Sequence[str], columns: Sequence[str]) -> list[Stack]:
    """One stack for each set of age groups in the frame."""
    if frame.is_empty():
        return []
    frame, starts = _in_order(frame, by)
    ages = frame["age"].to_numpy()
    # New memory costs NumPy a fraction of what it costs Polars.
    values = {name: numbers(frame[name]).astype(np.float64, copy=False) for name in columns}
    keys = frame.select(by)[starts] if by else pl.DataFrame()
    lengths = np.diff(starts, append=frame.height)
    if (lengths == lengths[0]).all() and (ages.reshape(len(starts), -1) == ages[: lengths[0]]).all():
        shaped = {name: column.reshape(len(starts), -1).T for name, column in values.items()}
        return [Stack(keys, ages[: lengths[0]].astype(int), shaped, frame.select(by))]
    found = []
    for length in np.unique(lengths):
        tables = np.flatnonzero(lengths == length)
        rows = starts[tables] + np.arange(length)[:, None]
        own = ages[rows]
        for scheme in _distinct_columns(own):
            chosen = (own == scheme[:, None]).all(axis=0)
            shaped = {name: column[rows[:, chosen]] for name, column in values.items()}
            found.append(Stack(keys[tables[chosen]], scheme.astype(int), shaped))
    return found
