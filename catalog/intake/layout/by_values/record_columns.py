"""A list of individual deaths whose headers are not understood.

Birth comes a lifetime before death, and registration follows it.
"""

from statistics import mean

from iranlife.catalog.intake.layout.by_values.time_columns import date_in
from iranlife.catalog.intake.layout.columns import Column
from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.text import words

_FEWEST_ROWS = 20
# The dead are older than this on average, and the living are younger.
_MEAN_AGE_AT_DEATH = (48, 95)
_SHORTEST_MEAN_LIFE = 25


def _days(column: Column) -> list[int]:
    return [day.toordinal() for day in map(date_in, column.body) if day]


def _is_age_at_death(years: float) -> bool:
    return _MEAN_AGE_AT_DEATH[0] < years < _MEAN_AGE_AT_DEATH[1]


def _holds_ages_at_death(column: Column) -> bool:
    ages = column.numbers
    if not column.numeric or len(set(ages)) < 10 or ages == sorted(ages):
        return False
    return all(age.is_integer() and 0 <= age <= OLDEST_AGE for age in ages) and _is_age_at_death(mean(ages))


def are_sure(roles: dict[int, str], columns: list[Column]) -> bool:
    """Of two late dates, the first may be that of an illness.

    And a header that we can read has named no death.
    """
    worded = any(column.role not in (None, "sex", "ignore") and not column.settled for column in columns)
    return "registered_date" not in roles.values() and not worded


def record_roles(columns: list[Column]) -> dict[int, str]:
    """Empty unless the columns give a date of death and an age, or the two dates that make one."""
    dates = {
        one.index: _days(one) for one in columns if len(one.body) >= _FEWEST_ROWS and one.mostly(date_in)
    }
    in_order = sorted(dates, key=lambda index: mean(dates[index]))
    lifetime = (mean(dates[in_order[1]]) - mean(dates[in_order[0]])) / DAYS_A_YEAR if len(dates) > 1 else 0
    births = in_order[:1] if lifetime > _SHORTEST_MEAN_LIFE else []
    # A date that is the same on every row is that of the export.
    events = [index for index in in_order if index not in births and len(set(dates[index])) > 1]
    if not 1 <= len(events) <= 2:
        return {}
    found = dict(zip(events, ("death_date", "registered_date"), strict=False))
    # The Romance languages spell it almost as English does.
    named = [one for one in columns if any(word[:-1] == "sex" for word in words(one.header))]
    sexes = sorted((one for one in named if len(set(one.body)) <= 3), key=lambda one: one.numeric)
    found |= {column.index: "sex" for column in sexes[:1]}
    # Where life is short, many die as infants, and no infant marries or joins a fund.
    infants = births and any(
        died - born < 365 for born, died in zip(dates[births[0]], dates[events[0]], strict=False)
    )
    if births and (_is_age_at_death(lifetime) or infants):
        return found | {births[0]: "birth_date"}
    ages = [one for one in columns if one.role == "age"] or list(filter(_holds_ages_at_death, columns))
    return found | {ages[0].index: "age"} if len(ages) == 1 and _holds_ages_at_death(ages[0]) else {}
