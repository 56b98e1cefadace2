"""What a recipe's corrections did, in frames: e0 after each, and the estimates of completeness."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.bursts import Classed
from iranlife.transforms.corrections.completeness import Chosen
from iranlife.transforms.corrections.order import UNSHOWN, Corrected
from iranlife.transforms.counts import regrouped, schemes
from iranlife.transforms.keys import Key
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.arrays import cells_frame, keys_frame
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.registry import Months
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
    """The ages from `open_from` count as one open group."""
    starts, rates, e0 = (
        m.has_rate & (m.first_age == 0),
        (m.rates if m.shocks is None else m.with_shocks(m.shocks))[..., 0],
        np.full(len(m.keys), np.nan),
    )
    if (merged := starts & (np.cumsum(starts & (m.ages >= open_from)[:, None], axis=0) > 1)).any():
        starts = starts & ~merged
        pooled = ratio(regrouped(rates * m.exposure, starts), regrouped(m.exposure, starts))
        rates = np.where((m.ages >= open_from)[:, None], pooled, rates)
    for scheme in schemes(starts):
        ages, male_share = m.ages[scheme.rows], m.male_share[scheme.tables]
        e0[scheme.tables] = engine.from_rates(ages, rates[scheme.cells], male_share, recipe.table.rules).ex[0]
    return e0


def steps(corrected: Corrected, final: Floats) -> pl.DataFrame:
    """e0 after each correction.

    The ages that a curve is yet to replace are one open group, as with no curve.
    """
    recipe, found = corrected.recipe, {}
    open_from = np.inf if recipe.old_ages.curve == "none" else recipe.old_ages.replace_from
    for name, (settings, _, m) in corrected.trail.items():
        open_from = np.inf if name == "old-ages" else open_from
        if settings is not None and name not in UNSHOWN:
            found[name] = e0_frame(m.keys, _e0(m, recipe, open_from))
    if recipe.model or recipe.graduation.method != "none":
        found["final"] = e0_frame(corrected.final.keys, final)
    numbered = [name for name in (*corrected.trail, "final") if name in found or name in _ALWAYS_NUMBERED]
    rows = pl.concat(
        e0.with_columns(step=pl.lit(name), step_order=numbered.index(name)) for name, e0 in found.items()
    )
    return rows.join(found["final"], on=["area", "year", "sex"], how="semi") if recipe.model else rows


def completeness(m: Mortality, chosen: Chosen) -> pl.DataFrame:
    """Each table's estimates, of which exactly one is used."""
    rows = [
        (key, share, share is applied)
        for key, applied in zip(m.keys, chosen.applied, strict=True)
        for share in (chosen.estimates.get(key.place, {}) | {applied.method: applied}).values()
    ]
    value, error, shared = np.array([share[1:4] for _, share, _ in rows]).reshape(-1, 3).T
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


def completeness_points(m: Mortality, chosen: Chosen) -> Iterator[pl.DataFrame]:
    """The points behind each table's estimates, and the lines through them."""
    fits = defaultdict(list)
    for key in m.keys:
        for share in chosen.estimates.get(key.place, {}).values():
            fits[id(share.points)].append((key, share))
    for members in fits.values():
        if points := members[0][1].points:
            (ages, fit, dates), columns = points, [share.column for _, share in members]
            coverage = np.broadcast_to(fit.coverage, fit.x.shape)
            named = {"point_x": fit.x, "point_y": fit.y, "line_y": fit.fitted, "in_fit": fit.used}
            values = {
                name: array[:, columns] for name, array in (named | {"census_coverage": coverage}).items()
            }
            drawn = np.isfinite(fit.x + fit.y)[:, columns]
            first, second = dates or (None, None)
            yield cells_frame(
                keys_frame([key for key, _ in members], ["year"]), ages, drawn, values
            ).with_columns(method=pl.lit(members[0][1].method), first_census=first, second_census=second)


def bursts(months: Months, classed: Classed) -> pl.DataFrame:
    """A row for each month, sex and age of each burst."""
    cells = [(burst, column, at) for burst in classed.bursts for column, at in enumerate(burst.months)]
    areas, dates = [burst.area for burst, *_ in cells], [at for *_, at in cells]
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
