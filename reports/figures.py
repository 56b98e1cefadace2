"""Any chart of a report on its own."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from iranlife.output import whole_file
from iranlife.reports.area_report import sections_of
from iranlife.reports.areas_report import lines_of_areas
from iranlife.reports.cause_rates import add_cause_rates
from iranlife.reports.charts.sheet import sheet
from iranlife.reports.document import Block, Chart, Choice, Folded, Pair
from iranlife.reports.formats import figure_format
from iranlife.reports.library import WarehouseWording
from iranlife.reports.measures import measure_named, measures_of
from iranlife.reports.pdf import converted
from iranlife.reports.render import parsed_choices, templates_folder
from iranlife.reports.scope import Scope
from iranlife.reports.sections.compared_lines import lines_chart
from iranlife.reports.subject import Subject
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database

# The charts that can show any measure. The others are about life expectancy at birth, or about ages.
_OF_ANY_MEASURE = ("map", "trend", "ranks", "compare", "panels", "heat-map", "maps", "area-trend")


@dataclass(frozen=True, repr=False)
class Figure:
    """One chart with its title, legend and source. A notebook shows it."""

    name: str
    title: str
    svg: str

    def __repr__(self) -> str:
        return f"<Figure {self.name}: {self.title}>"

    def png(self) -> bytes:
        """At 300 dots an inch."""
        return converted(self.svg, self.title, "png")

    def pdf(self) -> bytes:
        return converted(self.svg, self.title, "pdf")

    def save(self, out: Path | str) -> None:
        """Write SVG, PNG or PDF, as `out` ends."""
        path = Path(out).expanduser()
        form = figure_format(path)
        content = self.svg.encode() if form == "svg" else converted(self.svg, self.title, form)
        with whole_file(path) as draft:
            draft.write_bytes(content)

    def _repr_svg_(self) -> str:
        return self.svg


def _charts_in(blocks: Iterable[Block]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Chart):
            yield block
        elif isinstance(block, Pair | Folded):
            yield from _charts_in(block.blocks)
        elif isinstance(block, Choice):
            for view in block.printed:
                yield from _charts_in(block.blocks(view))


def _with_its_table(scope: Scope, chart: Chart) -> Chart:
    """In a report, the evidence for a table stands under a heading that names it."""
    if chart.name == "isoclines":
        return chart
    source = scope.source(scope.lead)
    note = chart.note if source in chart.note else scope.say.sentences(chart.note, source)
    return replace(chart, title=f"{chart.title}: {scope.label(scope.lead)}", note=note)


def _of_one_area(scope: Scope) -> Iterator[tuple[str, Chart]]:
    """In the report's order. A second chart of a name, as for the other sex, is NAME-2."""
    seen: Counter[str] = Counter()
    titles = set()
    for section, blocks in sections_of(Subject(scope), []):
        for chart in _charts_in(blocks):
            if (chart.name, chart.title) in titles:
                continue
            titles.add((chart.name, chart.title))
            seen[chart.name] += 1
            name = chart.name if seen[chart.name] == 1 else f"{chart.name}-{seen[chart.name]}"
            yield name, _with_its_table(scope, chart) if section == "detail" else chart


def named_charts(
    db: Database,
    say: Wording,
    *,
    area: str | Sequence[str] | None = None,
    year: int | None = None,
    sex: str | None = None,
    measure: str = "e0",
    recipe: str | None = None,
    dataset: str | None = None,
) -> Iterator[tuple[str, Chart]]:
    """Several areas have only the chart that compares them."""
    year, sex = parsed_choices(year, sex)
    areas = [area] if isinstance(area, str) else list(area or ())
    if len(areas) < 2:
        only = areas[0] if areas else None
        yield from _of_one_area(Scope(db, say, only, recipe, dataset, year, sex, measure=measure, alone=True))
        return
    if year is not None:
        raise IranlifeError("Areas are compared over all their years, so give no year.")
    wording = WarehouseWording(db, say)
    lines = lines_of_areas(wording, areas, recipe, dataset, sex)
    tables = [table for line in lines.values() for table in line]
    measures = measures_of(tables) | add_cause_rates(wording, tables, measure)
    field = measure_named(measure, measures)
    yield "compare", lines_chart(wording, lines, field, measures[field])


def _suits(name: str, choices: dict[str, object]) -> bool:
    return choices.get("measure", "e0") == "e0" or name in _OF_ANY_MEASURE


def figure_titles(
    db: Database, lang: str = "en", templates: Path | str | None = None, **choices: Any
) -> dict[str, str]:
    """The title of each chart that these choices have, by its name."""
    charts = named_charts(db, Wording(lang, templates_folder(templates)), **choices)
    return {name: chart.title for name, chart in charts if _suits(name, choices)}


def figure(
    db: Database, name: str, lang: str = "en", templates: Path | str | None = None, **choices: Any
) -> Figure:
    """`choices` are area (one, or several to compare), year, sex, measure, recipe and dataset."""
    say = Wording(lang, templates_folder(templates))
    offered = []
    for known, chart in named_charts(db, say, **choices):
        if _suits(known, choices):
            if known == name:
                return Figure(name, chart.title, sheet(say, chart))
            offered.append(known)
    raise IranlifeError(
        "There is no figure {name!r} for these choices. Those that there are: {names}. {hint}",
        name=name,
        names=listing(offered, 40) if offered else said("none"),
        hint=suggest(name, offered),
    )
