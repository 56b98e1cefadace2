"""Hiding small counts so that no total gives them away: cell suppression by hypercubes (Repsilber 1994).

For each small cell, one death is moved along every dimension, as from its county to another. The cells that
this changes are the corners of a cube, and no total outside the cube changes. With all the corners hidden, a
reader cannot tell the true table from the changed one.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from iranlife.schemas.errors import IranlifeError

_Numbers = NDArray[np.float64]
# A nought cannot lose a death, so a cube that needs it to is taken only where there is no other.
_IMPOSSIBLE = 1e6
_ROUNDS = 2


class Dimension(NamedTuple):
    """A column whose values add up. `parents` gives the value that holds each, as `both` holds `male`.

    If it is `summed`, readers are taken to know the sum of the values that have no parent.
    """

    column: str
    parents: Mapping[Any, Any] = {}
    summed: bool = True


SEX = Dimension("sex", {"male": "both", "female": "both"})


class _Tree:
    """A dimension's values by number, and the ways in which a death can be moved among them."""

    def __init__(self, dimension: Dimension, values: Sequence[Hashable]) -> None:
        numbers = {value: number for number, value in enumerate(values)}
        self._chains = [self._chain(value, dimension.parents, numbers) for value in values]
        holders = {holder for chain in self._chains for holder in chain[1:]}
        self._leaves = [number for number in range(len(values)) if number not in holders]
        tops = {chain[-1] for chain in self._chains}
        self._total_is_free = not dimension.summed or len(tops) == 1
        self._summed = dimension.summed
        self.leaves_of = cache(self._leaves_of)
        self.moves = cache(self._moves)

    @staticmethod
    def _chain(value: Hashable, parents: Mapping[Any, Any], numbers: Mapping[Hashable, int]) -> list[int]:
        chain = []
        while value is not None:
            if value in numbers:
                chain.append(numbers[value])
            value = parents.get(value)
        return chain

    def _leaves_of(self, node: int) -> list[int]:
        return [leaf for leaf in self._leaves if node in self._chains[leaf]]

    def _moves(self, node: int, leaf: int) -> NDArray[np.int8]:
        """Moves by values: +1 and -1 where a move changes a value. Each adds one to `leaf` and to `node`."""
        own = set(self.leaves_of(node))
        families = [self.leaves_of(holder) for holder in self._chains[node][1:]]
        families.append(self._leaves if self._summed else [])
        partners = next((others for family in families if (others := sorted(set(family) - own))), [])
        moves = np.zeros((len(partners) + self._total_is_free, len(self._chains)), dtype=np.int8)
        moves[:, self._chains[leaf]] = 1
        for move, partner in zip(moves, partners, strict=False):
            move[self._chains[partner]] -= 1
        return moves


class _Table:
    """Counts in an array with an axis for each dimension. NaN marks a cell that is not shown."""

    def __init__(self, counts: _Numbers, trees: Sequence[_Tree], threshold: float) -> None:
        self._counts = counts
        self._trees = trees
        self.small = (counts > 0) & (counts < threshold)
        self.hidden = np.zeros(counts.shape, dtype=bool)
        # Small cells must go in any case, so a cube that takes in more of them is better.
        self._costs = np.where(self.small, -0.01, np.nan_to_num(1 + np.log1p(counts)))

    def _leaf_cell(self, cell: Sequence[int]) -> list[int]:
        """The smallest cell within this one that holds most of its deaths."""
        found = list(cell)
        for axis, tree in enumerate(self._trees):
            leaves = tree.leaves_of(cell[axis])
            line: tuple[Any, ...] = (*found[:axis], leaves, *found[axis + 1 :])
            within = self._counts[line]
            found[axis] = leaves[int(np.nan_to_num(within).argmax())]
        return found

    def _prices(self, cube: Sequence[NDArray[np.int8]], axis: int, moves: NDArray[np.int8]) -> _Numbers:
        """What the cube would cost with each of these moves along one axis."""
        nodes = [np.flatnonzero(move) for move in cube]
        nodes[axis] = np.flatnonzero(moves.any(axis=0))
        others = [
            move[own] for number, (move, own) in enumerate(zip(cube, nodes, strict=True)) if number != axis
        ]
        signs = reduce(np.multiply.outer, others, np.ones(1)).ravel()
        cells = np.ix_(*nodes)
        costs, empty = (
            np.moveaxis(values, axis, 0).reshape(len(nodes[axis]), -1)
            for values in (self._costs[cells], self._counts[cells] == 0)
        )
        changes = moves[:, nodes[axis]].astype(float)
        noughts = np.abs(changes) @ empty.sum(axis=1)
        # The whole cube may be turned round, so it is enough if its noughts all have one sign.
        against = noughts - np.abs(changes @ (empty @ signs))
        return np.asarray(np.abs(changes) @ costs.sum(axis=1) + _IMPOSSIBLE * against)

    def protect(self, cell: Sequence[int]) -> None:
        """Hide a cheap cube that has this cell as a corner."""
        leaves = self._leaf_cell(cell)
        choices = [tree.moves(*nodes) for tree, *nodes in zip(self._trees, cell, leaves, strict=True)]
        cube = [
            np.eye(1, moves.shape[1], node, np.int8)[0] for moves, node in zip(choices, cell, strict=True)
        ]
        for turn in range(4 * _ROUNDS):
            for axis, moves in enumerate(choices):
                prices = self._prices(cube, axis, moves) if len(moves) > 1 else np.zeros(1)
                cube[axis] = moves[prices.argmin()]
            if turn >= _ROUNDS - 1 and self._prices(cube, 0, cube[0][None])[0] < _IMPOSSIBLE / 2:
                break
        corners = np.ix_(*(np.flatnonzero(move) for move in cube))
        self.hidden[corners] = True
        self._costs[corners] = 0


def require_threshold(threshold: int) -> None:
    if isinstance(threshold, bool) or not isinstance(threshold, int) or threshold < 2:
        raise IranlifeError(
            "--hide-below must be a whole number of 2 or more, not {given!r}.", given=threshold
        )


def hidden_cells(
    cells: pl.DataFrame, count: str, dimensions: Sequence[Dimension], threshold: int
) -> pl.Series:
    """Whether each row must be hidden: counts between nought and the threshold, and those that protect them.

    Give every cell that will be published, totals included, and filter afterwards. Rows may repeat a cell.
    """
    require_threshold(threshold)
    trees = []
    places = []
    for dimension in dimensions:
        values = cells[dimension.column].unique().sort().to_list()
        numbers = {value: number for number, value in enumerate(values)}
        trees.append(_Tree(dimension, values))
        places.append(np.array([numbers[value] for value in cells[dimension.column]], dtype=int))
    counts = np.full([own.max(initial=-1) + 1 for own in places], np.nan)
    np.fmax.at(counts, tuple(places), cells[count].cast(pl.Float64).to_numpy().round(6))
    table = _Table(counts, trees, threshold)
    for cell in np.argwhere(table.small).tolist():
        if not table.hidden[tuple(cell)]:
            table.protect(cell)
    return pl.Series("hidden", table.hidden[tuple(places)])


def nesting(spans: Sequence[tuple[Hashable, float, float]]) -> dict[Hashable, Hashable]:
    """For each name with its first and last age or year, the name of the narrowest span that holds it."""
    parents = {}
    for name, first, last in spans:
        wider = [
            one for one in spans if one[1] <= first and last <= one[2] and one[2] - one[1] > last - first
        ]
        if wider:
            parents[name] = min(wider, key=lambda one: (one[2] - one[1], one[1]))[0]
    return parents
