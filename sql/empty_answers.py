"""Why a query gave no rows, from the state of the warehouse and the names in the query."""

import re

from iranlife.schemas.errors import listing
from iranlife.schemas.messages import said, sentences
from iranlife.sql.connection import Database
from iranlife.sql.format import DATA_CHANGED, UPGRADED, state

_DEFINITIONS = """SELECT view_name, sql FROM duckdb_views() WHERE NOT internal
UNION ALL SELECT function_name, macro_definition FROM duckdb_functions() WHERE NOT internal"""
_RELATIONS = """SELECT view_name FROM duckdb_views() WHERE NOT internal
UNION ALL SELECT table_name FROM duckdb_tables()"""
_NOT_LOADED = "SELECT dataset FROM datasets WHERE availability = 'downloadable' AND files = 0 ORDER BY 1"


def _sources(sql: str) -> set[str]:
    """The names that follow FROM or JOIN."""
    code = re.sub(r"--.*", "", sql).lower()
    return set(re.findall(r'\b(?:from|join)\s+(?:main\.)?"?(\w+)', code))


def _words(sql: str) -> set[str]:
    return set(re.findall(r"\w+", sql.lower()))


def _reads_results(db: Database, sql: str) -> bool:
    """Whether the query names a result table, itself or through views and macros."""
    definitions = dict(db.rows(_DEFINITIONS))
    waiting = _words(sql)
    while waiting:
        name = waiting.pop()
        if name.startswith("result_"):
            return True
        waiting |= _words(definitions.pop(name, None) or "")
    return False


def _empty_sources(db: Database, sql: str) -> list[str]:
    """The views and tables that the query names, and that have no row at all."""
    named = _sources(sql) & set(db.column(_RELATIONS))
    return [name for name in sorted(named) if not db.rows(f'SELECT 1 FROM "{name}" LIMIT 1')]


def not_yet_computed(db: Database) -> str | None:
    """Why results may be missing that the warehouse has the data for, if they may."""
    if state(db, UPGRADED):
        return said(
            "This warehouse was upgraded, and the results that this release adds are not computed yet. "
            "Run `iranlife compute` or `iranlife build`."
        )
    if state(db, DATA_CHANGED):
        return said("Data were loaded or removed after the results were computed. Run `iranlife compute`.")
    return None


def _reason(db: Database, sql: str) -> str:
    wanted = [dataset for dataset in db.column(_NOT_LOADED) if f"'{dataset}'" in sql]
    if wanted:
        return said(
            "The files of {datasets} are not in this warehouse. `iranlife build --download` loads them.",
            datasets=listing(wanted),
        )
    waiting = not_yet_computed(db)
    if waiting and _reads_results(db, sql):
        return waiting
    empty = _empty_sources(db, sql)
    if empty:
        return said(
            "This warehouse holds no data for {views}. `iranlife catalog list` shows the datasets, and "
            "`iranlife load` and `iranlife build --download` add data.",
            views=listing(empty),
        )
    return said("Nothing in this warehouse meets the query's conditions.")


def _lacks_estimates(db: Database) -> bool:
    """Whether the provinces have neither their registrations nor the bundled estimates that `build` adds."""
    if state(db, "built") or not_yet_computed(db):
        return False
    return "civil-registration" in db.column(_NOT_LOADED)


def why_empty(db: Database, sql: str) -> str:
    """Data that the warehouse lacks, results that are not computed yet, or else that no row matches."""
    parts = [said("The answer has no rows."), _reason(db, sql)]
    if _lacks_estimates(db) and _reads_results(db, sql):
        parts.append(said("The estimates for Iran's provinces are not here yet. `iranlife build` adds them."))
    return sentences(*parts)
