"""Life tables from a long frame, with nothing corrected."""

import warnings
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
import polars as pl

from iranlife.schemas.ages import first_gap
from iranlife.schemas.errors import IranlifeError, IranlifeWarning, describe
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
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import (
    blocks,
    chiang_limits,
    draw_deaths,
    percentile_limits,
)
from iranlife.transforms.prepare import table_input
from iranlife.transforms.prepare.counts import regroup, share_unknown_ages, within
from iranlife.transforms.prepare.stacks import Stack, stacks

# No population's open group reaches this mean age at death.
IMPLAUSIBLE_AGE = 115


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
    rules, source = Rules(ax=ax, a0=a0, closure=closure), table_input.source_columns(frame, by)
    counted = source[0] == "deaths"
    if limits is not None:
        require_choice("limits", limits, get_args(LimitsMethod))
    if not counted and (limits or open_age is not None):
        raise IranlifeError("Limits and a new open age need deaths and population, not rates.")
    if draws < 40 or seed < 0:
        raise IranlifeError("95% limits need at least 40 draws, and a seed that is not negative.")
    if "sex" in frame.columns and "sex" not in by:
        if frame["sex"].n_unique() == 1:
            sex = sex or str(frame["sex"][0])
        elif frame.select(within(pl.col("sex").n_unique(), by).max()).item() == 1:
            by.append("sex")
    frame = table_input.with_numeric_ages(frame, by)
    table_input.check_values(frame, by, source)
    if counted:
        frame = share_unknown_ages(frame, by, source)
    table_input.refuse(frame, pl.col("age").is_null(), by, "only counts can be of unknown age.")
    found = _checked_stacks(frame, by, source)
    if counted:
        found = _with_open_group_settled(found, by, source[1], open_age, closure)
    tables = pl.concat(_tables(stack, _male_share(stack, sex), rules, limits, draws, seed) for stack in found)
    return LIFE_TABLE.check(tables.sort(*by, "age") if len(found) > 1 else tables)


def _checked_stacks(frame: pl.DataFrame, by: list[str], source: Sequence[str]) -> list[Stack]:
    beside = [] if source[0] == "deaths" else [name for name in ("nlx", "ex") if name in frame.columns]
    found = stacks(frame, by, [*source, *beside, *({"n"} & set(frame.columns))])
    for stack in found:
        if "n" in stack.values:
            wrong = np.vstack([stack["n"][:-1] != np.diff(stack.ages)[:, None], np.isfinite(stack["n"][-1:])])
            _refuse(stack, wrong, "the group does not end where the next begins, or the last is not open.")
        elif (gap := first_gap(stack.ages.tolist())) is not None:
            wrong = np.broadcast_to((stack.ages == gap)[:, None], stack[source[0]].shape)
            _refuse(stack, wrong, "a group seems to be missing after it. If none is, give the widths in `n`.")
    return found


def _refuse(stack: Stack, wrong: Any, problem: str) -> None:
    if wrong.any():
        age, table = np.argwhere(wrong)[0]
        keys = stack.keys.row(int(table), named=True) if stack.keys.width else {}
        raise IranlifeError(
            f"At age {stack.ages[len(stack.ages) - len(wrong) + age]} of {describe(keys, keys)}: {problem}"
        )


def _with_open_group_settled(
    found: list[Stack], by: list[str], exposure: str, open_age: int | None, closure: Closure
) -> list[Stack]:
    if open_age is None and all(stack[exposure].all() and stack["deaths"][-1].all() for stack in found):
        return found
    counts = ["deaths", exposure]
    frame = pl.concat(stack.frame({name: stack[name] for name in counts}) for stack in found)
    if open_age is not None:
        if any(open_age not in stack.ages for stack in found):
            raise IranlifeError(f"No age group starts at {open_age}, so the table cannot be open from there.")
        frame = regroup(frame, by, counts, pl.col("age") <= open_age)
    frame = table_input.empty_top_merged(frame, by, exposure, needs_deaths=closure == "1/m")
    frame = frame.with_columns(merged=pl.col("note").is_not_null())
    return stacks(frame, by, [*counts, "merged"])


