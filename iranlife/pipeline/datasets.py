"""The catalog as the warehouse holds it: its datasets and its areas.

The areas are derived. What each of a user's files says of areas is kept, and `rebuild_areas` puts together
the built-in areas, those that data name, and then the lists, in the order in which they were first loaded.
"""

import json
from typing import Any, NamedTuple

import polars as pl

from iranlife.catalog.area_lists import Hierarchy, Row
from iranlife.catalog.descriptors import Descriptor
from iranlife.catalog.studies import built_in_areas, built_in_groups
from iranlife.schemas.areas import Area, AreaIndex
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.schemas.tables import AREAS
from iranlife.sql import store
from iranlife.sql.connection import Database
from iranlife.sql.format import set_state, state

# Any of these names Iran's civil registration as the register that a dataset continues.
IRANS_REGISTER = ("civil-registration", "civil-registration-monthly", "iran-estimates")
_AREA_COLUMNS = list(Area._fields)
_CURRENT_FILES = (
    """SELECT file_id, dataset, file, options FROM catalog_files WHERE state = 'current' ORDER BY file_id"""
)
# Replaced files count too, since their rows stay as history.
_DATA_FILES = """SELECT file_id, dataset FROM catalog_files JOIN catalog_datasets USING (dataset)
WHERE state <> 'removed' AND availability = 'user' ORDER BY state <> 'current', file_id"""
_USED_AREAS = """SELECT area, arg_min(dataset, file_id) FROM (
    SELECT DISTINCT area, file_id FROM raw_counts UNION SELECT DISTINCT area, file_id FROM raw_records
    UNION SELECT DISTINCT area, file_id FROM raw_figures UNION SELECT DISTINCT area, file_id FROM raw_totals
) JOIN catalog_files USING (file_id) WHERE area IS NOT NULL GROUP BY area ORDER BY area"""


class AreaList(NamedTuple):
    """A current list of areas. A corrected list takes the `rank` of the one that it replaces."""

    rank: int
    file_id: int
    dataset: str
    file: str
    rows: list[Row]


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
    names = [one.dataset for one in described]
    for table in ("catalog_datasets", "catalog_sources"):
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


def _areas_key(file_id: int) -> str:
    return f"areas of file {file_id}"


def _kept(db: Database, file_id: int) -> dict[str, Any]:
    return dict(json.loads(state(db, _areas_key(file_id)) or "{}"))


def keep_mentions(db: Database, file_id: int, mentioned: list[Area]) -> None:
    """Keep the areas that a file of data names, as it describes them."""
    if mentioned:
        set_state(db, _areas_key(file_id), json.dumps({"mentioned": mentioned}))


def keep_list(db: Database, file_id: int, rank: int, rows: list[Row]) -> None:
    set_state(db, _areas_key(file_id), json.dumps({"rank": rank, "rows": rows}))


def _rows_from_catalog(db: Database, dataset: str) -> list[Row]:
    """Releases before 0.3 did not keep a list's rows, so they are recovered from what the list made."""
    parts = """SELECT area, name_en, name_fa, area_type, parent FROM catalog_areas
        WHERE dataset = $dataset AND listed ORDER BY area"""
    members = """SELECT DISTINCT member AS area, area AS parent FROM catalog_area_groups
        WHERE dataset = $dataset ORDER BY ALL"""
    return [*db.frame(parts, dataset=dataset).to_dicts(), *db.frame(members, dataset=dataset).to_dicts()]


def area_lists(db: Database) -> list[AreaList]:
    """The current lists, in the order in which they apply."""
    lists = []
    for file_id, dataset, file, options in db.rows(_CURRENT_FILES):
        if json.loads(options).get("kind") != "areas":
            continue
        if not _kept(db, file_id):
            keep_list(db, file_id, file_id, _rows_from_catalog(db, dataset))
        kept = _kept(db, file_id)
        lists.append(AreaList(kept["rank"], file_id, dataset, file, kept["rows"]))
    return sorted(lists)


def _mentioned_areas(db: Database) -> dict[str, tuple[Area, str]]:
    """Each area that data name, with its dataset. The first file to give it a parent describes it."""
    found: dict[str, tuple[Area, str]] = {}
    for file_id, dataset in db.rows(_DATA_FILES):
        for fields in _kept(db, file_id).get("mentioned", []):
            area = Area(*fields)
            if area.area not in found or (area.parent and not found[area.area][0].parent):
                found[area.area] = (area, dataset)
    return found


