"""What a recipe's corrections did, in frames: e0 after each, and the estimates of completeness."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
import polars as pl

from iranlife.schemas.notes import note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.bursts import Classed
from iranlife.transforms.corrections.completeness import TableCompleteness
from iranlife.transforms.corrections.completeness_estimates import numbers_of
from iranlife.transforms.corrections.order import UNSHOWN, Corrected
from iranlife.transforms.corrections.slow_backlogs import Cleared
from iranlife.transforms.counts import regrouped, schemes
from iranlife.transforms.keys import Key
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.arrays import cells_frame, keys_frame
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.registry import Break, Months
from iranlife.transforms.results.recipe_tables import note_columns

# These have a step_order even when unused, and newer steps do not, so that a saved recipe keeps its numbers.
_ALWAYS_NUMBERED = (
    "population",
    "excess",
    "completeness",
    "children",
    "smoothing",
    "centring",
    "old-ages",
    "consistency",
)


def e0_frame(keys: Sequence[Key], e0: Floats) -> pl.DataFrame:
    return keys_frame(keys, ["year"]).with_columns(e0=e0).filter(np.isfinite(e0))


def _e0(m: Mortality, recipe: Recipe, open_from: float) -> Floats:
    """Each table's e0, or NaN if it has no rates from birth. The ages from `open_from` are one open group."""
    starts = m.has_rate & (m.first_age == 0)
    rates = (m.rates if m.shocks is None else m.with_shocks(m.shocks))[..., 0]
    e0 = np.full(len(m.keys), np.nan)
    merged = starts & (np.cumsum(starts & (m.ages >= open_from)[:, None], axis=0) > 1)
    if merged.any():
        starts = starts & ~merged
        pooled = ratio(regrouped(rates * m.exposure, starts), regrouped(m.exposure, starts))
        rates = np.where((m.ages >= open_from)[:, None], pooled, rates)
    for scheme in schemes(starts):
        ages = m.ages[scheme.rows]
        male_share = m.male_share[scheme.tables]
        e0[scheme.tables] = engine.from_rates(ages, rates[scheme.cells], male_share, recipe.table.rules).ex[0]
    return e0


def _after_each_correction(corrected: Corrected) -> dict[str, pl.DataFrame]:
    """The ages that a curve is yet to replace are one open group, as with no curve."""
    recipe = corrected.recipe
    open_from = np.inf if recipe.old_ages.curve == "none" else recipe.old_ages.replace_from
    found = {}
    for name, (settings, _, m) in corrected.trail.items():
        if name == "old-ages":
            open_from = np.inf
        if settings is not None and name not in UNSHOWN:
            found[name] = e0_frame(m.keys, _e0(m, recipe, open_from))
    return found


def steps(corrected: Corrected, final: Floats) -> pl.DataFrame:
    """e0 after each correction, and the `final` e0 if graduation or a model follows them."""
    recipe = corrected.recipe
    found = _after_each_correction(corrected)
    if recipe.model or recipe.graduation.method != "none":
        found["final"] = e0_frame(corrected.final.keys, final)
    numbered = [name for name in (*corrected.trail, "final") if name in found or name in _ALWAYS_NUMBERED]
    rows = pl.concat(
        e0.with_columns(step=pl.lit(name), step_order=numbered.index(name)) for name, e0 in found.items()
    )
    if corrected.final.withheld:
        shown = [key for key in corrected.final.keys if key.place not in corrected.final.withheld]
        rows = rows.join(keys_frame(shown, ["year"]), on=["area", "year", "sex"], how="semi")
    return rows.join(found["final"], on=["area", "year", "sex"], how="semi") if recipe.model else rows


