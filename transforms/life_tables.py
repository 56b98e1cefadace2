"""Life tables from a long frame, with nothing corrected."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np
import polars as pl

from iranlife.schemas.ages import first_gap
from iranlife.schemas.errors import IranlifeError, describe, warn
from iranlife.schemas.messages import said
from iranlife.schemas.notebook import from_notebook
from iranlife.schemas.rules import (
    DRAWS,
    SEED,
    AxRule,
    Closure,
    InfantRule,
    LimitsMethod,
    Rules,
    require_choice,
)
from iranlife.schemas.tables import LIFE_TABLE
from iranlife.transforms.counts import EMPTY_GROUPS_MERGE_FROM, schemes, with_living_open_group
from iranlife.transforms.keys import Keys
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.mortality import REGISTERED, Draws, Mortality
from iranlife.transforms.prepare import table_input
from iranlife.transforms.prepare.counts import share_unknown_ages, within
from iranlife.transforms.prepare.stacks import Stack, stacks
from iranlife.transforms.results.tables import (
    IMPLAUSIBLE_AGE,
    Tables,
    tabulate,
    with_chiang_limits,
    with_drawn_limits,
)


@from_notebook
def life_table(
    frame: Any,
    by: str | Sequence[str] | None = None,
    *,
    sex: str | None = None,
    ax: AxRule = "un",
    a0: InfantRule | float | None = None,
    closure: Closure = "1/m",
    open_age: int | None = None,
    limits: LimitsMethod | None = None,
    draws: int = DRAWS,
    seed: int = SEED,
) -> pl.DataFrame:
    """One life table for each value of `by`.

    `frame` has `age` (the start of each group; the last is open) and either `deaths` and `population`
    (person-years), or `nmx`, `nqx` or `lx`. Counts of null age are shared out. A `sex` column, or `sex`,
    chooses the infant rule. Nothing is corrected, so unregistered deaths make life expectancy too high.
    """
    by = [by] if isinstance(by, str) else list(by or ())
    frame = frame.collect() if isinstance(frame, pl.LazyFrame) else pl.DataFrame(frame)
    rules = Rules(ax=ax, a0=a0, closure=closure)
    source = table_input.source_columns(frame, by)
    counted = source[0] == "deaths"
    _check_options(counted, open_age, limits, Draws(draws, seed))
    by, sex = _with_sex_column(frame, by, sex)
    frame = _with_known_ages(frame, by, source)
    checked = _checked_stacks(frame, by, source)
    found: list[pl.DataFrame] = []
    for stack in checked:
        found += _tables(stack, _keys(stack, sex), rules, open_age, limits, Draws(draws, seed))
    # Programs may rely on the order of the rows, so it stays as in release 0.1.0.
    if len(found) == 1 and (not counted or _is_settled(checked[0], open_age)):
        return LIFE_TABLE.check(found[0])
    return LIFE_TABLE.check(pl.concat(found).sort(*by, "age"))


def _check_options(counted: bool, open_age: int | None, limits: LimitsMethod | None, draws: Draws) -> None:
    if limits is not None:
        require_choice("limits", limits, get_args(LimitsMethod))
    if not counted and (limits or open_age is not None):
        raise IranlifeError("Limits and a new open age need deaths and population, not rates.")
    if draws.number < 40 or draws.seed < 0:
        raise IranlifeError("95% limits need at least 40 draws, and a seed that is not negative.")


def _with_sex_column(frame: pl.DataFrame, by: list[str], sex: str | None) -> tuple[list[str], str | None]:
    """`by` and `sex`, once a `sex` column that `by` leaves out has been taken into account.

    A column with one value gives the sex of all tables. One that is constant within each table joins `by`.
    """
    if "sex" not in frame.columns or "sex" in by:
        return by, sex
    if frame["sex"].n_unique() == 1:
        return by, sex or str(frame["sex"][0])
    if frame.select(within(pl.col("sex").n_unique(), by).max()).item() == 1:
        return [*by, "sex"], sex
    return by, sex


def _with_known_ages(frame: pl.DataFrame, by: list[str], source: Sequence[str]) -> pl.DataFrame:
    """The frame with its values checked and a number for every age. Counts of unknown age are shared out."""
    frame = table_input.with_numeric_ages(frame, by)
    table_input.check_values(frame, by, source)
    if source[0] == "deaths":
        return share_unknown_ages(frame, by, source)
    table_input.refuse(frame, pl.col("age").is_null(), by, said("only counts can be of unknown age."))
    return frame


def _checked_stacks(frame: pl.DataFrame, by: list[str], source: Sequence[str]) -> list[Stack]:
    """The tables as stacks, provided that their age groups leave no gap."""
    optional = ("n",) if source[0] == "deaths" else ("nlx", "ex", "n")
    found = stacks(frame, by, [*source, *(name for name in optional if name in frame.columns)])
    for stack in found:
        if "n" in stack.values:
            wrong = np.vstack([stack["n"][:-1] != np.diff(stack.ages)[:, None], np.isfinite(stack["n"][-1:])])
            _refuse(
                stack, wrong, said("the group does not end where the next begins, or the last is not open.")
            )
            continue
        gap = first_gap(stack.ages.tolist())
        if gap is not None:
            wrong = np.broadcast_to((stack.ages == gap)[:, None], stack[source[0]].shape)
            _refuse(
                stack,
                wrong,
                said("a group seems to be missing after it. If none is, give the widths in `n`."),
            )
    return found


def _refuse(stack: Stack, wrong: Any, problem: str) -> None:
    if wrong.any():
        age, table = np.argwhere(wrong)[0]
        keys = stack.keys.row(int(table), named=True) if stack.keys.width else {}
        raise IranlifeError(
            "At age {age} of {table}: {problem}",
            age=stack.ages[len(stack.ages) - len(wrong) + age],
            table=describe(keys, keys),
            problem=problem,
        )


def _keys(stack: Stack, sex: str | None) -> Keys:
    given = stack.keys["sex"] if "sex" in stack.keys.columns else pl.Series([sex or "both"])
    return Keys.of_sexes(table_input.known_sexes(given).to_list(), len(stack) // len(given))


def _as_registered(stack: Stack, keys: Keys, deaths: Floats, exposure: Floats) -> Mortality:
    return Mortality.from_counts(
        keys, stack.ages, np.full(deaths.shape, REGISTERED, np.int8), deaths, exposure
    )


def _exposure(stack: Stack) -> Floats:
    return stack["population" if "population" in stack.values else "exposure"]


def _is_settled(stack: Stack, open_age: int | None) -> bool:
    """Whether the last age group of the counts can surely stand as the open group."""
    return bool(open_age is None and _exposure(stack).min() > 0 and stack["deaths"][-1].all())


def _from_counts(stack: Stack, keys: Keys, open_age: int | None, closure: Closure) -> tuple[Mortality, Flags]:
    """The counts with their open group settled, and the tables in which that had to be lowered."""
    m = _as_registered(stack, keys, stack["deaths"], _exposure(stack))
    if _is_settled(stack, open_age):
        return m, np.zeros(len(keys), dtype=bool)
    if open_age is not None:
        if open_age not in m.ages:
            raise IranlifeError(
                "No age group starts at {open_age}, so the table cannot be open from there.",
                open_age=open_age,
            )
        m = m.regrouped(m.starts & (m.ages <= open_age)[:, None])
    stack = replace(stack, ages=m.ages)
    empty = m.exposure == 0
    dead = m.deaths > 0
    _refuse(stack, empty & dead, said("there are deaths but no population. A lower open age may join them."))
    _refuse(stack, empty & (m.ages < EMPTY_GROUPS_MERGE_FROM)[:, None], said("there is no population."))
    _refuse(stack, m.starts & ~dead.any(axis=0), said("the table has no deaths at any age."))
    starts = with_living_open_group(m.starts, m.deaths if closure == "1/m" else None, m.exposure)
    return m.regrouped(starts), ~starts[-1]


def _from_probabilities(stack: Stack, keys: Keys, rules: Rules) -> Tables:
    given = stack.values
    open_rate = None
    if "lx" in given:
        _refuse(stack, np.diff(given["lx"], axis=0) > 0, said("lx rises."))
        _refuse(stack, given["lx"] == 0, said("nobody is left. End the table at a younger age."))
    with np.errstate(divide="ignore", invalid="ignore"):
        if "ex" in given:
            open_rate = 1 / given["ex"][-1]
        elif "nlx" in given and "lx" in given:
            open_rate = given["lx"][-1] / given["nlx"][-1]
        nqx = given["nqx"] if "nqx" in given else engine.probabilities(given["lx"])
        return Tables(
            stack.ages,
            engine.from_probabilities(stack.ages, nqx, keys.male_share, rules, open_rate)._asdict(),
        )


def _tables(
    stack: Stack,
    keys: Keys,
    rules: Rules,
    open_age: int | None,
    limits: LimitsMethod | None,
    draws: Draws,
) -> Iterator[pl.DataFrame]:
    def build(ages: Ints, rates: Floats, _: Floats, male_share: Floats) -> tuple[Ints, engine.Columns]:
        return ages, engine.from_rates(ages, rates, male_share[:, None], rules)

    merged = np.zeros(len(keys), dtype=bool)
    if "deaths" in stack.values:
        m, merged = _from_counts(stack, keys, open_age, rules.closure)
    elif "nmx" in stack.values:
        m = _as_registered(stack, keys, stack["nmx"], np.ones_like(stack["nmx"]))
    else:
        yield _frame(stack, _from_probabilities(stack, keys, rules).columns, merged, rules)
        return
    for scheme in schemes(m.starts):
        found = tabulate(m, scheme, build)
        if limits == "chiang":
            found = with_chiang_limits(found, m, scheme)
        elif limits:
            found = with_drawn_limits(
                found, partial(m.drawn, rows=scheme.rows), scheme, build, draws, keep=False
            )
        part = replace(stack.take(scheme.tables) if merged.any() else stack, ages=found.ages)
        cells = scheme.cells if merged.any() else ...
        counts = {"deaths": m.deaths[cells], "population": m.exposure[cells], "exposure": m.exposure[cells]}
        given = {name: values for name, values in counts.items() if name in stack.values}
        yield _frame(part, given | found.columns, merged[scheme.tables], rules)


def _frame(stack: Stack, columns: dict[str, Floats], merged: Flags, rules: Rules) -> pl.DataFrame:
    """Name the closure, and say on the open group's row what a reader should know of it."""
    _refuse(stack, ~np.isfinite(columns["ex"][-1:]), said("no deaths are there to close the table with."))
    has_rate = {"deaths", "nmx", "ex"} & set(stack.values) or {"lx", "nlx"} <= set(stack.values)
    closure = "kannisto" if rules.closure == "1/m" and not has_rate else rules.closure
    frame = stack.frame(columns, nulls=False)
    open_age = int(stack.ages[-1])
    notes = {
        said(
            "Older groups lacked deaths or people and were merged into {open_age}+.", open_age=open_age
        ): merged,
        said("So few die at {open_age}+ that life expectancy there is not believable.", open_age=open_age): (
            open_age + columns["ex"][-1] > IMPLAUSIBLE_AGE
        ),
    }
    note = pl.Series("note", dtype=pl.String).extend_constant(None, frame.height)
    for text, tables in notes.items():
        if tables.any():
            warn("{text} ({count:,} of the tables)", text=text, count=tables.sum())
            rows = (np.flatnonzero(tables) + 1) * len(stack.ages) - 1
            note.scatter(rows, (note[rows] + " ").fill_null("") + text)
    return frame.with_columns(closure=pl.lit(closure), note=note)
