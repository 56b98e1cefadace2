"""Counts or a life table? A column is what its figures show it to be.

survivors:             l(x) - l(x+n) = d(x)
a life table's deaths: they add up to its radix
its person-years:      n·l(x+n) ≤ L(x) ≤ n·l(x)
"""

import re
from itertools import pairwise
from math import log10

import polars as pl

from iranlife.catalog.intake.layout.source import Source
from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.kinds import COUNTED, MEASURES_OF

LIFE = (*MEASURES_OF["life-table"], "npx")
_FEWEST_AGES = 4


def _first_table(rows: pl.DataFrame) -> dict[str, list[float]]:
    """Each measure's figures in order of age, at the ages that all have."""
    table = ["area", "year", "sex", "detail", "series"]
    rows = rows.filter(pl.col("form") != "total").drop_nulls(["age", "value", "measure"])
    rows = rows.join(rows.head(1), on=table, how="semi", nulls_equal=True).head(5000)
    wide = rows.pivot("measure", index="age", values="value", aggregate_function="first").sort("age")
    return {name: wide[name].fill_null(float("nan")).to_list() for name in wide.columns}


def _falls_by(survivors: list[float], deaths: list[float]) -> bool:
    steps = zip(pairwise(survivors), deaths, strict=False)
    rounding = 1.5 if survivors[0] > 100 else 1e-4
    agreeing = sum(abs(a - b - dead) <= rounding + 0.002 * dead for (a, b), dead in steps)
    return agreeing >= 0.8 * (len(survivors) - 1)


def _is_radix(total: float, within: float = 1e-4) -> bool:
    return total > 0 and abs(log10(total) - round(log10(total))) < within


def _meant(table: dict[str, list[float]], source: Source) -> dict[str, str]:
    people = next((name for name in ("exposure", "population") if name in table), None)
    dead = next((name for name in ("ndx", "deaths") if name in table), None)
    if people and dead and "lx" not in table and _falls_by(table[people], table[dead]):
        return {people: "lx", dead: "ndx"}
    if dead and not people and max(table.get("ex", [0])) > OLDEST_AGE:
        return {"ex": "exposure", dead: "deaths"}
    meant = {}
    if "nlx" in table and "lx" not in table and _is_radix(table["nlx"][0], 1e-9):
        meant["nlx"], table = "lx", table | {"lx": table["nlx"]}
    if "lx" in table:
        if dead and (_falls_by(table["lx"], table[dead]) or people):
            meant[dead] = "ndx" if _falls_by(table["lx"], table[dead]) else "deaths"
        widths = [b - a for a, b in pairwise(table["age"])]
        spans = zip(widths, pairwise(table["lx"]), table[people or "lx"], strict=False)
        if (
            people
            and "nlx" not in table
            and all(n * b - 1 <= lived <= n * a + 1 for n, (a, b), lived in spans)
        ):
            meant[people] = "nlx"
    elif dead and not ("ndx" in table and "deaths" in table):
        whole = _is_radix(sum(table[dead])) and not people
        titled = any(re.search("(?i)life.table|جدول عمر", remark.text) for remark in source.remarks)
        life = set(table) & set(LIFE) - {dead}
        if dead == "ndx" and not whole and (people or not life):
            meant[dead] = "deaths"
        elif whole and (life or titled):
            meant[dead] = "ndx"
    return meant


def _is_probability(rows: pl.DataFrame, source: Source) -> bool:
    """A `mortality rate` of exactly 1 at the last age is an actuary's q."""
    said = " ".join(
        [*(c.header for c in source.layout.values), *(r.text for r in source.remarks), source.sheet.file]
    )
    if source.publisher.name or re.search(r"(?i)m[_(]?x|central|مرکزی", said):
        return False
    rates = rows.filter(measure="nmx")
    return bool(((rates.filter(pl.col("age") == pl.col("age").max())["value"] - 1).abs() < 1e-9).all())


def with_true_measures(rows: pl.DataFrame, source: Source, meant_before: dict[str, str]) -> pl.DataFrame:
    """The user's own word for a column, or --kind for the file, is believed."""
    held, kind = set(rows["measure"].unique().drop_nulls()), source.options.kind
    meant: dict[str, str] = {}
    if kind in COUNTED:
        meant = {"ndx": "deaths"} if "deaths" not in held and "lx" not in held else {}
    elif held & {"ndx", "nlx"} or (len(held) > 1 and held & {"deaths", "population", "exposure"}):
        table = _first_table(rows)
        meant = _meant(table, source) if len(table["age"]) >= _FEWEST_AGES else {}
    if held & set(LIFE) == {"nmx"} and _is_probability(rows, source):
        meant["nmx"] = "nqx"
    named = {column.measure for column in source.layout.values if column.settled}
    meant = {old: new for old, new in meant.items() if old in held - named and new != old}
    if kind == "life-table":
        meant = {old: new for old, new in meant.items() if new in LIFE}
    meant_before |= {old: meant.get(new, new) for old, new in meant_before.items()} | meant
    return rows.with_columns(pl.col("measure").replace(meant)) if meant else rows


def with_plain_deaths(rows: pl.DataFrame, source: Source, meant: dict[str, str]) -> pl.DataFrame:
    """A dx beside people and no lx is deaths.

    That is settled early, so that what is said of deaths reaches it.
    """
    held = set(rows["measure"].unique())
    if "ndx" not in held or held & {"lx", "deaths"} or source.options.kind == "life-table":
        return rows
    if not held & {"population", "exposure"}:
        return rows
    meant["ndx"] = "deaths"
    return rows.with_columns(pl.col("measure").replace("ndx", "deaths"))
