"""The table of a system that has given values of one or two indices. The search is ours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import join, said
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.life_table.limits import blocks
from iranlife.transforms.methods.models.indices import INDICES, Index
from iranlife.transforms.methods.models.system import System, ageless, rising

_GRID = 48
_NEIGHBOURS = (1, 12, 60)
_STEPS = 30
_STALLS = 3
_NUDGE = 1e-7
_LONGEST_STEP = 0.08
_SETTLED = 1e-11
# The rules for a0 jump by a hair where their segments meet, and a target may fall in the jump.
_ACCEPTED = 1e-6
_DISTINCT = 1e-3


class Match(NamedTuple):
    """`values` are parameters by cases, NaN unless exactly one table fits.

    `rises` marks cases whose only solution has an lx that rises. `rivals` has, for a case with `several`
    tables, the parameters of two. `preferred` marks a table chosen over one beyond what the system covers.
    """

    values: Floats
    rises: Flags
    rivals: Floats
    preferred: Flags

    @property
    def found(self) -> Flags:
        return np.asarray(~np.isnan(self.values[0]))

    @property
    def several(self) -> Flags:
        return np.asarray(~np.isnan(self.rivals[0, 0]))


def beyond_cover(system: System, values: Floats, table: Columns) -> dict[str, Flags]:
    """For each range that the system is known to serve, the tables outside it."""
    beyond = {}
    for name, (least, most) in system.covers.items():
        if name in INDICES:
            own = INDICES[name].of(system.ages, table)
        else:
            own = values[system.parameters.index(name)]
        beyond[name] = (own < least - 1e-6) | (own > most + 1e-6)
    return beyond


class Matcher:
    """Newton's method from the nearest point of a grid, in coordinates that run from 0 to 1 over the box."""

    def __init__(self, system: System, indices: Sequence[Index]) -> None:
        if len(indices) != len(system.box):
            wanted = {1: said("one index"), 2: said("two indices")}.get(len(system.box))
            ways = filter(None, [wanted, join(" and ", system.parameters)])
            raise IranlifeError("{system} takes {ways}.", system=system.name, ways=join(", or ", ways))
        self.system = system
        self.indices = indices
        self._least, self._most = np.array(system.box).T[:, :, None]
        axes = np.meshgrid(*(np.linspace(0, 1, _GRID) for _ in indices), indexing="ij")
        places = np.array(axes).reshape(len(indices), -1)
        reached, sound, _ = self._evaluate(places)
        shaped = reached.reshape(len(indices), *axes[0].shape)
        # An index may be infinite at the edge of the box.
        with np.errstate(invalid="ignore"):
            slopes = [[np.gradient(one, axis=axis).ravel() for axis in range(one.ndim)] for one in shaped]
            turn = np.linalg.det(np.moveaxis(np.array(slopes), -1, 0)) > 0
        # Where the map from parameters to indices folds over, each side of the fold may hold a solution.
        sides = [side for side in (sound & turn, sound & ~turn) if side.any()]
        self._sides = [(reached[:, side], places[:, side]) for side in sides]
        self._places = places[:, sound]
        if not sides:
            raise IranlifeError(
                "With {source}, {system} gives no table whose lx always falls.",
                source=system.source,
                system=system.name,
            )

    def __call__(self, targets: Floats) -> Match:
        """`targets` are indices by cases."""
        goal = np.array([index.straightened(row) for index, row in zip(self.indices, targets, strict=True)])
        solutions = [np.full(goal.shape, np.nan)]
        rises = np.zeros(goal.shape[1], dtype=bool)
        for grid, starts in self._sides:
            cases = np.flatnonzero(np.isfinite(goal).all(axis=0))
            for neighbour in _NEIGHBOURS:
                if not len(cases):
                    break
                nearest = _neighbours(grid, goal[:, cases], min(neighbour, grid.shape[1]))
                places, hit, sound, risen = self._newton(starts[:, nearest], goal[:, cases])
                rises[cases[hit & risen]] = True
                solutions.append(np.full(goal.shape, np.nan))
                solutions[-1][:, cases[hit & sound]] = places[:, hit & sound]
                if len(self._sides) == 1:
                    cases = cases[~hit]
        return self._chosen(np.array(solutions), rises)

    def like(self, ages: Ints, tables: Columns) -> Match:
        """The system's tables that have the indices of these."""
        return self(np.array([index.of(ages, tables) for index in self.indices]))

    def _chosen(self, solutions: Floats, rises: Flags) -> Match:
        """`solutions` are attempts by coordinates by cases."""
        rivalled = ~np.isnan(_two_of(solutions)[1, 0])
        covered = np.zeros((len(solutions), len(rises)), dtype=bool)
        attempts, cases = np.nonzero(~np.isnan(solutions[:, 0]) & rivalled)
        if len(cases):
            values = self._parameters(solutions[attempts, :, cases].T)
            beyond = beyond_cover(self.system, values, self.system.table(values))
            covered[attempts, cases] = ~np.any([np.zeros(len(cases)), *beyond.values()], axis=0)
        first, second = _two_of(np.where((covered | ~covered.any(axis=0))[:, None], solutions, np.nan))
        several = ~np.isnan(second[0])
        rivals = np.array([self._parameters(np.where(several, one, np.nan)) for one in (first, second)])
        values = self._parameters(np.where(several, np.nan, first))
        return Match(values, rises & np.isnan(first[0]), rivals, rivalled & ~several)

    def attained(self) -> Floats:
        """The indices of the grid's tables: a sample of what the system can give."""
        table = self.system.table(self._parameters(self._places))
        return np.array([index.of(self.system.ages, table) for index in self.indices])

    def _parameters(self, places: Floats) -> Floats:
        return self.system.from_box(self._least + places * (self._most - self._least))

    def _evaluate(self, places: Floats) -> tuple[Floats, Flags, Flags]:
        """The straightened indices, whether each table may be returned, and whether its lx rises."""
        reached = np.empty_like(places)
        sound, risen = np.empty((2, places.shape[1]), dtype=bool)
        for block in blocks(places.shape[1], 8 * len(self.system.ages)):
            table = self.system.table(self._parameters(places[:, block]))
            reached[:, block] = [one.straightened(one.of(self.system.ages, table)) for one in self.indices]
            risen[block] = rising(table).any(axis=0)
            sound[block] = ~ageless(self.system.ages, table)
        return reached, sound & ~risen & np.isfinite(reached).all(axis=0), risen

    def _newton(self, places: Floats, goal: Floats) -> tuple[Floats, Flags, Flags, Flags]:
        """Each case stops by itself, so its result does not depend on the others."""
        reached, sound, risen = self._evaluate(places)
        miss = np.abs(reached - goal).max(axis=0)
        nearest = miss.copy()
        stalls = np.zeros(len(miss))
        for _ in range(_STEPS):
            moving = np.flatnonzero((miss > _SETTLED) & (stalls < _STALLS))
            if not len(moving):
                break
            here = places[:, moving]
            places[:, moving] = np.clip(here + self._step(here, reached[:, moving], goal[:, moving]), 0, 1)
            reached[:, moving], sound[moving], risen[moving] = self._evaluate(places[:, moving])
            miss = np.abs(reached - goal).max(axis=0)
            stalls[moving] += miss[moving] > 0.99 * nearest[moving]
            nearest = np.minimum(nearest, miss)
        return places, miss < _ACCEPTED, sound, risen

    def _step(self, here: Floats, reached: Floats, goal: Floats) -> Floats:
        nudged = np.hstack([here + nudge for nudge in _NUDGE * np.eye(len(here))[:, :, None]])
        changes = self._evaluate(nudged)[0].reshape(len(here), *here.shape) - reached[:, None]
        slopes = np.moveaxis(changes, -1, 0) / _NUDGE
        with np.errstate(invalid="ignore"):
            usable = np.abs(np.linalg.det(slopes)) > 1e-12
        step = np.zeros_like(here)
        step[:, usable] = np.linalg.solve(slopes[usable], (goal - reached).T[usable, :, None])[..., 0].T
        return np.asarray(step * _LONGEST_STEP / np.maximum(np.abs(step).max(axis=0), _LONGEST_STEP))


def _neighbours(grid: Floats, goal: Floats, rank: int) -> Ints:
    """For each case, the point of the grid that is nearest, second nearest or as `rank` says."""
    if len(grid) == 1:
        return np.abs(goal.T - grid).argsort(axis=1)[:, rank - 1]
    # SciPy takes longer to import than most commands take to run.
    from scipy.spatial import KDTree

    return np.asarray(KDTree(grid.T).query(goal.T, k=[rank])[1][:, 0])


def _two_of(solutions: Floats) -> Floats:
    """Each case's first solution, and one that differs from it. NaN where there is none."""
    first, second = np.full((2, *solutions.shape[1:]), np.nan)
    for places in solutions:
        first = np.where(np.isnan(first), places, first)
        second = np.where(np.abs(places - first).max(axis=0) > _DISTINCT, places, second)
    return np.array([first, second])
