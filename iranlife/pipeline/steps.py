"""A computation is done again only when its inputs, its settings, the views or the code have changed."""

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
from iranlife.sql import definitions, store
from iranlife.sql.connection import Database

# Each frame is checked against its contract and stored in the table of the contract's name.
Results = Iterable[tuple[Contract, pl.DataFrame]]
_LARGE_BYTES = 10**7
_MOST_WAITING_BYTES = 10**8
_FILES = """SELECT dataset, sha256, options, descriptor
FROM catalog_files JOIN catalog_datasets USING (dataset) WHERE state = 'current' ORDER BY ALL"""
# A dataset's areas, those that hold them, and their other parts, which decide whether a total can be made.
_AREAS = """WITH own AS (
    SELECT DISTINCT dataset, area FROM (SELECT file_id, area FROM raw_counts UNION ALL
        SELECT file_id, area FROM raw_figures) JOIN catalog_files USING (file_id) WHERE state = 'current'
    UNION SELECT dataset, area FROM raw_periods
), above AS (FROM own JOIN _holders() USING (area)), around AS (
    SELECT dataset, holder AS area FROM above
    UNION SELECT above.dataset, part.area FROM above JOIN catalog_areas part ON part.parent = holder
    WHERE holder <> above.area
)
SELECT around.dataset,
    md5(string_agg((area, name_en, area_type, parent, listed, created)::VARCHAR ORDER BY area))
FROM around JOIN catalog_areas USING (area) GROUP BY ALL"""
_CONTENTS = """SELECT run_id, fingerprint FROM result_runs
UNION ALL SELECT dataset, descriptor FROM catalog_datasets
UNION ALL SELECT recipe, toml FROM catalog_recipes
UNION ALL SELECT dataset, concat(file_id, sha256, options) FROM catalog_files WHERE state = 'current'
UNION ALL FROM warehouse_state ORDER BY ALL"""


@dataclass(frozen=True)
class Step:
    """`inputs` pairs each dataset read with what it supplies, and `needs` names the steps it builds on.

    `settings` are shown in the lineage. `state` is anything else in the warehouse that the result depends on.
    """

    name: str
    dataset: str
    recipe: str | None
    compute: Callable[[], Results]
    inputs: Sequence[tuple[str, str]] = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    needs: Sequence[str] = ()
    state: object = None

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


class Fingerprints:
    """Sums up all that a step's result depends on. The files and areas must not change while it is in use."""

    def __init__(self, db: Database) -> None:
        self._files = db.rows(_FILES)
        self._areas = dict(db.rows(_AREAS))
        self._code = code_hash("catalog", "transforms", "schemas", "pipeline") + definitions.views_hash()

    def of(self, step: Step, stored: Mapping[str, str]) -> str:
        """`stored` has the fingerprints of the steps that are done."""
        read = {dataset for dataset, _ in step.inputs}
        parts = {
            "inputs": list(step.inputs),
            "files": [file for file in self._files if file[0] in read],
            "areas": {dataset: self._areas.get(dataset) for dataset in read},
            "needs": {run_id: stored.get(run_id) for run_id in step.needs},
            "settings": step.settings,
            "state": step.state,
            "code": self._code,
        }
        return sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def _store(db: Database, run_id: str, results: Results) -> None:
    """All rows are made first, so that the arrays behind them are gone before DuckDB needs its memory.

    Only rows that would themselves fill the memory are stored sooner.
    """
    frames = deque[tuple[str, pl.DataFrame]]()
    waiting = 0.0
    for contract, rows in results:
        frames.append((contract.name, contract.conform(rows)))
        if rows.estimated_size() > _LARGE_BYTES:
            release_freed()
        waiting += frames[-1][1].estimated_size()
        if waiting > _MOST_WAITING_BYTES:
            _insert_all(db, run_id, frames)
            waiting = 0
    _insert_all(db, run_id, frames)


def _insert_all(db: Database, run_id: str, frames: deque[tuple[str, pl.DataFrame]]) -> None:
    release_freed()
    while frames:
        db.insert_in_parts(*frames.popleft(), run_id=run_id)


def _record(db: Database, step: Step, fingerprint: str) -> None:
    db.insert_row(
        "result_runs",
        run_id=step.run_id,
        dataset=step.dataset,
        recipe=step.recipe,
        fingerprint=fingerprint,
        settings=json.dumps(step.settings, ensure_ascii=False, default=str),
        version=iranlife.__version__,
    )
    inputs = pl.DataFrame(list(dict.fromkeys(step.inputs)), ["input_dataset", "role"], orient="row")
    db.insert("result_run_inputs", inputs, run_id=step.run_id)
    db.insert("result_run_needs", pl.DataFrame({"needs": list(step.needs)}), run_id=step.run_id)


def run_steps(
    db: Database, steps: Sequence[Step], progress: Progress = quiet, fingerprints: Fingerprints | None = None
) -> dict[str, bool]:
    """Bring each step up to date. Returns, for each, whether it had to be computed."""
    fingerprints = fingerprints or Fingerprints(db)
    stored = dict(db.rows("SELECT run_id, fingerprint FROM result_runs"))
    computed = {}
    for number, step in enumerate(steps):
        run_id = step.run_id
        current = fingerprints.of(step, stored)
        computed[run_id] = stored.get(run_id) != current
        if not computed[run_id]:
            continue
        progress(Status(said("Computing {run_id}", run_id=run_id), number / len(steps)))
        if run_id in stored:
            for dropped in store.drop_runs(db, [run_id]):
                del stored[dropped]
        _store(db, run_id, step.compute())
        _record(db, step, current)
        stored[run_id] = current
    return computed


def table_id(dataset: str, recipe: str | None) -> pl.Expr:
    """A life table's name, from its frame's area, year and sex."""
    prefix = pl.lit("/".join(filter(None, (dataset, recipe))))
    return pl.concat_str(prefix, "area", "year", "sex", separator="/", ignore_nulls=True).alias("table_id")
