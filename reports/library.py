"""The warehouse as a report speaks of it: names, origins and where each table came from."""

from collections.abc import Iterable, Sequence

from iranlife.reports.document import Cell, Column, Row, Table, TableRow
from iranlife.reports.warehouse_rows import distinct, fetch, grouped
from iranlife.reports.wording import MARKS, NO_VALUE, Wording
from iranlife.sql.connection import Database

STUDY_1363, STUDY_1382, WHO_STANDARD = "iran-1363", "iran-1382", "who-standard"
# A column of a table: its field, then its decimals (or "given") and "+" for a sign. A bare field is text.
Layout = str


def with_limits(field: str, form: str) -> Layout:
    return f"{field}:{form} {field}_low:{form} {field}_high:{form}"


class Library:
    def __init__(self, db: Database, say: Wording) -> None:
        self.db, self.say = db, say
        self.areas = {row["area"]: row for row in fetch(db, "FROM areas ORDER BY area")}
        self.datasets = {row["dataset"]: row for row in fetch(db, "FROM datasets ORDER BY dataset")}
        self.names = {code: self._local(row, "name") for code, row in self.areas.items()}
        self.titles = {name: self._local(row, "title") for name, row in self.datasets.items()}
        self._labels = {row["name_en"]: self.names[code] for code, row in self.areas.items()} | self.names
        self._labels |= {name: say("word.quoted", text=text) for name, text in self.titles.items()}
        self._notes: dict[str | None, str] = {}

    def _local(self, row: Row, field: str) -> str:
        return self.say.foreign(row[f"{field}_{self.say.lang}"] or row[f"{field}_en"])

    def fetch(self, sql: str, /, **parameters: object) -> list[Row]:
        return fetch(self.db, sql, **parameters)

    def of_tables(self, source: str, tables: Iterable[Row], order: str) -> list[Row]:
        """The rows of `source`, a view or a query in brackets, that belong to these tables."""
        sql = f"FROM {source} WHERE table_id IN (SELECT unnest($ids::VARCHAR[])) ORDER BY {order}"
        return self.fetch(sql, ids=distinct(tables, "table_id"))

    def age_rows(self, tables: Iterable[Row]) -> dict[str, list[Row]]:
        columns = "table_id, age, n, nmx, nqx, nax, lx, ndx, nlx, tx, ex, ex_low, ex_high, note"
        return grouped(self.of_tables(f"(SELECT {columns} FROM life_tables)", tables, "age"), "table_id")

    def note(self, text: str | None) -> str:
        if text not in self._notes:
            self._notes[text] = self.say.stored(text, self._labels)
        return self._notes[text]

    def caveats(self, dataset: str) -> str:
        row = self.datasets[dataset]
        if self.say.rtl and row["caveats_fa"]:
            return self.say.prose(row["caveats_fa"])
        return self.say.foreign(row["caveats"]) if row["caveats"] else ""

    def origin(self, table: Row) -> str:
        """A table is no more real than the data behind it, and the 1363 study printed a model's output."""
        of_data: str = self.datasets[table["dataset"]]["origin"]
        return "model" if table["dataset"] == STUDY_1363 else of_data if of_data in MARKS else table["origin"]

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

    def place(self, table: Row) -> dict[str, str]:
        """The blanks {area}, {year} and {sex}."""
        return {
            "area": self.names[table["area"]],
            "year": self.year(table) + self.mark(table),
            "sex": self.say(f"sex.{table['sex']}"),
        }

    def label(self, table: Row) -> str:
        return self.say("word.table", **self.place(table))

    def source(self, *tables: Row) -> str:
        """Where the numbers of these tables came from, and what kind of number they are."""
        say, alike = (
            self.say,
            grouped((t | {"words": self.origin_in_words(t)} for t in tables), "words", "recipe"),
        )
        parts = []
        for (origin, recipe), same in alike.items():
            stated = {
                "origin": origin,
                "datasets": say.listed(
                    say("word.quoted", text=self.titles[name]) for name in distinct(same, "dataset")
                ),
            }
            parts.append(
                say("source.computed", recipe=say.foreign(recipe), **stated)
                if recipe
                else say("source.loaded", **stated)
            )
        return say("source.lead", sources=say("word.semicolon").join(parts)) if parts else ""

    def table(self, name: str, title: str, layout: Layout, rows: Sequence[Row], note: str) -> Table:
        """A column with no value in any row is left out."""
        columns, cells = [], []
        for field, _, form in (part.partition(":") for part in layout.split()):
            values = [row.get(field) for row in rows]
            if any(value is not None for value in values):
                columns.append(Column(field, self.say(f"column.{field}"), bool(form)))
                cells.append(self._cells(values, form))
        of_areas = layout.startswith("name ")
        lines = [
            TableRow(line, row["area"] if of_areas else None) for *line, row in zip(*cells, rows, strict=True)
        ]
        return Table(name, title, columns, lines, note)

    def _cells(self, values: Sequence[object], form: str) -> list[Cell]:
        if not form:
            return [v if isinstance(v, Cell) else Cell(NO_VALUE if v is None else str(v)) for v in values]
        if form == "given":
            # Padding a published figure with zeros would claim a precision that its source did not.
            return [
                Cell(self.say.digits(f"{v:g}"), v) if isinstance(v, float) else Cell(NO_VALUE) for v in values
            ]
        places, signed, number = int(form[0]), form.endswith("+"), self.say.number
        return [
            Cell(number(v, places, signed), round(v, places + 3))
            if isinstance(v, int | float)
            else Cell(NO_VALUE)
            for v in values
        ]
