"""The step that follows the `series` view over time."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.comparison_tables import SERIES_CHANGES, SERIES_CONVERGENCE, SERIES_RANKS, SERIES_TRENDS
from iranlife.sql.connection import Database
from iranlife.transforms.results import over_time
from iranlife.transforms.results.leagues import leagues

_TABLES = """WITH chosen AS MATERIALIZED (SELECT table_id, area, year, sex, e0, dataset, origin FROM {}),
held AS (
    SELECT c.table_id, string_agg(h.member ORDER BY h.member) AS inside
    FROM chosen c JOIN boundary_history h ON h.area = c.area AND c.year BETWEEN h.year_from AND h.year_to
    ANTI JOIN chosen own ON own.area = h.member AND own.year = c.year AND own.sex = c.sex GROUP BY ALL
)
SELECT chosen.*, name_en, parent, area_type, treatment::VARCHAR AS treatment,
    coalesce(inside, '') = arg_max(coalesce(inside, ''), chosen.year)
        OVER (PARTITION BY chosen.area, chosen.sex) AS unbroken
FROM chosen JOIN catalog_areas USING (area)
JOIN _treatments() USING (table_id) LEFT JOIN held USING (table_id) ORDER BY table_id"""
_NAMED = "WHERE table_id IN (SELECT unnest(string_split($names, chr(31))))"
_MEASURES = (
    (SERIES_CHANGES, over_time.changes),
    (SERIES_TRENDS, over_time.trends),
    (SERIES_RANKS, over_time.ranks),
    (SERIES_CONVERGENCE, over_time.convergence),
)


def drawn_tables(db: Database, table_ids: list[str] | None = None) -> pl.DataFrame:
    """These tables, or those of the series, as `leagues` takes them."""
    if table_ids is None:
        tables = db.frame(_TABLES.format("series"))
    else:
        tables = db.frame(_TABLES.format(f"life_expectancy {_NAMED}"), names=chr(31).join(table_ids))
    # The draws come apart, because each join, window and sort would copy them.
    names = chr(31).join(tables["table_id"])
    draws = db.frame(f"SELECT table_id, e0_draws FROM result_tables {_NAMED}", names=names)
    return tables.join(draws, on="table_id", maintain_order="left")


def _compute(db: Database) -> Results:
    found: list[list[pl.DataFrame]] = [[] for _ in _MEASURES]
    for league in leagues(drawn_tables(db)):
        for frames, (_, measure) in zip(found, _MEASURES, strict=True):
            frames += measure(league)
    for frames, (contract, _) in zip(found, _MEASURES, strict=True):
        if frames:
            yield contract, pl.concat(frames, how="diagonal_relaxed")


def over_time_steps(db: Database) -> Iterator[Step]:
    runs = db.column("SELECT DISTINCT run_id FROM series JOIN result_tables USING (table_id) ORDER BY 1")
    if runs:
        parents = db.value("SELECT hash(list((area, parent, area_type) ORDER BY area)) FROM catalog_areas")
        yield Step(
            "over-time", "series", None, partial(_compute, db), settings={"areas": parents}, needs=runs
        )
