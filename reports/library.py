"""The warehouse as a report speaks of it: names, origins and where each table came from."""

import re
import tomllib
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, partial
from typing import Any

from iranlife.reports.document import Column, Layout, Row, Table
from iranlife.reports.row_notes import notes_of
from iranlife.reports.warehouse_rows import distinct, grouped, shared_keys
from iranlife.reports.wording import GREGORIAN_LEAD, MARKS, NO_VALUE, Wording
from iranlife.schemas.areas import Area, AreaIndex
from iranlife.schemas.notes import Note
from iranlife.sql.connection import Database

STUDY_1363 = "iran-1363"
STUDY_1382 = "iran-1382"
WHO_STANDARD = "who-standard"
# Where a method's own assumption fails in a dataset, none of the tables that it gives there is believable.
_UNSTABLE = "SELECT DISTINCT dataset, recipe FROM findings WHERE rule = 'unstable-population'"
# Unicode puts Persian's own letters last. Each belongs after the letter given here.
_SORTS_AFTER = str.maketrans({"پ": "ب\uffff", "چ": "ج\uffff", "ژ": "ز\uffff", "ک": "ق\uffff", "گ": "ك\uffff"})
_MOST_NAMED = 12
_RUNS = "(SELECT DISTINCT table_id, recipe, input_dataset, settings, version FROM lineage)"
# Columns of codes, whose words are in the group of texts of the same name.
_CODES = ("sex", "method", "step", "verdict", "family", "grade")


def with_limits(field: str, form: str) -> Layout:
    return f"{field}:{form} {field}_low:{form} {field}_high:{form}"


def gregorian_years(table: Row) -> tuple[int, int]:
    """Those in which a dated table's period starts and ends."""
    if table.get("period_start"):
        return table["period_start"].year, table["period_end"].year
    return table["year"] + GREGORIAN_LEAD, table["year"] + GREGORIAN_LEAD + 1


