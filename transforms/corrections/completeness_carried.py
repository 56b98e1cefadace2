"""Completeness as a lesson, for the years that follow our bundled estimates without the censuses."""

from datetime import date

from iranlife.schemas.notes import note
from iranlife.transforms.corrections.completeness_errors import estimate_above_one
from iranlife.transforms.corrections.completeness_estimates import Share
from iranlife.transforms.corrections.completeness_intervals import Dates
from iranlife.transforms.corrections.inputs import Lesson
from iranlife.transforms.mortality import Mortality


def lesson_of(m: Mortality, shares: list[Share]) -> Lesson:
    """By area and sex: the latest estimate, its two errors, and the days of its censuses."""
    lesson = {}
    for key, share in zip(m.keys, shares, strict=True):
        if share.dates:
            estimate = estimate_above_one(share) or share.completeness
            days = [float(day.toordinal()) for day in share.dates]
            lesson[f"{key.area}/{key.sex}"] = [estimate, share.error, share.shared, *days]
    return lesson


def _share(estimate: float, error: float, shared: float, first: float, second: float) -> Share:
    dates = Dates(date.fromordinal(round(first)), date.fromordinal(round(second)))
    if estimate > 1:
        said = note("completeness-above-one", method="carried", estimate=round(estimate, 3))
        return Share("as-registered", 1.0, error, shared, (said,), dates=dates)
    return Share("carried", estimate, error, shared, (note("from-censuses", **dates._asdict()),), dates=dates)


def shares_of(m: Mortality, lesson: Lesson, otherwise: Share) -> list[Share]:
    shares = {name: _share(*numbers) for name, numbers in lesson.items()}
    return [shares.get(f"{key.area}/{key.sex}", otherwise) for key in m.keys]
