"""Tables that are later than a group's trend, such as provisional ones. A forecast starts from them. Ours.

What such a table adds to the fitted ln m stays. The areas inside its area move with it. If an area that holds
it is forecast too, its own part of the difference dies away, as every local departure does.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.measures.li_lee import LiLee
from iranlife.transforms.prepare.forecast_rates import Panel


class Start(NamedTuple):
    """The latest such table of a series or of an area that holds it.

    `variance` is what it adds to the error of the level of ln m.
    """

    year: int
    area: str
    provisional: bool
    variance: float


class _Shift(NamedTuple):
    """What is added to ln m, ages by `years`. After the last, the share `lasting` stays each year."""

    years: Ints
    logs: Floats
    lasting: float

    def at(self, years: Ints) -> Floats:
        weights = np.array([np.interp(years, self.years, unit) for unit in np.eye(len(self.years))])
        return np.asarray(self.logs @ weights * self.lasting ** np.maximum(years - self.years[-1], 0))


class LaterTables:
    def __init__(self, observed: Panel, usable: Flags, model: LiLee, doubt: Floats) -> None:
        """`usable` marks the later tables, series by years, and `doubt` is the error of each fitted level."""
        self._shape = observed.logs.shape[:2]
        self._shifts: dict[int, list[_Shift]] = {}
        self.starts: dict[int, Start] = {}
        self._observed = observed
        self._usable = usable
        self._model = model
        self._doubt = doubt
        self._number = {key: series for series, key in enumerate(observed.keys.rows())}
        self._beyond_model = observed.logs - model.logs(observed.years)
        for area, sex in self._number:
            self._settle(area, sex)

    def _holder(self, area: str, sex: str) -> str | None:
        """The nearest area that holds this one and is forecast."""
        parent = self._observed.parents.get(area)
        return parent if parent is None or (parent, sex) in self._number else self._holder(parent, sex)

    def _settle(self, area: str, sex: str) -> int:
        series = self._number[area, sex]
        if series in self._shifts:
            return series
        holder = self._holder(area, sex)
        shifts = []
        if holder is not None:
            above = self._settle(holder, sex)
            shifts += self._shifts[above]
            if above in self.starts:
                self.starts[series] = self.starts[above]
        later = np.flatnonzero(self._usable[series])
        if len(later):
            years = self._observed.years[later]
            own = self._beyond_model[:, series, later] - sum(shift.at(years) for shift in shifts)
            knots = np.append(int(self._model.year), years)
            lasting = 1.0 if holder is None else self._model.persistence
            shifts.append(_Shift(knots, np.pad(own, ((0, 0), (1, 0))), lasting))
            if series not in self.starts or self.starts[series].year <= years[-1]:
                added = max(self._observed.doubt[series, later[-1]] ** 2 - self._doubt[series] ** 2, 0)
                provisional = bool(self._observed.provisional[series, later[-1]])
                self.starts[series] = Start(int(years[-1]), area, provisional, added)
        self._shifts[series] = shifts
        return series

    def logs(self, years: Ints) -> Floats:
        """What they add to ln m: ages by series by years."""
        added = np.zeros((*self._shape, len(years)))
        for series, shifts in self._shifts.items():
            for shift in shifts:
                added[:, series] += shift.at(years)
        return added
