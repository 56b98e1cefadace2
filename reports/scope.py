"""Which life tables a report on an area is about."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import starmap
from operator import itemgetter

from iranlife.reports.document import Block, Choice, Row, choice_key
from iranlife.reports.library import ROW, STUDY_1363, STUDY_1382, WHO_STANDARD, Library
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.reports.wording import Wording
from iranlife.schemas.areas import NATION, Area, AreaIndex
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.sql.connection import Database

PREFERRED_RECIPES = ("adjusted", "registered")
TOWNS_OF_1363 = "IR-urban"
EACH_TABLE = ("area", "edition", "sex")
_SEX_ORDER = {"both": 0, "male": 1, "female": 2}
# Where a method's own assumption fails in a dataset, none of the tables that it gives there is believable.
UNSTABLE = "SELECT DISTINCT dataset, recipe FROM findings WHERE rule = 'unstable-population'"
_AREAS = "SELECT area, name_en, name_fa, area_type, parent FROM areas ORDER BY area"
_AGE_ROWS = f"(SELECT table_id, {', '.join(ROW)}, note, notes, rate_origin FROM life_tables)"
_OUT_OF_LINE = """SELECT DISTINCT dataset, area FROM findings
WHERE rule IN ('excess-at-age', 'deficit-at-age', 'adult-level')"""
_ESTIMATES = """SELECT *, NULL AS recipe, ex AS e0, ex_low AS e0_low, ex_high AS e0_high
FROM published_life_expectancy WHERE age = 0 AND ex IS NOT NULL ORDER BY year, source, sex DESC"""
_RESTORED = """SELECT table_id FROM life_tables
WHERE age = 0 AND list_contains(json_extract_string(notes, '$[*].code'), 'ex-restored')"""
_TABLES = """FROM life_expectancy WHERE area IN (SELECT unnest($areas::VARCHAR[])) AND e0 IS NOT NULL
ORDER BY year NULLS FIRST, dataset, area"""


class Scope(Library):
    """An edition is one dataset's tables of one year."""

    def __init__(
        self, db: Database, say: Wording, area: str | None, recipe: str | None, dataset: str | None
    ) -> None:
        super().__init__(db, say)
        index = AreaIndex(starmap(Area, db.rows(_AREAS)))
        self.area = NATION if area is None else index.code_of(area)
        self.parent: str | None = self.areas[self.area]["parent"]
        family = [
            a for a, row in self.areas.items() if row["parent"] and row["parent"] in (self.area, self.parent)
        ]
        self.groups_of_1363 = db.column(
            "SELECT DISTINCT area FROM life_expectancy WHERE dataset = $d ORDER BY area", d=STUDY_1363
        )
        wanted = [self.area, self.parent, *family, *self.groups_of_1363, "WHO"]
        self.held = self._from_dataset(self.fetch(_TABLES, areas=wanted), dataset)
        self.estimates, self.restored = self.fetch(_ESTIMATES), db.column(_RESTORED)
        self.unstable = set(db.rows(UNSTABLE))
        self._out_of_line = set(db.rows(_OUT_OF_LINE))
        self.recipe = self._chosen_recipe(recipe)
        self.tables = sorted(
            filter(self._admitted, self.held), key=lambda t: (t["year"] or 0, _SEX_ORDER[t["sex"]])
        )
        self._give_keys()
        self.by_area = grouped(self.tables, "area")
        self.own = self.by_area[self.area]
        if not self.own:
            raise IranlifeError(self._why_no_table())
        self.by_id = {table["table_id"]: table for table in self.tables}
        self.standards = {t["sex"]: t for t in self.held if t["dataset"] == WHO_STANDARD}
        parts = [a for a in family if self.areas[a]["parent"] == self.area and self.by_area[a]]
        # An area is compared by its parts where they have tables, and otherwise with its neighbours.
        self.whole = self.area if parts or not self.parent else self.parent
        self.members = [a for a in family if self.areas[a]["parent"] == self.whole and self.by_area[a]]
        self.editions = grouped([t for a in self.members for t in self.by_area[a]], "edition", "sex")
        towns = self.groups_of_1363 if self.area == NATION else []
        offered = [self.area, *sorted(parts, key=self._alphabetical), *towns]
        self.offered = [table for area in offered for table in self.by_area[area]]
        self.latest = max(self.own, key=self._prominence)

    def _from_dataset(self, tables: list[Row], dataset: str | None) -> list[Row]:
        if dataset is None:
            return tables
        known = distinct((t for t in tables if t["area"] == self.area), "dataset")
        if dataset not in known:
            name = self.areas[self.area]["name_en"]
            held = "SELECT DISTINCT area FROM life_expectancy WHERE dataset = $dataset ORDER BY area"
            covered = self.db.column(held, dataset=dataset)
            advice = f"Give --area: it has {listing(covered)}." if covered else suggest(dataset, known)
            raise IranlifeError(f"The dataset {dataset!r} has no life table for {name}. {advice}")
        return [t for t in tables if t["dataset"] in (dataset, WHO_STANDARD)]

    def _chosen_recipe(self, recipe: str | None) -> str | None:
        own = [t for t in self.held if t["area"] == self.area]
        if recipe is None:
            sound = [t for t in own if (t["dataset"], t["recipe"]) not in self.unstable]
            known = sorted(distinct((t for t in sound if t["dataset"] != STUDY_1382), "recipe"))
            return next((name for name in (*PREFERRED_RECIPES, *known) if name in known), None)
        if recipe not in (known := distinct(own, "recipe")):
            name = self.areas[self.area]["name_en"]
            raise IranlifeError(
                f"The recipe {recipe!r} has no life table for {name}. {suggest(recipe, known)}"
            )
        return recipe

    def _admitted(self, table: Row) -> bool:
        if table["dataset"] == STUDY_1382:
            return bool(table["recipe"] == "study-1382")
        return (
            table["recipe"] in (None, self.recipe)
            and (table["dataset"], table["recipe"]) not in self.unstable
        )

    def _why_no_table(self) -> str:
        name = self.areas[self.area]["name_en"]
        if any(table["area"] == self.area for table in self.held):
            return (
                f"The tables for {name} assume a stable population, and the data show that it is not. "
                "Use --recipe adjusted."
            )
        return (
            f"The warehouse has no life table for {name}. Fetch the public files with `iranlife build "
            "--download`, or add yours with `iranlife load` and `iranlife compute`."
        )

    def _give_keys(self) -> None:
        """Numbers stand for areas and editions in the page, so that no name can be taken for a separator."""
        areas = {area: str(place) for place, area in enumerate(self.areas)}
        for place, tables in enumerate(grouped(self.tables, "year", "dataset", "recipe").values()):
            for table in tables:
                table["edition"] = str(place)
                table["keys"] = {"area": areas[table["area"]], "edition": str(place), "sex": table["sex"]}

    def _alphabetical(self, area: str) -> str:
        """Unicode puts Persian's own letters last. Each belongs after the letter given here."""
        after = {"پ": "ب", "چ": "ج", "ژ": "ز", "ک": "ق", "گ": "ك"}
        return "".join(after[c] + "\uffff" if c in after else c for c in self.names[area].casefold())

    def _prominence(self, table: Row) -> tuple[int, ...]:
        """Real data first, then the recipe's tables, those not reconstructed, the latest and the widest."""
        computed = table["recipe"] is not None and table["recipe"] == self.recipe
        covered = len(self.editions[table["edition"], table["sex"]])
        origin, year, sex = self.origin(table), table["year"] or 0, -_SEX_ORDER[table["sex"]]
        return origin != "model", computed, origin != "reconstructed", year, covered, sex

    @cached_property
    def sexes(self) -> list[Row]:
        """The area's latest tables of men and of women, or none."""
        pairs = grouped((t for t in self.own if t["sex"] != "both"), "edition").values()
        return max((p for p in pairs if len(p) == 2), key=lambda p: self._prominence(p[0]), default=[])

    @cached_property
    def featured(self) -> list[Row]:
        """The tables that paper shows in detail."""
        return [self.latest, *(table for table in self.sexes if table is not self.latest)]

    @cached_property
    def registered(self) -> dict[str, Row]:
        """The uncorrected table behind each corrected one."""
        place = itemgetter("dataset", "area", "year", "sex")
        plain = {place(table): table for table in self.held if table["recipe"] == "registered"}
        corrected = (table for table in self.tables if table["recipe"] not in (None, "registered"))
        return {table["table_id"]: plain[place(table)] for table in corrected if place(table) in plain}

    @cached_property
    def ages(self) -> dict[str, list[Row]]:
        return grouped(
            self.of_tables(_AGE_ROWS, [*self.offered, *self.standards.values()], "age"), "table_id"
        )

    @cached_property
    def groups(self) -> dict[str, list[Row]]:
        """The groups that each area is a member of."""
        return grouped(self.fetch("SELECT area, member FROM area_groups ORDER BY area"), "member")

    def twin(self, table: Row, area: str) -> Row | None:
        """Another area's table of the same edition and sex."""
        same = (t for t in self.by_area[area] if (t["edition"], t["sex"]) == (table["edition"], table["sex"]))
        return next(same, None)

    def doubts(self, tables: Iterable[Row]) -> str:
        """A caution that names the areas among these whose registered rates the checks do not believe."""
        areas = distinct((t for t in tables if (t["dataset"], t["area"]) in self._out_of_line), "area")
        named = self.say.listed(self.names[area] for area in areas)
        return named and self.say("findings.doubtful", areas=named)

    def members_word(self) -> str:
        provinces = all(self.areas[area]["area_type"] == "province" for area in self.members)
        return self.say("word.provinces" if provinces else "word.areas")

    def choice(
        self, by: Sequence[str], blocks: Callable[[Row], list[Block]], printed: Sequence[Row]
    ) -> Choice:
        options = {choice_key(table, by): table for table in reversed(self.offered)}
        return Choice(by, options, blocks, list({choice_key(table, by): table for table in printed}.values()))
