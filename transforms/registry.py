"""One dataset's deaths, with the censuses that were chosen for them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.transforms.counts import NO_COUNTS, Counts, joined
from iranlife.transforms.deriving import Deriving
from iranlife.transforms.exposure import Exposure, exposure
from iranlife.transforms.keys import Areas, Period
from iranlife.transforms.methods.arrays import Floats, Ints


class Months(NamedTuple):
    """`deaths` are areas by sexes by ages by `dates`, which are years and months.

    `days` are areas by dates.
    """

    areas: list[str]
    sexes: list[str]
    ages: Ints
    dates: list[tuple[int, int]]
    deaths: Floats
    days: Floats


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

    def years(self, period: Period) -> float:
        return self.days[period] / DAYS_A_YEAR if period in self.days else period.years

    @cached_property
    def exposure(self) -> Exposure:
        found = [exposure(periods, counts, self.areas, self.furthest) for counts, periods in self.boundaries]
        extrapolated = frozenset(key for one in found for key in one.extrapolated)
        lived = joined(*(one.years_lived for one in found))
        if self.days:
            held = [self.years(key.period) / key.period.years for key in lived.keys]
            lived = replace(lived, values=lived.values * held)
        return Exposure(lived, extrapolated)

    @cached_property
    def censuses(self) -> Counts:
        """The censuses, on the boundaries of the latest period that has a population."""
        latest = max((key.period for key in self.exposure.years_lived.keys), default=None)
        return next((counts for counts, periods in self.boundaries if latest in periods), NO_COUNTS)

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
