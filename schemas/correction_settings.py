"""The sections of a recipe that correct the data or ask for further tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from iranlife.schemas.rules import AgeRange, Curve, Line, Splitter
from iranlife.schemas.settings import Settings

VERDICTS = ("backlog", "real", "unclear")
TWO_CENSUS_METHODS = ("ggb", "seg", "hybrid", "cohort-survival")


def _require_fives(name: str, *ages: int) -> None:
    if any(age % 5 or age < 5 for age in ages) or list(ages) != sorted(ages):
        raise ValueError(f"{name} must be rising ages from 5, 10, 15 …, not {', '.join(map(str, ages))}.")


class Overrule(Settings):
    """A verdict of the user's own on some months of an area."""

    area: str
    year: int
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(min_length=1)
    verdict: Literal["backlog", "real", "unclear"]


class Bursts(Settings):
    method: Literal["none", "signature"] = "none"
    unclear: Literal["keep", "remove"] = "keep"
    overrule: tuple[Overrule, ...] = ()


class Population(Settings):
    """Along cohorts, the ages below `outside_below` are scaled to the figures of the `outside` datasets."""

    source: Literal["counted", "projected", "cohorts"] = "counted"
    smoothing: Literal["none", "moving-average"] | Splitter = "none"
    width: int = Field(default=5, ge=2, le=15)
    outside: tuple[str, ...] = ()
    outside_below: int = Field(default=5, ge=0)
    error: float = Field(default=0.0, ge=0, le=0.1)


class Completeness(Settings):
    method: Literal["none", "given", "brass", "ggb", "seg", "hybrid", "cohort-survival"] = "none"
    parts: Literal["own", "whole", "pooled", "mixture"] = "own"
    in_limits: bool = False
    values: dict[Literal["male", "female", "both"], Annotated[float, Field(ge=0.3, le=1)]] = Field(default={})
    datasets: tuple[str, ...] = ()
    younger: tuple[int, int] = (5, 30)
    older: tuple[int, int] = (40, 65)
    ages: AgeRange = (15, 65)
    line: Line = "spread"
    open_age: int = Field(default=85, ge=60, le=100, multiple_of=5)
    open_expectancy: float | None = Field(default=None, gt=0, le=30)
    decline: float = Field(default=0.015, ge=-0.1, le=0.1)
    years: tuple[int, ...] = ()
    deaths: Literal["nearby", "interval"] = "nearby"
    drift: float = Field(default=0.0, ge=0, le=0.1)
    yearly_error: float = Field(default=0.0, ge=0, le=0.5)

    @property
    def pooled(self) -> bool:
        return self.parts in ("pooled", "mixture")

    @property
    def youngest(self) -> int:
        """The age from which the two-census methods need deaths."""
        return 15 if self.ages == "auto" else min(self.ages[0], 15)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_fives("younger and older", *self.younger, *self.older)
        if self.younger[1] == self.older[0]:
            raise ValueError("younger and older overlap.")
        if self.ages != "auto":
            _require_fives("ages", *self.ages)
            if self.ages[1] - self.ages[0] < 10 or self.ages[1] >= self.open_age:
                raise ValueError(f"ages must span three or more groups below open_age, {self.open_age}.")
        if self.values and self.method != "given":
            raise ValueError('values are used only with method = "given".')
        return self


class Children(Settings):
    """Outside estimates are sought in the deaths' own dataset, and then in `datasets` in order."""

    method: Literal["registered", "estimates", "anchored", "combined", "births"] = "registered"
    datasets: tuple[str, ...] = ("un-igme",)
    error: float = Field(default=0.0, ge=0, le=1)
    areas: tuple[str, ...] = ()
    joined: bool = False
    separation: float = Field(default=0.15, ge=0, le=0.5)


class Smoothing(Settings):
    method: Literal["none", "topals"] = "none"
    knots: tuple[int, ...] = (5, 15, 25, 40, 55, 70, 85)
    penalty: float = Field(default=20.0, gt=0, le=1e6)
    years: float = Field(default=0.0, ge=0, le=10)
    excess_limit: float | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.knots) < 2 or list(self.knots) != sorted(set(self.knots)):
            raise ValueError("knots must be two or more rising ages.")
        return self


class OldAges(Settings):
    curve: Literal["none", "coherent"] | Curve = "none"
    fit_from: int = Field(default=70, ge=50)
    replace_from: int = Field(default=85, le=110)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_fives("fit_from and replace_from", self.fit_from, self.replace_from)
        if self.replace_from - self.fit_from < 10:
            raise ValueError("the curve needs ten years or more between fit_from and replace_from.")
        return self


class Consistency(Settings):
    areas: bool = False
    sexes: bool = False


class Graduation(Settings):
    method: Literal["none", "monotone", "king"] | Splitter = "none"


class Causes(Settings):
    """Left out, `dataset` is the deaths' own."""

    dataset: str | None = None
    most: int = Field(default=20, ge=1, le=500)


class Cohorts(Settings):
    born: tuple[int, ...] = ()