def completeness(m: Mortality, chosen: TableCompleteness) -> pl.DataFrame:
    """Each table's estimates, of which exactly one is used.

    That one allows for any deaths that were restored.
    """
    registered = np.ones(len(m.keys))
    if m.registry.restored.keys:
        adults = m.ages >= 5
        registered -= ratio(
            m.on_own_groups(m.registry.restored)[adults].sum(axis=0),
            m.on_own_groups(m.registry.deaths)[adults].sum(axis=0),
        )
    used_shares = [
        share._replace(completeness=min(share.completeness * kept, 1.0))
        for share, kept in zip(chosen.applied, registered.tolist(), strict=True)
    ]
    rows = [
        (key, share, share is applied)
        for key, applied in zip(m.keys, used_shares, strict=True)
        if key.place not in m.withheld
        for share in (chosen.estimates.get(key.place, {}) | {applied.method: applied}).values()
    ]
    value, error, shared = numbers_of([share for _, share, _ in rows])
    used = np.array([applied for *_, applied in rows], dtype=bool)
    reach = np.exp(np.minimum(Z_95 * np.hypot(error, shared), 5))
    reach[reach <= 1] = np.nan
    high = np.minimum(value * reach, np.where(used, 1, np.inf))
    numbers = {"completeness": value, "low": value / reach, "high": high, "used": used}
    return keys_frame([key for key, *_ in rows], ["year"]).with_columns(
        pl.Series("method", [share.method for _, share, _ in rows], pl.String),
        *(pl.Series(name, values, nan_to_null=True) for name, values in numbers.items()),
        *note_columns([share.notes for _, share, _ in rows]),
    )


def completeness_points(m: Mortality, chosen: TableCompleteness) -> Iterator[pl.DataFrame]:
    """The points behind each table's estimates, and the lines through them."""
    fits = defaultdict(list)
    for key in compress(m.keys, m.shown):
        for share in chosen.estimates.get(key.place, {}).values():
            fits[id(share.points)].append((key, share))
    for members in fits.values():
        keys, shares = zip(*members, strict=True)
        if shares[0].points is None:
            continue
        ages, fit, dates = shares[0].points
        columns = [share.column for share in shares]
        values = {
            "point_x": fit.x[:, columns],
            "point_y": fit.y[:, columns],
            "line_y": fit.fitted[:, columns],
            "in_fit": fit.used[:, columns],
            "census_coverage": np.broadcast_to(fit.coverage, fit.x.shape)[:, columns],
        }
        drawn = np.isfinite(fit.x + fit.y)[:, columns]
        first, second = dates or (None, None)
        points = cells_frame(keys_frame(keys, ["year"]), ages, drawn, values)
        yield points.with_columns(method=pl.lit(shares[0].method), first_census=first, second_census=second)


def bursts(months: Months, classed: Classed) -> pl.DataFrame:
    """A row for each month, sex and age of each burst."""
    cells = [(burst, column, at) for burst in classed.bursts for column, at in enumerate(burst.months)]
    areas = [burst.area for burst, *_ in cells]
    dates = [at for *_, at in cells]
    removed = np.array(
        [burst.excess[..., column] * (burst.verdict == "backlog") for burst, column, _ in cells]
    )
    counts = {
        "deaths": months.deaths[areas, ..., dates],
        "expected": classed.usual[areas, ..., dates],
        "removed": removed,
    }
    rows = [(months.areas[burst.area], *months.dates[at], burst.verdict) for burst, _, at in cells]
    keys = pl.DataFrame(rows, ["area", "year", "month", "verdict"], orient="row")
    keys = keys.with_columns(note_columns([(burst.reason,) for burst, *_ in cells]))
    keys = keys.join(pl.DataFrame({"sex": months.sexes}), how="cross", maintain_order="left_right")
    columns = {name: values.reshape(-1, len(months.ages)).T for name, values in counts.items()}
    return Stack(keys, months.ages, columns).frame(columns)


def slow_backlogs(cleared: Cleared) -> pl.DataFrame:
    """As `bursts`, with a row for each year, sex and age. The month is null."""
    m = cleared.result
    struck = cleared.removed.sum(axis=0) >= 0.5
    columns = {"deaths": m.deaths + cleared.removed, "expected": m.deaths, "removed": cleared.removed}
    rows = cells_frame(keys_frame(m.keys, ["year"]), m.ages, m.has_rate & struck, columns)
    return rows.with_columns(
        *note_columns([(note("slow-backlog"),)] * rows.height), verdict=pl.lit("backlog")
    )


def breaks(m: Mortality, found: Sequence[Break]) -> pl.DataFrame:
    """Those of the areas that have tables."""
    shown = {key.area for key in compress(m.keys, m.shown)}
    found = [one for one in dict.fromkeys(found) if one.area in shown]
    schema = {
        "area": pl.String,
        "year": pl.Int32,
        "break_kind": pl.String,
        "level_ratio": pl.Float64,
        "corrected": pl.Float64,
    }
    rows = pl.DataFrame([one[:5] for one in found], schema, orient="row")
    return rows.with_columns(note_columns([(one.note,) for one in found]))
