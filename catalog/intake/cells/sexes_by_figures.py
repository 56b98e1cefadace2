"""Labels of sex in another language, told apart by their figures. The constants are ours.

Adult men die more often than women, and fewer of them grow old. Town and country, or smokers and others, can
differ in the same way. So a second sign is needed: the header says that the labels are sexes, there are about
as many of each, the men come first, or the gap is widest among young adults.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from iranlife.catalog.intake.layout.by_values.shapes import Profile, mean_between, ratio
from iranlife.catalog.intake.layout.rival_tables import remedies_for_sexes
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.refusals import Refusal, Remedy, remedy
from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import join, said
from iranlife.schemas.text import key

# Marks a label in the column `sex` that is not yet understood.
PENDING = "?"
_EXCESS = (1.15, 4.0)
_BALANCED = 1.5
_FEW = 0.03


class _Group(NamedTuple):
    """One label's figures. `level` rises with adult mortality, and `size` is NaN where nothing is counted."""

    label: str
    level: float
    youth: float
    size: float


def _rates(profiles: dict[str, Profile]) -> Profile:
    """Any measure of mortality by age."""
    people = profiles.get("exposure") or profiles.get("population")
    if people and "deaths" in profiles:
        return {age: dead / people[age] for age, dead in profiles["deaths"].items() if people.get(age)}
    if "lx" in profiles:
        alive = profiles["lx"]
        return {age: 1 - alive[later] / alive[age] for age, later in pairwise(alive) if alive[age]}
    return profiles.get("nqx") or profiles.get("nmx") or {}


def _group(label: str, rows: pl.DataFrame) -> _Group:
    sums = rows.drop_nulls(["age", "value"]).filter(pl.col("form") != "total").group_by("measure", "age")
    profiles: dict[str, Profile] = {}
    for measure, age, value in sums.agg(pl.col("value").sum()).sort("age").rows():
        profiles.setdefault(measure, {})[age] = value
    counted = next(
        (name for name in ("population", "exposure", "deaths", "births") if name in rows["measure"]), None
    )
    size = float(rows.filter(measure=counted)["value"].sum()) if counted else math.nan
    if rates := _rates(profiles):
        youth = ratio(mean_between(rates, 15, 34), mean_between(rates, 70, 84))
        return _Group(label, mean_between(rates, 20, 69), youth, size)
    counts = profiles.get(counted or "", {})
    young = mean_between(counts, 15 if counted == "deaths" else 0, 64)
    return _Group(label, ratio(young, mean_between(counts, 75, OLDEST_AGE)), math.nan, size)


def _without_total(groups: list[_Group], meant: dict[str, str], foreign: bool) -> list[_Group]:
    """A label that is the sum of the others, or lies between the other two, is both sexes."""
    whole = sum(group.size for group in groups)
    for group in groups:
        if len(groups) > 2 and abs(2 * group.size - whole) <= 0.002 * whole:
            meant[group.label] = "both"
        elif len(groups) > 2 and group.size < _FEW * whole and foreign:
            meant[group.label] = "unknown"
    if len(groups) == 3 and math.isnan(whole) and all(group.level > 0 for group in groups):
        meant[sorted(groups, key=lambda group: group.level)[1].label] = "both"
    return [group for group in groups if group.label not in meant]


def _are_sexes(men: _Group, women: _Group, men_first: bool, headed: bool) -> bool:
    negated = key(men.label).endswith(key(women.label)) or key(women.label).endswith(key(men.label))
    if not _EXCESS[0] < ratio(men.level, women.level) < _EXCESS[1] or negated:
        return False
    if headed:
        return True
    if not math.isnan(men.size):
        return 1 / _BALANCED < ratio(men.size, women.size) < _BALANCED
    return men_first or men.youth > _EXCESS[0] * women.youth


def _remedies(pair: list[_Group], meant: dict[str, str], labels: list[str], table: Table) -> list[Remedy]:
    found = remedies_for_sexes([group.label for group in pair], meant)
    column = table.layout.keys.get("sex")
    if column and column.shown:
        name = table.layout.name_of(column)
        only = said("To read only the rows of {label!r}", label=labels[0])
        found.append(remedy(only, columns={name: "ignore"}, where={name: labels[0]}))
        found.append(
            table.reading_as(
                said("If {column!r} holds places", column=column.name), column, "area", new_areas=True
            )
        )
        found.append(
            table.reading_as(
                said("Only if the rows of {column!r} are parts that add up", column=column.name),
                column,
                "detail",
            )
        )
    elif not column:
        for label in labels[:3]:
            others = [one for one in table.layout.values if one.labels.get("sex", label) != label]
            ignored = dict.fromkeys(map(table.layout.name_of, others), "ignore")
            found.append(remedy(said("To read {column!r} instead", column=label), columns=ignored))
    return found


def with_sexes_settled(rows: pl.DataFrame, tables: list[Table], notes: list[str]) -> pl.DataFrame:
    """The rows with a sex for each pending label, or else a refusal that proposes one."""
    if not rows["sex"].str.starts_with(PENDING).any():
        return rows
    table = tables[0]
    foreign = any(one.layout.foreign for one in tables)
    headed = any(not column.shown for one in tables for column in one.layout.holding("sex"))
    sound = rows.filter(pl.col("problem").is_null(), pl.col("sex") != "unknown")
    if sound.is_empty():
        # What else is wrong with the rows is said first.
        return rows.with_columns(sex=pl.lit("both"))
    groups = [
        _group(str(sex).removeprefix(PENDING), own)
        for (sex,), own in sound.group_by("sex", maintain_order=True)
    ]
    labels = [
        text.removeprefix(PENDING)
        for text in rows["sex"].unique(maintain_order=True).drop_nulls()
        if text.startswith(PENDING)
    ]
    meant: dict[str, str] = {}
    pair = [group for group in _without_total(groups, meant, foreign) if group.label != "both"]
    meant = {label: sex for label, sex in meant.items() if label in labels}
    ranked = sorted(pair, key=lambda group: -group.level)
    pending = [group for group in ranked if group.label in labels]
    # A digit has no language, so its publisher may have meant it in any way.
    worded = not any(group.label.isdecimal() for group in pending)
    if len(pair) == 2 and (foreign or headed) and worded:
        men, women = ranked
        agrees = men.label != "female" and women.label != "male"
        # Where one label is known, the other need only differ from it in the right way. Counts must still
        # be about as many, since the other may be the total.
        one_known = len(pending) == 1 and math.isnan(men.size)
        if agrees and _are_sexes(men, women, ranked == pair, headed or one_known):
            meant |= {
                group.label: sex for group, sex in ((men, "male"), (women, "female")) if group in pending
            }
    if set(labels) - set(meant) or not (foreign or headed):
        problem = said(
            "{sheet}: the labels {labels} are not understood, and their figures do not show which "
            "sex each is.",
            sheet=table.sheet,
            labels=listing(map(repr, labels)),
        )
        columns = table.layout.holding("sex") or [one for one in table.layout.values if "sex" in one.labels]
        raise Refusal(
            "unclear-sex", problem, table.cells_of(*columns), _remedies(pending, meant, labels, table)
        )
    readings = (said("{column!r} = {meaning}", column=label, meaning=sex) for label, sex in meant.items())
    notes.append(
        said(
            "{file}: these labels are known only by their figures, since men die younger than "
            "women: {labels}. "
            "If that is wrong, say what they mean with --value.",
            file=table.sheet.file,
            labels=join("; ", readings),
        )
    )
    return rows.with_columns(pl.col("sex").replace({PENDING + label: sex for label, sex in meant.items()}))
