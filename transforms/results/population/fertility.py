"""The births of a projection's parts. The rules and their constants are ours.

Each part starts at the level that its children imply. In a year with registered births, the parts are scaled
to them. After the last such year, the whole area's total fertility stays as it was, and the parts keep their
levels relative to one another. The errors are random walks in the logarithm.
"""

from collections.abc import Mapping

import numpy as np

from iranlife.schemas.notes import Note, note
from iranlife.schemas.projection_assumptions import USUAL, Assumptions
from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.results.population.draws import normals, walk
from iranlife.transforms.results.population.start import Start

# Standard deviations of ln fertility: at the start, and of each year's change.
_OF_THE_WHOLE = (0.08, 0.04)
_OF_A_PART = (0.06, 0.02)
# The low and high paths are half a child from the medium one after ten years, as the UN's variants are.
_CHILDREN_APART = {"low": -0.5, "high": 0.5}
_YEARS_TO_PART = 10
# Births outside this range of those expected are of other people.
_PLAUSIBLE = (0.4, 2.5)
# The children under five were born this long before, on average.
_YEARS_SINCE_BIRTH = 2


def _scaled(born: Floats, total: Floats | float) -> Floats:
    return born * ratio(np.asarray(total), born.sum(axis=0))


class Fertility:
    """`registered` has each area's births by year. `guide` is the nation's total fertility by year, whose
    changes an area follows where it has no births of its own.
    """

    def __init__(
        self,
        start: Start,
        years: Ints,
        registered: Mapping[str, Mapping[int, float]],
        guide: Mapping[int, float],
        assumed: Assumptions,
    ) -> None:
        self._start = start
        self._years = years
        self._registered = registered
        self._assumed = assumed
        steps = len(years) - 1
        self._drift = np.exp(walk(normals("fertility", steps), *_OF_THE_WHOLE))
        self._guided = bool(guide) and max(guide) > start.year - _YEARS_SINCE_BIRTH
        if guide:
            known = sorted(guide)
            level = np.interp(
                [start.year - _YEARS_SINCE_BIRTH, *years[1:]], known, [guide[one] for one in known]
            )
            self._drift = self._drift * (level[1:, None] / level[0])
        self._local = np.exp(walk(normals("local fertility", steps, len(start.fertility)), *_OF_A_PART))
        self._levels = start.fertility[:, None]
        self._whole: Floats | None = None
        self._last_registered: dict[str, int] = {}

    def _matched(self, born: Floats, totals: Mapping[str, float]) -> Floats:
        """The smallest areas are matched first, so that the whole is matched for certain."""
        born = born.copy()
        for area in reversed(list(totals)):
            inside = self._start.holds[self._start.areas.index(area)]
            born[inside] = _scaled(born[inside], totals[area])
        return born

    def _registered_in(self, year: int, born: Floats) -> dict[str, float]:
        found = {}
        for area, inside in zip(self._start.areas, self._start.holds, strict=True):
            births = self._registered.get(area, {}).get(year)
            if births and _PLAUSIBLE[0] * births < born[inside, 0].sum() < _PLAUSIBLE[1] * births:
                found[area] = births
        return found

    def _last_known(self, area: str) -> int | None:
        """The last year so far with registered births, of the area or of the whole."""
        years = [self._last_registered.get(one) for one in (area, self._start.areas[0])]
        return max(filter(None, years), default=None)

    def _as_assumed(self, year: int, born: Floats, mothers: Floats) -> Floats:
        area = self._assumed.area
        path = self._assumed.fertility
        if path == USUAL or area not in self._start.areas:
            return born
        since = year - max(self._last_known(area) or 0, self._start.last_table)
        if since <= 0:
            return born
        inside = self._start.holds[self._start.areas.index(area)]
        women = mothers[inside].sum(axis=0)
        if isinstance(path, str):
            apart = _CHILDREN_APART[path] * min(since / _YEARS_TO_PART, 1)
            level = max(born[inside, 0].sum() / women[0] + apart, 0)
        else:
            level = np.interp(year, list(path), list(path.values()))
        born[inside] = _scaled(born[inside], level * women)
        return born

    def births(self, step: int, mothers: Floats) -> Floats:
        """Parts by draws, as `mothers` is. The steps must be taken in order."""
        year = int(self._years[step + 1])
        if self._whole is None:
            self._whole = (self._levels * mothers).sum(axis=0) / mothers.sum(axis=0)
        total = self._whole * self._drift[step] * mothers.sum(axis=0)
        born = _scaled(self._levels * self._local[step] * mothers, total)
        registered = self._registered_in(year, born)
        if registered:
            latest = self._matched(born, registered)
            self._levels = ratio(latest, mothers) / self._local[step]
            self._whole = latest.sum(axis=0) / mothers.sum(axis=0) / self._drift[step]
            self._last_registered |= dict.fromkeys(registered, year)
            # A step holds the second half of one year and the first half of the next.
            earlier = self._registered_in(year - 1, born)
            born = self._matched(
                born, {area: (own + earlier.get(area, own)) / 2 for area, own in registered.items()}
            )
        return self._as_assumed(year, born, mothers).astype(mothers.dtype)

    def notes_on(self, area: str) -> list[Note]:
        """After the last step."""
        last = self._last_known(area)
        if last is not None:
            notes = [note("fertility-registered", year=last)]
        else:
            notes = [note("fertility-guided" if self._guided else "fertility-implied")]
        path = self._assumed.fertility
        if path == USUAL:
            return [*notes, note("fertility-medium")]
        return [*notes, note(f"fertility-{path}" if isinstance(path, str) else "fertility-given")]
