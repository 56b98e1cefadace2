"""One dataset's deaths, with the censuses that were chosen for them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.notes import Finding, Note
from iranlife.transforms.counts import NO_COUNTS, Counts, joined
from iranlife.transforms.deriving import Deriving
from iranlife.transforms.exposure import Exposure, exposure
from iranlife.transforms.keys import Areas, Period, Place
from iranlife.transforms.methods.arrays import Flags, Floats, Ints


class Months(NamedTuple):
    """`deaths` are areas by sexes by ages by `dates`, which are years and months.

    `days` are areas by dates. They are 0 in a month that either sex lacks, which `missing` marks by sex.
    """

    areas: list[str]
    sexes: list[str]
    ages: Ints
    dates: list[tuple[int, int]]
    deaths: Floats
    days: Floats
    missing: Flags | None = None

    def without(self, unwanted: Iterable[tuple[str, int, int]]) -> Self:
        """The same as if these areas, years and months were missing."""
        areas = {area: row for row, area in enumerate(self.areas)}
        dates = {when: column for column, when in enumerate(self.dates)}
        kept = np.ones(self.days.shape, dtype=bool)
        for area, year, month in unwanted:
            if area in areas and (year, month) in dates:
                kept[areas[area], dates[year, month]] = False
        if kept.all():
            return self
        return self._replace(deaths=self.deaths * kept[:, None, None], days=self.days * kept)


class EmptyAges(NamedTuple):
    """The first `age` that wrongly has no deaths, and the `share` of the deaths that all such ages lack."""

    age: int
    share: float


class Break(NamedTuple):
    """From `year` on, an area's registered deaths cannot be set plainly against those before.

    `step` is the ratio of the later level to the earlier, and `corrected` the share of it that is undone.
    """

    area: str
    year: int
    kind: str
    step: float | None
    corrected: float
    note: Note

    @property
    def finding(self) -> Finding:
        return Finding(self.area, self.year, None, None, self.step, None, self.note)


@dataclass(frozen=True)
class Gaps:
    """What stands in for data that are missing, so that the totals of larger areas can be made."""

    # Tables whose deaths are wholly a stand-in, and those of which only the split by sex is.
    deaths: frozenset[Place] = frozenset()
    sexes: frozenset[Place] = frozenset()
    # The months that were filled in, and the share of the table's deaths that they make.
    months: Mapping[Place, tuple[int, float]] = field(default_factory=dict)
    ages: Mapping[Place, EmptyAges] = field(default_factory=dict)
    # The tables whose open group was split, and the age at which it began.
    open_ages: Mapping[Place, int] = field(default_factory=dict)
    # The areas with a stand-in for a census, and its day.
    censuses: Mapping[str, date] = field(default_factory=dict)
    # Wholes that are only the sum of some of their parts. They serve the others as a standard.
    partial_wholes: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Registry(Deriving):
    """Counts carry their totals over areas and sexes.

    Counties move between areas, so `boundaries` holds the censuses once for each run of periods with the same
    boundaries. `intercensal` is another dataset of the registry, with the two censuses that this lacks.
    """

    name: str = ""
    areas: Areas = field(default_factory=Areas)
    deaths: Counts = NO_COUNTS
    boundaries: Sequence[tuple[Counts, Sequence[Period]]] = ()
    furthest: float = 5.0
    intercensal: "Registry | None" = None
    # The days of deaths that each period holds, where they are not those of the calendar.
    days: Mapping[Period, float] = field(default_factory=dict)
    # The deaths by month, which are read only if a recipe looks for bursts.
    months: Callable[[], Months | None] = lambda: None
    # The deaths of the bursts, by verdict. Those of backlogs are no longer in `deaths`.
    bursts: Mapping[str, Counts] = field(default_factory=dict)
    # The deaths that stand in `deaths` for those that a failing register lacks.
    restored: Counts = NO_COUNTS
    gaps: Gaps = field(default_factory=Gaps)
    # The days whose counts of the population are estimates. These serve as exposure, and as nothing else.
    estimated: frozenset[date] = frozenset()
    # The population at the middle of the periods that lie over `furthest` years from a count.
    carried: Counts = NO_COUNTS
    # Those that changes of territory make.
    breaks: Sequence[Break] = ()
    # The years in which another dataset takes the register up.
    joins: tuple[int, ...] = ()
    # Where the earlier years are our bundled estimates: the last of them, and the real censuses' days.
    modelled_to: int | None = None
    real_census_days: tuple[date, ...] = ()

    def years(self, period: Period) -> float:
        return self.days[period] / DAYS_A_YEAR if period in self.days else period.years

    @cached_property
    def exposure(self) -> Exposure:
        found = [exposure(periods, counts, self.areas, self.furthest) for counts, periods in self.boundaries]
        extrapolated = frozenset(key for one in found for key in one.extrapolated)
        carried = replace(
            self.carried, values=self.carried.values * [k.period.years for k in self.carried.keys]
        )
        extrapolated |= frozenset(carried.keys)
        lived = joined(*(one.years_lived for one in found), carried)
        if self.days:
            held = [self.years(key.period) / key.period.years for key in lived.keys]
            lived = replace(lived, values=lived.values * held)
        return Exposure(lived, extrapolated)

    @cached_property
    def censuses(self) -> Counts:
        """The counts of the population, on the boundaries of the latest period that has a population."""
        latest = max((key.period for key in self.exposure.years_lived.keys), default=None)
        return next((counts for counts, periods in self.boundaries if latest in periods), NO_COUNTS)

    def enumerated(self, counts: Counts) -> Counts:
        """Those of the counts that are censuses."""
        return counts.without([key for key in counts.keys if key.period.start in self.estimated])

    @cached_property
    def census_days(self) -> list[date]:
        days = {key.period.start for key in self.censuses.keys}
        return sorted(self.real_census_days or days - self.estimated or days)

    def basis(self, borrowing: bool) -> "Registry":
        """The registry whose censuses, and deaths between them, a correction uses."""
        return self.intercensal if borrowing and self.intercensal else self

    def with_censuses(self, change: Callable[[Counts], Counts]) -> Self:
        boundaries = [(change(counts), periods) for counts, periods in self.boundaries]
        return replace(
            self,
            boundaries=boundaries,
            intercensal=self.intercensal and self.intercensal.with_censuses(change),
        )
