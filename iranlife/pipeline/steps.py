"""A computation is done again only when its inputs, its settings or the code have changed."""

import json
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

import polars as pl

import iranlife
from iranlife.memory import release_freed
from iranlife.progress import Progress, Status, quiet
from iranlife.schemas.contracts import Contract
from iranlife.schemas.messages import said
from iranlife.sql import store
from iranlife.sql.connection import Database

# Each frame is checked against its contract and stored in the table of the contract's name.
Results = Iterable[tuple[Contract, pl.DataFrame]]
_LARGE_BYTES = 10**7
_FILES = """SELECT dataset, sha256, options, descriptor
FROM catalog_files JOIN catalog_datasets USING (dataset) WHERE state = 'current' ORDER BY ALL"""
_CONTENTS = """SELECT run_id, fingerprint FROM result_runs
UNION ALL SELECT dataset, descriptor FROM catalog_datasets
UNION ALL SELECT recipe, toml FROM catalog_recipes
UNION ALL SELECT dataset, concat(file_id, sha256, options) FROM catalog_files WHERE state = 'current'
UNION ALL FROM warehouse_state ORDER BY ALL"""


@dataclass(frozen=True)
class Step:
    """`inputs` pairs each dataset read with what it supplies, and `needs` names the steps it builds on."""

    name: str
    dataset: str
    recipe: str | None
    compute: Callable[[], Results]
    inputs: Sequence[tuple[str, str]] = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    needs: Sequence[str] = ()

    @property
    def run_id(self) -> str:
        return "/".join(filter(None, (self.name, self.dataset, self.recipe)))


@cache
def code_hash(*packages: str) -> str:
    digest = sha256()
    for package in packages:
        for path in sorted(Path(str(files(f"iranlife.{package}"))).rglob("*")):
            if path.is_file() and path.suffix != ".pyc":
                digest.update(path.read_bytes())
    return digest.hexdigest()


def contents_hash(db: Database, code: str) -> str:
    """Changes with any file, descriptor, recipe, result or view of the warehouse, and with `code`."""
    return sha256(repr((db.rows(_CONTENTS), code)).encode()).hexdigest()


def fingerprint(step: Step, loaded: Sequence[tuple[str, ...]], stored: Mapping[str, str]) -> str:
    read = {dataset for dataset, _ in step.inputs}
    data = [file for file in loaded if file[0] in read], {run_id: stored.get(run_id) for run_id in step.needs}
    code = code_hash("transforms", "schemas", "pipeline")
    return sha256(json.dumps([data, step.settings, code], sort_keys=True, default=str).encode()).hexdigest()


def _store(db: Database, run_id: str, results: Results) -> None:
    """All rows are made first, so that the arrays behind them are gone before DuckDB needs its memory."""
    frames = deque[tuple[str, pl.DataFrame]]()
    for contract, rows in results:
        frames.append((contract.name, contract.conform(rows)))
        if rows.estimated_size() > _LARGE_BYTES:
            release_freed()
    release_freed()
    while frames:
        db.insert_in_parts(*frames.popleft(), run_id=run_id)


def run_steps(db: Database, steps: Sequence[Step], progress: Progress = quiet) -> dict[str, bool]:
    """Bring each step up to date. Returns, for each, whether it had to be computed."""
    computed, loaded = {}, db.rows(_FILES)
    stored = dict(db.rows("SELECT run_id, fingerprint FROM result_runs"))
    for number, step in enumerate(steps):
        run_id, current = step.run_id, fingerprint(step, loaded, stored)
        computed[run_id] = stored.get(run_id) != current
        if computed[run_id]:
            progress(Status(said("Computing {run_id}", run_id=run_id), number / len(steps)))
            for dropped in store.drop_runs(db, [run_id] if run_id in stored else []):
                del stored[dropped]
            stored[run_id] = current
            _store(db, run_id, step.compute())
            db.insert_row(
                "result_runs",
                run_id=run_id,
                dataset=step.dataset,
                recipe=step.recipe,
                fingerprint=current,
                settings=json.dumps(step.settings, ensure_ascii=False, default=str),
                version=iranlife.__version__,
            )
            inputs = pl.DataFrame(list(dict.fromkeys(step.inputs)), ["input_dataset", "role"], orient="row")
            db.insert("result_run_inputs", inputs, run_id=run_id)
            db.insert("result_run_needs", pl.DataFrame({"needs": list(step.needs)}), run_id=run_id)
    return computed


def table_id(dataset: str, recipe: str | None) -> pl.Expr:
    """A life table's name, from its frame's area, year and sex."""
    prefix = pl.lit("/".join(filter(None, (dataset, recipe))))
    return pl.concat_str(prefix, "area", "year", "sex", separator="/", ignore_nulls=True).alias("table_id")
