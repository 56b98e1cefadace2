"""The sections of a recipe that correct the data or ask for further tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from iranlife.schemas.messages import said
from iranlife.schemas.rules import AgeRange, Curve, Line, Splitter
from iranlife.schemas.settings import Settings

VERDICTS = ("backlog", "real", "unclear")
TWO_CENSUS_METHODS = ("ggb", "seg", "hybrid", "cohort-survival", "combined")


def _require_fives(name: str, *ages: int) -> None:
    if any(age % 5 or age < 5 for age in ages) or list(ages) != sorted(ages):
        raise ValueError(
            said(
                "{name} must be rising ages from 5, 10, 15 …, not {ages}.",
                name=name,
                ages=", ".join(map(str, ages)),
            )
        )


class Overrule(Settings):
    """A verdict of the user's own on some months of an area."""

    area: str
    year: int
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(min_length=1)
    verdict: Literal["backlog", "real", "unclear"]


class Bursts(Settings):
    method: Literal["none", "signature"] = "none"
    """`signature` finds bursts and removes backlogs."""
    unclear: Literal["keep", "remove"] = "keep"
    """What to do with bursts of unclear cause."""
    overrule: tuple[Overrule, ...] = ()
    """Your own verdicts."""


class Registration(Settings):
    """Faults that show when an area's deaths are set against its neighbours' and its own other years."""

    gaps: Literal["keep", "fill"] = "keep"
    """`fill` estimates what one area lacks, so that the others and their total do not suffer."""
    slow_backlogs: Literal["keep", "remove"] = "keep"
    """What to do with old deaths that were entered over several years."""
    steps: Literal["keep", "correct"] = "keep"
    """What to do where the level of registered deaths jumps from one year to the next."""


class Population(Settings):
    """Along cohorts, the ages below `outside_below` are scaled to the figures of the `outside` datasets."""

    source: Literal["counted", "projected", "cohorts"] = "counted"
    """How each year's population is estimated."""
    smoothing: Literal["none", "moving-average"] | Splitter = "none"
    """How census ages are smoothed."""
    width: int = Field(default=5, ge=2, le=15)
    """The years in the moving average."""
    outside: tuple[str, ...] = ()
    """Datasets of later estimates, for `cohorts`."""
    outside_below: int = Field(default=5, ge=0)
    """They are used below this age."""
    error: float = Field(default=0.0, ge=0, le=0.1)
    """The relative standard error for each year beyond the censuses."""
    carried: float = Field(default=0.0, ge=0, le=20)
    """Beyond `data.max_extrapolation`, cohorts are carried on until this many years from a count."""


class Completeness(Settings):
    method: Literal["none", "given", "brass", "ggb", "seg", "hybrid", "cohort-survival", "combined"] = "none"
    """How completeness is estimated."""
    parts: Literal["own", "whole", "pooled", "mixture"] = "own"
    """How provinces and counties get their estimates."""
    in_limits: bool = False
    """Include its uncertainty in the limits."""
    values: dict[Literal["male", "female", "both"], Annotated[float, Field(ge=0.3, le=1)]] = Field(default={})
    """Shares by sex, for `given`."""
    datasets: tuple[str, ...] = ()
    """Loaded estimates, for `given` or as a fallback."""
    younger: tuple[int, int] = (5, 30)
    """Brass's younger ages."""
    older: tuple[int, int] = (40, 65)
    """Brass's older ages."""
    ages: AgeRange = (15, 65)
    """The first and last age groups of a two-census fit."""
    line: Line = "spread"
    """How the growth balance line is fitted."""
    open_age: int = Field(default=85, ge=60, le=100, multiple_of=5)
    """The open age group of the fit."""
    open_expectancy: float | None = Field(default=None, gt=0, le=30)
    """Life expectancy at that age."""
    decline: float = Field(default=0.015, ge=-0.1, le=0.1)
    """The yearly fall in mortality at 65, if years of deaths are missing."""
    years: tuple[int, ...] = ()
    """The years of deaths to fit."""
    deaths: Literal["nearby", "interval"] = "nearby"
    """`interval` takes all years between the censuses from any dataset of the registry."""
    drift: float = Field(default=0.0, ge=0, le=0.1)
    """The relative standard error of a steady yearly change."""
    yearly_error: float = Field(default=0.0, ge=0, le=0.5)
    """The relative standard error of a single year."""
    national_drift: float | None = Field(default=None, ge=0, le=0.1)
    """The same as `drift`, for a change that all areas share. Left out, it is half of `drift`."""
    above_one: Literal["own", "weighed"] = "own"
    """In a `mixture`, whether an area's estimate above 1 always stands, or only as far as it is sure."""
    by_year: bool = False
    """Let completeness rise over the years, in the areas whose deaths show it."""
    other_readings: bool = False
    """Let the limits reach equal completeness for both sexes, and an estimate above 1."""

    def __hash__(self) -> int:
        # pydantic's own hash fails on `values`, which is a dict.
        return hash((self.method, self.parts))

    @property
    def pooled(self) -> bool:
        return self.parts in ("pooled", "mixture")

    @property
    def youngest(self) -> int:
        """The age from which the two-census methods need deaths."""
        return 15 if self.ages == "auto" else min(self.ages[0], 15)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_fives(said("younger and older"), *self.younger, *self.older)
        if self.younger[1] == self.older[0]:
            raise ValueError("younger and older overlap.")
        if self.ages != "auto":
            _require_fives("ages", *self.ages)
            if self.ages[1] - self.ages[0] < 10 or self.ages[1] >= self.open_age:
                raise ValueError(
                    said(
                        "ages must span three or more groups below open_age, {open_age}.",
                        open_age=self.open_age,
                    )
                )
        if self.values and self.method != "given":
            raise ValueError('values are used only with method = "given".')
        return self


