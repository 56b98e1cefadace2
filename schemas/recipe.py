"""A recipe: an analyst's choices, as a TOML file states them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from iranlife.schemas.causes import Causes
from iranlife.schemas.correction_settings import (
    TWO_CENSUS_METHODS,
    Bursts,
    Children,
    Cohorts,
    Completeness,
    Consistency,
    Graduation,
    OldAges,
    Population,
    Registration,
    Smoothing,
)
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.forecast_settings import Forecasting
from iranlife.schemas.messages import said
from iranlife.schemas.model_recipe import Model, Ranking
from iranlife.schemas.rules import DRAWS, SEED, AxRule, Closure, InfantRule, Rules
from iranlife.schemas.settings import Name, Settings
from iranlife.schemas.small_area_settings import Pooling, SmallAreas

_MAY_VARY = [
    "description",
    "in_limits",
    "ages",
    "bursts",
    "population",
    "registration",
    "completeness",
    "children",
    "smoothing",
    "old_ages",
    "consistency",
    "graduation",
    "table",
]


class Data(Settings):
    """Left empty, `deaths` is every dataset that has any, and `population` is chosen for each.

    Births and migration are sought in the deaths' own dataset and in those named.
    """

    deaths: tuple[str, ...] = ()
    """The datasets to compute. Empty means all."""
    skip: tuple[str, ...] = ()
    """Datasets to leave out."""
    population: tuple[str, ...] = ()
    """The datasets of population. Empty lets iranlife choose."""
    max_extrapolation: float = Field(default=5.0, ge=0, le=20)
    """The most years between a population and its nearest count."""
    part_years: bool = False
    """Also make tables for incomplete years."""
    births: tuple[str, ...] = ()
    """Other datasets of births."""
    migration: tuple[str, ...] = ()
    """Other datasets of net migration."""


class Ages(Settings):
    groups: Literal["abridged", "as-loaded"] = "abridged"
    """The age groups of the tables."""
    open: int = Field(default=85, ge=40, le=130)
    """The start of the open age group."""
    centred: bool = False
    """Correct for the mean age within each group."""


class Table(Settings):
    ax: AxRule = "un"
    """The rule for nax."""
    a0: InfantRule | Annotated[float, Field(gt=0, lt=1)] | None = None
    """The rule for infants, or a number."""
    a1_4: float | None = Field(default=None, gt=0, lt=4)
    """A fixed nax for ages 1-4."""
    closure: Closure = "1/m"
    """The rule for the open age group."""

    @property
    def rules(self) -> Rules:
        return Rules(self.ax, self.a0, self.a1_4, self.closure)


class Limits(Settings):
    method: Literal["monte-carlo", "chiang", "none"] = "monte-carlo"
    """The method of the 95% limits."""
    draws: int = Field(default=DRAWS, ge=40, le=100_000)
    """The number of Monte Carlo draws."""
    seed: int = Field(default=SEED, ge=0)
    """The random seed."""
    sampling: Literal["direct", "quantiles"] = "direct"
    """How Poisson deaths are drawn. `quantiles` is faster: it takes one of 1,024, in single precision."""


class Recipe(Settings):
    """Each of `alternatives` holds a description, the settings it changes, and whether it is `in_limits`."""

    format: Literal[1] = 1
    name: Name
    description: str = ""
    data: Data = Data()
    ages: Ages = Ages()
    bursts: Bursts = Bursts()
    population: Population = Population()
    registration: Registration = Registration()
    completeness: Completeness = Completeness()
    children: Children = Children()
    smoothing: Smoothing = Smoothing()
    old_ages: OldAges = OldAges()
    consistency: Consistency = Consistency()
    graduation: Graduation = Graduation()
    table: Table = Table()
    limits: Limits = Limits()
    model: Model | None = None
    fit: Ranking = Field(default_factory=Ranking)
    small_areas: SmallAreas = SmallAreas()
    pooling: Pooling = Pooling()
    causes: Causes = Causes()
    cohorts: Cohorts = Cohorts()
    forecast: Forecasting = Forecasting()
    alternatives: dict[Name, dict[str, Any]] = Field(default={})

    @property
    def borrows(self) -> bool:
        """Whether it needs two censuses, which a dataset may borrow from another of its registry."""
        return self.completeness.method in TWO_CENSUS_METHODS or self.population.source == "projected"

    @property
    def corrects(self) -> bool:
        """Whether it adds deaths that were not registered."""
        return self.completeness.method != "none" or self.children.method != "registered"

    def alternative(self, name: str) -> Self:
        """This recipe with one alternative's settings in place of its own, and no limits."""
        values: dict[str, Any] = self.model_dump()
        values |= {"alternatives": {}, "description": "", "limits": {"method": "none"}}
        for section, changes in self.alternatives[name].items():
            if section not in _MAY_VARY:
                raise IranlifeError(
                    "alternatives.{name} can change {may_vary}; not {section}.",
                    name=name,
                    may_vary=", ".join(_MAY_VARY),
                    section=section,
                )
            if section == "in_limits":
                if not isinstance(changes, bool):
                    raise IranlifeError(
                        "alternatives.{name}.in_limits is true or false, not {given!r}.",
                        name=name,
                        given=changes,
                    )
                continue
            merges = isinstance(changes, dict) and isinstance(values[section], dict)
            values[section] = values[section] | changes if merges else changes
        # Given values belong to their method, and do not follow into an alternative that has another.
        if self.completeness.method == "given" and isinstance(chosen := values["completeness"], dict):
            chosen["values"] = chosen["values"] if chosen["method"] == "given" else {}
        return self.from_values(values, f"alternatives.{name}")

    def _needs_draws(self) -> bool:
        """Whether the rates are fitted, or the limits take in more than the chance in the counts."""
        fitting_methods = (
            self.old_ages.curve,
            self.smoothing.method,
            self.graduation.method,
            self.bursts.method,
        )
        if any(method != "none" for method in fitting_methods) or self.children.joined:
            return True
        if self.registration != Registration() or self.completeness.by_year or self.smoothing.keep_trends:
            return True
        if self.small_areas.method == "borrowed":
            return True
        if self.population.error or self.children.error or self.completeness.in_limits:
            return True
        return any(changes.get("in_limits") for changes in self.alternatives.values())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        curve = self.old_ages.curve != "none"
        if curve and self.table.closure != "1/m":
            raise ValueError("old_ages.curve closes the table itself: leave out table.closure.")
        if curve and self.ages.open < self.old_ages.replace_from:
            raise ValueError(
                said(
                    "ages.open is below old_ages.replace_from, {replace_from}.",
                    replace_from=self.old_ages.replace_from,
                )
            )
        if self.limits.method == "chiang" and self._needs_draws():
            raise ValueError(
                "Chiang's limits cannot follow smoothing, a fitted curve or the uncertainty of a correction: "
                'set limits.method = "monte-carlo".'
            )
        if self.bursts.overrule and self.bursts.method == "none":
            raise ValueError('bursts.overrule needs bursts.method = "signature".')
        for name in self.alternatives:
            self.alternative(name)
        return self
