"""A user's life table made whole for valuing. It may begin at any age, and may run until nobody is left."""

import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.prepare import table_input

_SPELLINGS = {"qx": "nqx", "mx": "nmx", "dx": "ndx", "Lx": "nlx", "Tx": "tx"}
# Ours. A last q of 1 marks an open group only at these ages, and only if more than a few reach it.
_OPEN_AGES = range(60, 131, 5)
_FEW, _NEXT_TO_NONE = 0.01, 1e-7


def with_usual_names(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.rename(
        {old: new for old, new in _SPELLINGS.items() if new not in frame.columns}, strict=False
    )


def given_columns(frame: pl.DataFrame) -> pl.DataFrame:
    """One table's ages in order, with every column of a life table, null where it is not given.

    A last q below 1 gains the age that it leads to. A table that ends gains the ex of its last group.
    """
    frame = table_input.with_numeric_ages(frame, []).sort("age")
    if frame["age"].has_nulls() or frame["age"].is_duplicated().any():
        raise IranlifeError("Each row of the life table needs an age of its own.")
    given = [name for name in Columns._fields if name in frame.columns and frame[name].count()]
    for name in given:
        table_input.source_columns(frame.select("age", lx=name), [])
    frame = frame.select("age", *(pl.col(n).cast(pl.Float64).fill_nan(None) for n in given))
    frame = frame.with_columns(pl.lit(None, pl.Float64).alias(n) for n in Columns._fields if n not in given)
    complete = [
        name for name in ("nqx", "lx", "nmx", "ndx") if name in given and not frame[name][:-1].has_nulls()
    ]
    if not complete or frame.height < 2:
        raise IranlifeError("The life table needs lx, qx or mx at every age, and two ages or more.")
    for name in given:
        table_input.check_values(frame.drop_nulls(name), [], (name,))
    table_input.refuse(frame, pl.col("lx").diff() > 0, [], said("lx rises."))
    age, lx, nqx = pl.col("age"), pl.col("lx"), pl.col("nqx")
    steps = age.diff(-1).abs()
    table_input.refuse(
        frame, (steps > steps.shift(-1)) & (age >= 5), [], said("an age seems to be missing after it.")
    )
    if complete[0] == "nqx":
        # An lx beside it is rounded, and so says less about the oldest ages.
        reach = (1 - nqx).cum_prod().shift(fill_value=1)
        frame = frame.with_columns(lx=lx.first() * reach) if frame["age"].diff().max() == 1 else frame
    elif complete[0] == "lx":
        reach = lx / lx.first()
    else:
        return frame
    frame = frame.with_columns(reach=reach, width=steps.forward_fill())
    alive = frame.filter(pl.col("reach") > 0)
    if alive.height < 2:
        raise IranlifeError("The life table needs survivors at two ages or more.")
    last = alive.row(-1, named=True)
    if any(last[name] for name in ("ex", "nmx", "nlx", "tx")):
        return alive
    all_die = last["nqx"] == 1 and (last["reach"] < _FEW or last["age"] not in _OPEN_AGES)
    if alive.height < frame.height or all_die or last["reach"] < _NEXT_TO_NONE:
        return alive.with_columns(ex=pl.when(age == last["age"]).then(last["width"] / 2).otherwise("ex"))
    if last["nqx"] is None or last["nqx"] == 1:
        return alive
    after = alive.tail(1).select(age=age + pl.col("width"), lx=lx * (1 - nqx))
    return pl.concat([alive, after], how="diagonal")
