"""Life tables and their limits from a Mortality, in blocks, so that memory does not grow with the draws."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iranlife.transforms.counts import Scheme
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.life_table.limits import blocks, chiang_limits, percentile_limits
from iranlife.transforms.mortality import OUTSIDE, Draws, Mortality

# No population's open group reaches this mean age at death.
IMPLAUSIBLE_AGE = 115
_MOST_THREADS = 8
# From ages, rates (ages by tables by draws), exposure (ages by tables) and each table's share of males.
Build = Callable[[Ints, Floats, Floats, Floats], tuple[Ints, Columns]]


class Tables(NamedTuple):
    """The `columns` are ages by tables, and `e0_draws` tables by draws."""

    ages: Ints
    columns: dict[str, Floats]
    e0_draws: NDArray[np.float32] | None = None


def _each_block(work: Callable[[slice], None], tables: int, bytes_a_table: int) -> None:
    """Do the work on blocks of tables in threads. No block's numbers depend on another's."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
        for _ in threads.map(work, blocks(tables, bytes_a_table)):
            pass


def tabulate(m: Mortality, scheme: Scheme, build: Build) -> Tables:
    rows, tables = scheme
    male_share = m.male_share[scheme.tables]
    ages = m.ages[scheme.rows]

    def built(block: slice) -> tuple[Ints, Columns]:
        cells = Scheme(rows, tables[block]).cells
        with np.errstate(divide="ignore", invalid="ignore"):
            return build(ages, m.rates[cells], m.exposure[cells], male_share[block])

    def fill(block: slice) -> None:
        for column, values in zip(columns.values(), built(block)[1], strict=True):
            column[:, block] = values[..., 0]

    made = built(slice(1))[0]
    # Laid out table by table, so that they become a frame's columns without a copy.
    whole = np.empty((len(Columns._fields), len(tables), len(made)))
    columns = {name: column.T for name, column in zip(Columns._fields, whole, strict=True)}
    _each_block(fill, len(tables), 8 * len(made))
    return Tables(made, columns)


def with_chiang_limits(found: Tables, m: Mortality, scheme: Scheme) -> Tables:
    """The tables with Chiang's limits of ex. An outside estimate counts as certain."""
    deaths = np.where(m.origin[scheme.cells] == OUTSIDE, np.inf, m.deaths[scheme.cells])
    low, high = chiang_limits(found.ages, Columns(**found.columns), deaths, m.exposure[scheme.cells])
    return Tables(found.ages, found.columns | {"ex_low": low, "ex_high": high})


def with_drawn_limits(
    found: Tables,
    drawn: Callable[[Ints, Draws], Mortality],
    scheme: Scheme,
    build: Build,
    draws: Draws,
    keep: bool,
) -> Tables:
    """The tables with Monte Carlo limits of ex. `drawn` gives a block's draws, and `keep` keeps e0's."""
    low, high = np.empty((2, *found.columns["ex"].shape))
    e0 = np.empty((len(scheme.tables), draws.number), dtype=np.float32) if keep else None

    def fill(block: slice) -> None:
        m = drawn(scheme.tables[block], draws)
        rows = scheme.rows
        # Picking rows copies the draws, so it is done only if some are left out.
        ex = build(
            m.ages[rows],
            m.rates[rows] if len(rows) < len(m.ages) else m.rates,
            m.exposure[rows],
            m.male_share,
        )[1].ex
        if e0 is not None:
            e0[block] = ex[0]
        low[:, block], high[:, block] = percentile_limits(ex)

    _each_block(fill, len(scheme.tables), len(found.ages) * draws.number * draws.precision.itemsize)
    return Tables(found.ages, found.columns | {"ex_low": low, "ex_high": high}, e0)
