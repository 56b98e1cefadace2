"""A user's life table made whole for valuing. It may begin at any age, and may run until nobody is left."""

import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.prepare import table_input

_SPELLINGS = {"qx": "nqx", "mx": "nmx", "dx": "ndx", "Lx": "nlx", "Tx": "tx"}
# Ours. A last q of 1 marks an open group only at these ages, and only if more than a _FEW reach it.
_OPEN_AGES = range(60, 131, 5)
_FEW = 0.01
# With a smaller share of survivors than this, a table has ended whatever its last q.
_NEXT_TO_NONE = 1e-7
_WIDTH = pl.col("age").diff(-1).abs()


def with_usual_names(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.rename(
        {old: new for old, new in _SPELLINGS.items() if new not in frame.columns}, strict=False
    )


def _with_every_column(frame: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """The ages in order with every column of a life table, and the names of those that were given."""
    frame = table_input.with_numeric_ages(frame, []).sort("age")
    if frame["age"].has_nulls() or frame["age"].is_duplicated().any():
        raise IranlifeError("Each row of the life table needs an age of its own.")
    given = [name for name in Columns._fields if name in frame.columns and frame[name].count()]
    for name in given:
        # This refuses a column that does not hold numbers.
        table_input.source_columns(frame.select("age", lx=name), [])
    frame = frame.select("age", pl.col(given).cast(pl.Float64).fill_nan(None))
    absent = [name for name in Columns._fields if name not in given]
    return frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in absent), given


def _checked_source(frame: pl.DataFrame, given: list[str]) -> str:
    """The column that the table is built from, provided that the values and the ages are possible."""
    complete = [
        name for name in ("nqx", "lx", "nmx", "ndx") if name in given and not frame[name][:-1].has_nulls()
    ]
    if not complete or frame.height < 2:
        raise IranlifeError("The life table needs lx, qx or mx at every age, and two ages or more.")
    for name in given:
        table_input.check_values(frame.drop_nulls(name), [], (name,))
    table_input.refuse(frame, pl.col("lx").diff() > 0, [], said("lx rises."))
    wider_than_the_next = (_WIDTH.shift(-1) < _WIDTH) & (pl.col("age") >= 5)
    table_input.refuse(frame, wider_than_the_next, [], said("an age seems to be missing after it."))
    return complete[0]


def _ended(frame: pl.DataFrame) -> pl.DataFrame:
    """The ages that anyone reaches, with what the last needs. `reach` is the share who survive to an age."""
    alive = frame.filter(pl.col("reach") > 0)
    if alive.height < 2:
        raise IranlifeError("The life table needs survivors at two ages or more.")
    last = alive.row(-1, named=True)
    if any(last[name] for name in ("ex", "nmx", "nlx", "tx")):
        return alive
    age = pl.col("age")
    all_die = last["nqx"] == 1 and (last["reach"] < _FEW or last["age"] not in _OPEN_AGES)
    if alive.height < frame.height or all_die or last["reach"] < _NEXT_TO_NONE:
        return alive.with_columns(ex=pl.when(age == last["age"]).then(last["width"] / 2).otherwise("ex"))
    if last["nqx"] in (None, 1):
        return alive
    after = alive.tail(1).select(age=age + pl.col("width"), lx=pl.col("lx") * (1 - pl.col("nqx")))
    return pl.concat([alive, after], how="diagonal")


def given_columns(frame: pl.DataFrame) -> pl.DataFrame:
    """One table's ages in order, with every column of a life table, null where it is not given.

    A last q below 1 gains the age that it leads to. A table that ends gains the ex of its last group.
    """
    frame, given = _with_every_column(frame)
    source = _checked_source(frame, given)
    lx = pl.col("lx")
    if source == "nqx":
        reach = (1 - pl.col("nqx")).cum_prod().shift(fill_value=1)
        if frame["age"].diff().max() == 1:
            # An lx beside it is rounded, and so says less about the oldest ages.
            frame = frame.with_columns(lx=lx.first() * reach)
    elif source == "lx":
        reach = lx / lx.first()
    else:
        return frame
    return _ended(frame.with_columns(reach=reach, width=_WIDTH.forward_fill()))
