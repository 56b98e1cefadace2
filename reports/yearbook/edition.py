"""What one yearbook shows, and the words for it."""

from collections.abc import Sequence

from iranlife.reports.document import Row
from iranlife.reports.library import WarehouseWording
from iranlife.reports.sections.quality import quality_findings, worded
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.reports.wording import Wording
from iranlife.schemas.text import key
from iranlife.sql.connection import Database
from iranlife.sql.format import RELEASE, state

_SEXES = ("both", "male", "female")
_PERSIAN_ALPHABET = "ابپتثجچحخدذرزژسشصضطظعغفقکگلمنوهی"
# Unicode puts پ, چ, ژ, ک and گ after the letters that Arabic has.
_ALPHABETICAL = {ord(letter): 0xE000 + place for place, letter in enumerate(_PERSIAN_ALPHABET)}


class Edition:
    """`tables` are rows of life_expectancy for every year, and `rows` those of life_tables for `year`."""

    def __init__(
        self, db: Database, say: Wording, year: int, tables: Sequence[Row], rows: Sequence[Row]
    ) -> None:
        self.say = say
        self.wording = WarehouseWording(db, say)
        self.year = year
        self.all_years = tables
        self.tables = [table for table in tables if table["year"] == year]
        self.rows = grouped(rows, "table_id")
        self.areas = sorted(distinct(tables, "area"), key=self._place_in_order)
        self.sexes = [sex for sex in _SEXES if any(table["sex"] == sex for table in tables)]
        self.in_crisis = set(db.column("SELECT table_id FROM crisis_tables"))
        releases = self.wording.fetch("FROM release_list WHERE release = $name", name=state(db, RELEASE))
        self.release = releases[0] if releases else None
        serious = [row for row in quality_findings(self.wording, self.tables) if row["severity"] != "info"]
        self._findings = grouped(serious, "area", "year")
        self._by_place = {(table["area"], table["year"], table["sex"]): table for table in tables}

    def _place_in_order(self, area: str) -> list[tuple[bool, str, str]]:
        """Each area follows the one that holds it, and neighbours are in alphabetical order."""
        row = self.wording.areas[area]
        own = row["area_type"] != "country", key(self.wording.names[area]).translate(_ALPHABETICAL), area
        above = self._place_in_order(row["parent"]) if row["parent"] in self.wording.areas else []
        return [*above, own]

    def table(self, area: str, sex: str, year: int | None = None) -> Row | None:
        return self._by_place.get((area, year or self.year, sex))

    def tables_of(self, area: str) -> list[Row]:
        return [table for sex in self.sexes if (table := self.table(area, sex))]

    def at_age(self, age: int | None, text: str) -> str:
        return text if age is None else self.say("yearbook.at_age", age=age, text=text)

    def findings(self, table: Row) -> list[str]:
        """The warnings and errors about this very table, or about the deaths behind it."""
        return [
            self.at_age(row["age"], worded(self.wording, row))
            for row in self._findings[table["area"], table["year"]]
            if row["dataset"] == table["dataset"]
            and row["recipe"] in (None, table["recipe"])
            and row["sex"] in (None, table["sex"])
        ]

    def is_whole(self, area: str) -> bool:
        """Whether other areas of the yearbook lie in it."""
        return any(self.wording.areas[other]["parent"] == area for other in self.areas)

    def sex(self, sex: str) -> str:
        return self.say(f"column.{sex}")

    @property
    def period(self) -> str:
        """The Solar Hijri year, with the Gregorian years in which the tables' periods lie."""
        dated = [table for table in self.tables if table["period_start"]]
        if not dated:
            return self.say.digits(self.year)
        first = min(table["period_start"] for table in dated).year
        last = max(table["period_end"] for table in dated).year
        return self.say("yearbook.period", year=self.year, gregorian=self.say.span(first, last))

    @property
    def title(self) -> str:
        first, *others = self.areas
        parents = {self.wording.areas[area]["parent"] for area in others}
        if parents - set(self.areas):
            return self.say("yearbook.title", year=self.period)
        return self.say("yearbook.title_of", area=self.wording.names[first], year=self.period)

    @property
    def citation(self) -> str:
        say = self.say
        runs = self.wording.lineage(self.tables)
        versions = distinct(runs, "version")
        made = say("yearbook.citation", title=self.title, version=say.listed(map(say.ltr, versions)))
        return say.sentences(made, self.standing, self.wording.source(*self.tables))

    @property
    def standing(self) -> str:
        """Which release the figures are from, if any."""
        if self.release is None:
            return ""
        name = self.say.foreign(self.release["release"])
        return self.say("yearbook.release", name=name, day=self.say.day(self.release["saved_at"].date()))

    def cautions(self, tables: Sequence[Row]) -> list[str]:
        """What a reader must know before quoting these tables."""
        say = self.say
        wording = self.wording
        found = [wording.too_narrow(table) for table in tables]
        if any(table["table_id"] in self.in_crisis for table in tables if table["year"] == self.year):
            found.append(say("yearbook.crisis", year=self.year))
        recipes = {table["recipe"] for table in tables}
        if "registered" in recipes:
            found.append(say("yearbook.uncorrected"))
        if len(recipes) > 1:
            found.append(say("yearbook.mixed"))
        return [text for text in dict.fromkeys(found) if text]

    def kind(self, tables: Sequence[Row]) -> str:
        """Their origin. Where the yearbook has several recipes, their recipe too."""
        several = len({table["recipe"] for table in self.all_years}) > 1
        kinds = []
        for table in tables:
            kinds.append(self.wording.origin_in_words(table))
            if several and table["recipe"]:
                kinds.append(self.say("word.recipe", recipe=self.say.foreign(table["recipe"])))
        return self.say("word.comma").join(dict.fromkeys(kinds))
