"""Counts or a life table? A column is what its figures show it to be.

survivors:             l(x) - l(x+n) = d(x)
a life table's deaths: they add up to its radix
its person-years:      n·l(x+n) ≤ L(x) ≤ n·l(x)
"""

import re
from itertools import pairwise
from math import log10

import polars as pl

from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.refusals import Refusal, rereading
from iranlife.catalog.intake.vocabulary import LIFE
from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import said

_FEWEST_AGES = 4
_LEAST_AT_75 = 0.05


def _first_table(rows: pl.DataFrame) -> dict[str, list[float]]:
    """Each measure's figures in order of age, at the ages that all have."""
    keys = ["area", "year", "sex", "detail", "series"]
    rows = rows.filter(pl.col("form") != "total").drop_nulls(["age", "value", "measure"])
    rows = rows.join(rows.head(1), on=keys, how="semi", nulls_equal=True).head(5000)
    wide = rows.pivot("measure", index="age", values="value", aggregate_function="first").sort("age")
    return {name: wide[name].fill_null(float("nan")).to_list() for name in wide.columns}


def _falls_by(survivors: list[float], deaths: list[float]) -> bool:
    steps = zip(pairwise(survivors), deaths, strict=False)
    rounding = 1.5 if survivors[0] > 100 else 1e-4
    agreeing = sum(abs(a - b - dead) <= rounding + 0.002 * dead for (a, b), dead in steps)
    return agreeing >= 0.8 * (len(survivors) - 1)


def _is_radix(total: float, within: float = 1e-4) -> bool:
    return total > 0 and abs(log10(total) - round(log10(total))) < within


def _are_person_years(figures: dict[str, list[float]], people: str) -> bool:
    widths = [b - a for a, b in pairwise(figures["age"])]
    spans = zip(widths, pairwise(figures["lx"]), figures[people], strict=False)
    return all(n * b - 1 <= lived <= n * a + 1 for n, (a, b), lived in spans)


def _beside_survivors(
    figures: dict[str, list[float]], dead: str | None, people: str | None
) -> dict[str, str]:
    """The deaths and the people that stand beside lx may be the life table's own dx and Lx."""
    meant = {}
    if dead and _falls_by(figures["lx"], figures[dead]):
        meant[dead] = "ndx"
    elif dead and people:
        meant[dead] = "deaths"
    if people and "nlx" not in figures and _are_person_years(figures, people):
        meant[people] = "nlx"
    return meant


def _without_survivors(
    figures: dict[str, list[float]], dead: str, people: str | None, table: Table
) -> dict[str, str]:
    """With no lx to compare them with, deaths are a life table's only if they add up to a radix."""
    whole = _is_radix(sum(figures[dead])) and not people
    life = set(figures) & set(LIFE) - {dead}
    if dead == "ndx" and not whole and (people or not life):
        return {dead: "deaths"}
    titled = any(re.search("(?i)life.table|جدول عمر", statement.text) for statement in table.statements)
    return {dead: "ndx"} if whole and (life or titled) else {}


def _first_held(figures: dict[str, list[float]], *measures: str) -> str | None:
    return next((name for name in measures if name in figures), None)


def _measures_that_fit(figures: dict[str, list[float]], table: Table) -> dict[str, str]:
    """For each measure that the figures contradict, the one that they fit."""
    people = _first_held(figures, "exposure", "population")
    dead = _first_held(figures, "ndx", "deaths")
    if people and dead and "lx" not in figures and _falls_by(figures[people], figures[dead]):
        return {people: "lx", dead: "ndx"}
    if dead and not people and max(figures.get("ex", [0])) > OLDEST_AGE:
        return {"ex": "exposure", dead: "deaths"}
    if "lx" in figures:
        return _beside_survivors(figures, dead, people)
    if "nlx" in figures and _is_radix(figures["nlx"][0], 1e-9):
        return {"nlx": "lx"} | _beside_survivors(figures | {"lx": figures["nlx"]}, dead, people)
    if dead is None or {"ndx", "deaths"} <= set(figures):
        return {}
    return _without_survivors(figures, dead, people, table)


