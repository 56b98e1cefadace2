"""The summary figures that a model table can be matched on."""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.messages import join, said
from iranlife.transforms.methods.arrays import RADIX, Floats, Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.logits import logit_of_dying


class Index(NamedTuple):
    """Life expectancy at `start`, or the probability of dying between `start` and `end`."""

    name: str
    start: int
    end: int | None = None
    as_survivors: bool = False

    def of(self, ages: Ints, table: Columns) -> Floats:
        for age in (self.start, self.end):
            if age is not None and age not in ages:
                raise IranlifeError(
                    "{name} needs an age group that starts at {age}, and there is none.",
                    name=self.name,
                    age=age,
                )
        start = np.searchsorted(ages, self.start)
        if self.end is None:
            return np.asarray(table.ex[start])
        alive: Floats = table.lx[np.searchsorted(ages, self.end)] / table.lx[start]
        return RADIX * alive if self.as_survivors else 1 - alive

    def given(self, values: Floats) -> Floats:
        """Survivors may come as a proportion."""
        return np.where(values <= 1, RADIX * values, values) if self.as_survivors else values

    def straightened(self, values: Floats) -> Floats:
        """On a scale that is nearly linear in the parameters. Not finite for a value no table has."""
        if self.end is None:
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.log(values)
        return logit_of_dying(1 - values / RADIX if self.as_survivors else values)


INDICES = {
    index.name: index
    for index in (
        Index("1q0", 0, 1),
        Index("5q0", 0, 5),
        Index("45q15", 15, 60),
        Index("20q60", 60, 80),
        Index("l5", 0, 5, as_survivors=True),
        Index("l60", 0, 60, as_survivors=True),
        Index("e0", 0),
        Index("e60", 60),
    )
}
# The names in the life_expectancy view, which cannot start with a digit.
ALIASES = {"q0_1": "1q0", "q0_5": "5q0", "q15_45": "45q15", "q60_20": "20q60"}
CHILDHOOD = {"1q0", "5q0", "l5"}
_SAME_PART_OF_LIFE = {"childhood": CHILDHOOD, said("old age"): {"20q60", "e60"}}


def index_name(text: str) -> str:
    name = text.strip().lower().replace("(", "").replace(")", "")
    return ALIASES.get(name, name)


def named_indices(names: list[str]) -> list[Index]:
    """The indices, provided that together they can fix a table."""
    names = [index_name(name) for name in names]
    for name in names:
        if name not in INDICES:
            raise IranlifeError("{name!r} is not an index. {hint}", name=name, hint=suggest(name, INDICES))
        if names.count(name) > 1:
            raise IranlifeError("{name} is given twice.", name=name)
    for part, members in _SAME_PART_OF_LIFE.items():
        if len(names) > 1 and set(names) <= members:
            raise IranlifeError(
                "{names} both describe {part}, so they do not fix a table. Replace one with e0, 45q15 or "
                "l60.",
                names=join(" and ", names),
                part=part,
            )
    return [INDICES[name] for name in names]
