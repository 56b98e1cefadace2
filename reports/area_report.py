"""The report on the nation, or on one area."""

from iranlife.reports.document import Block, Report, Row, Section
from iranlife.reports.downloads import Download, findings_file, life_tables_file
from iranlife.reports.scope import Scope
from iranlife.reports.sections.certainty import certainty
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
from iranlife.reports.warehouse_rows import distinct


def _subtitle(scope: Scope) -> str:
    say = scope.say
    years = distinct(scope.run, "year")
    parts = []
    if years:
        dated = [table for table in scope.run if table["year"]]
        parts.append(say("title.years", years=say.span(min(years), max(years))))
        if not say.rtl and dated[0]["period_start"]:
            parts[0] += f" ({say.span(dated[0]['period_start'].year, dated[-1]['period_end'].year)})"
    if (recipe := scope.lead["recipe"]) and recipe != "adjusted":
        parts.append(say.texts.get(f"recipe.{recipe}") or say("word.recipe", recipe=say.foreign(recipe)))
    return say("word.semicolon").join(parts)


def _sections(subject: Subject, cited: list[Row], found: list[Row]) -> dict[str, list[Block]]:
    """The blocks of each section, in order. `found` are the findings on the tables that are `cited`."""
    scope = subject.scope
    is_atlas = bool(scope.parts)
    full = not scope.brief
    health = Health(subject)
    warnings = cautions(scope, found)
    profiler = Profiler(subject, health)

    sections = {"findings": first_page(subject, warnings[0])}
    if not is_atlas:
        sections["profile"] = profiler.blocks(scope.area)
    sections["provinces"] = provinces(subject)
    if is_atlas:
        sections["certainty"] = certainty(scope)
    sections["pandemic"] = pandemic(subject)
    if is_atlas:
        sections["over_time"] = over_time(subject)
    sections["sexes"] = sexes(subject)
    sections["long_view"] = long_view(scope)
    sections["health"] = health.blocks(scope.area)
    if is_atlas:
        sections["figures"] = figures(subject)
    if is_atlas and full:
        sections["whole"] = profiler.blocks(scope.area)
    sections["profiles"] = profiler.of_parts()
    if full:
        sections["detail"] = table_detail(subject)

    further_warnings = warnings[1:]
    if scope.lacks_sources and scope.members:
        further_warnings.append(scope.how_to_fetch)
    sections["methods"] = methods(scope, cited, scope.brief, further_warnings)
    if full and found:
        sections["quality"] = quality(scope, found, scope.lead)
    further_datasets = list(health.datasets)
    if full:
        further_datasets += ["published-e0", "model-constants"]
    sections["sources"] = sources(scope, cited, scope.brief, further_datasets)
    return sections


def area_report(scope: Scope, saved: bool = True) -> tuple[Report, list[Download]]:
    """The report and, if `saved`, the files that a reader can save from it."""
    say = scope.say
    subject = Subject(scope)
    covered = {scope.area, *scope.parts}
    followed = [table for table in scope.panel if table["area"] in covered]
    cited = [*followed, *scope.history, *subject.detailed]
    found = quality_findings(scope, cited)
    sections = _sections(subject, cited, found)
    words = {"area": scope.names[scope.area], "members": say(f"word.{scope.members_are}")}
    shown = [
        Section(name, say(f"section.{name}", **words), blocks) for name, blocks in sections.items() if blocks
    ]
    title = say("title.area", area=scope.names[scope.area])
    report = Report(title, _subtitle(scope), shown, scope.names, scope.views, scope.shown, not scope.brief)
    if not saved:
        return report, []
    tables = list({table["table_id"]: table for table in cited}.values())
    downloads = [life_tables_file(scope, tables)]
    if found:
        downloads.append(findings_file(scope, found))
    return report, downloads
