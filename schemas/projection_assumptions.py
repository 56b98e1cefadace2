"""What a population projection is asked to assume."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite

from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import IranlifeError, listing, parsed
from iranlife.schemas.numbers import parse_number

USUAL = "medium"
FERTILITY_PATHS = (USUAL, "low", "high")
MIGRATION_PATHS = (USUAL, "low", "high", "none")
_MOST_CHILDREN = 10
# The name of a path, or values by year. One value for all years is under the year 0.
Assumption = str | Mapping[int, float]
Given = str | float | Mapping[int, float] | None


def _by_year(given: object, option: str, paths: tuple[str, ...]) -> dict[int, float]:
    if isinstance(given, Mapping):
        pairs = [(str(year), str(value)) for year, value in given.items()]
    elif "=" in str(given):
        pairs = [part.partition("=")[::2] for part in str(given).replace("،", ",").split(",")]
    else:
        pairs = [("", str(given))]
    try:
        found = {
            parsed(parse_year, year.strip()).year if year else 0: parse_number(value.strip(), "point")
            for year, value in pairs
        }
    except ValueError:
        found = {}
    if not found or not all(map(isfinite, found.values())):
        raise IranlifeError(
            "{option} is a number, numbers by year as in 1410=1.5,1430=2, or one of {paths}. It cannot be "
            "{given!r}.",
            option=option,
            paths=listing(paths),
            given=given,
        )
    return dict(sorted(found.items()))


def _understood(given: Given, option: str, paths: tuple[str, ...]) -> Assumption:
    if given is None:
        return USUAL
    if isinstance(given, str) and given.strip().lower() in paths:
        return given.strip().lower()
    return _by_year(given, option, paths)


@dataclass(frozen=True)
class Assumptions:
    """They are of `area`. Fertility is in children a woman, and migration in net migrants a year."""

    area: str | None = None
    fertility: Assumption = USUAL
    migration: Assumption = USUAL

    @property
    def are_usual(self) -> bool:
        return self.fertility == USUAL and self.migration == USUAL


def assumptions_of(area: str, fertility: Given, migration: Given) -> Assumptions:
    children = _understood(fertility, "--fertility", FERTILITY_PATHS)
    if not isinstance(children, str) and not all(0 <= value <= _MOST_CHILDREN for value in children.values()):
        raise IranlifeError(
            "--fertility is the number of children a woman, from 0 to {most}, not {given}.",
            most=_MOST_CHILDREN,
            given=fertility,
        )
    return Assumptions(area, children, _understood(migration, "--migration", MIGRATION_PATHS))
