"""A recipe's [small_areas] and [pooling]."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.schemas.settings import Settings
from iranlife.schemas.text import plain


class Years(NamedTuple):
    """Solar Hijri years that are pooled."""

    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"

    @property
    def middle(self) -> int:
        """The year that names the pooled table."""
        return (self.first + self.last) // 2

    @property
    def each(self) -> range:
        return range(self.first, self.last + 1)


def parse_pools(texts: Iterable[str]) -> list[Years]:
    """From such as `1396-1398`, in either calendar."""
    pools: list[Years] = []
    for text in texts:
        ends = re.fullmatch(r"(\d{4}) ?- ?(\d{4})", plain(text))
        years = ends and Years(*(parse_year(end).year for end in ends.groups()))
        if not years or years.first >= years.last:
            raise ValueError(said("{text!r} is not a run of years, such as 1396-1398", text=text))
        if any(other.middle == years.middle for other in pools):
            raise ValueError(said("{text!r} has the same middle year as another run of years", text=text))
        pools.append(years)
    return pools


def pools_of(given: str | Iterable[str]) -> list[Years]:
    """Those of the option --pool."""
    try:
        return parse_pools([given] if isinstance(given, str) else given)
    except ValueError as error:
        raise IranlifeError("--pool cannot be used: {error}.", error=error) from None


class SmallAreas(Settings):
    """Counties, and the urban and rural parts of an area, take the corrections of their whole."""

    method: Literal["direct", "borrowed", "none"] = "direct"
    """A part's rates are its own, or they borrow strength from its other years and from the other parts."""
    within: tuple[str, ...] = ()
    """Areas other than provinces whose listed parts are treated as counties."""
    residence: Literal["all", "larger", "none"] = "all"
    """The areas that get urban and rural tables. `larger` leaves out the counties."""


class Pooling(Settings):
    years: tuple[str, ...] = ()
    """Runs of years, such as `1396-1398`. The recipe then gives one table for each run, and no others."""

    @property
    def pools(self) -> list[Years]:
        return parse_pools(self.years)

    @model_validator(mode="after")
    def _are_years(self) -> Self:
        parse_pools(self.years)
        return self
