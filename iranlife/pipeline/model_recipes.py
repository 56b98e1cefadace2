"""The steps of recipes that replace their tables with a model's."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from iranlife.pipeline import iranian_standard
from iranlife.pipeline.inputs import deaths_datasets
from iranlife.pipeline.recipe_tables import table_step
from iranlife.pipeline.recipes import built_in
from iranlife.pipeline.standards_and_families import COMPUTED, IRAN, choose_families, library_of
from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.correction_tables import SENSITIVITY, STEPS
from iranlife.schemas.errors import IranlifeError, IranlifeWarning
from iranlife.schemas.model_recipe import Model
from iranlife.schemas.model_tables import MODEL_PARAMETERS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import FINDINGS, TABLE_ROWS, TABLES
from iranlife.sql.connection import Database
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.models.remodel import KEY, Remodel
from iranlife.transforms.prepare.models.library import family_standard

_PUBLISHED = {"general": "brass-standards", "african": "brass-standards", "who": "who-standard"}
_NOT_FITTED = "The model needs survival from birth, with deaths by each age that it uses. There is no table."


def _drawn_on(db: Database, standard: str) -> tuple[list[str], list[str]]:
    """The datasets behind a standard, and the steps that compute it."""
    if published := _PUBLISHED.get(standard.lower().removesuffix("-central")):
        return [published], []
    if family_standard(standard):
        families = choose_families(db.frame, "auto")[0]
        return ["model-constants" if families == COMPUTED else families], []
    runs = db.column("SELECT run_id FROM result_tables WHERE table_id = $name", name=standard)
    runs = [iranian_standard.RUN] if standard.lower() == IRAN else runs
    inputs = "SELECT DISTINCT input_dataset FROM result_run_inputs WHERE run_id = $run ORDER BY 1"
    return db.column(inputs, run=runs[0]) if runs else [standard.partition("/")[0]], runs


def _step(db: Database, dataset: str, recipe: Recipe, settings: Model) -> Step:
    if settings.standard.startswith(f"{dataset}/{recipe.name}/"):
        raise IranlifeError(f"The recipe {recipe.name} cannot take one of its own tables as its standard.")
    library = library_of(db.frame, "auto" if family_standard(settings.standard) else COMPUTED)
    remodel, (datasets, needs) = Remodel(settings, library), _drawn_on(db, settings.standard)
    step = table_step(db, dataset, recipe, remodel, "model", [(name, "standard") for name in datasets])

    def compute() -> Results:
        results = list(step.compute())
        unfitted, lines = remodel.unfitted, remodel.lines
        said = pl.format("Brass's line against {}.", "source")
        for contract, rows in results:
            if contract in (TABLES, TABLE_ROWS, STEPS, SENSITIVITY):
                rows = rows.join(unfitted, on=KEY, how="anti", maintain_order="left")
            if contract is TABLES:
                rows = rows.join(lines, on=KEY, maintain_order="left").with_columns(
                    closure=pl.lit(remodel.closure),
                    note=pl.concat_str(said, "note", separator=" ", ignore_nulls=True),
                )
                named = {"system": pl.lit(settings.system), "standard": pl.lit(settings.standard)}
                yield MODEL_PARAMETERS, rows.with_columns(table_id(dataset, recipe.name), **named)
            yield contract, rows
        yield FINDINGS, finding(unfitted, "not-modelled", "warning", _NOT_FITTED)

    return replace(step, compute=compute, needs=[*step.needs, *needs])


def model_table_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    """When all recipes are computed, a stored one whose standard has since gone must not stop the others."""
    for recipe in recipes:
        if (settings := recipe.model) is None:
            continue
        try:
            steps = [_step(db, dataset, recipe, settings) for dataset in deaths_datasets(db, recipe)]
        except IranlifeError as error:
            if recipe.name in built_in() or not set(built_in()) <= {one.name for one in recipes}:
                raise
            warnings.warn(f"The recipe {recipe.name} is passed over. {error}", IranlifeWarning, stacklevel=2)
        else:
            yield from steps
