"""Life tables forecast from runs of life tables."""

from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.forecast_settings import FEWEST_ALONE, YEARS_AHEAD, Forecasting
from iranlife.schemas.notes import Note, encoded, english, note
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.measures.lee_carter import lee_carter, random_walk
from iranlife.transforms.prepare.forecast_rates import SERIES, Z_95, Panel, panel
from iranlife.transforms.results import projection
from iranlife.transforms.results.projection import Projection, Refusals

_YEARS_AHEAD_ALONE = 20
_LEAST_EXPLAINED = 0.5
# Ours: the share of the yearly variance of ln m that may be chance, and a variance too small to matter.
_MOST_CHANCE = 0.25
_NEGLIGIBLE_CHANCE = 0.03**2
_Z_80 = 1.281552
# Where b(x) changes sign, e0 need not be at its extremes when k is. So it is tried across k's range.
_ACROSS_LIMITS = np.linspace(-1, 1, 9)
_USUAL = Forecasting()
Limits = tuple[Floats, Floats]


class Forecast(NamedTuple):
    """`rows` has each series and year ahead, with its life table in lists. `refusals` has the rest."""

    rows: pl.DataFrame
    refusals: pl.DataFrame


def _rows(
    observed: Panel, years: Ints, logs: Floats, wide: Limits, narrow: Limits, notes: list[list[Note]]
) -> pl.DataFrame:
    """ln m, and the 95% and 80% limits of ex, are ages by series by years. Each series has its notes."""
    ages = observed.ages
    count = observed.keys.height
    by_age = observed.columns(logs, "nmx", "nqx", "nax", "lx", "ex") | {"ex_low": wide[0], "ex_high": wide[1]}
    by_age["start"] = np.broadcast_to(ages[:, None, None], logs.shape)
    ex = by_age["ex"]
    at_birth = {
        "e0": ex,
        "e0_low": wide[0],
        "e0_high": wide[1],
        "e0_low80": narrow[0],
        "e0_high80": narrow[1],
    }
    noted = observed.keys.with_columns(
        note=pl.Series(map(english, notes)), notes=pl.Series(map(encoded, notes))
    )
    return noted[np.repeat(np.arange(count), len(years))].with_columns(
        *(pl.Series(name, values[0].ravel()) for name, values in at_birth.items()),
        *(
            pl.Series(
                f"{name}_by_age", values.reshape(len(ages), -1).T.astype(np.float32, order="C")
            ).arr.to_list()
            for name, values in by_age.items()
        ),
        year=np.tile(years, count),
        e60=ex[np.searchsorted(ages, 60)].ravel() if 60 in ages else pl.lit(None, pl.Float64),
    )


def _coherent(found: Projection, ahead: int | None) -> pl.DataFrame:
    observed = found.observed
    model = found.model
    last = found.last_years
    years = np.arange(last.min(), last.max() + min(ahead or YEARS_AHEAD, found.reach)) + 1
    logs = found.logs(years)
    deviation = found.deviation(years)
    wide, narrow = (
        (observed.ex(logs + z * deviation), observed.ex(logs - z * deviation)) for z in (Z_95, _Z_80)
    )
    notes = [found.notes_of(series) for series in range(len(last))]
    rows = _rows(observed, years, logs, wide, narrow, notes).with_columns(
        kt=np.tile(-model.pace.fall.sum() * (years - model.year), len(last)),
        year_from=found.fitted_years[0],
        year_to=found.fitted_years[-1],
        explained=np.repeat(model.explained, len(years)),
        method=pl.lit("coherent"),
        own_share=found.own_share,
    )
    return rows.filter((years > last[:, None]).ravel())


def _is_mostly_chance(observed: Panel, fitted: Flags) -> bool:
    """Whether chance in the counts can give much of the yearly change in ln m, which Lee-Carter fits."""
    chance = observed.chance_by_age()[..., fitted].mean(axis=-1).sum()
    steps = np.diff(observed.logs[..., fitted]).var(axis=-1).sum()
    return bool(2 * chance > _MOST_CHANCE * steps and chance > _NEGLIGIBLE_CHANCE * len(observed.ages))


