"""The coherent model of a group of series, fitted as a recipe's `[forecast]` says."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from iranlife.schemas.areas import NATION
from iranlife.schemas.forecast_settings import FEWEST_ALONE, FEWEST_BORROWING, YEARS_AHEAD, Forecasting
from iranlife.schemas.notes import Note, note
from iranlife.schemas.pandemic import PANDEMIC_YEARS
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, midpoints
from iranlife.transforms.methods.measures.li_lee import LiLee, Pace, blended, pace_of, standardised
from iranlife.transforms.methods.measures.steadying import steadied_level, step_multiple
from iranlife.transforms.prepare.forecast_rates import Panel
from iranlife.transforms.results.later_tables import LaterTables

Refusals = dict[tuple[str, str], Note]
FURTHEST = 130
# Ours. With a larger error in ln m, the limits put a series' own rates at under half or over double.
_MOST_DOUBT = 0.35
# Years that fewer of the series have are no ground for the trend of all.
_LEAST_SHARE_OF_SERIES = 1 / 3


@dataclass(frozen=True)
class Projection:
    """`lasting` is what the pandemic adds to ln m for good, and `doubt` the error of each series' level.

    `pace_doubt` is the error that chance in the counts gives to the yearly fall.
    """

    observed: Panel
    fitted_years: Ints
    model: LiLee
    later: LaterTables
    lasting: Floats
    doubt: Floats
    pace_doubt: float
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

    def notes_of(self, series: int) -> list[Note]:
        start = self.later.starts.get(series)
        if start is None:
            return self.notes
        if start.area != self.observed.keys["area"][series]:
            return [*self.notes, note("follows-later-years", area=start.area, year=start.year)]
        code = "starts-from-provisional" if start.provisional else "starts-from-later-table"
        return [*self.notes, note(code, year=start.year)]

    def logs(self, years: Ints) -> Floats:
        return self.model.logs(years) + self.later.logs(years) + self.lasting[..., None]

    def _level_error(self, years: Ints) -> Floats:
        """Series by years. Chance in the last years moves the start and the pace the same way."""
        ahead = np.maximum(years - self.model.seen[:, None], 0)
        return np.asarray(self.doubt[:, None] + self.pace_doubt * ahead)

    def deviation(self, years: Ints) -> Floats:
        return np.sqrt(self.model.variance(years) + self._level_error(years) ** 2)

    def history(self, years: Ints) -> Floats:
        """ln m, ages by series by years: each series' own tables as far as they go, and then the forecast."""
        return np.where(years > self.last_years[:, None], self.logs(years), self.observed.history(years))

    def age_deviation(self, ages: Ints) -> Floats:
        """s(x) at these single ages."""
        by_group = np.sqrt(self.model.pace.variance)
        return np.asarray(np.interp(ages + 0.5, midpoints(self.observed.ages), by_group))

    def paths(self, series: Ints, years: Ints, seed: int, draws: int) -> tuple[Floats, Floats]:
        """Errors of ln m, series by years by draws: a part in units of s(x), and a part at all ages."""
        forecast = (years > self.last_years[series, None])[..., None]
        common = self.model.common_errors(series, years, seed, draws)
        own = self.model.own_errors(series, years, seed, draws)
        # The areas of a register share most of the doubt about its completeness.
        shared = standardised(np.random.default_rng([seed, 1]).standard_normal(draws))
        level = self._level_error(years)[series, :, None] * shared
        return common * forecast, own * forecast + level

    def errors(self, series: int, ages: Ints, years: Ints, seed: int, draws: int) -> Floats:
        """Draws of the error in ln m for someone who has each of `ages` in each of `years`."""
        common, alike = self.paths(np.array([series]), years, seed, draws)
        return np.asarray(self.age_deviation(ages)[:, None] * common[0] + alike[0])


def ordinary_years(observed: Panel, settings: Forecasting) -> Flags:
    return ~np.isin(observed.years, settings.pandemic_years or ())


def can_start_from(observed: Panel, settings: Forecasting) -> Flags:
    """Series by years. A provisional year may be a crisis in one area alone."""
    return observed.held & ordinary_years(observed, settings) & ~(observed.provisional & observed.in_crisis)


