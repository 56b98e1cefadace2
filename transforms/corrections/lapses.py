"""registration.steps: years in which a register holds less than in its others are raised to their level.

Mortality does not jump and stay, so a large step is the register's. A small one may still be real. It is left
in the estimate, and the limits of every change across it cover both readings. The thresholds are ours.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import Population
from iranlife.schemas.notes import Finding, note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms import panels
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.population_cohorts import followed_again
from iranlife.transforms.keys import Key
from iranlife.transforms.methods.arrays import Floats, fit_line, marked, ratio
from iranlife.transforms.methods.registers import levels
from iranlife.transforms.methods.registers.events import ALONE, AMONG_NEIGHBOURS, Event, events
from iranlife.transforms.mortality import Mortality, RateError, finding
from iranlife.transforms.registry import Break

# A lapse is corrected in part from the first size, and in full from the second.
_SIZES_AMONG_NEIGHBOURS = (0.08, 0.14)
_SIZES_ALONE = (0.14, 0.2)
# A step in an area without neighbours, or in all areas together, is a finding from this size.
_LEAST_ALONE = 0.08
# A rise of this size in the latest year is beyond the pandemic's, and may be deaths that were loaded twice.
_LARGEST_CRISIS = 0.45


class Steps(NamedTuple):
    breaks: list[Break]
    result: Mortality


class _Found(NamedTuple):
    """Logs of factors on the deaths, as areas by sexes by years.

    `restored` is applied, with the standard error `error`. `doubted` might have been, and `doubtful` is the
    part of `restored` that might not.
    """

    restored: Floats
    error: Floats
    doubted: Floats
    doubtful: Floats
    breaks: list[Break]


def settings(recipe: Recipe) -> Population | None:
    return recipe.population if recipe.registration.steps == "correct" else None


def _break(area: str, year: int, kind: str, log_step: float, corrected: float) -> Break:
    code = "step-corrected" if corrected >= 0.5 else "step-unexplained"
    if kind == "join" and corrected < 0.5:
        code = "step-at-join"
    said = note(code, year=year, percent=f"{100 * np.expm1(log_step):+.0f}")
    return Break(area, year, kind, float(np.exp(log_step)), corrected, said)


def _edges(event: Event, row: int, years: list[int], sign: int) -> Iterator[tuple[int, float]]:
    """The years in which the event begins and after it ends, each with the step in the level."""
    if event.first[row] > 0:
        yield years[event.first[row]], sign * event.size[row]
    if event.last[row] < len(years) - 1:
        yield years[event.last[row] + 1], -sign * event.size[row]


def _judged(series: levels.Levels, names: list[list[str]], has_neighbours: bool) -> tuple[_Found, Floats]:
    """The lapses of each series, whose breaks are those of its `names`. The effect of shocks follows."""
    lapses, shocks = events(series, AMONG_NEIGHBOURS if has_neighbours else ALONE)
    sizes = _SIZES_AMONG_NEIGHBOURS if has_neighbours else _SIZES_ALONE
    years = series.years.tolist()
    restored, variance, doubted, doubtful = np.zeros((4, *series.y.shape))
    breaks = []
    for found_lapse in lapses:
        # Without neighbours, a small step is as likely the end of a hard winter.
        belief = found_lapse.belief * (has_neighbours | (found_lapse.size > _LEAST_ALONE))
        lapse = found_lapse._replace(effect=found_lapse.effect * (belief > 0)[:, None, None], belief=belief)
        share = np.interp(lapse.size, sizes, (0, 1))
        corrected = -lapse.effect * share[:, None, None]
        restored += corrected
        variance += (lapse.error * share[:, None, None]) ** 2
        doubted += -lapse.effect - corrected
        doubtful += corrected * (share * lapse.belief < 1)[:, None, None]
        for row in marked(lapse.belief >= 0.5):
            for year, step in _edges(lapse, row, years, -1):
                breaks += [_break(area, year, "step", step, float(share[row])) for area in names[row]]
    for shock in shocks if has_neighbours else ():
        # A rise in the latest years may be a shock that will pass, or a step that will stay.
        latest = shock.last == len(years) - 1
        doubted -= shock.effect * latest[:, None, None]
        for row in marked(latest & (shock.belief >= 0.5)):
            for year, step in _edges(shock, row, years, 1):
                breaks += [_break(area, year, "step", step, 0.0) for area in names[row]]
    found = _Found(restored, np.sqrt(variance), doubted, doubtful, breaks)
    return found, sum((shock.effect for shock in shocks), np.zeros_like(series.y))


def _step_at(join: int, years: Floats, level: Floats, calm: Floats) -> float:
    """How far the joined year lies outside the range from the last calm year's level to its trend."""
    before = (years < join) & (calm > 0)
    after = marked(years >= join)
    if not before.any() or not after:
        return 0.0
    last = marked(before)[-1]
    slope = np.nan_to_num(fit_line(years, level, before.astype(np.float64))[1])
    usual = [level[last], level[last] + slope * (years[after[0]] - years[last])]
    # A crisis that has begun may go on.
    usual.append(level[years < join][-1])
    return float(level[after[0]] - np.clip(level[after[0]], min(usual), max(usual)))


def _chance_of_step(series: levels.Levels, row: int) -> float:
    """The standard error that chance gives to a change between two years of one series."""
    known = series.known[row].all(axis=0)
    return float(np.sqrt(2 * np.median(series.chance[row][:, known]))) if known.any() else 0.0


