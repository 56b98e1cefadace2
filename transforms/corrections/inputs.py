"""What the corrections may draw on besides a registry's deaths and censuses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from iranlife.schemas.correction_settings import Children
from iranlife.transforms.counts import Counts
from iranlife.transforms.keys import Key, Period
from iranlife.transforms.mortality import Mortality


class ChildEstimate(NamedTuple):
    """Either the probabilities or the rates, with NaN for the other pair. It was made for `area`."""

    dataset: str
    area: str
    q0_1: float
    q0_5: float
    m0: float
    m1_4: float


class GivenCompleteness(NamedTuple):
    """A loaded estimate of completeness. One with no year or sex serves for all years or sexes."""

    dataset: str
    preference: int
    area: str
    year: int | None
    sex: str | None
    completeness: float
    low: float | None
    high: float | None


# What the corrections learn from a register's whole history, and from its censuses: numbers by name.
Lesson = Mapping[str, Sequence[float]]


class Migrants(NamedTuple):
    period: Period
    age: int
    n: int | None
    net: float


@dataclass(frozen=True)
class Inputs:
    """Whatever is absent is done without. Counts carry their totals over areas and sexes."""

    children: Mapping[Children, Mapping[Key, ChildEstimate]] = field(default_factory=dict)
    # These three are by the datasets that a recipe names. A child level is an area's q(5).
    completeness: Mapping[tuple[str, ...], Sequence[GivenCompleteness]] = field(default_factory=dict)
    child_levels: Mapping[tuple[str, ...], Mapping[str, float]] = field(default_factory=dict)
    populations: Mapping[tuple[str, ...], Counts] = field(default_factory=dict)
    # By area, year and sex.
    births: Mapping[tuple[str, int, str], float] = field(default_factory=dict)
    # By area and sex.
    migration: Mapping[tuple[str, str], Sequence[Migrants]] = field(default_factory=dict)
    # The later corrections, for one that needs a first estimate of mortality.
    corrected: Callable[[Mortality], Mortality] = lambda m: m
    # The lessons that are bundled, for a register whose earlier files are not here. Others go into `learnt`.
    lessons: Mapping[str, Lesson] = field(default_factory=dict)
    learnt: dict[str, Lesson] = field(default_factory=dict)

    def lesson(self, name: str, learn: Callable[[], Lesson]) -> Lesson:
        self.learnt[name] = self.lessons[name] if name in self.lessons else learn()
        return self.learnt[name]
