"""The coherent model of a group of series, fitted as a recipe's `[forecast]` says."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from iranlife.schemas.areas import NATION
from iranlife.schemas.forecast_settings import FEWEST_ALONE, FEWEST_BORROWING, YEARS_AHEAD, Forecasting
from iranlife.schemas.notes import Note, note
from iranlife.schemas.pandemic import PANDEMIC_YEARS
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, midpoints
from iranlife.transforms.methods.measures.li_lee import LiLee, Pace, blended, pace_of
from iranlife.transforms.prepare.forecast_rates import Panel

Refusals = dict[tuple[str, str], Note]
FURTHEST = 130
# Ours. With a larger error in ln m, the limits put a series' own rates at under half or over double.
_MOST_DOUBT = 0.35


@dataclass(frozen=True)
class Projection:
    """`lasting` is what the pandemic adds to ln m for good, and `doubt` the error of each series' level."""

    observed: Panel
    fitted_years: Ints
    model: LiLee
    lasting: Floats
    doubt: Floats
    own_share: float
    notes: list[Note]

    @property
    def last_years(self) -> Ints:
        """Each series is forecast from the year after."""
        return np.asarray(
            (self.observed.held * self.observed.years).max(axis=1, initial=self.fitted_years[-1])
        )

    @property
    def reach(self) -> int:
        """A pace measured over few years is carried on for no more than that many."""
        return FURTHEST if self.model.pace.years >= YEARS_AHEAD else int(self.model.pace.years)

    def logs(self, years: Ints) -> Floats:
        return self.model.logs(years) + self.lasting[..., None]

    def deviation(self, years: Ints) -> Floats:
        return np.sqrt(self.model.variance(years) + self.doubt[:, None] ** 2)

    def history(self, series: int, years: Ints) -> Floats:
        """One series' ln m, ages by years: its own tables as far as they go, and then the forecast."""
        held = self.observed.held[series]
        past = [
            np.interp(years, self.observed.years[held], row[held]) for row in self.observed.logs[:, series]
        ]
        return np.where(years > self.last_years[series], self.logs(years)[:, series], past)

    def errors(self, series: int, ages: Ints, years: Ints, seed: int, draws: int) -> Floats:
        """Draws of the error in ln m for someone who has each of `ages` in each of `years`."""
        common, own = self.model.errors(series, years, seed, draws)
        deviation = np.interp(ages + 0.5, midpoints(self.observed.ages), np.sqrt(self.model.pace.variance))
        level = self.doubt[series] * np.random.default_rng([seed, 1]).standard_normal(draws)
        return np.asarray(
            (deviation[:, None] * common + own) * (years > self.last_years[series])[:, None] + level
        )


def ordinary_years(observed: Panel, settings: Forecasting) -> Flags:
    return ~np.isin(observed.years, settings.pandemic_years or ())


def pandemic_notes(observed: Panel, fitted_years: Ints, settings: Forecasting) -> list[Note]:
    if not len(left_out := observed.years[~ordinary_years(observed, settings)]):
        return []
    years = ", ".join(map(str, left_out))
    name = "pandemic" if set(left_out) <= set(PANDEMIC_YEARS) else "crisis"
    notes = [note(f"{name}-left-out", years=years)]
    if left_out[-1] > fitted_years[-1]:
        notes.append(note(f"{name}-{settings.pandemic}"))
    return notes


def lasting_excess(observed: Panel, expected: Floats, last_fitted: int, settings: Forecasting) -> Floats:
    """The mean excess of ln m in the pandemic years that end a series, if it is to last."""
    counted = observed.held & (observed.years > last_fitted) & ~ordinary_years(observed, settings)
    excess = np.where(counted & (settings.pandemic == "lasts"), observed.logs - expected, 0)
    return np.asarray(excess.sum(axis=-1) / np.maximum(counted.sum(axis=-1), 1))


def _leaders(observed: Panel, held: Flags) -> Ints:
    """The series that set the common trend: the longest, and among those the nation's men and women."""
    ranks = [
        (row.sum(), tuple(observed.years[row][::-1]), area == NATION, sex != "both")
        for row, (area, sex) in zip(held, observed.keys.rows(), strict=True)
    ]
    best = max(ranks)
    return np.flatnonzero([rank == best for rank in ranks])


def project(
    observed: Panel, settings: Forecasting, long_run: pl.DataFrame, borrows: bool
) -> tuple[Projection | None, Refusals]:
    """The pace of `long_run` is used if the group `borrows` it, and its typical variance always."""
    held, fewest = (
        observed.held & ordinary_years(observed, settings),
        FEWEST_BORROWING if borrows else FEWEST_ALONE,
    )
    if not held.any():
        return None, dict.fromkeys(observed.keys.rows(), note("series-too-short", fewest=fewest, count=0))
    leaders = _leaders(observed, held)
    fitted = held[leaders[0]]
    counts = (held & fitted).sum(axis=1)
    refusals = {
        key: note("series-too-short", fewest=fewest, count=count)
        for key, count in zip(observed.keys.rows(), counts, strict=True)
        if count < fewest
    }
    if not len(kept := np.flatnonzero(counts >= fewest)):
        return None, refusals
    leading, ordinary, observed = (
        observed.take(leaders, fitted),
        observed.take(kept, fitted),
        observed.take(kept),
    )
    years, common, last = ordinary.years, leading.logs.mean(axis=1), leading.tables(leading.logs[..., -1])
    # Those who die in the open group are older than its first years.
    middles = np.append(midpoints(observed.ages)[:-1], observed.ages[-1] + last.ex[-1].mean())
    fall, variance, typical = (
        np.interp(middles, midpoints(long_run["age"].to_numpy()), long_run[name])
        for name in ("fall", "variance", "typical_variance")
    )
    own = pace_of(years.astype(float), common)
    pace = blended(own, Pace(fall, variance, long_run["years"][0]) if borrows else None, typical)
    model = LiLee.fit(years.astype(float), ordinary.logs, common, pace, (last.ndx * last.ex).mean(axis=1))
    doubt = ordinary.doubt[np.arange(len(kept)), np.searchsorted(years, model.departed)]
    if (noisy := ~(np.hypot(model.spread, doubt) < _MOST_DOUBT)).any():
        rest, others = project(observed.take(np.flatnonzero(~noisy)), settings, long_run, borrows)
        return rest, refusals | others | dict.fromkeys(observed.keys.filter(noisy).rows(), note("too-noisy"))
    share, span = own.years / pace.years, {"first": years[0], "last": years[-1]}
    source = note("pace-blended", own=round(100 * share), **span) if borrows else note("pace-own", **span)
    return Projection(
        observed,
        years,
        model,
        lasting_excess(observed, model.logs(observed.years), years[-1], settings),
        doubt,
        share,
        [source, *pandemic_notes(observed, years, settings)],
    ), refusals
