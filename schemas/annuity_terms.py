"""What an actuarial table is asked to value."""

import math
from dataclasses import dataclass

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.errors import IranlifeError, parsed
from iranlife.schemas.numbers import parse_number

USUAL_TERM = 20
USUAL_BAND = 10
FULL_CREDIBILITY = 1082
_FACTORS = (0.05, 20)
_LOWEST_RATE = -0.5
_PERCENT = "%٪ "


def _share(text: str, option: str) -> float:
    bare = text.strip(_PERCENT)
    number = parsed(lambda one: parse_number(one, "comma" if "," in one else "point"), bare, option)
    return number if bare == text else number / 100


def rate(given: object, option: str) -> float:
    """A yearly rate, from a number such as 0.18 or a text such as 18%."""
    text = str(given).strip()
    value = _share(text, option)
    if _LOWEST_RATE < value < 1:
        return value
    if text == text.strip(_PERCENT) and _LOWEST_RATE < value / 100 < 1:
        raise IranlifeError(
            "{option} {number:g} would be {percent:g}% a year. For {number:g}%, write {option} {share:g}.",
            option=option,
            number=value,
            percent=100 * value,
            share=value / 100,
        )
    raise IranlifeError(
        "{option} must lie between {lowest} and 1, as 0.18 does for 18%, and is {text}.",
        option=option,
        lowest=_LOWEST_RATE,
        text=text,
    )


def mortality_factor(given: object) -> float:
    """From a number such as 0.7 or a text such as 70%."""
    text = str(given).strip()
    value = _share(text, "--factor")
    if not _FACTORS[0] <= value <= _FACTORS[1]:
        raise IranlifeError(
            "--factor must lie between {lowest} and {highest}, as 0.7 does for 70%, and is {text}.",
            lowest=_FACTORS[0],
            highest=_FACTORS[1],
            text=text,
        )
    return value


def whole(given: object, option: str, least: int, most: int = OLDEST_AGE) -> None:
    number = given if isinstance(given, int | float) and not isinstance(given, bool) else math.nan
    if given is not None and not (least <= number <= most and number == int(number)):
        raise IranlifeError(
            "{option} is a whole number of years from {least} to {most}, not {given!r}.",
            option=option,
            least=least,
            most=most,
            given=given,
        )


@dataclass(frozen=True)
class Terms:
    """A term is a number of years, or runs `to_age`. `spouse_gap` is the spouse's age less the life's."""

    interest: float
    rising: float | None = None
    term: int | None = None
    to_age: int | None = None
    spouse_gap: int | None = None

    def __post_init__(self) -> None:
        if self.term is not None and self.to_age is not None:
            raise IranlifeError("Give --term or --to-age, not both.")
        whole(self.term, "--term", 1)
        whole(self.to_age, "--to-age", 1)
        whole(self.spouse_gap, "--spouse-gap", -80, 80)
