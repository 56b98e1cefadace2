"""The step that applies a recipe, and each of its alternatives, to a dataset's deaths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.corrections_inputs import Sources
from iranlife.pipeline.inputs import deaths_datasets
from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.correction_tables import COMPLETENESS_POINTS, FROM_BIRTHS, SENSITIVITY, STEPS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, FINDINGS, TABLE_ROWS, TABLES
from iranlife.sql.connection import Database
from iranlife.transforms.corrections.correct import Corrected, Corrector
from iranlife.transforms.corrections.projected_exposure import projected_exposure
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.estimate import Finish, life_expectancies, period_tables, tabulate
from iranlife.transforms.prepare.observed import TABLE


def _corrected(sources: Sources, correctors: dict[str, Corrector], detail: bool) -> Corrected:
    """Recipes that read the same data share a corrector, and with it most of the work."""
    recipe, inputs, evidence = sources.recipe, sources.inputs, sources.evidence
    reads = repr(
        (id(inputs), id(evidence.censuses), sources.named.get("completeness"), sources.migration is None)
    )
    reads += repr(
        (sources.named.get("child mortality"), recipe.children.method == "births", recipe.children.separation)
    )
    corrector = correctors.setdefault(
        reads, Corrector(inputs.observed, inputs.areas, sources.children, evidence)
    )
    if recipe.population.source == "counted":
        return corrector.correct(recipe, detail)
    survival = period_tables(corrector.correct(recipe, detail=False))
    observed, unprojected = projected_exposure(inputs.observed, survival, evidence)
    as_counted = inputs.observed if evidence.as_counted is None else evidence.as_counted
    projected = Corrector(observed, inputs.areas, sources.children, replace(evidence, as_counted=as_counted))
    corrected = projected.correct(recipe, detail)
    kept = "No earlier census can be projected to this table, so its population is as counted."
    corrected.findings.append(finding(unprojected, "not-projected", "warning", kept))
    return corrected


def _sensitivity(
    name: str, sources: Sources, correctors: dict[str, Corrector], finish: Finish | None
) -> Results:
    corrected = _corrected(sources, correctors, detail=False)
    # A table that the alternative could not reach would show no difference, as if that had been tested.
    unreached = pl.concat(corrected.findings).filter(pl.col("rule") == "not-projected")
    assumption = pl.lit(sources.recipe.description or name)
    for rows in life_expectancies(corrected, finish):
        reached = rows.join(unreached, on=["area", "year", "sex"], how="anti").sort(TABLE)
        yield SENSITIVITY, reached.with_columns(alternative=pl.lit(name), assumption=assumption)


def table_step(
    db: Database,
    dataset: str,
    recipe: Recipe,
    finish: Finish | None = None,
    origin: str = "computed",
    also: Sequence[tuple[str, str]] = (),
) -> Step:
    """`finish` replaces each table, as a fitted model does, and `also` names the datasets it reads."""
    own = Sources(db, dataset, recipe)
    alternatives = {name: Sources(db, dataset, recipe.alternative(name)) for name in recipe.alternatives}

    def compute() -> Results:
        correctors: dict[str, Corrector] = {}
        result = tabulate(_corrected(own, correctors, detail=True), finish)
        named = table_id(dataset, recipe.name)
        # A table is no more real than the deaths behind it.
        marked = pl.lit("model" if datasets.described(db, dataset).origin == "model" else origin)
        yield from ((TABLES, rows.with_columns(named, origin=marked)) for rows in result.tables)
        yield from ((TABLE_ROWS, rows.with_columns(named)) for rows in result.rows)
        yield from ((COMPLETENESS, rows) for rows in result.completeness)
        yield from ((COMPLETENESS_POINTS, rows) for rows in result.points)
        yield from ((STEPS, rows) for rows in result.steps)
        yield FINDINGS, pl.concat([own.inputs.findings, *result.findings])
        if own.from_births is not None:
            yield FROM_BIRTHS, own.from_births
        tried = [
            rows
            for name, other in alternatives.items()
            if result.tables
            for _, rows in _sensitivity(name, other, correctors, finish)
        ]
        if tried:
            yield SENSITIVITY, pl.concat(tried)

    sources = [source for each in (own, *alternatives.values()) for source in each.sources]
    return Step(
        "tables",
        dataset,
        recipe.name,
        compute,
        [*sources, *also],
        recipe.model_dump(exclude={"description"}),
    )


def recipe_table_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    for recipe in recipes:
        # A recipe that fits a model to its tables has a stage of its own.
        if recipe.model is None:
            yield from (table_step(db, dataset, recipe) for dataset in deaths_datasets(db, recipe))