def _unlisted(area: Area, built_in: dict[str, Area]) -> Area:
    """An area without what a list said of it, where no file's own description was kept."""
    if not area.listed and area.area_type != "group":
        return area
    if area.parent in built_in and built_in[area.parent].area_type == "province":
        return Area(area.area, area.name_en, area_type="county", parent=area.parent)
    return Area(area.area, area.name_en)


def _areas_of_data(db: Database, built_in: dict[str, Area]) -> dict[str, tuple[Area, str]]:
    """The areas that loaded data need beyond the built-in ones, each with a dataset that needs it."""
    stored = area_index(areas(db)).areas
    found = {code: entry for code, entry in _mentioned_areas(db).items() if code not in built_in}
    needed = db.rows(_USED_AREAS) + [(area.parent, dataset) for area, dataset in found.values()]
    while needed:
        code, dataset = needed.pop(0)
        if code in stored and code not in built_in and code not in found:
            area = _unlisted(stored[code], built_in)
            found[code] = (area, dataset)
            needed.append((area.parent, dataset))
    return found


def _store_hierarchy(db: Database, hierarchy: Hierarchy, datasets: dict[str, str]) -> None:
    """`datasets` has the dataset of each area that is not as it was built in."""
    schema = built_in_areas()[_AREA_COLUMNS].schema
    own = pl.DataFrame([tuple(hierarchy.index.areas[code]) for code in datasets], schema, orient="row")
    db.execute("DELETE FROM catalog_areas")
    db.insert("catalog_areas", built_in_areas().filter(~pl.col("area").is_in(list(datasets))))
    db.insert(
        "catalog_areas", AREAS.conform(own).with_columns(pl.col("area").replace(datasets).alias("dataset"))
    )
    db.execute("DELETE FROM catalog_area_groups")
    db.insert("catalog_area_groups", built_in_groups().filter(~pl.col("area").is_in(list(hierarchy.groups))))
    for group, members in hierarchy.groups.items():
        rows = pl.DataFrame({"member": list(dict.fromkeys(members))})
        db.insert("catalog_area_groups", rows, area=group, dataset=hierarchy.group_datasets[group])


def rebuild_areas(db: Database, new_list: int | None = None) -> None:
    """Derive the areas and groups from the files that are loaded now. `new_list` is a file to check."""
    lists = area_lists(db)
    built_in = area_index(built_in_areas()).areas
    of_data = _areas_of_data(db, built_in)
    described = [area for area, _ in of_data.values()]
    named = _mentioned_areas(db)
    mentioned = [
        area.area for area in described if area.area in named or area.area_type in ("other", "county")
    ]
    hierarchy = Hierarchy([*built_in.values(), *described], mentioned)
    for one in lists:
        hierarchy.apply(one.rows, one.file, one.dataset, new=one.file_id == new_list)
    datasets = {code: dataset for code, (_, dataset) in of_data.items()}
    _store_hierarchy(db, hierarchy, datasets | hierarchy.area_datasets)


def remove(db: Database, dataset: str) -> list[str]:
    """Take a dataset out with its results, whose names are returned."""
    descriptor = described(db, dataset)
    if descriptor.availability == "bundled":
        raise IranlifeError("{dataset} comes with iranlife and cannot be removed.", dataset=dataset)
    later = [name for name, other in held(db).items() if other.continues == dataset]
    if later and dataset not in IRANS_REGISTER:
        raise IranlifeError(
            "{dataset} is continued by {later}, which must be removed first.",
            dataset=dataset,
            later=listing(later),
        )
    dropped = store.drop_results_of(db, dataset)
    files = db.column(
        "SELECT file_id FROM catalog_files WHERE dataset = $dataset AND state <> 'removed'", dataset=dataset
    )
    store.end_files(db, files, "removed")
    db.execute("DELETE FROM raw_periods WHERE dataset = $dataset", dataset=dataset)
    if descriptor.availability == "user":
        db.execute("DELETE FROM catalog_datasets WHERE dataset = $dataset", dataset=dataset)
    db.execute(
        "DELETE FROM warehouse_state WHERE name IN (SELECT unnest($keys::VARCHAR[]))",
        keys=list(map(_areas_key, files)),
    )
    rebuild_areas(db)
    return dropped
