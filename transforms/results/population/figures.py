"""A projection's years summed up for each area, with limits."""

import numpy as np
import polars as pl

from iranlife.transforms.methods.ages.cohort_component import Year
from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.prepare.forecast_rates import Z_95
from iranlife.transforms.results.population.start import OLD_FROM, SEXES, Start

_WORKING_FROM = 15
_WITHOUT_LIMITS = ("net_migrants",)
# A count of nought has no logarithm.
_NEARLY_NOBODY = 1e-6


def _with_limits(name: str, drawn: Floats) -> dict[str, Floats]:
    """The central run, and 95% limits from the draws' spread about it on the log scale.

    That spread is known far better from a few dozen draws than their percentiles are.
    """
    central = drawn[..., 0].astype(np.float64)
    if name in _WITHOUT_LIMITS:
        return {name: central}
    logs = np.log(drawn + _NEARLY_NOBODY)
    errors = logs[..., 1:] - logs[..., :1]
    factor = np.exp(Z_95 * np.sqrt(np.einsum("...d,...d", errors, errors) / errors.shape[-1]))
    return {name: central, f"{name}_low": central / factor, f"{name}_high": central * factor}


class Figures:
    """Gathers a projection year by year. `ages` are the starts of the age groups that are kept."""

    def __init__(self, start: Start, ages: Ints) -> None:
        self._start = start
        self._ages = ages
        singles = np.arange(len(start.people))
        self._groups = (
            np.searchsorted(ages, singles, side="right") - 1 == np.arange(len(ages))[:, None]
        ).astype(np.float32)
        self._holds = start.holds.astype(np.float32)
        self._years: list[int] = []
        self._totals: list[dict[str, Floats]] = []
        self._by_age: list[dict[str, Floats]] = []

    def add(
        self, year: int, people: Floats, events: Year | None = None, mothers: Floats | None = None
    ) -> None:
        """The first year has no events."""
        by_sex = self._holds @ np.tensordot(self._groups, people, 1)
        both = by_sex.sum(axis=1)
        young = both[self._ages < _WORKING_FROM].sum(axis=0)
        old = both[self._ages >= OLD_FROM].sum(axis=0)
        everyone = both.sum(axis=0)
        working = everyone - young - old
        drawn = {
            "population": everyone,
            "aged_65_plus": old,
            "under_15": young,
            "dependency_ratio": 100 * ratio(young + old, working),
            "old_age_dependency": 100 * ratio(old, working),
        }
        if events is not None and mothers is not None:
            drawn["births"] = self._holds @ events.births.sum(axis=0)
            drawn["deaths"] = self._holds @ events.deaths.sum(axis=0)
            drawn["net_migrants"] = self._holds @ events.migrants.sum(axis=0)
            drawn["total_fertility"] = ratio(drawn["births"], self._holds @ mothers)
        self._years.append(year)
        self._totals.append(
            {key: values for name in drawn for key, values in _with_limits(name, drawn[name]).items()}
        )
        sexes = np.concatenate([by_sex, both[:, None]], axis=1) if self._start.by_sex else both[:, None]
        self._by_age.append(_with_limits("population", sexes))

    def totals(self) -> pl.DataFrame:
        """A row for each area and year."""
        areas = self._start.areas
        unknown = np.full(len(areas), np.nan)
        columns = {
            name: np.column_stack([year.get(name, unknown) for year in self._totals]).ravel()
            for name in self._totals[-1]
        }
        keys = {"area": np.repeat(areas, len(self._years)), "year": np.tile(self._years, len(areas))}
        return pl.DataFrame(keys | columns, nan_to_null=True)

    def by_age(self) -> pl.DataFrame:
        """A row for each area, year and sex, with its age groups in lists."""
        sexes = [*SEXES, "both"] if self._start.by_sex else ["both"]
        keys = pl.DataFrame({"area": self._start.areas})
        for more in ({"year": self._years}, {"sex": sexes}):
            keys = keys.join(pl.DataFrame(more), how="cross", maintain_order="left_right")
        lists: dict[str, Floats | Ints] = {"start": np.tile(self._ages, (keys.height, 1))}
        for name in self._by_age[0]:
            # From years, ages, sexes and areas to the order of the keys.
            values = np.array([year[name] for year in self._by_age]).transpose(3, 0, 2, 1)
            lists[name] = values.reshape(keys.height, -1)
        return keys.with_columns(
            pl.Series(f"{name}_by_age", values.astype(np.float32, order="C")).arr.to_list()
            for name, values in lists.items()
        )
