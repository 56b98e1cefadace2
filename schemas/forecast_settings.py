"""The recipe's `[forecast]` section."""

from typing import Annotated, Literal

from pydantic import Field

from iranlife.schemas.settings import Settings

YEARS_AHEAD = 40
# The ordinary years that a series needs: to fix its own pace, and where the UN's pace is borrowed.
FEWEST_ALONE, FEWEST_BORROWING = 10, 5


class Forecasting(Settings):
    """`auto` is Lee-Carter for a lone series that can bear it, and otherwise the coherent forecast.

    `pandemic_years` are left out of the trend, and `pandemic` says whether their excess mortality stays.
    """

    method: Literal["auto", "coherent", "lee-carter"] = "auto"
    """The method of the forecast."""
    pandemic_years: tuple[Annotated[int, Field(ge=1100, le=1599)], ...] | None = None
    """The years left out of the trend. If it is not set, they are the crisis years found in the data."""
    pandemic: Literal["passes", "lasts"] = "passes"
    """Whether their excess mortality stays."""
