"""What every model system offers: whole life tables from a few parameters."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from iranlife.schemas.ages import abridged_ages
from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, along_ages, sum_groups
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.closure import open_expectancy
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.life_table.years_lived import years_lived

# The published figures, by the name of their bundled file.
Constants = Mapping[str, NDArray[np.void]]

OPEN_AGE = 100
AGES = np.array(abridged_ages(OPEN_AGE))
# Where a formula would make lx rise, nqx is held here so that a search can pass through. `rising` finds it.
FLOOR = 1e-10
# Ours, of those who reach 60. The longest-lived women now average about 90.
_LATEST_MEAN_DEATH = 96


class System(ABC):
    """One sex of one system. `values` are parameters by tables."""

    name: str
    source: str
    sex: str
    ages: Ints = AGES
    parameters: tuple[str, ...]
    # The least and most of each coordinate that matching searches over.
    box: tuple[tuple[float, float], ...]
    # The range of each index, or parameter, in the tables that the system was estimated from.
    covers: Mapping[str, tuple[float, float]] = {}
    # Above this e0 the UN rebuilt a family's tables by another method, and the constants no longer give them.
    agrees_up_to = np.inf

    @abstractmethod
    def table(self, values: Floats) -> Columns: ...

    def from_box(self, coordinates: Floats) -> Floats:
        """The parameters at a place in the box."""
        return coordinates

    def admits(self, values: Floats) -> Flags:
        """Whether the parameters lie where the formula means anything."""
        least, most = np.array(self.box).T[:, :, None]
        return np.asarray(((values[: len(least)] >= least) & (values[: len(least)] <= most)).all(axis=0))

    def labels(self, e0: Floats) -> list[str]:
        """What each table should be cited as."""
        beyond = f"; classic model, which above e0 {self.agrees_up_to} is not the UN's extended table"
        return [
            self.source + beyond if one > self.agrees_up_to + 1e-3 else self.source for one in e0.tolist()
        ]


def figures(rows: NDArray[np.void], names: str, **where: str) -> Floats:
    """The named columns of the rows that match, each shaped to broadcast against ages by tables."""
    chosen = rows[np.all([rows[name] == value for name, value in where.items()], axis=0)]
    return np.array([chosen[name] for name in names.split()], dtype=np.float64)[..., None]


def rising(table: Columns) -> Flags:
    """The groups over which the formula's lx does not fall."""
    return ~(table.nqx > 2 * FLOOR)


def ageless(ages: Ints, table: Columns) -> Flags:
    """Flags for the tables whose old people live far longer than any population's have."""
    row = min(int(np.searchsorted(ages, 60)), len(ages) - 1)
    return np.asarray(ages[row] + table.ex[row] > max(_LATEST_MEAN_DEATH, ages[row] + 15))


def from_survivors(ages: Ints, alive: Floats, sex: str) -> Columns:
    """Tables with the UN's nax, closed by a Kannisto curve.

    The engine settles nax and the rates against each other to twelve digits. Two rounds leave e0 within
    0.002 years of that, in a fifth of the time.
    """
    nqx = np.clip(engine.probabilities(alive), FLOOR, 1 - FLOOR)
    widths = along_ages(np.diff(ages), nqx)
    nmx = np.empty_like(nqx)
    nax = np.empty_like(nqx)
    nmx[:-1] = -np.log1p(-nqx[:-1]) / widths
    for _ in range(2):
        # Where every old group's rate is above 1 no curve fits, and the last rate carries on.
        curve = 1 / open_expectancy(ages, nmx, "kannisto")
        nmx[-1] = np.where(np.isnan(curve), nmx[-2], curve)
        nax[:-1] = years_lived(ages, nmx, MALE_SHARE[sex], Rules())
        nax[-1] = 1 / nmx[-1]
        nmx[:-1] = nqx[:-1] / (widths - (widths - nax[:-1]) * nqx[:-1])
    return engine.from_years_lived(ages, nqx, nax)


def from_rates_and_years(ages: Ints, nmx: Floats, nax: Floats) -> Columns:
    """Tables whose nax is given. Its last row is the open group's life expectancy."""
    widths = along_ages(np.append(np.diff(ages), 1), nmx)
    return engine.from_years_lived(ages, widths * nmx / (1 + (widths - nax) * nmx), nax)


def regrouped(ages: Ints, table: Columns, starts: Ints) -> Columns:
    """The same tables in the wider groups that begin at `starts`."""
    rows = np.searchsorted(ages, starts)
    merged = np.flatnonzero(np.diff(rows, append=len(ages)) > 1)
    wide = Columns(*(values[rows] for values in table))
    if len(merged):
        ndx = sum_groups(table.ndx, ages, starts)[merged]
        nlx = sum_groups(table.nlx, ages, starts)[merged]
        lx = wide.lx[merged]
        widths = along_ages(np.append(np.diff(starts), 0)[merged], ndx)
        with np.errstate(divide="ignore", invalid="ignore"):
            wide.ndx[merged] = ndx
            wide.nlx[merged] = nlx
            wide.nmx[merged] = ndx / nlx
            wide.nqx[merged] = ndx / lx
            wide.nax[merged] = (nlx - widths * (lx - ndx)) / ndx
        wide.nqx[-1] = 1.0
    return wide
