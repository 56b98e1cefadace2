"""The names of a warehouse's areas and tables, for the brief format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from iranlife.schemas.messages import said
from iranlife.sql.format import exists, reading
from iranlife.translator import Translator

_TABLE = """SELECT area, members, year, sex, dataset, recipe, grade
FROM _tables() LEFT JOIN (SELECT table_id, grade FROM result_tables) USING (table_id)
WHERE table_id = $name"""


class StoredNames:
    """`path` is None for a command that uses no warehouse. Then codes stand for themselves."""

    def __init__(self, path: Path | None, speaker: Translator) -> None:
        self._path = path
        self._speaker = speaker

    def _rows(self, sql: str, **parameters: object) -> list[tuple[Any, ...]]:
        if self._path is None or not exists(self._path):
            return []
        with reading(self._path) as db:
            return db.rows(sql, **parameters)

    def areas(self) -> Mapping[str, str]:
        return dict(self._rows(f"SELECT area, coalesce(name_{self._speaker.lang}, name_en) FROM areas"))

    def table(self, table_id: str) -> str:
        found = self._rows(_TABLE, name=table_id)
        if not found:
            return table_id
        area, members, year, sex, dataset, recipe, grade = found[0]
        speaker = self._speaker
        names = self.areas()
        name = names.get(area) or " + ".join(names.get(part, part) for part in (members or area).split("+"))
        trust = grade and speaker.message(said("trust {grade}", grade=speaker.term(grade, of="grade")))
        place = ", ".join(str(part) for part in (name, year, speaker.term(sex), trust) if part)
        return f"{place} ({'/'.join(filter(None, (dataset, recipe)))})"
