"""Which life tables a report on an area is about."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import starmap

from iranlife.reports.charts.colours import Shades
from iranlife.reports.charts.maps import OUTLINES
from iranlife.reports.document import Block, Choice, Row, View
from iranlife.reports.library import STUDY_1363, STUDY_1382, WHO_STANDARD, Library
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.reports.wording import Wording
from iranlife.schemas.areas import NATION, Area, AreaIndex
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.schemas.messages import said
from iranlife.schemas.pandemic import PANDEMIC_YEARS
from iranlife.sql.connection import Database

TOWNS_OF_1363 = "IR-urban"
SEXES = ("both", "male", "female")
# Whether more of each is better.
MEASURES = {"e0": True, "e60": True, "q0_5_per_1000": False, "q15_45_per_1000": False}
# Where a method's own assumption fails in a dataset, none of the tables that it gives there is believable.
UNSTABLE = "SELECT DISTINCT dataset, recipe FROM findings WHERE rule = 'unstable-population'"
_OUT_OF_LINE = """SELECT DISTINCT dataset, area, year FROM findings
WHERE rule IN ('excess-at-age', 'deficit-at-age', 'adult-level')"""
_AREAS = "SELECT area, name_en, name_fa, area_type, parent FROM areas ORDER BY area"
_RUNS = """SELECT DISTINCT dataset, recipe, area FROM life_expectancy WHERE e0 IS NOT NULL
ORDER BY _recipe_order(recipe), recipe, dataset, area"""
# Rounded here, because a page carries each of these figures many times.
_TABLES = """SELECT e.* EXCLUDE (e0, e0_low, e0_high, e60), round(COLUMNS('^(e6?0|registered$|backlog$)'), 6),
    round(1000 * q0_5, 6) AS q0_5_per_1000, round(1000 * q15_45, 6) AS q15_45_per_1000,
    table_id IN (SELECT table_id FROM series) AS in_series,
    table_id IN (SELECT table_id FROM crisis_tables) AS in_crisis
FROM life_expectancy e
LEFT JOIN (SELECT table_id, ex_low AS e60_low, ex_high AS e60_high FROM life_tables WHERE age = 60)
    USING (table_id)
LEFT JOIN (
    SELECT dataset, recipe, area, year, sex, max(e0) FILTER (step = 'registered') AS registered,
        max(step_change) FILTER (step = 'bursts') AS backlog
    FROM correction_steps WHERE recipe IN ($recipe, 'study-1382') GROUP BY ALL HAVING count(*) > 1
) USING (dataset, recipe, area, year, sex)
WHERE area IN (SELECT unnest($areas::VARCHAR[])) AND e0 IS NOT NULL AND (dataset = coalesce($dataset, dataset)
    OR dataset = 'who-standard') AND CASE WHEN dataset = 'iran-1382' THEN recipe = 'study-1382'
    ELSE recipe IS NULL OR recipe = $recipe END
