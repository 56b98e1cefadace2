"""The estimates of a warehouse and the inputs behind them, in a form that no later version changes."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from iranlife.pipeline.steps import code_hash
from iranlife.sql.connection import Database

# The kind of an input and its name, such as ("setting", "ages.open").
Input = tuple[str, str]
Inputs = dict[Input, str]

_VIEWS = ("series", "provisional", "series_forecast", "life_expectancy")
_RUNS = """SELECT table_id, run_id, dataset FROM (
    SELECT table_id, run_id FROM result_tables
    UNION SELECT concat_ws('/', run_id, area, year, sex), run_id FROM result_forecasts
    UNION SELECT concat_ws('/', run_id, area, year, sex), run_id FROM result_provisional
) JOIN result_runs USING (run_id)"""
_FILES = """SELECT dataset, file, sha256, options FROM catalog_files WHERE state = 'current' ORDER BY ALL"""
_DATASETS_READ = """WITH RECURSIVE behind(run_id, part) AS (
    SELECT run_id, run_id FROM result_runs
    UNION SELECT behind.run_id, needs FROM behind JOIN result_run_needs n ON n.run_id = part
)
SELECT DISTINCT behind.run_id, input_dataset FROM behind JOIN result_run_inputs i ON i.run_id = part"""
_RUNS_NEEDED = """SELECT n.run_id, r.settings FROM result_run_needs n JOIN result_runs r ON r.run_id = needs
ORDER BY n.run_id, needs"""
_AREAS = """SELECT sha256(string_agg((area, area_type, parent, listed, created)::VARCHAR ORDER BY area))
FROM catalog_areas"""


class Record(NamedTuple):
    """`inputs` are by run_id. Those under None are of the whole warehouse."""

    estimates: pl.DataFrame
    inputs: dict[str | None, Inputs]


def _estimates(db: Database) -> pl.DataFrame:
    blank = db.frame("SELECT * EXCLUDE (release) FROM release_estimates LIMIT 0")
    names = db.frame("SELECT area, name_en, name_fa FROM areas")
    runs = db.frame(_RUNS)
    parts = [blank]
    for view in _VIEWS:
        rows = db.frame(f"FROM {view}").drop("name_en", "name_fa", "dataset", strict=False)
        rows = rows.join(names, "area", "left").join(runs, "table_id", "left")
        rows = rows.with_columns(from_view=pl.lit(view))
        parts.append(rows.select(name for name in blank.columns if name in rows.columns))
    return pl.concat(parts, how="diagonal_relaxed").cast(blank.schema)


def _leaves(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting by its dotted name, with its value as JSON."""
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", json.dumps(value, ensure_ascii=False)


def _settings(text: str) -> Inputs:
    return {("setting", name): value for name, value in _leaves(json.loads(text))}


def _files_by_dataset(db: Database) -> dict[str, Inputs]:
    found: dict[str, Inputs] = defaultdict(dict)
    for dataset, file, sha256, options in db.rows(_FILES):
        name = f"{dataset}/{file}"
        # A dataset may hold several files of one name, such as each year's deaths.csv.
        for kind, value in (("file", sha256), ("options", options)):
            found[dataset][kind, name] = " ".join(filter(None, (found[dataset].get((kind, name)), value)))
    for dataset, digest in db.rows("SELECT dataset, sha256(descriptor) FROM catalog_datasets"):
        found[dataset]["description", dataset] = digest
    return found


def _inputs(db: Database) -> dict[str | None, Inputs]:
    files = _files_by_dataset(db)
    found: dict[str | None, Inputs] = defaultdict(dict)
    for run_id, dataset in db.rows(_DATASETS_READ):
        found[run_id] |= files[dataset]
    for run_id, settings in db.rows(_RUNS_NEEDED):
        found[run_id] |= _settings(settings)
    for run_id, recipe, settings, version in db.rows(
        "SELECT run_id, recipe, settings, version FROM result_runs"
    ):
        found[run_id] |= _settings(settings)
        found[run_id]["version", "iranlife"] = version
        if recipe:
            found[run_id]["recipe", recipe] = recipe
    whole = found[None]
    for own in files.values():
        whole |= own
    for recipe in db.column("SELECT DISTINCT recipe FROM result_runs WHERE recipe IS NOT NULL"):
        whole["recipe", recipe] = recipe
    whole["areas", "areas"] = db.value(_AREAS)
    whole["code", "iranlife"] = code_hash("catalog", "transforms", "schemas", "pipeline", "sql")
    return dict(found)


def present(db: Database) -> Record:
    estimates = _estimates(db)
    used = {None, *estimates["run_id"]}
    return Record(estimates, {run_id: own for run_id, own in _inputs(db).items() if run_id in used})


def store(db: Database, release: str, record: Record) -> None:
    rows = [(run_id, *name, value) for run_id, own in record.inputs.items() for name, value in own.items()]
    columns = dict.fromkeys(("run_id", "input_kind", "input", "input_value"), pl.String)
    db.insert("release_estimates", record.estimates, release=release)
    db.insert("release_inputs", pl.DataFrame(rows, columns, orient="row"), release=release)


def stored(db: Database, release: str) -> Record:
    own = "SELECT * EXCLUDE (release) FROM {} WHERE release = $name"
    inputs: dict[str | None, Inputs] = defaultdict(dict)
    for run_id, kind, name, value in db.rows(own.format("release_inputs"), name=release):
        inputs[run_id][kind, name] = value
    return Record(db.frame(own.format("release_estimates"), name=release), dict(inputs))