def _male_share(stack: Stack, sex: str | None) -> Floats:
    given = stack.keys["sex"] if "sex" in stack.keys.columns else pl.Series([sex or "both"])
    sexes = pl.DataFrame({"sex": table_input.known_sexes(given)})
    return np.broadcast_to(Stack(sexes, stack.ages, stack.values).male_share, len(stack))


def _columns(stack: Stack, block: slice, male_share: Floats, rules: Rules) -> engine.Columns:
    given = {name: values[:, block] for name, values in stack.values.items()}
    if "deaths" in given or "nmx" in given:
        rates = given["nmx"] if "nmx" in given else given["deaths"] / _exposure(stack)[:, block]
        return engine.from_rates(stack.ages, rates, male_share, rules)
    nqx = given["nqx"] if "nqx" in given else engine.probabilities(given["lx"])
    open_rate = None
    if "ex" in given:
        open_rate = 1 / given["ex"][-1]
    elif "nlx" in given and "lx" in given:
        open_rate = given["lx"][-1] / given["nlx"][-1]
    return engine.from_probabilities(stack.ages, nqx, male_share, rules, open_rate)


def _exposure(stack: Stack) -> Floats:
    return stack["population" if "population" in stack.values else "exposure"]


def _tables(
    stack: Stack, male_share: Floats, rules: Rules, limits: LimitsMethod | None, draws: int, seed: int
) -> pl.DataFrame:
    if "lx" in stack.values:
        _refuse(stack, np.diff(stack["lx"], axis=0) > 0, "lx rises.")
        _refuse(stack, stack["lx"] == 0, "nobody is left. End the table at a younger age.")
    names = [*engine.Columns._fields, *(("ex_low", "ex_high") if limits else ())]
    # Laid out table by table, so that they become the frame's columns without a copy.
    columns = {name: np.empty((len(stack), len(stack.ages))).T for name in names}
    for block in blocks(len(stack), len(stack.ages) * (draws if limits == "monte-carlo" else 1)):
        with np.errstate(divide="ignore", invalid="ignore"):
            table = _columns(stack, block, male_share[block], rules)
        values = [*table]
        if limits == "chiang":
            values += chiang_limits(stack.ages, table, stack["deaths"][:, block], _exposure(stack)[:, block])
        elif limits == "monte-carlo":
            rates = draw_deaths(stack["deaths"][:, block], draws, seed) / _exposure(stack)[:, block, None]
            values += percentile_limits(
                engine.from_rates(stack.ages, rates, male_share[block, None], rules).ex
            )
        for name, value in zip(names, values, strict=True):
            columns[name][:, block] = value
    _refuse(stack, ~np.isfinite(columns["ex"][-1:]), "no deaths are there to close the table with.")
    counts = {name: stack[name] for name in ("deaths", "population", "exposure") if name in stack.values}
    return _with_notes(stack.frame(counts | columns), stack, columns["ex"][-1], rules)


def _with_notes(frame: pl.DataFrame, stack: Stack, open_expectancy: Floats, rules: Rules) -> pl.DataFrame:
    """Name the closure, and say on the open group's row what a reader should know of it."""
    has_rate = {"deaths", "nmx", "ex"} & set(stack.values) or {"lx", "nlx"} <= set(stack.values)
    closure = "kannisto" if rules.closure == "1/m" and not has_rate else rules.closure
    open_age = int(stack.ages[-1])
    merged = stack["merged"][-1] > 0 if "merged" in stack.values else np.zeros(len(stack), dtype=bool)
    notes = {
        f"Older groups lacked deaths or people and were merged into {open_age}+.": merged,
        f"So few die at {open_age}+ that life expectancy there is not believable.": (
            open_age + open_expectancy > IMPLAUSIBLE_AGE
        ),
    }
    note = pl.Series("note", dtype=pl.String).extend_constant(None, frame.height)
    for text, tables in notes.items():
        if tables.any():
            warnings.warn(f"{text} ({tables.sum():,} of the tables)", IranlifeWarning, stacklevel=2)
            rows = (np.flatnonzero(tables) + 1) * len(stack.ages) - 1
            note.scatter(rows, (note[rows] + " ").fill_null("") + text)
    return frame.with_columns(closure=pl.lit(closure), note=note)