def _is_probability(rows: pl.DataFrame, table: Table) -> bool:
    """A `mortality rate` of exactly 1 at the last age is an actuary's q."""
    said = " ".join(
        [*(c.header for c in table.layout.values), *(r.text for r in table.statements), table.sheet.file]
    )
    if table.publisher.name or re.search(r"(?i)m[_(]?x|central|مرکزی", said):
        return False
    rates = rows.filter(measure="nmx")
    return bool(((rates.filter(pl.col("age") == pl.col("age").max())["value"] - 1).abs() < 1e-9).all())


def _counts_or_life_table(rows: pl.DataFrame, held: set[str], table: Table) -> dict[str, str]:
    if table.options.kind in COUNTED:
        return {} if held & {"deaths", "lx"} else {"ndx": "deaths"}
    counts_beside_others = len(held) > 1 and held & {"deaths", "population", "exposure"}
    if not (held & {"ndx", "nlx"} or counts_beside_others):
        return {}
    figures = _first_table(rows)
    return _measures_that_fit(figures, table) if len(figures["age"]) >= _FEWEST_AGES else {}


def _are_of_single_years(rows: pl.DataFrame) -> bool:
    """Whether the probabilities of five-year groups are too low to be those of five years.

    Nowhere do fewer than 1 in 20 die between 75 and 80, and in an open group everyone dies.
    """
    q = pl.col("value")
    age = pl.col("age")
    tables = (
        rows.filter(measure="nqx")
        .group_by("area", "year", "sex")
        .agg(
            late=q.filter(age == 75, pl.col("n") == 5).first(),
            last=q.filter(pl.col("form") == "open").first(),
            infant=q.filter(age == 0).first(),
        )
    )
    low = (pl.col("late") < _LEAST_AT_75) | (pl.col("last") < 0.4) | (pl.col("infant") > 0.5 * pl.col("late"))
    return bool(tables.select((pl.col("late").is_not_null() & low).fill_null(False).all()).item())


def with_yearly_probabilities(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The probability of dying in one year, given for a wider group, is that group's rate m = q / (1 -
    q/2).
    """
    held = set(rows["measure"].unique())
    named = any(column.settled for column in table.layout.holding("nqx"))
    if held == {"nqx"} and not named and not table.publisher.name and _are_of_single_years(rows):
        raise Refusal(
            "impossible-pattern",
            said(
                "{sheet}: the probabilities of dying are too low for groups of five years.", sheet=table.sheet
            ),
            remedies=[
                rereading(said("If each is the probability of dying within one year"), nqx="yearly_qx"),
                rereading(said("If they are death rates"), nqx="nmx"),
                rereading(said("If they are right as they stand"), nqx="nqx"),
            ],
            fields=["nqx"],
        )
    if "yearly_qx" not in held:
        return rows
    yearly = pl.col("measure") == "yearly_qx"
    q = pl.col("value")
    return rows.with_columns(
        pl.col("measure").replace("yearly_qx", "nmx"),
        value=pl.when(yearly).then(q / (1 - q / 2)).otherwise(q),
    )


def with_true_measures(rows: pl.DataFrame, table: Table, meant_before: dict[str, str]) -> pl.DataFrame:
    """The user's own word for a column, or --kind for the file, is believed."""
    held = set(rows["measure"].unique().drop_nulls())
    kind = table.options.kind
    meant = _counts_or_life_table(rows, held, table)
    if held & set(LIFE) == {"nmx"} and _is_probability(rows, table):
        meant["nmx"] = "nqx"
    named = {column.measure for column in table.layout.values if column.settled}
    meant = {old: new for old, new in meant.items() if old in held - named and new != old}
    if kind == "life-table":
        meant = {old: new for old, new in meant.items() if new in LIFE}
    meant_before |= {old: meant.get(new, new) for old, new in meant_before.items()} | meant
    return rows.with_columns(pl.col("measure").replace(meant)) if meant else rows


def with_plain_deaths(rows: pl.DataFrame, table: Table, meant: dict[str, str]) -> pl.DataFrame:
    """A dx beside people and no lx is deaths.

    That is settled early, so that what is said of deaths reaches it.
    """
    held = set(rows["measure"].unique())
    if "ndx" not in held or held & {"lx", "deaths"} or table.options.kind == "life-table":
        return rows
    if not held & {"population", "exposure"}:
        return rows
    meant["ndx"] = "deaths"
    return rows.with_columns(pl.col("measure").replace("ndx", "deaths"))
