"""The choices that the methods offer, and those that turn death rates into a life table."""

from dataclasses import dataclass
from math import inf
from typing import Literal, get_args

from iranlife.schemas.errors import IranlifeError, suggest

AxRule = Literal["un", "midpoint", "chiang"]
InfantRule = Literal["ak", "cd"]
Closure = Literal["1/m", "kannisto", "ten-percent"]
LimitsMethod = Literal["monte-carlo", "chiang"]
YearsLived = Literal["un", "trapezoid"]
Line = Literal["spread", "ols", "orthogonal", "resistant"]
Splitter = Literal["sprague", "beers", "beers-modified"]
Curve = Literal["kannisto", "ten-percent"]
AgeRange = tuple[int, int] | Literal["auto"]

DRAWS = 1000
SEED = 1395
# No year, age, row, scale or number of draws comes near this, and it fits every library's integers.
_MOST_DIGITS = 7


def require_sensible_size(name: str, value: object, given_as: str | None = None) -> None:
    """Refuse an argument that is, or lists, a number too large to mean anything. A seed may be any size."""
    if isinstance(value, list | tuple):
        for each in value:
            require_sensible_size(name, each, given_as)
    elif isinstance(value, int | float) and 10**_MOST_DIGITS <= abs(value) < inf and name != "seed":
        raise IranlifeError(
            "{name} is far out of range: it has more than {digits} digits.",
            name=given_as or name,
            digits=_MOST_DIGITS,
        )


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise IranlifeError(
            "{name} cannot be {value!r}. {hint}", name=name, value=value, hint=suggest(str(value), choices)
        )


@dataclass(frozen=True)
class Rules:
    """`a0` and `a1_4` are years lived by those who die at 0 and at 1-4; left out, they follow `ax`."""

    ax: AxRule = "un"
    a0: InfantRule | float | None = None
    a1_4: float | None = None
    closure: Closure = "1/m"

    def __post_init__(self) -> None:
        require_choice("ax", self.ax, get_args(AxRule))
        require_choice("closure", self.closure, get_args(Closure))
        if isinstance(self.a0, str):
            require_choice("a0", self.a0, get_args(InfantRule))
        elif self.a0 is not None and not 0 < self.a0 < 1:
            raise IranlifeError("a0 is part of a year, so it lies between 0 and 1, not {a0}.", a0=self.a0)
        if self.a1_4 is not None and not 0 < self.a1_4 < 4:
            raise IranlifeError("a1_4 lies between 0 and 4 years, not {a1_4}.", a1_4=self.a1_4)

    @property
    def infant_rule(self) -> InfantRule | float:
        follows: dict[str, InfantRule | float] = {"un": "ak", "midpoint": "cd", "chiang": 0.1}
        return follows[self.ax] if self.a0 is None else self.a0
