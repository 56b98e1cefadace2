"""The net migrants of a projection's parts. The rules and their constants are ours.

Each part goes on at the rates that its counts implied, and these fade. At every age the parts' migrants are
made to sum to those of the whole area, so the moves between parts sum to zero.
"""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import Note, note
from iranlife.schemas.projection_assumptions import USUAL, Assumptions
from iranlife.transforms.methods.arrays import Floats, Ints, along_ages
from iranlife.transforms.results.population.draws import normals, swings
from iranlife.transforms.results.population.start import Start

HALF_LIFE = 20
# Standard deviations of the yearly net rate: of a whole country, and of an area inside one. Both grow by
# this share of the rate that was measured.
_OF_A_COUNTRY = 0.002
_OF_A_PART = 0.003
_OF_THE_MEASURED = 0.5
_ERROR_LASTS = 0.9
_RATE_APART = {"low": -0.002, "high": 0.002}
# No area has gained or lost a larger share of its people year after year.
_MOST_GIVEN = 0.2
_NOBODY = np.float32(1e-9)


def _usual_ages(people: Floats) -> Floats:
    """How much more than the average each age moves: young adults most, with their small children."""
    ages = np.arange(len(people))
    profile = 0.35 + 2 * np.exp(-(((ages - 26) / 9) ** 2)) + 0.8 * np.exp(-ages / 7)
    return np.asarray(profile / np.average(profile, weights=people.sum(axis=(1, 2))), dtype=np.float32)


def _balanced(moves: Floats, people: Floats, wanted: Floats) -> Floats:
    """The parts share what their sum lacks of `wanted`, in proportion to their people."""
    lacking = (wanted - moves.sum(axis=2)) / (people.sum(axis=2) + _NOBODY)
    return np.asarray(moves + people * lacking[:, :, None])


class Migration:
    def __init__(self, start: Start, years: Ints, is_country: bool, assumed: Assumptions) -> None:
        self._start = start
        self._years = years
        self._assumed = assumed
        self._ages = _usual_ages(start.people)
        self._rates = start.migration[..., None].astype(np.float32)
        self._outer = start.outer_migration[..., None].astype(np.float32)
        moved = (start.migration * start.people).sum(axis=(0, 1))
        people = start.people.sum(axis=(0, 1))
        of_parts = np.hypot(_OF_A_PART, _OF_THE_MEASURED * moved / people).astype(np.float32)
        usual = _OF_A_COUNTRY if is_country else _OF_A_PART
        of_whole = float(np.hypot(usual, _OF_THE_MEASURED * moved.sum() / people.sum()))
        steps = len(years) - 1
        self._errors = of_parts[:, None] * swings(
            normals("local migration", steps, len(people)), _ERROR_LASTS
        )
        self._outer_errors = of_whole * swings(normals("migration", steps), _ERROR_LASTS)

    def _as_assumed(self, year: int, people: Floats, central: Floats) -> Floats:
        """The net migrants of the area in question. `central` are those that it would have had."""
        path = self._assumed.migration
        movers = along_ages(self._ages, people) * people
        if isinstance(path, str):
            return central + _RATE_APART[path] * movers
        number = float(np.interp(year, list(path), list(path.values())))
        if abs(number) > _MOST_GIVEN * people[..., 0].sum():
            raise IranlifeError(
                "--migration gives {number:,.0f} net migrants in {year}, when the area has "
                "{people:,.0f} people.",
                number=number,
                year=year,
                people=float(people[..., 0].sum()),
            )
        return np.asarray(number * movers / movers.sum(axis=(0, 1)))

    def migrants(self, step: int, people: Floats) -> Floats:
        """Ages by sexes by parts by draws, as `people` is."""
        year = int(self._years[step + 1])
        area = self._assumed.area
        path = self._assumed.migration
        is_assumed = path != USUAL and area in self._start.areas and year > self._start.last_table
        if is_assumed and path == "none":
            return np.zeros_like(people)
        left = 0.5 ** ((step + 0.5) / HALF_LIFE)
        rates = left * self._rates + along_ages(self._ages, people) * self._errors[step]
        everyone = people.sum(axis=2)
        outer = (left * self._outer + along_ages(self._ages, everyone) * self._outer_errors[step]) * everyone
        moves = _balanced(rates * people, people, outer)
        if not is_assumed:
            return moves
        inside = self._start.holds[self._start.areas.index(str(area))]
        own = people[:, :, inside]
        wanted = self._as_assumed(year, own.sum(axis=2), moves[:, :, inside].sum(axis=2)[..., :1])
        moves[:, :, inside] = _balanced(moves[:, :, inside], own, wanted)
        moves[:, :, ~inside] = _balanced(moves[:, :, ~inside], people[:, :, ~inside], outer - wanted)
        return moves

    def notes(self) -> list[Note]:
        path = self._assumed.migration
        if not isinstance(path, str):
            return [note("migration-given")]
        if path == "none":
            return [note("migration-none")]
        years = self._start.migration_years
        measured = note(
            "migration-implied", first=self._start.year - years, last=self._start.year, years=HALF_LIFE
        )
        notes = [measured if years else note("migration-unknown")]
        return notes if path == USUAL else [*notes, note(f"migration-{path}")]