class WarehouseWording:
    """The words for a warehouse's areas, datasets, notes and sources, in the report's language."""

    def __init__(self, db: Database, say: Wording) -> None:
        self.db = db
        self.say = say
        self.areas = {row["area"]: row for row in self.fetch("FROM areas ORDER BY area")}
        self.datasets = {row["dataset"]: row for row in self.fetch("FROM datasets ORDER BY dataset")}
        self.names = {code: self._local(row, "name") for code, row in self.areas.items()}
        self.titles = {name: self._local(row, "title") for name, row in self.datasets.items()}
        self._labels = {row["name_en"]: self.names[code] for code, row in self.areas.items()} | self.names
        self._labels |= {name: say("word.quoted", text=text) for name, text in self.titles.items()}
        self.worded = cache(self._worded)
        self.glossed = cache(self._glossed)
        self.recipe_text = cache(self._recipe_text)
        self.settings = cache(self._settings)
        self._lineage = cache(self._read_lineage)
        self._notes: dict[tuple[object, ...], str] = {}
        self._sources: dict[tuple[object, ...], str] = {}

    def _local(self, row: Row, field: str) -> str:
        return self.say.foreign(row[f"{field}_{self.say.lang}"] or row[f"{field}_en"])

    def fetch(self, sql: str, /, **parameters: object) -> list[Row]:
        names, rows = self.db.result(sql, **parameters)
        return [dict(zip(names, row, strict=True)) for row in rows]

    def code_of(self, name: str) -> str:
        """An area as a user writes it: its code, or its name in either language."""
        fields = ("area", "name_en", "name_fa", "area_type", "parent")
        known = [Area(*(row[field] for field in fields)) for row in self.areas.values()]
        return AreaIndex(known).code_of(name)

    def alphabetical(self, area: str) -> str:
        return self.names[area].casefold().translate(_SORTS_AFTER)

    @cached_property
    def unstable(self) -> set[tuple[Any, ...]]:
        return set(self.db.rows(_UNSTABLE))

    def is_sound(self, table: Row) -> bool:
        return (table["dataset"], table["recipe"]) not in self.unstable

    def of_tables(self, source: str, tables: Iterable[Row], order: str) -> list[Row]:
        """The rows of `source`, a view or a query in brackets, that belong to these tables."""
        sql = f"FROM {source} WHERE table_id IN (SELECT unnest($ids::VARCHAR[])) ORDER BY {order}"
        ids = distinct(tables, "table_id")
        if not ids:
            return []
        return self.fetch(sql, ids=ids)

    def _recipe_text(self, recipe: str) -> str:
        return self.db.value("SELECT toml FROM recipes WHERE recipe = $name", name=recipe) or ""

    def _settings(self, recipe: str) -> Row:
        return tomllib.loads(self.recipe_text(recipe))

    def by_chance_alone(self, table: Row) -> bool:
        """Whether the limits leave out the doubt over how many deaths went unregistered."""
        return bool(table["recipe"]) and not self.settings(table["recipe"]).get("completeness", {}).get(
            "in_limits"
        )

    def means_to_correct(self, table: Row) -> bool:
        """Whether the table's recipe has a method for unregistered deaths."""
        return self.settings(table["recipe"]).get("completeness", {}).get("method") not in (None, "none")

    def too_narrow(self, table: Row) -> str:
        """A caution for a table that is corrected for completeness, but whose limits leave that out."""
        if self.by_chance_alone(table) and self.means_to_correct(table) and table.get("corrected", True):
            return self.say("findings.too_narrow")
        return ""

    def lineage(self, tables: Iterable[Row]) -> list[Row]:
        """The inputs and settings of these tables' runs. One table speaks for each run."""
        first = (same[0] for same in grouped(tables, "dataset", "recipe").values())
        return self._lineage(tuple(sorted(distinct(first, "table_id"))))

    def _read_lineage(self, ids: tuple[str, ...]) -> list[Row]:
        return self.of_tables(_RUNS, ({"table_id": name} for name in ids), "ALL")

    def _worded(self, said: Note, **numbers: str) -> str:
        return self.say.note(said, self._labels, **numbers)

    def note(self, row: Row) -> str:
        key = (row["notes"], row.get("note") or row.get("message"))
        if key not in self._notes:
            self._notes[key] = self.say.sentences(*map(self.worded, notes_of(row)))
        return self._notes[key]

    def _glossed(self, text: str | None) -> str:
        """A descriptor's or a recipe's own words, a sentence at a time."""
        return " ".join(self.say.phrase(part) for part in re.split(r"(?<=\.) ", text or "") if part)

    def quoted_titles(self, rows: Iterable[Row]) -> str:
        return self.say.listed(self._labels[name] for name in distinct(rows, "dataset"))

    def caveats(self, dataset: str) -> str:
        row = self.datasets[dataset]
        if self.say.rtl and row["caveats_fa"]:
            return self.say.prose(row["caveats_fa"])
        return self.say.foreign(row["caveats"]) if row["caveats"] else ""

    def origin(self, table: Row) -> str:
        """A table is no more real than the data behind it, and the 1363 study printed a model's output."""
        of_data: str = self.datasets[table["dataset"]]["origin"]
        if table["dataset"] == STUDY_1363:
            return "model"
        return of_data if of_data in MARKS else table["origin"]

    def mark(self, table: Row) -> str:
        return MARKS.get(self.origin(table), "")

    def origin_in_words(self, table: Row) -> str:
        origin = self.origin(table)
        if table["dataset"] == STUDY_1363:
            origin = "published-model"
        elif table.get("recipe") and self.datasets[table["dataset"]]["origin"] in MARKS:
            origin = f"computed-{origin}"
        return self.say(f"origin.{origin}") + self.mark(table)

    def year(self, table: Row) -> str:
        return self.say.digits(table["year"]) if table["year"] else self.say("word.undated")

    def gregorian(self, table: Row) -> str:
        """As in 2016–17."""
        return self.say.gregorian(*gregorian_years(table))

    def in_both_calendars(self, table: Row) -> str:
        if not table["year"]:
            return self.year(table)
        return self.say("word.both_years", solar=table["year"], gregorian=self.gregorian(table))

    def place(self, table: Row) -> dict[str, str]:
        """The blanks {area}, {year} and {sex}."""
        year = self.year(table) + self.mark(table)
        return {"area": self.names[table["area"]], "year": year, "sex": self.say(f"sex.{table['sex']}")}

    def label(self, table: Row) -> str:
        return self.say("word.table", **self.place(table))

    def when(self, table: Row) -> dict[str, str]:
        """The blanks {year} and {sex}."""
        return {
            "year": self.in_both_calendars(table) + self.mark(table),
            "sex": self.say(f"sex.{table['sex']}"),
        }

    def _told_apart(self, some: list[Row], others: list[Row]) -> str:
        """What singles out `some` of an area's tables from the `others`: years, sexes or recipes."""
        if not some or not others:
            return ""
        say = self.say
        for key, words in (("year", say.digits), ("sex", partial(say.term, "sex"))):
            if not set(distinct(some, key)) & set(distinct(others, key)):
                return say.listed(map(words, distinct(some, key)))
        if not set(distinct(some, "recipe")) & set(distinct(others, "recipe")):
            return say(
                "word.recipe",
                recipe=say.listed(say.term("recipe_name", name) for name in distinct(some, "recipe")),
            )
        return say("word.semicolon").join(say("word.comma").join(self.when(table).values()) for table in some)

    def _named(self, tables: Sequence[Row], is_meant: Callable[[Row], bool]) -> str:
        """Names some of the tables. An area's name stands alone where all of its tables are meant."""
        if not any(map(is_meant, tables)):
            return ""
        say = self.say
        named = []
        for area, own in grouped(tables, "area").items():
            meant = [table for table in own if is_meant(table)]
            others = [table for table in own if not is_meant(table)]
            which = self._told_apart(meant, others)
            if which:
                named.append(say("word.area_years", area=self.names[area], years=which))
            elif meant:
                named.append(self.names[area])
        return say.listed(named) if len(named) <= _MOST_NAMED else say("quality.areas", count=len(named))

    def uncorrected(self, tables: Sequence[Row]) -> str:
        """Names the tables that are computed with no correction for unregistered deaths."""
        return self._named(tables, lambda table: table.get("corrected") is False)

    def data_cautions(self, tables: Sequence[Row]) -> str:
        """For tables that stand together: that only some are corrected, and whose gaps were filled."""
        cautions = []
        uncorrected = self.uncorrected(tables)
        if uncorrected and any(table.get("corrected") for table in tables):
            cautions.append(self.say("source.mixed", tables=uncorrected))
        if filled := self._named(tables, lambda table: bool(table.get("filled"))):
            cautions.append(self.say("source.filled", tables=filled))
        return self.say.sentences(*cautions)

    def source(self, *tables: Row) -> str:
        """Where the numbers of these tables came from, and what kind of number they are."""
        return self.say.sentences(self.data_cautions(tables), self.origins(tables))

    def origins(self, tables: Sequence[Row]) -> str:
        kinds = tuple(dict.fromkeys((t["dataset"], t["recipe"], t["origin"]) for t in tables))
        if kinds not in self._sources:
            say = self.say
            parts = []
            worded = (table | {"words": self.origin_in_words(table)} for table in tables)
            for (origin, recipe), same in grouped(worded, "words", "recipe").items():
                stated = {"origin": origin, "datasets": self.quoted_titles(same)}
                named = say.term("recipe_name", recipe or "")
                parts.append(say("source.computed" if recipe else "source.loaded", recipe=named, **stated))
            listed = say("word.semicolon").join(parts)
            self._sources[kinds] = listed and say("source.lead", sources=listed)
        return self._sources[kinds]

    def table(
        self, name: str, title: str, layout: Layout, rows: Sequence[Row], note: str, **given: list[Any]
    ) -> Table:
        """`given` are whole columns, in place of the rows' own. A column with no value is left out."""
        columns = []
        cells = []
        for field, _, form in (part.partition(":") for part in layout.split()):
            values = given.get(field) or [row.get(field) for row in rows]
            if field in _CODES:
                values = [code and self.say.term(field, code) for code in values]
            if values.count(None) < len(values):
                columns.append(Column(field, self.say(f"column.{field}"), bool(form)))
                cells.append(self._cells(values, form))
        areas = [row.get("area") for row in rows] if layout.startswith("name ") else [None] * len(rows)
        shown = {column.name for column in columns}
        about = {key: value for key, value in shared_keys(rows).items() if key not in shown}
        return Table(name, title, tuple(columns), cells, areas, note, about)

    def _cells(self, values: list[Any], form: str) -> list[str]:
        if not form:
            return [value if isinstance(value, str) else self.say.digits(value) for value in values]
        if form == "given":
            # Padding a published figure with zeros would claim a precision that its source did not.
            return [self.say.digits(None if v is None else f"{v:g}") for v in values]
        texts = self.say.numbers([v or 0 for v in values], int(form[0]), form.endswith("+"))
        return [NO_VALUE if v is None else text for v, text in zip(values, texts, strict=True)]