def usable_rows(rows: pl.DataFrame, settings: Forecasting) -> pl.DataFrame:
    """To suppose that a crisis lasts is to set aside the provisional years, which would say how it ended."""
    if settings.pandemic == "lasts" and settings.pandemic_years and "provisional" in rows.columns:
        return rows.filter(~pl.col("provisional") | pl.col("year").is_in(settings.pandemic_years))
    return rows


def pandemic_notes(observed: Panel, last_ordinary: int, settings: Forecasting) -> list[Note]:
    if not len(left_out := observed.years[~ordinary_years(observed, settings)]):
        return []
    years = ", ".join(map(str, left_out))
    name = "pandemic" if set(left_out) <= set(PANDEMIC_YEARS) else "crisis"
    notes = [note(f"{name}-left-out", years=years)]
    if left_out[-1] > last_ordinary:
        notes.append(note(f"{name}-{settings.pandemic}"))
    return notes


def lasting_excess(observed: Panel, expected: Floats, last_fitted: int, settings: Forecasting) -> Floats:
    """The mean excess of ln m in the pandemic years that end a series, if it is to last."""
    counted = observed.held & (observed.years > last_fitted) & ~ordinary_years(observed, settings)
    excess = np.where(counted & (settings.pandemic == "lasts"), observed.logs - expected, 0)
    return np.asarray(excess.sum(axis=-1) / np.maximum(counted.sum(axis=-1), 1))


def _trend_years(held: Flags) -> Flags:
    """The longest run of years that enough of the series have."""

    def rank(years: Flags) -> tuple[bool, int, list[bool]]:
        share = held[:, years].all(axis=1).mean()
        return (
            share >= _LEAST_SHARE_OF_SERIES and years.sum() >= FEWEST_BORROWING,
            years.sum(),
            years[::-1].tolist(),
        )

    return np.asarray(max(np.unique(held, axis=0), key=rank))


def _leaders(observed: Panel, whole: Flags) -> Ints:
    """The series that set the common trend: of those that have all its years, the nation's men and women."""
    ranks = [
        (has_all, area == NATION, sex != "both")
        for has_all, (area, sex) in zip(whole, observed.keys.rows(), strict=True)
    ]
    best = max(ranks)
    return np.flatnonzero([rank == best for rank in ranks])


def _long_run_at(leading: Panel, long_run: pl.DataFrame, open_expectancy: float) -> tuple[Pace, Floats]:
    """The long-run pace and the median country's variance, at the series' ages."""
    # Those who die in the open group are older than its first years.
    middles = np.append(midpoints(leading.ages)[:-1], leading.ages[-1] + open_expectancy)
    fall, variance, typical = (
        np.interp(middles, midpoints(long_run["age"].to_numpy()), long_run[name])
        for name in ("fall", "variance", "typical_variance")
    )
    return Pace(fall, variance, long_run["years"][0]), typical


def _common_trend(
    leading: Panel, weights: Floats, borrowed: Pace | None, typical: Floats
) -> tuple[Floats, Pace, float]:
    """The leaders' mean ln m without chance, its pace, and the variance of its last level."""
    years = leading.years.astype(float)
    common = leading.logs.mean(axis=1)
    chance = leading.chance().sum(axis=0) / leading.keys.height**2
    if not chance.any():
        return common, blended(pace_of(years, common), borrowed, typical), 0.0
    level = np.average(common, axis=0, weights=weights)
    usual_step = float(np.average(np.sqrt(typical), weights=weights))
    multiple = step_multiple(years, level, chance, usual_step)
    steady, covariance = steadied_level(years, level, chance, multiple * usual_step)
    common = common + steady - level
    pace = blended(pace_of(years, common), borrowed, typical)
    if borrowed is None:
        # One age's deaths are too few to show how much it varies, but the level of all ages can.
        pace = pace._replace(variance=multiple**2 * typical)
    return common, pace, float(covariance[-1, -1])


