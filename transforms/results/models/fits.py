"""What is asked of a fit, and what comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.schemas.rules import YearsLived
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.prepare.models.library import StandardChoice

Loss = Literal["log", "poisson"]
Anchors = Sequence[Sequence[int]]


@dataclass(frozen=True)
class Choices:
    standard: StandardChoice = None
    ages: tuple[int, int] | None = None
    from_age: int | None = None
    anchors: Anchors | None = None
    match: Sequence[str] | None = None
    loss: Loss | None = None
    components: int | None = None
    years_lived: YearsLived | None = None

    def allow_only(self, system: str, *names: str) -> None:
        for name, value in vars(self).items():
            if value is not None and name not in names:
                raise IranlifeError(
                    "--{name} does not apply to {system}.", name=name.replace("_", "-"), system=system
                )

    def within(self, ages: Ints, youngest: int = 0) -> Flags:
        first, last = self.ages or (youngest, ages.max(initial=0))
        return (ages >= first) & (ages <= last)


class Fit(NamedTuple):
    """`parameters` has a row for each table and parameter, the others for each table and age.

    A fit that failed has null estimates, says why in `note`, and has no residuals and no table.
    """

    parameters: pl.DataFrame
    residuals: pl.DataFrame
    tables: pl.DataFrame


@dataclass
class Fitted:
    """One stack's fit. `observed` and `fitted` are `ages` by tables, on the scale that `measure` names."""

    source: list[str]
    estimates: dict[str, Floats]
    errors: dict[str, Floats]
    objective: Floats
    failures: dict[str, Flags]
    measure: str
    ages: Ints
    observed: Floats
    fitted: Floats
    points: Ints
    table_ages: Ints
    table: Columns
    notes: dict[str, Flags]


def too_few(points: Ints, parameters: int) -> dict[str, Flags]:
    return {
        said(
            "Not fitted: fewer than {parameters} of the chosen ages have deaths.", parameters=parameters
        ): points < parameters
    }


def standard_errors(covariance: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(np.einsum("tpp->pt", covariance)))
