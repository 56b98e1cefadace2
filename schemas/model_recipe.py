"""The recipe's `[model]` and `[fit]` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from iranlife.schemas.messages import said
from iranlife.schemas.rules import YearsLived
from iranlife.schemas.settings import Settings

Ages = Annotated[tuple[Annotated[int, Field(ge=1, le=100)], ...], Field(min_length=1)]


class Anchors(Settings):
    """The two points of Brass's line, each the mean logit at some ages. The older one is by sex."""

    young: Ages
    male: Ages
    female: Ages
    both: Ages

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if max(self.young) >= min(*self.male, *self.female, *self.both):
            raise ValueError("every age in young must be below those of male, female and both.")
        return self

    def of(self, sex: str) -> tuple[Ages, Ages]:
        return self.young, getattr(self, sex)


class Model(Settings):
    """Replaces each table with Brass's line against `standard`: through `anchors`, or over `ages`."""

    system: Literal["brass"] = "brass"
    """The model that replaces each table."""
    standard: str = "general"
    """Its standard."""
    anchors: Anchors | None = None
    """The ages of a two-point fit: `young`, `male`, `female` and `both`."""
    ages: tuple[int, int] | None = None
    """The first and last ages of a least-squares fit."""
    years_lived: YearsLived = "un"
    """The rule for nax."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.anchors is not None and self.ages is not None:
            raise ValueError("give anchors or ages, not both.")
        if self.ages is not None and self.ages[0] >= self.ages[1]:
            raise ValueError("ages run from the younger to the older, such as [5, 80].")
        return self


class Ranking(Settings):
    """How the recipe's tables are ranked. `families` is auto, computed, or a dataset of the UN's tables."""

    bands: tuple[tuple[int, int], ...] = Field(((10, 50), (55, 85)), min_length=1)
    """The age ranges in which model families are ranked."""
    families: str = "auto"
    """As the option `--families`."""

    @model_validator(mode="after")
    def _whole_groups(self) -> Self:
        for first, last in self.bands:
            if (
                first % 5
                or last % 5
                or not 5 <= first <= last - 10 <= 90
                or self.bands.count((first, last)) > 1
            ):
                raise ValueError(
                    said(
                        "the band [{first}, {last}] must run between multiples of 5 from 5 to 100, span 10 "
                        "years or more, and be given once.",
                        first=first,
                        last=last,
                    )
                )
        return self