def project(
    observed: Panel, settings: Forecasting, long_run: pl.DataFrame, borrows: bool
) -> tuple[Projection | None, Refusals]:
    """The pace of `long_run` is used if the group `borrows` it, and its typical variance always."""
    ordinary = ordinary_years(observed, settings)
    held = observed.held & ordinary & ~observed.provisional
    fewest = FEWEST_BORROWING if borrows else FEWEST_ALONE
    if not held.any():
        return None, dict.fromkeys(observed.keys.rows(), note("series-too-short", fewest=fewest, count=0))
    fitted = _trend_years(held)
    counts = (held & fitted).sum(axis=1)
    refusals = {
        key: note("series-too-short", fewest=fewest, count=count)
        for key, count in zip(observed.keys.rows(), counts, strict=True)
        if count < fewest
    }
    if not len(kept := np.flatnonzero(counts >= fewest)):
        return None, refusals
    observed = observed.take(kept)
    steady = observed.steadied(ordinary)
    past = steady.take(np.arange(len(kept)), fitted)
    leaders = _leaders(past, counts[kept] == fitted.sum())
    leading = past.take(leaders)
    last = leading.tables(leading.logs[..., -1])
    weights = (last.ndx * last.ex).mean(axis=1)
    borrowed, typical = _long_run_at(leading, long_run, last.ex[-1].mean())
    common, pace, of_start = _common_trend(leading, weights, borrowed if borrows else None, typical)
    chance = past.chance().sum(axis=1) / past.held.sum(axis=1)
    model = LiLee.fit(past.years.astype(float), past.logs, common, pace, weights, chance)
    doubt = past.doubt[np.arange(len(kept)), np.searchsorted(past.years, model.departed)]
    if (noisy := ~(np.sqrt(model.spread**2 + chance + doubt**2) < _MOST_DOUBT)).any():
        rest, others = project(observed.take(np.flatnonzero(~noisy)), settings, long_run, borrows)
        return rest, refusals | others | dict.fromkeys(observed.keys.filter(noisy).rows(), note("too-noisy"))
    is_later = can_start_from(observed, settings) & (observed.years > model.year)
    later = LaterTables(steady, is_later, model, doubt)
    # A table's limits hold one year's chance, which the years together have made smaller.
    variance = np.maximum(doubt**2 - chance, 0) + of_start
    seen = model.seen.copy()
    for series, start in later.starts.items():
        variance[series] += start.variance
        seen[series] = start.year
    # A leader's share of the chance is in the error of the common level already.
    own_chance = chance * (1 - np.isin(np.arange(len(kept)), leaders) / len(leaders))
    share = float(past.years[-1] - past.years[0]) / pace.years
    span = {"first": past.years[0], "last": past.years[-1]}
    source = note("pace-blended", own=round(100 * share), **span) if borrows else note("pace-own", **span)
    last_ordinary = int(observed.years[(observed.held & ordinary).any(axis=0)][-1])
    return Projection(
        observed,
        past.years,
        replace(model, seen=seen, chance=own_chance),
        later,
        lasting_excess(observed, model.logs(observed.years), last_ordinary, settings),
        np.sqrt(variance),
        float(np.sqrt(of_start) / pace.years),
        share,
        [source, *pandemic_notes(observed, last_ordinary, settings)],
    ), refusals


def at_long_run_pace(observed: Panel, settings: Forecasting, long_run: pl.DataFrame) -> Projection:
    """For series with no forecast: each one's last ordinary table falls at the long-run pace."""
    usable = can_start_from(observed, settings)
    usable |= observed.held & ~usable.any(axis=1, keepdims=True)
    series = np.arange(len(usable))
    last = len(observed.years) - 1 - usable[:, ::-1].argmax(axis=1)
    logs = observed.steadied(ordinary_years(observed, settings)).logs[:, series, last]
    borrowed, typical = _long_run_at(observed, long_run, observed.ex(logs)[-1].mean())
    pace = borrowed._replace(variance=borrowed.variance + typical)
    model = LiLee.without_departures(observed.years[last].astype(float), logs, pace)
    doubt = observed.doubt[series, last]
    later = LaterTables(observed, np.zeros_like(usable), model, doubt)
    return Projection(
        observed, np.array([int(model.year)]), model, later, np.zeros_like(logs), doubt, 0.0, 0.0, []
    )