def _lee_carter(observed: Panel, settings: Forecasting, ahead: int | None) -> pl.DataFrame | Note | None:
    """One series, for no more years than it spans. None if it is left to the coherent model."""
    ordinary = projection.can_start_from(observed, settings)[0]
    fitted = ordinary & ~observed.provisional[0]
    past = observed.years[fitted]
    logs = observed.logs[..., fitted]
    if len(past) < FEWEST_ALONE:
        return note("series-too-short", fewest=FEWEST_ALONE, count=len(past))
    by_chance = _is_mostly_chance(observed, fitted)
    if by_chance and settings.method == "auto":
        return None
    fit = lee_carter(np.exp(logs))
    if not fit.explained[0] >= _LEAST_EXPLAINED:
        return note("no-one-trend")

    def walked(years: Ints, share: float = 0.95) -> tuple[Floats, Floats]:
        return random_walk(past.astype(float), fit.kt, np.maximum(years - past[-1], 0.0), share)

    # Starting from the last rates, and not the fitted ones, leaves no step at the first year ahead.
    expected = logs[..., -1:] + fit.bx[..., None] * walked(observed.years)[0]
    first = int(observed.years[ordinary][-1])
    start = observed.logs[..., ordinary][..., -1] + projection.lasting_excess(
        observed, expected, first, settings
    )
    years = observed.years[-1] + 1 + np.arange(min(ahead or _YEARS_AHEAD_ALONE, past[-1] - past[0]))
    # The walk goes on from a provisional year as it would have from the last table.
    since = years - (first - past[-1])
    change = walked(since)[0]
    central = start[..., None] + fit.bx[..., None] * change

    def limits(share: float) -> Limits:
        moves = (fit.bx[..., None] * walked(since, share)[1])[..., None] * _ACROSS_LIMITS
        ex = observed.ex(central[..., None] + moves)
        return ex.min(axis=-1), ex.max(axis=-1)

    if not np.isfinite(wide := limits(0.95)).all():
        return note("no-one-trend")
    notes = [
        note("pace-own", first=past[0], last=past[-1]),
        *projection.pandemic_notes(observed, first, settings),
    ]
    if first > past[-1]:
        notes.append(note("starts-from-provisional", year=first))
    if by_chance:
        notes.append(note("chance-as-change"))
    return _rows(observed, years, central, wide, limits(0.8), [notes]).with_columns(
        kt=fit.kt[-1, 0] + change[0],
        year_from=past[0],
        year_to=past[-1],
        explained=min(fit.explained[0], 1.0),
        method=pl.lit("lee-carter"),
        own_share=1.0,
    )


def forecast(
    rows: pl.DataFrame,
    ahead: int | None = None,
    settings: Forecasting = _USUAL,
    long_run: pl.DataFrame | None = None,
    borrows: bool = False,
) -> Forecast:
    """One group of series, with `rows` as `panel` takes them. Without `long_run`, only by Lee-Carter."""
    rows = projection.usable_rows(rows, settings)
    parts = []
    series = rows.n_unique(SERIES) if rows.height else 0
    refusals: Refusals = {}
    if settings.method == "lee-carter" or (settings.method == "auto" and series == 1):
        for (area, sex), own in sorted(rows.partition_by(SERIES, as_dict=True).items()):
            observed, nought = panel(own)
            found = note("rate-is-nought") if nought.height else _lee_carter(observed, settings, ahead)
            if isinstance(found, Note):
                refusals[area, sex] = found
            elif found is not None:
                parts.append(found)
    # A lone series that borrows no pace has nothing to gain from the coherent model.
    if settings.method != "lee-carter" and not parts and long_run is not None and (borrows or not refusals):
        observed, nought = panel(rows)
        projected, refusals = projection.project(observed, settings, long_run, borrows)
        refusals |= dict.fromkeys(nought.rows(), note("rate-is-nought"))
        parts += [_coherent(projected, ahead)] if projected else []
    refused = [(*key, str(reason), encoded([reason])) for key, reason in sorted(refusals.items())]
    return Forecast(
        pl.concat(parts) if parts else pl.DataFrame(),
        pl.DataFrame(refused, dict.fromkeys([*SERIES, "note", "notes"], pl.String), orient="row"),
    )
