"""Loading a list of areas, which may correct an earlier one."""

from collections.abc import Sequence

from iranlife.catalog.area_lists import Row, label_of
from iranlife.pipeline import datasets
from iranlife.pipeline.datasets import AreaList
from iranlife.schemas.areas import Area
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import said
from iranlife.sql import store
from iranlife.sql.connection import Database


def superseded_lists(
    earlier: Sequence[AreaList], name: str, rows: list[Row], overlap: str | None
) -> list[AreaList]:
    """Which of its dataset's `earlier` lists a new one replaces."""
    if overlap == "append":
        return []
    same_name = [one for one in earlier if one.file == name]
    if same_name or overlap != "replace":
        return same_name
    if len(earlier) == 1:
        return list(earlier)
    labels = set(map(label_of, rows))
    return [one for one in earlier if labels & set(map(label_of, one.rows))]


def _changes(before: dict[str, Area], after: dict[str, Area]) -> list[str]:
    changed = [code for code, area in after.items() if before.get(code) != area]
    unlisted = [code for code in changed if code in before and before[code].listed and not after[code].listed]
    new = [code for code in changed if code not in before]
    corrected = [code for code in changed if code in before and code not in unlisted]
    gone = [code for code in before if code not in after]
    notes = []
    if new:
        notes.append(said("New areas: {areas}.", areas=listing(new)))
    if corrected:
        notes.append(said("Changed areas: {areas}.", areas=listing(corrected)))
    if gone:
        notes.append(said("Removed areas: {areas}.", areas=listing(gone)))
    if unlisted:
        notes.append(
            said(
                "These areas are no longer listed, and stay because loaded data use them: {areas}.",
                areas=listing(unlisted),
            )
        )
    return notes


def apply_list(db: Database, file_id: int, rows: list[Row], replaced: Sequence[AreaList]) -> list[str]:
    """Put a stored list in the place of those that it replaces. Returns notes on what has changed."""
    before = datasets.area_index(datasets.areas(db)).areas
    datasets.keep_list(db, file_id, min((one.rank for one in replaced), default=file_id), rows)
    store.end_files(db, [one.file_id for one in replaced], "replaced")
    datasets.rebuild_areas(db, new_list=file_id)
    return _changes(before, datasets.area_index(datasets.areas(db)).areas)
