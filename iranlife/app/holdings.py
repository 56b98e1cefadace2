"""What a warehouse holds, in brief. It is read again only when the file has changed."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from iranlife.pipeline import recipes
from iranlife.sql import format as warehouse_format
from iranlife.sql.connection import Database

Row = dict[str, Any]
_TABLES = """SELECT table_id, dataset, recipe, origin, area, year, sex, e0, e0_low, e0_high, e60, q0_5,
    q15_45, grade, table_id IN (SELECT table_id FROM series) AS is_best
FROM life_expectancy WHERE area IS NOT NULL ORDER BY area, year, sex, table_id"""
_DATASETS = """SELECT dataset, title_en, title_fa, availability, origin, files FROM datasets
LEFT JOIN (SELECT dataset, max(file_id) AS latest FROM files GROUP BY dataset) USING (dataset)
WHERE files > 0 ORDER BY availability <> 'user', latest DESC"""
_WITH_DEATHS = """SELECT DISTINCT dataset FROM raw_periods JOIN datasets USING (dataset)
WHERE availability = 'user' ORDER BY dataset"""
_JOINED = """SELECT input_dataset, min(dataset) FROM lineage SEMI JOIN life_expectancy USING (table_id)
WHERE role = 'deaths' AND input_dataset <> dataset GROUP BY input_dataset"""


def records(db: Database, sql: str, **parameters: object) -> list[Row]:
    columns, rows = db.result(sql, **parameters)
    return [dict(zip(columns, row, strict=True)) for row in rows]


@dataclass(frozen=True)
class Holdings:
    """`tables` are by area. `datasets` start with the user's own, the latest first.

    `with_deaths` are those of the user's that hold deaths. `joined` gives, for a dataset that continues a
    register, the dataset whose tables have its deaths.
    """

    tables: dict[str, list[Row]]
    provisional: list[Row]
    areas: dict[str, Row]
    datasets: dict[str, Row]
    with_deaths: list[str]
    joined: dict[str, str]
    recipes: dict[str, str]
    is_built: bool
    is_out_of_date: bool

    @property
    def own_datasets(self) -> list[str]:
        return [name for name, row in self.datasets.items() if row["availability"] == "user"]

    def all_tables(self) -> list[Row]:
        return [table for own in self.tables.values() for table in own]

    def area_names(self, lang: str) -> dict[str, str]:
        return {code: row[f"name_{lang}"] or row["name_en"] or code for code, row in self.areas.items()}


def read(path: Path) -> Holdings:
    if not warehouse_format.exists(path):
        return Holdings({}, [], {}, {}, [], {}, recipes.built_in(), is_built=False, is_out_of_date=False)
    with warehouse_format.reading(path) as db:
        tables = defaultdict(list)
        for table in records(db, _TABLES):
            tables[table["area"]].append(table)
        causes = (warehouse_format.DATA_CHANGED, warehouse_format.UPGRADED)
        return Holdings(
            dict(tables),
            records(db, "SELECT area, year, sex, e0, e0_low, e0_high, origin FROM provisional ORDER BY year"),
            {row["area"]: row for row in records(db, "SELECT area, name_en, name_fa, parent FROM areas")},
            {row["dataset"]: row for row in records(db, _DATASETS)},
            db.column(_WITH_DEATHS),
            dict(db.rows(_JOINED)),
            recipes.known(db),
            is_built=bool(warehouse_format.state(db, "built")),
            is_out_of_date=any(warehouse_format.state(db, cause) for cause in causes),
        )
