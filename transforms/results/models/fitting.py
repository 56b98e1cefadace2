"""Any system or law fitted to a frame of life tables."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, describe
from iranlife.schemas.messages import said
from iranlife.schemas.model_tables import FIT_PARAMETERS, FIT_RESIDUALS
from iranlife.schemas.tables import LIFE_TABLE
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.laws import LAWS
from iranlife.transforms.methods.models.system import rising
from iranlife.transforms.prepare.models.library import Library, StandardChoice, family_standard
from iranlife.transforms.prepare.models.observed import by_sex
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.results.models.fit_laws import fit_law
from iranlife.transforms.results.models.fit_systems import fit_system
from iranlife.transforms.results.models.fits import Choices, Fit, Fitted
from iranlife.transforms.results.models.generation import joined, warn_of_notes


def _fit_stack(
    stack: Stack, sex: str, name: str, standard: StandardChoice, library: Library, choices: Choices
) -> Fitted:
    """The fit of tables with one sex, standard and set of age groups. A refusal names the first of them."""
    try:
        if name in LAWS:
            return fit_law(name, stack, sex, choices)
        components = 1 if choices.components is None else choices.components
        system = library.system(name, sex, standard, components, choices.years_lived or "un")
        return fit_system(system, stack, choices)
    except IranlifeError as error:
        row = stack.keys.row(0, named=True)
        raise IranlifeError("{error} (Fitting {table}.)", error=error, table=describe(row, row)) from None


def fit(tables: pl.DataFrame, keys: Sequence[str], name: str, library: Library, choices: Choices) -> Fit:
    """`tables` has `sex` and every column of a life table. `name` has been through `system_name`."""
    if choices.ages is not None and choices.ages[0] > choices.ages[1]:
        raise IranlifeError("The ages run from the younger to the older, such as 30-80.")
    parts = []
    counts = [column for column in ("deaths", "exposure") if column in tables.columns]
    for sex, whole in by_sex(tables, keys, [*Columns._fields, *counts]):
        for standard, stack in with_standards(whole, sex, choices.standard, library):
            fitted = _fit_stack(stack, sex, name, standard, library, choices)
            parts.append(_frames(stack.keys.with_columns(system=pl.lit(name)), fitted))
    result = Fit(*(pl.concat(frames).sort(keys, maintain_order=True) for frames in zip(*parts, strict=True)))
    warn_of_notes(result.parameters, keys)
    return Fit(
        FIT_PARAMETERS.check(result.parameters),
        FIT_RESIDUALS.check(result.residuals),
        LIFE_TABLE.check(result.tables),
    )


def with_standards(
    stack: Stack, sex: str, choice: StandardChoice, library: Library
) -> Iterator[tuple[StandardChoice, Stack]]:
    """A family named without a level serves each table at the level nearest its e0."""
    named = family_standard(choice)
    if named is None or named[1] is not None:
        yield choice, stack
        return
    schedules = library.families.schedules[named[0], sex]
    levels = schedules.levels[schedules.nearest(int(stack.ages[0]), stack["ex"][0])]
    for level in np.unique(levels):
        yield f"{named[0].name}:{level}", stack.take(np.flatnonzero(levels == level))


def _frames(keys: pl.DataFrame, fitted: Fitted) -> Fit:
    good = ~np.any(list(fitted.failures.values()), axis=0)
    sound = good & ~rising(fitted.table).any(axis=0) & np.isfinite(fitted.table.ex).all(axis=0)
    notes = {text: flags & sound for text, flags in fitted.notes.items()}
    notes[said("The fitted lx does not fall at every age, so no life table is given.")] = good & ~sound
    source = pl.Series("source", fitted.source)

    def known(values: Floats | float) -> pl.Series:
        return pl.Series(np.where(good & np.isfinite(values), values, np.nan), nan_to_null=True)

    shared: dict[str, pl.Expr | pl.Series] = {
        "ages": pl.lit(f"{fitted.ages[0]}-{fitted.ages[-1]}"),
        "points": pl.Series(fitted.points, dtype=pl.Int32),
        "objective": known(fitted.objective),
        "converged": pl.Series(good),
        "source": source,
        "note": joined(fitted.failures | notes),
    }
    parameters = pl.concat(
        keys.with_columns(
            parameter=pl.lit(name),
            estimate=known(values),
            std_error=known(fitted.errors.get(name, np.nan)),
            **shared,
        )
        for name, values in fitted.estimates.items()
    )
    observed = np.where(np.isfinite(fitted.observed), fitted.observed, np.nan)
    columns = {"observed": observed, "fitted": fitted.fitted, "residual": observed - fitted.fitted}
    residuals = Stack(keys.with_columns(measure=pl.lit(fitted.measure)), fitted.ages, columns)
    residuals = residuals.take(np.flatnonzero(good))
    tables = Stack(keys.with_columns(source), fitted.table_ages, fitted.table._asdict())
    tables = tables.take(np.flatnonzero(sound))
    rows = tables.frame().select(pl.exclude("source"), origin=pl.lit("model"), source="source")
    return Fit(parameters, residuals.frame().drop("n"), rows)
