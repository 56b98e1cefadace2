"""Model life tables and laws of mortality, from Python.

`tables` is a frame of life tables, such as rows of the `life_tables` view, or anything that
`iranlife.life_table` accepts. `by` names the columns that tell them apart, and is `table_id` if there is one.
A `warehouse` adds what it holds: the Iranian standard, stored tables as standards, and the UN's tables.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import polars as pl

from iranlife.pipeline.compute.standards_and_families import library_of
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.model_tables import RANKING
from iranlife.schemas.notebook import from_notebook
from iranlife.schemas.rules import SEED, YearsLived
from iranlife.transforms.prepare.models.library import Library, system_name
from iranlife.transforms.prepare.models.observed import given_tables
from iranlife.transforms.results.models import estimation, fitting, generation, ranking, validation
from iranlife.transforms.results.models.fits import Choices, Fit, Loss

if TYPE_CHECKING:
    from iranlife.warehouse import Warehouse

__all__ = ["Fit", "estimate_standard", "fit", "model_table", "provincial_tables", "rank_families", "validate"]

By = str | Sequence[str] | None


@from_notebook
def model_table(
    system: str,
    match: Mapping[str, Any] | pl.DataFrame,
    *,
    sex: str | None = None,
    standard: str | pl.DataFrame | None = None,
    families: str = "auto",
    years_lived: YearsLived = "un",
    summary: bool = False,
    skip_impossible: bool = False,
    warehouse: "Warehouse | None" = None,
) -> pl.DataFrame:
    """The system's life table for each case in `match`, such as `{"5q0": 0.1, "e0": 60}`.

    A case gives two indices, one for a family, or all of the system's parameters. With `summary` the result
    has one row a case, with its parameters and indices. A case that has no table is an error, unless
    `skip_impossible` makes it a warning.
    """
    try:
        cases = pl.DataFrame(match, strict=False)
    except pl.exceptions.ShapeError:
        raise IranlifeError("Give every index the same number of values.") from None
    if sex is not None and "sex" in cases.columns:
        raise IranlifeError("The cases say which sex they are of, so leave --sex out.")
    cases = cases if sex is None else cases.with_columns(sex=pl.lit(sex))
    library = _library(warehouse, families)
    return generation.model_tables(
        cases, system_name(system), library, standard, years_lived, summary, skip_impossible
    )


@from_notebook
def fit(
    tables: Any,
    system: str,
    by: By = None,
    *,
    sex: str | None = None,
    standard: str | pl.DataFrame | None = None,
    ages: tuple[int, int] | None = None,
    from_age: int | None = None,
    anchors: tuple[Sequence[int], Sequence[int]] | None = None,
    match: Sequence[str] | None = None,
    loss: Loss | None = None,
    components: int | None = None,
    years_lived: YearsLived | None = None,
    families: str = "auto",
    warehouse: "Warehouse | None" = None,
) -> Fit:
    """A system or law fitted to each table, by least squares over `ages` unless told otherwise.

    `from_age` makes Brass's or Ewbank's survival conditional on that age. `anchors` draws Brass's line
    through the mean logits of two sets of ages. `match` names indices to take from each table. `loss` is for
    the laws, and `components` for the UN's families.
    """
    frame, keys = given_tables(tables, by, sex)
    indices = [match] if isinstance(match, str) else match
    choices = Choices(standard, ages, from_age, anchors, indices, loss, components, years_lived)
    return fitting.fit(frame, keys, system_name(system, laws=True), _library(warehouse, families), choices)


@from_notebook
def rank_families(
    tables: Any,
    by: By = None,
    *,
    sex: str | None = None,
    families: str = "auto",
    warehouse: "Warehouse | None" = None,
) -> pl.DataFrame:
    """The nine families in order of fit to each table, at ages 10-50 and 55-85, as in `model_fits`."""
    frame, keys = given_tables(tables, by, sex)
    return RANKING.check(ranking.rank_families(frame, keys, _library(warehouse, families).families))


@from_notebook
def estimate_standard(
    tables: Any,
    by: By = None,
    *,
    sex: str | None = None,
    standard: str | pl.DataFrame | None = None,
    warehouse: "Warehouse | None" = None,
) -> pl.DataFrame:
    """A standard with its γ and θ for each sex in `tables`. The result serves as any `standard`.

    With `standard`, that one's lx is kept and only γ and θ are estimated.
    """
    library = _library(warehouse, "auto")
    base = None if standard is None else lambda sex: library.standard(standard, sex)
    return estimation.estimate_standards(
        *given_tables(tables, by, sex), "Estimated from {tables} tables", base
    )


@from_notebook
def validate(
    tables: Any,
    by: By = None,
    *,
    sex: str | None = None,
    together: str = "area",
    folds: int | None = None,
    seed: int = SEED,
    families: str = "auto",
    warehouse: "Warehouse | None" = None,
) -> pl.DataFrame:
    """Each system's error in ln nmx on held-out tables, a standard estimated from the rest among them.

    Tables that share their `together` are held out as one: 30% of them, or each in one of `folds`.
    """
    frame, keys = given_tables(tables, by, sex, together)
    return validation.validate(frame, keys, _library(warehouse, families), together, folds, seed)


def provincial_tables(warehouse: "Warehouse") -> pl.DataFrame:
    """The provinces' corrected but unsmoothed life tables, from which the Iranian standard is estimated."""
    from iranlife.pipeline.compute.iranian_standard import require_provinces
    from iranlife.sql.format import reading

    with reading(warehouse.path) as db:
        return require_provinces(db)


def _library(warehouse: "Warehouse | None", families: str) -> Library:
    return library_of(None if warehouse is None else warehouse.sql, families)