class Children(Settings):
    """Outside estimates are sought in the deaths' own dataset, and then in `datasets` in order."""

    method: Literal["registered", "estimates", "anchored", "combined", "births"] = "registered"
    """The source of mortality under five."""
    datasets: tuple[str, ...] = ("un-igme",)
    """Outside estimates, in order of preference."""
    error: float = Field(default=0.0, ge=0, le=1)
    """The standard error of their logarithm."""
    areas: tuple[str, ...] = ()
    """Published estimates by area, for `combined`."""
    joined: bool = False
    """Join ages 5-14 smoothly to ages 1-4."""
    floor_at_1_4: bool = False
    """Raise ages 1-4 to the level of the registered deaths, once these are cleared of backlogs."""
    separation: float = Field(default=0.15, ge=0, le=0.5)
    """The share of infant deaths among those born the year before."""


class Smoothing(Settings):
    method: Literal["none", "topals"] = "none"
    """How rates are smoothed."""
    knots: tuple[int, ...] = (5, 15, 25, 40, 55, 70, 85)
    """The ages at which the line may bend."""
    penalty: float = Field(default=20.0, gt=0, le=1e6)
    """The penalty on bending."""
    years: float = Field(default=0.0, ge=0, le=10)
    """The reach into neighbouring years, as a standard deviation."""
    excess_limit: float | None = Field(default=None, ge=1)
    """Cut deaths at 5-59 to this multiple of the expected."""
    keep_trends: bool = False
    """Give each area back the trend of its counted deaths, which smoothing would flatten."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.knots) < 2 or list(self.knots) != sorted(set(self.knots)):
            raise ValueError("knots must be two or more rising ages.")
        return self


class OldAges(Settings):
    curve: Literal["none", "coherent"] | Curve = "none"
    """The curve for the oldest ages."""
    fit_from: int = Field(default=70, ge=50)
    """The first age that is fitted."""
    replace_from: int = Field(default=85, le=110)
    """The first age that is replaced."""
    follow_deaths: bool = False
    """`coherent` keeps the level of the registered deaths where ages are true, and the size of a shock."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_fives(said("fit_from and replace_from"), self.fit_from, self.replace_from)
        if self.replace_from - self.fit_from < 10:
            raise ValueError("the curve needs ten years or more between fit_from and replace_from.")
        return self


class Consistency(Settings):
    areas: bool = False
    """Make provinces add up to the nation."""
    sexes: bool = False
    """Make the sexes add up to `both`."""


class Graduation(Settings):
    method: Literal["none", "monotone", "king"] | Splitter = "none"
    """How single years of age are made."""


class Cohorts(Settings):
    born: tuple[int, ...] = ()
    """Years of birth for cohort tables."""
