"""Whether the first and last ages are what they seem. The constants are ours."""

from math import exp
from typing import Any

import polars as pl

from iranlife.catalog.intake.checks.life_table_identities import TABLE
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import worded
from iranlife.catalog.intake.refusals import Refusal, remedy, rereading
from iranlife.schemas.messages import said

# From these ages a curve closes a table well enough: where its last age is bare, and where it has a width.
_CURVE_FROM = 80
_CURVE_FROM_WIDTH = 95
# Mortality in an open group exceeds that of the group before it by more than a closed group's would.
_OPEN_RISE = 0.125
# Only infants die this many times as often as the children next above them.
_INFANT_EXCESS = 3.5
_CHILD_RATE = 0.002
# No group under this age has so high a rate.
_YOUNG = 30
_OLD_RATE = 0.04


def _rise_if_open(width: float) -> float:
    return exp(_OPEN_RISE * width) + 0.05


def _looks_closed(before: dict[str, Any], last: dict[str, Any]) -> bool:
    """Whether the last group only continues the one before it, as an open group would not."""
    age = last["age"]
    single_years = age - before["age"] == 1
    if "population" not in last:
        gentle_rise = last["rate"] < _rise_if_open(1) * before["rate"]
        return bool(single_years and last.get("alone") and 40 <= age < 90 and gentle_rise)
    people = last["population"] / (before["population"] or 1)
    deaths = last["deaths"] / (before["deaths"] or 1)
    if single_years:
        return bool(people < 1.1 and age < 95 and before["population"] >= 200)
    if people < 0.95 and age <= 65:
        return True
    return bool(people < 0.75 and deaths < 1.15 and age <= 80)


def require_true_ages(profile: pl.DataFrame, file: str) -> None:
    """`profile` has bare ages in order, each with a `rate`, and `deaths` and `population` if counted."""
    if profile.height < 6:
        return
    first, second, *_, before, last = profile.rows(named=True)
    enough = min(row.get("deaths", 1000) for row in (first, before)) >= 20
    high = first["rate"] > _INFANT_EXCESS * second["rate"] * (1 if second["rate"] < _CHILD_RATE else 2)
    if last["age"] < _YOUNG and before["rate"] > _OLD_RATE and before["rate"] > 5 * second["rate"]:
        raise Refusal(
            "unclear-ages",
            said(
                "{file}: the ages {first} to {last} look like the codes of age groups, because the last"
                " have the mortality of old age. Write the groups in the file as ranges, such as 5-9.",
                file=file,
                first=first["age"],
                last=last["age"],
            ),
            fields=["age"],
            otherwise="",
        )
    if enough and high and first["age"] in (1, 5) and second["rate"] > 0:
        raise Refusal(
            "unclear-ages",
            said(
                "{file}: the ages look like the ends of groups and not their starts, because age "
                "{first} has the mortality of infants.",
                file=file,
                first=first["age"],
            ),
            remedies=[rereading(said("If they are the ends"), age="age_end")],
            fields=["age"],
        )
    if enough and _looks_closed(before, last):
        raise Refusal(
            "cut-short",
            said(
                "{file}: the last age, {last}, does not look like an open group, so the table seems to "
                "be cut short. Add the older ages.",
                file=file,
                last=last["age"],
            ),
            remedies=[
                remedy(
                    said("If the last group does hold all older ages"),
                    values={"age": {str(last["age"]): f"{last['age']}+"}},
                )
            ],
            fields=["age"],
            otherwise="",
        )


def _rate_profile(wide: pl.DataFrame) -> pl.DataFrame:
    n = pl.col("n")
    lx = pl.col("lx")
    q = pl.coalesce("nqx", 1 - lx.shift(-1) / lx)
    rate = pl.coalesce("nmx", -(1 - q.clip(0, 0.999)).log() / n).fill_nan(None).fill_null(0)
    alone = pl.all_horizontal(pl.col("nqx", "lx", "ex").is_null())
    return wide.join(wide.head(1), on=TABLE, how="semi", nulls_equal=True).select(
        "age", rate=rate, alone=alone
    )


