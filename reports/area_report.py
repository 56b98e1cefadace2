"""The report on the nation, or on one area."""

from iranlife.reports.document import Report, Section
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


def area_report(scope: Scope, saved: bool = True) -> tuple[Report, list[Download]]:
    """With the files that a reader can save, if `saved`."""
    say = scope.say
    subject = Subject(scope)
    covered = {scope.area, *scope.parts}
    followed = [table for table in scope.panel if table["area"] in covered]
    cited = [*followed, *scope.history, *subject.detailed]
    found = quality_findings(scope, cited)
    health = Health(subject)
    warnings = cautions(scope, found)
    profiler = Profiler(subject, health)
    atlas = bool(scope.parts)
    full = not scope.brief
    sections = {
        "findings": first_page(subject, warnings[0]),
        "profile": [] if atlas else profiler.blocks(scope.area),
        "provinces": provinces(subject),
        "certainty": certainty(scope) if atlas else [],
        "pandemic": pandemic(subject),
        "over_time": over_time(subject) if atlas else [],
        "sexes": sexes(subject),
        "long_view": long_view(scope),
        "health": health.blocks(scope.area),
        "figures": figures(subject) if atlas else [],
        "whole": profiler.blocks(scope.area) if atlas and full else [],
        "profiles": profiler.of_parts(),
        "detail": table_detail(subject) if full else [],
        "methods": methods(
            scope,
            cited,
            scope.brief,
            warnings[1:] + [scope.how_to_fetch] * (scope.lacks_sources and bool(scope.members)),
        ),
        "quality": quality(scope, found, scope.lead) if full and found else [],
        "sources": sources(
            scope, cited, scope.brief, ["published-e0", "model-constants"] * full + health.datasets
        ),
    }
    words = {"area": scope.names[scope.area], "members": say(f"word.{scope.members_are}")}
    shown = [
        Section(name, say(f"section.{name}", **words), blocks) for name, blocks in sections.items() if blocks
    ]
    title = say("title.area", area=scope.names[scope.area])
    report = Report(title, _subtitle(scope), shown, scope.names, scope.views, scope.shown, full)
    if not saved:
        return report, []
    tables = list({table["table_id"]: table for table in cited}.values())
    return report, [life_tables_file(scope, tables), *([findings_file(scope, found)] if found else [])]
