"""The catalog as the warehouse holds it."""

import polars as pl

from iranlife.catalog.descriptors import Descriptor
from iranlife.schemas.areas import Area, AreaIndex
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.tables import AREAS
from iranlife.sql import store
from iranlife.sql.connection import Database

_AREA_COLUMNS = list(Area._fields)


def held(db: Database) -> dict[str, Descriptor]:
    rows = db.rows("SELECT dataset, descriptor FROM catalog_datasets ORDER BY dataset")
    return {name: Descriptor.model_validate_json(text) for name, text in rows}


def described(db: Database, dataset: str) -> Descriptor:
    text = db.value("SELECT descriptor FROM catalog_datasets WHERE dataset = $dataset", dataset=dataset)
    if text is None:
        raise IranlifeError(
            "There is no dataset {dataset!r}. {hint}", dataset=dataset, hint=suggest(dataset, held(db))
        )
    return Descriptor.model_validate_json(text)


def register(db: Database, *described: Descriptor) -> None:
    for table in ("catalog_datasets", "catalog_sources"):
        names = [one.dataset for one in described]
        db.execute(f"DELETE FROM {table} WHERE dataset IN (SELECT unnest($names))", names=names)
    stated = {
        "dataset",
        "availability",
        "origin",
        "title_en",
        "title_fa",
        "citation",
        "terms",
        "period",
        "coverage",
    }
    entries = [
        one.model_dump(include=stated)
        | {name: "\n".join(getattr(one, name)) or None for name in ("caveats", "caveats_fa")}
        | {"descriptor": one.model_dump_json(exclude_defaults=True)}
        for one in described
    ]
    files = [
        {"dataset": one.dataset, "file": file.name, **file.model_dump(exclude={"name"})}
        for one in described
        for file in one.files
    ]
    for table, rows in (("catalog_datasets", entries), ("catalog_sources", files)):
        db.insert(table, pl.DataFrame(rows).cast(pl.String))


def areas(db: Database) -> pl.DataFrame:
    return db.frame("SELECT * EXCLUDE (dataset) FROM catalog_areas ORDER BY area")


def area_index(rows: pl.DataFrame) -> AreaIndex:
    return AreaIndex(Area(*row) for row in rows.select(_AREA_COLUMNS).rows())


def save_areas(db: Database, index: AreaIndex, dataset: str, only_new: bool = False) -> pl.DataFrame:
    """Store the areas that reading has added to the index or altered in it."""
    known = set((before := areas(db)).select(_AREA_COLUMNS).rows())
    rows = [tuple(area) for area in index.areas.values() if area not in known]
    changed = AREAS.conform(pl.DataFrame(rows, before[_AREA_COLUMNS].schema, orient="row"))
    changed = changed.join(before, on="area", how="anti", maintain_order="left") if only_new else changed
    if changed.height:
        codes = changed["area"].to_list()
        db.execute("DELETE FROM catalog_areas WHERE area IN (SELECT unnest($codes))", codes=codes)
        db.insert("catalog_areas", changed, dataset=dataset)
    return changed


def remove(db: Database, dataset: str) -> list[str]:
    """Take a dataset out with its results, whose names are returned."""
    descriptor = described(db, dataset)
    if descriptor.availability == "bundled":
        raise IranlifeError("{dataset} comes with iranlife and cannot be removed.", dataset=dataset)
    dropped = store.drop_results_of(db, dataset)
    files = db.column(
        "SELECT file_id FROM catalog_files WHERE dataset = $dataset AND state <> 'removed'", dataset=dataset
    )
    store.end_files(db, files, "removed")
    entry = ["catalog_datasets"] if descriptor.availability == "user" else []
    for table in ("raw_periods", "catalog_area_groups", *entry):
        db.execute(f"DELETE FROM {table} WHERE dataset = $dataset", dataset=dataset)
    db.execute(
        """WITH RECURSIVE used(area) AS (
            (SELECT area FROM raw_counts UNION SELECT area FROM raw_records UNION SELECT area FROM raw_figures
                UNION SELECT unnest([area, member]) FROM catalog_area_groups
                UNION SELECT area FROM catalog_areas WHERE dataset IN (
                    SELECT dataset FROM catalog_files WHERE state = 'current'))
            UNION SELECT a.parent FROM catalog_areas a JOIN used USING (area)
        ) DELETE FROM catalog_areas WHERE dataset IS NOT NULL AND area NOT IN (
            SELECT area FROM used WHERE area IS NOT NULL)"""
    )
    return dropped