def _note_on_closing(file: str, age: int, has_life_expectancy: bool) -> str:
    if has_life_expectancy:
        return said(
            "{file}: its last row, age {age}, is not an open group. Its life expectancy closes the table.",
            file=file,
            age=age,
        )
    return said(
        "{file}: its last row, age {age}, is not an open group. The ages beyond it are estimated.",
        file=file,
        age=age,
    )


def with_open_last_groups(rows: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """The last row of a life table may be a closed group, whose own rate would close the table wrongly."""
    measures = ("nmx", "nqx", "nax", "lx", "ndx", "nlx", "tx", "ex")
    bare = (rows["form"] == "bare").all()
    age, n, m, q, lx = map(pl.col, ("age", "n", "nmx", "nqx", "lx"))
    if not rows.select(((age == age.max().over(TABLE)) & (pl.col("form") != "open")).any()).item():
        return rows
    wide = rows.pivot(
        "measure", index=[*TABLE, "age", "n", "form"], values="value", aggregate_function="first"
    )
    wide = wide.with_columns(
        pl.lit(None, pl.Float64).alias(name) for name in measures if name not in wide.columns
    )
    wide = wide.sort(*TABLE, "age")
    if bare:
        require_true_ages(_rate_profile(wide), problems.file)
    left = pl.coalesce("ex", (pl.col("tx") / lx).fill_nan(None))
    all_die = pl.coalesce(q > 0.999, pl.col("ndx") >= 0.99 * lx - 1, (left * m - 1).abs() < 0.03 + 0.06 * m)
    rises = (m / m.shift() > (_OPEN_RISE * (age - age.shift())).exp() + 0.05).over(TABLE) & left.is_null()
    closed: pl.Expr = pl.when(pl.col("form").is_in(["bare", "range"])).then(
        pl.when(n.is_null()).then(~all_die & ~rises.fill_null(False)).otherwise(~all_die.fill_null(False))
    )
    last = wide.with_columns(closed=closed.fill_null(False), left=pl.when(left > 0).then(left))
    last = last.filter(age == age.max().over(TABLE), pl.col("closed") | n.is_not_null())
    if last.is_empty():
        return rows
    last = last.select(
        *TABLE, "age", "closed", "left", "lx", last=True, rated=m.is_not_null() & q.is_null() & lx.is_null()
    )
    rows = rows.join(last, on=[*TABLE, "age"], how="left", nulls_equal=True, maintain_order="left")
    closed = pl.col("closed").fill_null(False)
    left = pl.col("left")
    measure = pl.col("measure")
    youngest = pl.when(n.is_null()).then(_CURVE_FROM).otherwise(_CURVE_FROM_WIDTH)
    if (short := rows.filter(closed, left.is_null(), age < youngest)).height:
        reason = worded(
            "the last age group, '{label}', is not open, so the table is cut short", label="label"
        )
        advice = said("Add the older ages, or a column of life expectancy.")
        raise problems.refusal("cut-short", short.with_columns(reason=reason), field="age", otherwise=advice)
    for at, known in rows.filter(closed).select(age, left.is_not_null()).unique().sort("age").head(3).rows():
        problems.notes.append(_note_on_closing(problems.file, at, known))
    of_open_group = {"nmx": 1 / left, "nqx": pl.lit(1.0), "nax": left, "ndx": lx, "nlx": lx * left}
    replaced = closed & (left.is_not_null() | ~pl.col("rated"))
    value = pl.col("value")
    for name, opened in of_open_group.items():
        value = pl.when(replaced & (measure == name)).then(opened).otherwise(value)
    rows = rows.with_columns(value=value, n=pl.when(pl.col("last").is_null()).then(n))
    return rows.drop_nulls("value").drop("closed", "left", "lx", "last", "rated")
