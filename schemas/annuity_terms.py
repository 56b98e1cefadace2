"""What an actuarial table is asked to value."""

import math
from dataclasses import dataclass

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.errors import IranlifeError, parsed
from iranlife.schemas.numbers import parse_number

USUAL_TERM = 20
_LOWEST_RATE = -0.5


def rate(given: object, option: str) -> float:
    """A yearly rate, from a number such as 0.18 or a text such as 18%."""
    text = str(given).strip()
    bare = text.strip("%٪ ")
    number = parsed(lambda one: parse_number(one, "comma" if "," in one else "point"), bare, option)
    value = number / (100 if bare != text else 1)
    if _LOWEST_RATE < value < 1:
        return value
    if bare == text and _LOWEST_RATE < number / 100 < 1:
        raise IranlifeError(
            "{option} {number:g} would be {percent:g}% a year. For {number:g}%, write {option} {share:g}.",
            option=option,
            number=number,
            percent=100 * number,
            share=number / 100,
        )
    raise IranlifeError(
        "{option} must lie between {lowest} and 1, as 0.18 does for 18%, and is {text}.",
        option=option,
        lowest=_LOWEST_RATE,
        text=text,
    )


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