def _leaps(series: levels.Levels) -> Floats:
    """The rise of each series in the latest year, where it is too large for a crisis, and else nought."""
    leaps = np.zeros_like(series.y)
    for row in range(len(leaps)):
        known = series.known[row].all(axis=0)
        if known[-1] and known.sum() > 1:
            *before, latest = series.y[row].mean(axis=0)[known]
            rise = latest - max(before[-1], np.median(before))
            leaps[row, :, -1] = rise * (rise > _LARGEST_CRISIS + 2 * _chance_of_step(series, row))
    return leaps


def _without_neighbours(series: levels.Levels, names: list[list[str]], joins: tuple[int, ...]) -> _Found:
    """The lapses of such series, and the steps that they take where another dataset begins."""
    # Beside a leap, the ordinary year before it would pass for a lapse.
    leaps = _leaps(series)
    series = series._replace(y=series.y - leaps)
    found, shocks = _judged(series, names, has_neighbours=False)
    doubted = found.doubted - leaps
    breaks = list(found.breaks)
    for row, areas in enumerate(names):
        if leap := leaps[row, 0, -1]:
            latest = int(series.years[-1])
            kind = "join" if latest in joins else "step"
            breaks += [_break(area, latest, kind, leap, 0.0) for area in areas]
        known = series.known[row].all(axis=0)
        level = (series.y + found.restored + found.doubted)[row].mean(axis=0)[known]
        calm = shocks[row].mean(axis=0)[known] < _LEAST_ALONE
        chance = _chance_of_step(series, row)
        for join in joins:
            step = _step_at(join, series.years[known] * 1.0, level, calm)
            if abs(step) > _LEAST_ALONE + 2 * chance:
                doubted[row] -= step * (series.years >= join)
                breaks += [_break(area, join, "join", step, 0.0) for area in areas]
    return found._replace(doubted=doubted, breaks=breaks)


def _of_panel(m: Mortality, panel: panels.Panel) -> _Found:
    deaths, expected = panel.older_adults()
    names = [[area] for area in panel.areas]
    if len(panel.areas) < levels.FEWEST_NEIGHBOURS:
        return _without_neighbours(levels.alone(panel.years, deaths, expected), names, m.registry.joins)
    own, common = levels.among_neighbours(panel.years, deaths, expected)
    everyone = [[*panel.areas, *m.registry.areas.lineage(panel.areas[0])[1:]]]
    of_each, _ = _judged(own, names, has_neighbours=True)
    of_all = _without_neighbours(common, everyone, m.registry.joins)
    return _Found(
        of_each.restored + of_all.restored,
        np.hypot(of_each.error, of_all.error),
        of_each.doubted + of_all.doubted,
        of_each.doubtful + of_all.doubtful,
        of_all.breaks + of_each.breaks,
    )


def _findings(m: Mortality, breaks: list[Break], restored: Floats) -> list[Finding]:
    found = [one.finding for one in breaks]
    for table in marked(restored > _SIZES_AMONG_NEIGHBOURS[0] / 2):
        kept = float(np.exp(-restored[table]))
        found.append(finding(m.keys[table], "register-restored", value=kept, percent=round(100 * kept)))
    return found


def fit(m: Mortality, inputs: Inputs, population: Population) -> Steps:
    calm = panels.without_shocks(m)
    by_table = np.zeros((4, len(m.keys)))
    breaks = []
    for panel in panels.panels(calm):
        found = _of_panel(m, panel)
        logs = np.array(found[:4])
        if m.registry.modelled_to in panel.years:
            # The bundled years cannot move, so the later ones are brought to their level.
            logs -= logs[..., panel.years == m.registry.modelled_to]
        by_table += [panel.by_table(m, values) for values in logs]
        breaks += found.breaks
    for one in m.registry.breaks:
        if one.step:
            later = np.array([key.area == one.area and key.period.year >= one.year for key in m.keys])
            is_smallest = np.array([key.sex != "both" for key in m.keys])
            by_table[2] -= np.log(one.step) * later * is_smallest
    if not by_table.any():
        return Steps(breaks, m.noting(findings=_findings(m, breaks, by_table[0])))

    restored, error, doubted, doubtful = (panels.carried_up(m, m.has_rate * logs) for logs in by_table)
    names = [f"step/{key.area}" for key in m.keys]
    rate_errors = [
        RateError(error, [f"lapse/{key.area}" for key in m.keys]),
        RateError(doubted, names, one_sided=True),
        RateError(-doubtful, [f"real-{name}" for name in names], one_sided=True),
    ]
    result = m
    if by_table[0].any():
        registry, counts, change = panels.with_change(m, calm.deaths * np.expm1(by_table[0]))
        registry = replace(registry, restored=counts)
        result = replace(m.with_counts(m.deaths + change, m.exposure), registry=registry)
        if population.source == "cohorts":
            result = followed_again(result, inputs, population)
    raised = ratio((m.deaths * np.exp(restored)).sum(axis=0), m.deaths.sum(axis=0), 1.0)
    findings = _findings(m, breaks, np.log(raised))
    keys: dict[tuple[object, ...], Key] = {key.place: key for key in m.keys}
    notes = [(keys[one[:3]], one.note) for one in findings if one[:3] in keys]
    return Steps(breaks, result.noting(notes, findings, rate_errors))


def apply(m: Mortality, steps: Steps) -> Mortality:
    return steps.result
