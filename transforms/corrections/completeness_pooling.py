"""Completeness of the parts of a country: each part's own evidence, weighed against the whole's."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from iranlife.schemas.correction_settings import Completeness
from iranlife.transforms.corrections.completeness_intervals import Interval
from iranlife.transforms.counts import COVERED
from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.methods.completeness.cohort_survival import cohort_survival, cohorts
from iranlife.transforms.methods.completeness.intercensal import Estimate, Intercensal
from iranlife.transforms.methods.completeness.mixture import mixture
from iranlife.transforms.methods.completeness.shrinkage import shrink

# What no fit can see: a part's mortality may fall at its own pace, and its completeness vary with age.
_UNSEEN_ERROR = 0.025
_ADULT = 45
# Ours: where it is weighed, an estimate stands in full when it is this many standard errors above 1.
_SURE_ERRORS = 2.0


def _balanced(logs: Floats, deaths: Floats, wanted: float) -> Floats:
    """The log factors, moved together until the corrected deaths come to `wanted`. None may reduce deaths."""
    # A whole with nothing to correct leaves its parts nothing either.
    if deaths.sum() - wanted >= -1e-9 * wanted:
        return logs - float(logs.max())
    # Each candidate corrects only the parts with the highest factors. Too few or too many would overshoot.
    order = np.argsort(-logs)
    corrected = np.cumsum((deaths * np.exp(logs))[order])
    registered = np.cumsum(deaths[order])
    return logs + float(np.log(ratio(wanted - deaths.sum() + registered, corrected, np.inf).min()))


def _by_mixture(places: Sequence[tuple[str, str]], wholes: list[str], measures: Floats) -> Floats:
    """Two rows by parts: the mean and standard deviation from `mixture`, fitted for each whole's parts."""
    found = np.empty((2, len(places)))
    groups = defaultdict(list)
    for column, ((_, sex), whole) in enumerate(zip(places, wholes, strict=True)):
        groups[whole, sex == "both"].append(column)
    for columns in groups.values():
        rows = np.unique([places[column][0] for column in columns], return_inverse=True)[1]
        cells = rows, [int(places[column][1] == "female") for column in columns]
        paired = np.full((3, rows.max() + 1, 2), np.nan)
        paired[:, *cells] = measures[:, columns]
        found[:, columns] = np.array(mixture(*paired))[:, *cells]
    return found


def _shortfall(data: Intercensal, parts: Ints, wholes: Ints) -> Floats:
    """ln(each part's adult deaths expected at its whole's rates / those registered), below the open group."""
    rates = ratio(data.deaths, data.people)
    adults = data.ages >= _ADULT
    expected = (rates[:, wholes] * data.people[:, parts])[adults][:-1].sum(axis=0)
    return np.asarray(np.log((expected + 1) / (data.deaths[adults][:-1, parts].sum(axis=0) + 1)))


def pool(
    interval: Interval, parts: Ints, wholes: Ints, factors: Floats, settings: Completeness
) -> tuple[Estimate, Floats, Floats]:
    """Each part's own fit, its pooled completeness, and the error of that beyond the whole's error.

    `parts` are positions among the interval's populations, and `wholes` are the positions of their parents.
    `factors` are 1 / the completeness of each part's whole.
    """
    mixed = settings.parts == "mixture"
    weighed = mixed and settings.above_one == "weighed"
    data = interval.data
    found = cohorts(interval.data)
    fit = cohort_survival(data.take(parts), found.lost[:, wholes] - factors * found.registered[:, wholes])
    fit = fit._replace(completeness=np.where(interval.uncounted[parts], np.nan, fit.completeness))
    # Chance in the registered deaths moves the factor rightly, so its variance is taken out of the error.
    chance = 1 / np.maximum(data.counted[found.rows[:, None] + 1, parts].sum(axis=0), 1)
    differences = -np.log(fit.completeness * factors)
    errors = np.sqrt(np.maximum(fit.error**2 - chance, fit.error**2 / 4))
    deaths = data.deaths[1:].sum(axis=0)
    people = data.people.sum(axis=0)
    # Low registered rates mean a healthy part or an incomplete register; the fits show which is more usual.
    hints = _shortfall(data, parts, wholes)
    logs, spreads = np.empty((2, len(parts)))
    if mixed:
        places = [interval.places[part] for part in parts]
        tops = [interval.places[top][0] for top in wholes]
        logs, spreads = _by_mixture(places, tops, np.array([differences, errors, hints]))
    # A register that holds more deaths than its people had is never given more.
    overfull = (fit.completeness > 1) & (mixed and not weighed)
    sure = np.nan_to_num(np.log(fit.completeness) / (_SURE_ERRORS * fit.error)).clip(0, 1) * weighed
    if weighed:
        logs += sure * (np.nan_to_num(differences) - logs)
    for whole in np.unique(wholes):
        chosen = wholes == whole
        factor = factors[chosen][0]
        members = parts[chosen]
        if not mixed:
            logs[chosen], spreads[chosen] = shrink(differences[chosen], errors[chosen], hints[chosen])
        logs[chosen] += np.log(factor)
        if people[members].sum() >= COVERED * people[whole] and deaths[members].any():
            # Deaths of no known place count for the whole alone, and its parts make up for them.
            unplaced = data.counted[1:, whole].sum() / data.counted[1:, members].sum()
            free = chosen & ~overfull
            wanted = factor * unplaced * deaths[members].sum()
            if deaths[parts[free]].any():
                logs[free] = _balanced(
                    logs[free], deaths[parts[free]], wanted - deaths[parts[chosen & overfull]].sum()
                )
    if weighed:
        overfull = (sure > 0) & (logs <= 0)
        logs = logs.clip(0)
    return fit, np.where(overfull, fit.completeness, np.exp(-logs)), np.hypot(spreads, _UNSEEN_ERROR)
