"""What the limits allow for in completeness, beyond the error of each estimate."""

import numpy as np

from iranlife.schemas.correction_settings import Completeness
from iranlife.transforms.corrections.completeness_estimates import Share
from iranlife.transforms.keys import Key
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.mortality import Mortality, RateError
from iranlife.transforms.registry import Registry


def from_age_five(m: Mortality, logs: Floats) -> Floats:
    """A value for each table, as ages by tables."""
    return np.outer(m.ages >= 5, logs)


def _middle_year(m: Mortality, basis: Registry) -> float:
    """Of the censuses, or else of the deaths."""
    if basis.real_census_days:
        return float(np.mean([day.year - 621 for day in basis.real_census_days]))
    counts = basis.enumerated(basis.censuses).keys or basis.censuses.keys or m.keys
    years = [key.period.year for key in counts]
    return (min(years, default=0) + max(years, default=0)) / 2


def errors_over_time(m: Mortality, basis: Registry, settings: Completeness) -> list[RateError]:
    """A drift since the censuses that the deaths do not show, and the noise of single years."""
    if not settings.in_limits:
        return []
    since = from_age_five(m, m.keys.years.astype(np.float64) - _middle_year(m, basis))
    national = None if settings.national_drift is None else settings.national_drift * since
    yearly = from_age_five(m, np.full(len(m.keys), settings.yearly_error))
    drift = m.rate_errors_by_area(settings.drift * since, "drift", shared_size=national)
    return drift + m.rate_errors_by_area(yearly, "registration", yearly=True)


def estimate_above_one(share: Share) -> float | None:
    """The estimate that was not applied because it is above 1."""
    for said in share.notes:
        if said.code == "completeness-above-one":
            return float(str(dict(said.values)["estimate"]))
    return None


def _gap_between_sexes(m: Mortality, shares: list[Share]) -> Floats:
    """For each table, how far ln completeness would rise if its country's sexes were registered alike."""
    gaps = np.zeros(len(m.keys))
    position = m.keys.position
    holders = {area: m.registry.areas.lineage(area)[::-1] for area in m.keys.by_area}
    for table, (area, sex, period) in enumerate(m.keys):
        for holder in holders[area]:
            men = position.get(Key(holder, "male", period))
            women = position.get(Key(holder, "female", period))
            if men is not None and women is not None:
                ahead = np.log(shares[men].completeness / shares[women].completeness)
                gaps[table] = {"female": max(ahead, 0), "male": max(-ahead, 0), "both": abs(ahead) / 2}[sex]
                break
    return np.minimum(gaps, -np.log([share.completeness for share in shares]))


def other_readings(m: Mortality, shares: list[Share]) -> list[RateError]:
    """Two readings under which mortality is lower than the estimate.

    A gap between the sexes' completeness may be a fault of the censuses, on which all methods rest. An
    estimate above 1 may mean that people from elsewhere are registered in the area.
    """
    above_one = np.log([estimate_above_one(share) or 1.0 for share in shares])
    return [
        RateError(
            -from_age_five(m, _gap_between_sexes(m, shares)), ["sexes alike"] * len(m.keys), one_sided=True
        ),
        RateError(-from_age_five(m, above_one), [f"overfull/{key.area}" for key in m.keys], one_sided=True),
    ]
