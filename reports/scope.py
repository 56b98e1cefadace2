"""Which life tables a report on an area is about."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

from iranlife.reports.cause_rates import add_cause_rates
from iranlife.reports.charts.colours import Shades
from iranlife.reports.charts.maps import OUTLINES
from iranlife.reports.choosing import Runs
from iranlife.reports.document import Block, Choice, Row, View
from iranlife.reports.events import mark_events
from iranlife.reports.library import STUDY_1363, WHO_STANDARD, WarehouseWording
from iranlife.reports.measures import OF_RECIPE, measure_named, measures_of, summaries
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.reports.wording import Wording
from iranlife.schemas.areas import NATION
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.sql.connection import Database

TOWNS_OF_1363 = "IR-urban"
SEXES = ("both", "male", "female")
_PROVISIONAL = "SELECT area, year, sex, origin, round(COLUMNS('^e0'), 6) FROM provisional ORDER BY year"
_OUT_OF_LINE = """SELECT DISTINCT dataset, area, year FROM findings
WHERE rule IN ('excess-at-age', 'deficit-at-age', 'adult-level')"""


class Scope(WarehouseWording):
    """The panel is the run of tables that the report follows: at most one for each area, year and sex.

    A `brief` is a short PDF, and a chart that stands `alone` is part of no report.
    """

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
        *,
        measure: str = "e0",
        alone: bool = False,
        hide_below: int | None = None,
    ) -> None:
        super().__init__(db, say)
        self.area = NATION if area is None else self.code_of(area)
        self.parent = self.areas[self.area]["parent"]
        self.dataset = dataset
        self.brief = brief
        self.hide_below = hide_below
        self.alone = alone
        self.asked_year = year
        runs = Runs(self, self.area, dataset)
        self.recipe = runs.recipe(recipe)
        self.groups_of_1363 = runs.areas_of(STUDY_1363)

        family = self._family()
        wanted = [self.area, self.parent, *family, *self.groups_of_1363, "WHO"]
        held = summaries(self, wanted, OF_RECIPE, recipe=self.recipe, dataset=dataset)
        self.tables = [table for table in held if self.is_sound(table)]
        self.by_area = grouped(self.tables, "area")
        self.own = self.by_area[self.area]
        if not self.own:
            raise IranlifeError(runs.why_no_table())
        self.standards = {table["sex"]: table for table in self.tables if table["dataset"] == WHO_STANDARD}

        self.panel, self.is_series = runs.panel(self.tables, self.recipe)
        mark_events(self, self.panel)
        self.measures = measures_of(self.panel) | add_cause_rates(self, self.panel, measure)
        self.lines = grouped(self.panel, "area", "sex")
        self._at = grouped(self.panel, "area", "year", "sex")
        self.run = [table for table in self.panel if table["area"] == self.area]

        present = sorted(set(family) & set(distinct(self.panel, "area")), key=self.alphabetical)
        self.parts = [area for area in present if self.areas[area]["parent"] == self.area]
        # An area is compared by its parts where they have tables, and otherwise with its neighbours.
        self.whole = self.area if self.parts or not self.parent else self.parent
        self.members = [area for area in present if self.areas[area]["parent"] == self.whole]

        self.lead = self._lead(year, sex)
        self.shown = View(
            self.lead["year"], self.lead["sex"], measure_named(measure, self.measures), self.lead["table_id"]
        )
        self._options = cache(self._options_by)

    def _family(self) -> list[str]:
        """The area's parts, and the other parts of its parent."""
        parents = (self.area, self.parent or self.area)
        return [area for area, row in self.areas.items() if row["parent"] in parents]

    def _lead(self, year: int | None, sex: str | None) -> Row:
        """Unasked, the latest year without a crisis in which most of the members have tables too."""
        fitting = [table for table in self.run if year in (None, table["year"])]
        fitting = [table for table in fitting if sex in (None, table["sex"])]
        if not fitting:
            raise IranlifeError(
                "The report on {area} has no table for that year and sex. Its years are {years}. "
                "Its sexes are {sexes}.",
                area=self.areas[self.area]["name_en"],
                years=listing([str(held) for held in distinct(self.run, "year")]),
                sexes=listing(distinct(self.run, "sex")),
            )
        members = {table["table_id"]: len(self.across(table["year"], table["sex"])) for table in fitting}
        enough = max(members.values()) / 2

        def fitness(table: Row) -> tuple[int, ...]:
            return members[table["table_id"]] >= enough, not table["in_crisis"], table["year"] or 0

        return max(fitting, key=fitness)

    def at(self, area: str | None, year: int | None, sex: str) -> Row | None:
        return next(iter(self._at.get((area, year, sex), ())), None)

    def nearest(self, area: str, view: View) -> Row | None:
        """The area's table of the view's year and sex, or else its latest of that sex."""
        return self.at(area, view.year, view.sex) or next(reversed(self.lines[area, view.sex]), None)

    def line(self, area: str | None, view: View) -> list[Row]:
        """The area's dated tables of the view's sex that give its measure."""
        return [
            table for table in self.lines[area, view.sex] if table["year"] and table[view.measure] is not None
        ]

    def across(self, year: int | None, sex: str, measure: str = "e0") -> list[Row]:
        """The members' tables, longest-lived first."""
        tables = (self.at(area, year, sex) for area in self.members)
        given = (table for table in tables if table and table[measure] is not None)
        return sorted(given, key=lambda table: table[measure], reverse=self.measures[measure].more_is_better)

    @cached_property
    def _provisional(self) -> dict[Any, list[Row]]:
        rows = self.fetch(_PROVISIONAL) if self.is_series else []
        return grouped(rows, "area", "sex")

    def provisional(self, area: str | None, view: View) -> list[Row]:
        """Life expectancy after the area's last table, in years that are known only by their total deaths."""
        tables = self.line(area, view)
        if view.measure != "e0" or not tables:
            return []
        return [row for row in self._provisional[area, view.sex] if row["year"] > tables[-1]["year"]]

    @cached_property
    def shades(self) -> dict[str, Shades]:
        """One scale for each measure, whatever the year and sex."""
        scales = {}
        for name, measure in self.measures.items():
            values = [table[name] for table in self.panel if table[name] is not None]
            scales[name] = Shades(values, measure.more_is_better, measure.places)
        return scales

    @cached_property
    def history(self) -> list[Row]:
        """The area's tables from other sources, with those of 1363 for all towns or for its group."""
        if self.area == NATION:
            groups = {TOWNS_OF_1363}
        else:
            holding = self.db.column("SELECT area FROM area_groups WHERE member = $area", area=self.area)
            groups = set(holding) - {TOWNS_OF_1363}
        found = []
        for group in sorted(groups & set(self.groups_of_1363)):
            found += self.by_area[group]
        followed = {table["table_id"] for table in self.run}
        # The registry's other files give much the same tables again.
        repeated = {(table["recipe"], table["year"], table["sex"]) for table in self.run if table["recipe"]}
        for table in self.own:
            is_repeated = (table["recipe"], table["year"], table["sex"]) in repeated
            if table["table_id"] not in followed and not is_repeated:
                found.append(table)
        return found

    def by_sex(self, area: str, year: int | None) -> tuple[Row, Row] | None:
        """The tables of men and of women, if the panel has both."""
        men = self.at(area, year, "male")
        women = self.at(area, year, "female")
        return (men, women) if men and women else None

    @cached_property
    def sexes(self) -> list[Row]:
        """The area's tables of men and of women: of the lead's year, or else the latest, or none."""
        if of_lead := self.by_sex(self.area, self.lead["year"]):
            return list(of_lead)
        single_sex = [table for table in self.own if table["sex"] != "both"]
        runs = grouped(single_sex, "year", "dataset", "recipe").values()
        pairs = [pair for pair in runs if len(pair) == 2]
        return pairs[-1] if pairs else []

    @cached_property
    def followed(self) -> list[Row]:
        """The panel's tables of the area and of its parts."""
        covered = {self.area, *self.parts}
        return [table for table in self.panel if table["area"] in covered]

    @cached_property
    def lacks_sources(self) -> bool:
        downloadable = [row for row in self.datasets.values() if row["availability"] == "downloadable"]
        is_bundled = self.datasets[self.lead["dataset"]]["availability"] == "bundled"
        return is_bundled and not any(row["files"] for row in downloadable)

    @cached_property
    def _out_of_line(self) -> set[tuple[object, ...]]:
        return set(self.db.rows(_OUT_OF_LINE))

    def doubts(self, tables: Sequence[Row]) -> str:
        """Names the areas whose registered rates the checks do not believe, unless they have a grade."""
        doubted = []
        for table in tables:
            if not table["grade"] and (table["dataset"], table["area"], table["year"]) in self._out_of_line:
                doubted.append(table)
        if not doubted:
            return ""
        return self.say("findings.doubtful", areas=self.say.listed(distinct(doubted, "name")))

    @property
    def how_to_fetch(self) -> str:
        return self.say("findings.get_the_sources", command=self.say.ltr("iranlife build --download"))

    @cached_property
    def views(self) -> list[View]:
        """Every measure, for each year and sex in which the area or one of its parts has a table."""
        views = []
        for year, sex in grouped(self.followed, "year", "sex"):
            views += [View(year, sex, measure, self.shown.table) for measure in self.measures]
        return views

    @cached_property
    def is_mapped(self) -> bool:
        return sum(area in OUTLINES for area in self.members) > 1

    @cached_property
    def members_are(self) -> str:
        """`provinces`, `counties` or `areas`."""
        kinds = {self.areas[area]["area_type"] for area in self.members}
        if kinds == {"county"}:
            return "counties"
        return "provinces" if kinds <= {"province"} else "areas"

    def _options_by(self, names: tuple[str, ...], only_e0: bool) -> dict[str, View]:
        options = {}
        for view in self.views:
            if view.measure == "e0" or not only_e0:
                chosen = {name: getattr(view, name) for name in names}
                options[view.key(names)] = self.shown._replace(**chosen)
        return options

    def choice(self, by: str, blocks: Callable[[View], Sequence[Block]], only_e0: bool = False) -> Choice:
        """What is not in `by` stays as it is first shown. With `only_e0`, other measures show nothing."""
        names = tuple(by.split())
        if only_e0:
            names += ("measure",)
        return Choice(names, self._options(names, only_e0), blocks, [self.shown])
