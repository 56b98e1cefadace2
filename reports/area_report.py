"""The report on the nation, or on one area."""

from collections.abc import Iterator

from iranlife.reports.carried import carried
from iranlife.reports.document import Block, Report, Row, Section
from iranlife.reports.downloads import Download, findings_file, life_tables_file
from iranlife.reports.library import gregorian_years
from iranlife.reports.scope import Scope
from iranlife.reports.sections.causes import Causes
from iranlife.reports.sections.certainty import certainty
from iranlife.reports.sections.compared_lines import compared_lines
from iranlife.reports.sections.counties import counties, residence
from iranlife.reports.sections.first_page import cautions, first_page
from iranlife.reports.sections.health import Health
from iranlife.reports.sections.long_view import long_view
from iranlife.reports.sections.over_time import over_time
from iranlife.reports.sections.pandemic import pandemic
from iranlife.reports.sections.profile import Profiler
from iranlife.reports.sections.provinces import figures, provinces
from iranlife.reports.sections.quality import quality, quality_findings
from iranlife.reports.sections.sexes import sexes
from iranlife.reports.sections.sources import methods, sources
from iranlife.reports.sections.table_detail import table_detail
from iranlife.reports.subject import Subject
from iranlife.reports.warehouse_rows import grouped

# Their rates and counts by age or by month would give hidden counts back.
_TELLING = ("profile", "whole", "detail", "pandemic", "quality")


def _subtitle(scope: Scope) -> str:
    say = scope.say
    parts = []
    dated = [table for table in scope.run if table["year"]]
    if dated:
        known = [*dated, *scope.provisional(scope.area, scope.shown)]
        solar = say("title.years", years=say.span(known[0]["year"], known[-1]["year"]))
        gregorian = say.span(gregorian_years(known[0])[0], gregorian_years(known[-1])[1])
        parts.append(say("title.both_calendars", solar=solar, gregorian=gregorian))
    recipe = scope.lead["recipe"]
    if recipe and recipe != "adjusted":
        named = say("word.recipe", recipe=say.term("recipe_name", recipe))
        parts.append(say.texts.get(f"recipe.{recipe}") or named)
    return say("word.semicolon").join(parts)


def _cited(subject: Subject) -> list[Row]:
    return [*subject.scope.followed, *subject.scope.history, *subject.detailed]


def sections_of(subject: Subject, found: list[Row]) -> Iterator[tuple[str, list[Block]]]:
    """Each section's name and blocks, made when they are asked for. `found` are the checks' findings."""
    scope = subject.scope
    is_atlas = bool(scope.parts)
    full = not scope.brief
    warnings = cautions(scope, found)
    yield "findings", first_page(subject, warnings[0])

    health = Health(subject)
    profiler = Profiler(subject, health)
    if not is_atlas:
        yield "profile", profiler.blocks(scope.area)
    yield "counties", counties(scope)
    yield "provinces", provinces(subject)
    if is_atlas:
        yield "certainty", certainty(scope)
    if subject.is_page or scope.alone:
        yield "compare", compared_lines(scope)
    yield "pandemic", pandemic(subject)
    if is_atlas:
        yield "over_time", over_time(subject)
    yield "sexes", sexes(subject)
    yield "residence", residence(scope)
    yield "long_view", long_view(scope)
    yield "health", [*Causes(scope).blocks(), *health.blocks(scope.area)]
    if is_atlas:
        yield "figures", figures(subject)
    if is_atlas and full:
        yield "whole", profiler.blocks(scope.area)
    yield "profiles", profiler.of_parts()
    if full:
        yield "detail", table_detail(subject)

    cited = _cited(subject)
    further_warnings = warnings[1:]
    if scope.lacks_sources and scope.members:
        further_warnings.append(scope.how_to_fetch)
    yield "methods", methods(scope, cited, scope.brief, further_warnings)
    if full and found:
        yield "quality", quality(scope, found, scope.lead)
    further_datasets = list(health.datasets)
    if full:
        further_datasets += ["published-e0", "model-constants"]
    yield "sources", sources(scope, cited, scope.brief, further_datasets)


def _searched(scope: Scope) -> dict[str, list[str]]:
    if len(scope.members) < 2:
        return {}
    rows = (scope.areas[area] for area in scope.members)
    return {row["area"]: [row["name_en"], row["name_fa"] or "", row["area"]] for row in rows}


def area_report(scope: Scope, is_page: bool = True) -> tuple[Report, list[Download]]:
    """The report and, for a page, the files that a reader can save from it."""
    say = scope.say
    subject = Subject(scope, is_page)
    cited = _cited(subject)
    found = quality_findings(scope, cited)
    words = {"area": scope.names[scope.area], "members": say(f"word.{scope.members_are}")}
    sections = []
    for name, blocks in sections_of(subject, found):
        if blocks and not (scope.hide_below and name in _TELLING):
            sections.append(Section(name, say(f"section.{name}", **words), blocks))
    title = say("title.area", area=scope.names[scope.area])
    report = Report(title, _subtitle(scope), sections, scope.names, scope.views, scope.shown, not scope.brief)
    if not is_page:
        return report, []
    by_year = grouped(scope.followed, "year")
    report.years = {year: scope.in_both_calendars(tables[0]) for year, tables in by_year.items()}
    report.searched = _searched(scope)
    report.carried = carried(subject)
    report.has_profiles = bool(subject.profiled_parts)
    # A profile sets the area's death rates against its parent's.
    parents = filter(None, map(subject.compared.parent_of, scope.run))
    tables = {table["table_id"]: table for table in [*cited, *parents]}
    if scope.hide_below:
        return report, []
    downloads = [life_tables_file(scope, list(tables.values()))]
    if found:
        downloads.append(findings_file(scope, found))
    return report, downloads
