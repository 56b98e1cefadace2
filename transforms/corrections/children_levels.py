"""children.method = "combined": each area's child mortality against its source's, from all the evidence."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

import numpy as np

from iranlife.transforms.keys import Key, Keys, grouped
from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.methods.completeness.child_levels import child_levels
from iranlife.transforms.mortality import Mortality

_MOTHERS = (15, 50)
_ADULTS = (15, 70)
# Ours: the error of a published estimate for an area.
_PUBLISHED_ERROR = 0.2
# Ours: the least error of a registered rate.
_LEAST_ERROR = 0.06
# Ours: the shares of a whole's distortion by which its parts may differ. The data choose among them.
_UNEVEN = (0.25, 0.5, 1.0)


def _fertility(m: Mortality, borrowing: bool) -> dict[str, float]:
    """Each area's child-woman ratio over all the censuses, which no death register can distort."""
    censuses = m.registry.basis(borrowing).censuses
    young = censuses.ages < 5
    fertile = (censuses.ages >= _MOTHERS[0]) & (censuses.ages < _MOTHERS[1])
    tables = grouped(censuses.keys, lambda key: key[:2])
    under_five = censuses.values[young].sum(axis=0)
    of_age = censuses.values[fertile].sum(axis=0)
    ratios = {}
    for (area, sex), both in tables.items():
        if sex != "both":
            continue
        children = under_five[both].sum()
        women = of_age[tables.get((area, "female"), both)].sum()
        if children and women:
            ratios[area] = children / women
    return ratios


def tables_of(keys: Keys, areas: tuple[str, ...]) -> Ints:
    """For each table, the one of the same sex and period in the area given for it, or -1."""
    return np.array(
        [keys.position.get(Key(area, *key[1:]), -1) for area, key in zip(areas, keys, strict=True)]
    )


def _deaths_and_expected(m: Mortality, young: Floats, outside: Floats, source: list[str]) -> Floats:
    """Eight rows by tables, which are 0 in a table of both sexes where the area has tables by sex.

    Rows 0-1 are the deaths at 0 and 1-4. Rows 2-3 are those expected at the source's registered rates, and
    rows 4-5 at its outside rates. Row 6 is adult deaths, and row 7 those expected at the source's rates.
    """
    source_tables = m.keys.derived(tables_of, tuple(source))
    deaths = young[:2]
    exposure = young[2:] * m.completeness[:, 0]
    adult = (m.ages >= _ADULTS[0]) & (m.ages < _ADULTS[1])
    adult_rates = m.rates[adult, :, 0]
    rows = [
        deaths,
        exposure * ratio(deaths, exposure)[:, source_tables],
        exposure * outside,
        (adult_rates * m.exposure[adult]).sum(axis=0),
        (adult_rates[:, source_tables] * m.exposure[adult]).sum(axis=0),
    ]
    by_sex = {key.area for key in m.keys if key.sex != "both"}
    counted = (source_tables >= 0) & [key.sex != "both" or key.area not in by_sex for key in m.keys]
    return np.asarray(np.vstack(rows) * counted)


def _log_ratios(values: Mapping[str, float], parts: list[str], whole: str) -> Floats:
    """ln(each part's value / the whole's), or NaN where either is unknown."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log([values.get(part, np.nan) / values.get(whole, np.nan) for part in parts]))


def _levels_of_parts(
    parts: Floats, whole: Floats, fertility: Floats, published: Floats
) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each part's log ratio to the whole.

    `parts` and `whole` have the rows of `_deaths_and_expected`. `fertility` and `published` are log ratios.
    """
    deaths = parts[:2]
    expected = parts[2:4]
    adult_deaths, adult_expected = parts[6:]
    with np.errstate(divide="ignore", invalid="ignore"):
        distortion = np.abs(np.log(whole[:2] / whole[4:6]))[:, None]
        chance = np.where(expected > 0, 2 / (deaths + expected + 1), np.nan)
        predictors = np.array([fertility, np.log((adult_deaths + 10) / (adult_expected + 10))])
    measures = np.vstack([np.log((deaths + 0.5) / (expected + 0.5)), published])
    published_error = np.full(len(published), _PUBLISHED_ERROR)
    possible_errors = []
    for shares in product(_UNEVEN, repeat=2):
        # Where both rates are distorted, their agreement in an area proves nothing.
        uneven = np.maximum(np.array(shares)[:, None] * distortion, distortion.min())
        registered_error = np.sqrt((_LEAST_ERROR + uneven) ** 2 + chance)
        possible_errors.append(np.vstack([registered_error, published_error]))
    return child_levels(predictors, measures, possible_errors)


def against_source(
    m: Mortality,
    young: Floats,
    outside: Floats,
    source: list[str],
    published: Mapping[str, float],
    borrowing: bool,
) -> tuple[Floats, Floats]:
    """For each table, ln(its area's child mortality / its source's) and its error, the same in all years.

    `young` has rows of deaths and exposure at 0 and 1-4, and `outside` the source's two rates. A registered
    rate counts only as far as it agrees with the outside estimate in the source's own area.
    """
    fertility = _fertility(m, borrowing)
    terms = _deaths_and_expected(m, young, outside, source)
    tables_by_area = m.keys.by_area
    parts_by_whole = defaultdict(list)
    for area, tables in tables_by_area.items():
        whole = source[tables[0]]
        if whole not in ("", area):
            parts_by_whole[whole].append(area)
    logs, errors = np.zeros((2, len(m.keys)))
    for whole, parts in parts_by_whole.items():
        means, deviations = _levels_of_parts(
            np.array([terms[:, tables_by_area[part]].sum(axis=1) for part in parts]).T,
            terms[:, tables_by_area.get(whole, [])].sum(axis=1),
            _log_ratios(fertility, parts, whole),
            _log_ratios(published, parts, whole),
        )
        for part, mean, deviation in zip(parts, means, deviations, strict=True):
            logs[tables_by_area[part]] = mean
            errors[tables_by_area[part]] = deviation
    return logs, errors
