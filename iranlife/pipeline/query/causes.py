"""From what a user asks for to the causes of death of one life table, or of deaths that have no table."""

from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.cause_lists import own_groups
from iranlife.pipeline import datasets, recipes
from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.schemas.causes import Causes
from iranlife.schemas.errors import IranlifeError, listing, warn
from iranlife.schemas.messages import said
from iranlife.schemas.privacy import Dimension, hidden_cells
from iranlife.sql.connection import Database
from iranlife.sql.privacy import causes_without_small_counts
from iranlife.transforms.prepare.hierarchy import ancestry

NEEDS_CAUSES = said("Load deaths with a cause column, and run `iranlife compute`.")
_TABLES = """SELECT table_id, dataset, recipe, area, year, sex, origin, cause_dataset, t.run_id
FROM (SELECT DISTINCT table_id, cause_dataset FROM result_causes WHERE share IS NOT NULL)
JOIN result_tables t USING (table_id) JOIN result_runs r ON r.run_id = t.run_id ORDER BY table_id"""
_HOLDING = "SELECT DISTINCT dataset FROM registrations WHERE cause IS NOT NULL ORDER BY 1"
_OF_RUN = "SELECT table_id FROM result_tables WHERE run_id = $run_id"
_LISTS = ("who-103", "chapters", "as-loaded")


def _changes(cause_list: str | Path | None, ill_defined: str | None) -> dict[str, Any]:
    """The settings of [causes] that the options replace."""
    changes: dict[str, Any] = {} if ill_defined is None else {"ill_defined": ill_defined}
    if cause_list in _LISTS:
        return changes | {"list": cause_list, "groups": {}}
    if cause_list is not None:
        return changes | {"groups": own_groups(cause_list), "most": None}
    return changes


def _regrouped(db: Database, table: dict[str, Any], changes: dict[str, Any], whole_run: bool) -> pl.DataFrame:
    """Rows as in cause_measures, worked out now with other settings."""
    from iranlife.pipeline.compute.causes import by_cause, require_codes

    recipe, _ = recipes.find(db, table["recipe"])
    settings = Causes.from_values(recipe.causes.model_dump() | changes, "--list")
    sources = table["cause_dataset"].split(", ")
    if changes.get("groups") or changes.get("list", "as-loaded") != "as-loaded":
        require_codes(db, sources[0])
    wanted = db.column(_OF_RUN, run_id=table["run_id"]) if whole_run else [table["table_id"]]
    found = by_cause(db, table["run_id"], sources, recipe.model_copy(update={"causes": settings}), wanted)
    rows = pl.concat(one.causes for one in found)
    labels = {name: pl.lit(table[name]) for name in ("dataset", "recipe", "area", "year", "sex", "origin")}
    columns = db.frame("FROM cause_measures LIMIT 0").schema
    return (
        rows.with_columns(**labels, cause_dataset=pl.lit(table["cause_dataset"]))
        .select(list(columns))
        .cast(columns)
    )


def _measures(
    db: Database, table: dict[str, Any], changes: dict[str, Any], hide_below: int | None
) -> pl.DataFrame:
    if changes:
        rows = _regrouped(db, table, changes, whole_run=hide_below is not None)
    elif hide_below is None:
        rows = db.frame("FROM cause_measures WHERE table_id = $name", name=table["table_id"])
    else:
        whole_run = "FROM cause_measures WHERE dataset = $dataset AND recipe = $recipe"
        rows = db.frame(whole_run, dataset=table["dataset"], recipe=table["recipe"])
    if hide_below is not None:
        rows = causes_without_small_counts(db, rows, hide_below)
    warn_of_findings(db, [table["table_id"]])
    return rows.filter(table_id=table["table_id"])


def _counted(db: Database, dataset: str, changes: dict[str, Any], given: dict[str, Any]) -> pl.DataFrame:
    """Registered deaths by cause, over all the areas, years and sexes that are not ruled out."""
    from iranlife.pipeline.compute.causes import deaths_by_kind

    if changes.get("ill_defined") == "shared":
        raise IranlifeError("Sharing out the ill-defined causes needs a life table. Load a population too.")
    rows, kinds = deaths_by_kind(db, [dataset], Causes.from_values(changes, "--list"), [0])
    if given["area"] is not None:
        holders = ancestry(datasets.areas(db)).select("area", "ancestor")
        rows = rows.join(holders, on="area").with_columns(area="ancestor")
    sex = given["sex"] and choice.understood(db, "sex", given["sex"])
    wanted = {"area": given["area"], "year": given["year"], "sex": None if sex == "both" else sex}
    rows = choice.narrowed(db, rows, said("count of deaths by cause"), NEEDS_CAUSES, **wanted)
    named = rows.join(kinds.with_row_index("kind").cast({"kind": pl.Int32}), on="kind", how="left")
    summed = named.group_by(cause="name", cause_fa="name_fa").agg(pl.col("deaths").sum())
    stated = pl.when(pl.col("cause").is_not_null()).then("deaths")
    warn("The deaths of {dataset} have no life table, so these are counts as registered.", dataset=dataset)
    return summed.select(
        pl.lit(dataset).alias("dataset"),
        "cause",
        "deaths",
        (stated / stated.sum()).alias("share"),
        "cause_fa",
    )


def _dataset_without_tables(db: Database, tables: pl.DataFrame, dataset: str | None) -> str | None:
    """The dataset that is meant, if it has causes but no table."""
    if (dataset is None and tables.height) or dataset in tables["dataset"].to_list():
        return None
    holding = [name for name in db.column(_HOLDING) if dataset in (None, name)]
    if len(holding) > 1:
        raise IranlifeError("Choose one with --{key}: {names}.", key="dataset", names=listing(holding))
    return next(iter(holding), None)


def leading_causes(
    db: Database, cause_list: str | Path | None, ill_defined: str | None, hide_below: int | None, **given: Any
) -> pl.DataFrame:
    changes = _changes(cause_list, ill_defined)
    tables = db.frame(_TABLES)
    if dataset := _dataset_without_tables(db, tables, given["dataset"]):
        rows = _counted(db, dataset, changes, given)
        if hide_below is not None:
            hidden = hidden_cells(rows.fill_null(""), "deaths", [Dimension("cause")], hide_below)
            rows = rows.with_columns(pl.when(~hidden).then(pl.col("deaths", "share")), hidden)
    else:
        tables = choice.chosen(db, tables, said("table by cause"), NEEDS_CAUSES, **given)
        rows = _measures(db, choice.one_table(db, tables), changes, hide_below)
    # Hidden rows go last and by name, or their place would give their size away.
    return choice.named(db, rows.sort("share", "cause", descending=[True, False], nulls_last=True))
