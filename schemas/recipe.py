"""A recipe: an analyst's choices, as a TOML file states them."""

from typing import Annotated, Literal

from pydantic import Field

from iranlife.schemas.rules import DRAWS, SEED, AxRule, Closure, InfantRule, Rules
from iranlife.schemas.settings import Name, Settings


class Data(Settings):
    """Left empty, `deaths` is every dataset that has any, and `population` is chosen for each."""

    deaths: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    population: tuple[str, ...] = ()
    max_extrapolation: float = Field(5.0, ge=0, le=20)


class Ages(Settings):
    groups: Literal["abridged", "as-loaded"] = "abridged"
    open: int = Field(85, ge=40, le=130)


class Completeness(Settings):
    method: Literal["none", "brass"] = "none"
    younger: tuple[int, int] = (5, 30)
    older: tuple[int, int] = (40, 65)


class Children(Settings):
    """With `estimates`, `datasets` are tried in order after the deaths' own."""

    method: Literal["registered", "estimates"] = "registered"
    datasets: tuple[str, ...] = ("un-igme",)


class Table(Settings):
    ax: AxRule = "un"
    a0: InfantRule | Annotated[float, Field(gt=0, lt=1)] | None = None
    a1_4: float | None = Field(None, gt=0, lt=4)
    closure: Closure = "1/m"

    @property
    def rules(self) -> Rules:
        return Rules(self.ax, self.a0, self.a1_4, self.closure)


class Limits(Settings):
    method: Literal["monte-carlo", "chiang", "none"] = "monte-carlo"
    draws: int = Field(DRAWS, ge=40, le=100_000)
    seed: int = Field(SEED, ge=0)


class Recipe(Settings):
    format: Literal[1] = 1
    name: Name
    description: str = ""
    data: Data = Data()
    ages: Ages = Ages()
    completeness: Completeness = Completeness()
    children: Children = Children()
    table: Table = Table()
    limits: Limits = Limits()