ORDER BY year NULLS FIRST, list_position(['both', 'male', 'female'], sex), dataset, area"""


class Scope(Library):
    """The panel is the run of tables that the report follows: at most one for each area, year and sex."""

    def __init__(
        self,
        db: Database,
        say: Wording,
        area: str | None = None,
        recipe: str | None = None,
        dataset: str | None = None,
        year: int | None = None,
        sex: str | None = None,
        brief: bool = False,
    ) -> None:
        super().__init__(db, say)
        self.area = NATION if area is None else AreaIndex(starmap(Area, db.rows(_AREAS))).code_of(area)
        self.brief, self.dataset, self.parent = brief, dataset, self.areas[self.area]["parent"]
        self.unstable, runs = set(db.rows(UNSTABLE)), self.fetch(_RUNS)
        self.recipe = self._chosen_recipe(self._own_runs(runs), recipe)
        self.groups_of_1363 = distinct((run for run in runs if run["dataset"] == STUDY_1363), "area")
        family = [
            a for a, row in self.areas.items() if row["parent"] in (self.area, self.parent or self.area)
        ]
        wanted = [self.area, self.parent, *family, *self.groups_of_1363, "WHO"]
        held = self.fetch(_TABLES, areas=wanted, recipe=self.recipe, dataset=dataset)
        self.tables = [table for table in held if (table["dataset"], table["recipe"]) not in self.unstable]
        for table in self.tables:
            table["name"] = self.names[table["area"]]
            table["in_pandemic"] = table["in_crisis"] and table["year"] in PANDEMIC_YEARS
        self.by_area = grouped(self.tables, "area")
        self.own = self.by_area[self.area]
        if not self.own:
            raise IranlifeError(self._why_no_table(runs))
        self.standards = {t["sex"]: t for t in self.tables if t["dataset"] == WHO_STANDARD}
        self.panel, self.is_series = self._panel()
        self.lines, self._at = grouped(self.panel, "area", "sex"), grouped(self.panel, "area", "year", "sex")
        present = sorted(set(family) & set(distinct(self.panel, "area")), key=self._alphabetical)
        self.parts = [a for a in present if self.areas[a]["parent"] == self.area]
        # An area is compared by its parts where they have tables, and otherwise with its neighbours.
        self.whole = self.area if self.parts or not self.parent else self.parent
        self.members = [a for a in present if self.areas[a]["parent"] == self.whole]
        self.run = [table for table in self.panel if table["area"] == self.area]
        self.lead = self._lead(year, sex)
        self.shown = View(self.lead["year"], self.lead["sex"], "e0", self.lead["table_id"])

    def _own_runs(self, runs: list[Row]) -> list[Row]:
        own = [run for run in runs if run["area"] == self.area]
        if self.dataset is not None and self.dataset not in (known := distinct(own, "dataset")):
            covered = distinct((run for run in runs if run["dataset"] == self.dataset), "area")
            advice = (
                said("Give --area: it has {areas}.", areas=listing(covered))
                if covered
                else suggest(self.dataset, known)
            )
            raise IranlifeError(
                "The dataset {dataset!r} has no life table for {area}. {advice}",
                dataset=self.dataset,
                area=self._english,
                advice=advice,
            )
        return [run for run in own if self.dataset in (None, run["dataset"])]

    @property
    def _english(self) -> str:
        return str(self.areas[self.area]["name_en"])

    def _chosen_recipe(self, own: list[Row], recipe: str | None) -> str | None:
        if recipe is None:
            sound = [run for run in own if (run["dataset"], run["recipe"]) not in self.unstable]
            known = distinct((run for run in sound if run["dataset"] != STUDY_1382), "recipe")
            return known[0] if known else None
        if recipe not in (known := distinct(own, "recipe")):
            raise IranlifeError(
                "The recipe {recipe!r} has no life table for {area}. {hint}",
                recipe=recipe,
                area=self._english,
                hint=suggest(recipe, known),
            )
        return recipe

    def _why_no_table(self, runs: list[Row]) -> str:
        if any((run["dataset"], run["recipe"]) in self.unstable for run in self._own_runs(runs)):
            return said(
                "The tables for {area} assume a stable population, and the data show that it is not. "
                "Use --recipe adjusted.",
                area=self._english,
            )
        return said(
            "The warehouse has no life table for {area}. Add the provinces with `iranlife build`, or your "
            "own areas with `iranlife load` and `iranlife compute`. If you loaded only its parts, list them "
            "with `iranlife load --kind areas`.",
            area=self._english,
        )

    def _panel(self) -> tuple[list[Row], bool]:
        """The rows of `series` if they are of this report's recipe and dataset, and else one dataset's."""
        sizes = Counter((table["dataset"], table["recipe"]) for table in self.own)

        parts = (t for t in self.tables if t["in_series"] and self.areas[t["area"]]["parent"] == self.area)
        of_parts = set(distinct(parts, "dataset"))

        def prominence(table: Row) -> tuple[int, ...]:
            origin, size = self.origin(table), sizes[table["dataset"], table["recipe"]]
            wanted = table["recipe"] is not None and table["recipe"] == self.recipe
            chosen = table["in_series"] and table["recipe"] == self.recipe
            return (
                origin != "model",
                wanted and table["dataset"] in of_parts,
                chosen,
                wanted,
                origin != "reconstructed",
                size * wanted,
                table["year"] or 0,
            )

        best = max(self.own, key=prominence)
        same = [table for table in self.tables if table["recipe"] == best["recipe"]]
        own = [table for table in same if table["dataset"] == best["dataset"]]
        if best["in_series"] and (self.dataset is None or all(table["in_series"] for table in own)):
            return [table for table in same if table["in_series"]], self.dataset is None
        return [tables[0] for tables in grouped(own, "area", "year", "sex").values()], False

    def _lead(self, year: int | None, sex: str | None) -> Row:
        """Unasked, the latest year in which the area's parts have tables too."""
        fitting = [t for t in self.run if year in (None, t["year"]) and sex in (None, t["sex"])]
        if not fitting:
            years, sexes = (listing(list(map(str, distinct(self.run, key)))) for key in ("year", "sex"))
            raise IranlifeError(
                "The report on {area} has no table for that year and sex. Its years are {years}. "
                "Its sexes are {sexes}.",
                area=self._english,
                years=years,
                sexes=sexes,
            )
        return max(fitting, key=lambda t: (bool(self.across(t["year"], t["sex"])), t["year"] or 0))

    def _alphabetical(self, area: str) -> str:
        """Unicode puts Persian's own letters last. Each belongs after the letter given here."""
        after = {"پ": "ب", "چ": "ج", "ژ": "ز", "ک": "ق", "گ": "ك"}
        return "".join(after[c] + "\uffff" if c in after else c for c in self.names[area].casefold())

    def at(self, area: str | None, year: int | None, sex: str) -> Row | None:
        return next(iter(self._at.get((area, year, sex), ())), None)

    def nearest(self, area: str, view: View) -> Row | None:
        """The area's table of the view's year and sex, or else its latest of that sex."""
        return self.at(area, view.year, view.sex) or next(reversed(self.lines[area, view.sex]), None)

    def line(self, area: str | None, view: View) -> list[Row]:
        """The area's dated tables of the view's sex that give its measure."""
        return [t for t in self.lines[area, view.sex] if t["year"] and t[view.measure] is not None]

    def across(self, year: int | None, sex: str, measure: str = "e0") -> list[Row]:
        """The members' tables, longest-lived first."""
        tables = (self.at(area, year, sex) for area in self.members)
        given = (table for table in tables if table and table[measure] is not None)
        return sorted(given, key=lambda table: table[measure], reverse=MEASURES[measure])

    @cached_property
    def shades(self) -> dict[str, Shades]:
        """One scale for each measure, whatever the year and sex."""
        given = {name: [t[name] for t in self.panel if t[name] is not None] for name in MEASURES}
        return {name: Shades(values, MEASURES[name]) for name, values in given.items() if values}

    @cached_property
    def history(self) -> list[Row]:
        """The area's tables from other sources, with those of 1363 for all towns or for its group."""
        groups = self.db.column("SELECT area FROM area_groups WHERE member = $area", area=self.area)
        towns = [TOWNS_OF_1363] if self.area == NATION else sorted(set(groups) - {TOWNS_OF_1363})
        then = [t for group in towns if group in self.groups_of_1363 for t in self.by_area[group]]
        followed = {table["table_id"] for table in self.run}
        # The registry's other files give much the same tables again.
        again = {(t["recipe"], t["year"], t["sex"]) for t in self.run if t["recipe"]}
        others = (t for t in self.own if t["table_id"] not in followed)
        return then + [t for t in others if (t["recipe"], t["year"], t["sex"]) not in again]

    @cached_property
    def sexes(self) -> list[Row]:
        """The area's tables of men and of women: of the lead's year, or else the latest, or none."""
        led = [self.at(self.area, self.lead["year"], sex) for sex in SEXES[1:]]
        others = grouped((t for t in self.own if t["sex"] != "both"), "year", "dataset", "recipe").values()
        pairs = (pair for pair in [*others, list(filter(None, led))] if len(pair) == 2)
        return next(reversed(list(pairs)), [])

    @cached_property
    def lacks_sources(self) -> bool:
        fetched = any(
            row["availability"] == "downloadable" and row["files"] for row in self.datasets.values()
        )
        return not fetched and self.datasets[self.lead["dataset"]]["availability"] == "bundled"

    @cached_property
    def _out_of_line(self) -> set[tuple[object, ...]]:
        return set(self.db.rows(_OUT_OF_LINE))

    def doubts(self, tables: Sequence[Row]) -> str:
        """Names the areas whose registered rates the checks do not believe, unless they have a grade."""
        doubted = (
            t for t in tables if not t["grade"] and (t["dataset"], t["area"], t["year"]) in self._out_of_line
        )
        named = self.say.listed(distinct(doubted, "name"))
        return named and self.say("findings.doubtful", areas=named)

    @property
    def how_to_fetch(self) -> str:
        return self.say("findings.get_the_sources", command=self.say.ltr("iranlife build --download"))

    @cached_property
    def views(self) -> list[View]:
        measures = [name for name in MEASURES if self.lead[name] is not None]
        return [View(t["year"], t["sex"], name, self.shown.table) for t in self.run for name in measures]

    @cached_property
    def is_mapped(self) -> bool:
        return sum(area in OUTLINES for area in self.members) > 1

    @cached_property
    def members_are(self) -> str:
        """`provinces` or `areas`."""
        return "provinces" if all(self.areas[a]["area_type"] == "province" for a in self.members) else "areas"

    def choice(self, by: str, blocks: Callable[[View], Sequence[Block]]) -> Choice:
        """What is not in `by` stays as it is first shown."""
        names = by.split()
        views = (self.shown._replace(**{name: getattr(view, name) for name in names}) for view in self.views)
        return Choice(names, {view.key(names): view for view in views}, blocks, [self.shown])
