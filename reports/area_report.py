"""The report on the nation, or on one area."""

from iranlife.reports.comparisons import Comparisons
from iranlife.reports.document import Report, Row, Section
from iranlife.reports.downloads import Download, findings_file, life_tables_file
from iranlife.reports.scope import Scope
from iranlife.reports.sections.changes import changes
from iranlife.reports.sections.corrections import corrections
from iranlife.reports.sections.findings import findings
from iranlife.reports.sections.life_tables import life_tables
from iranlife.reports.sections.long_view import long_view
from iranlife.reports.sections.models import models
from iranlife.reports.sections.provinces import provinces
from iranlife.reports.sections.quality import quality, quality_findings
from iranlife.reports.sections.sources import methods, sources
from iranlife.reports.sections.trends import towns_of_1363, trends
from iranlife.reports.warehouse_rows import distinct
from iranlife.schemas.areas import NATION


def _labelled(scope: Scope, table: Row) -> Row:
    """With its words in the page's lists. A year names its source, unless it is the recipe's alone."""
    say, place = scope.say, scope.place(table)
    same_year = distinct((t for t in scope.by_area[table["area"]] if t["year"] == table["year"]), "edition")
    if table["recipe"] is None or table["recipe"] != scope.recipe or len(same_year) > 1:
        source = say.texts.get(f"short.{table['dataset']}", scope.titles[table["dataset"]])
        place["year"] += say("word.comma") + source
    return table | {"labels": {"area": place["area"], "edition": place["year"], "sex": place["sex"]}}


def _subtitle(scope: Scope) -> str:
    say, years = scope.say, distinct([*towns_of_1363(scope, scope.area), *scope.own], "year")
    parts = []
    if years:
        parts.append(say("title.years", years=say.span(min(years), max(years))))
    if scope.recipe:
        named = say("word.recipe", recipe=say.foreign(scope.recipe))
        parts.append(say.texts.get(f"recipe.{scope.recipe}") or named)
    return say("word.semicolon").join(parts)


def area_report(scope: Scope) -> tuple[Report, list[Download]]:
    say, compared = scope.say, Comparisons(scope)
    in_iran = NATION in (scope.area, scope.parent)
    found = quality_findings(scope, scope.offered)
    cited = [*scope.offered, *towns_of_1363(scope, scope.area), *scope.standards.values()]
    areas = distinct(scope.offered, "area")
    estimates = distinct((row for row in scope.estimates if row["area"] in areas), "dataset")
    sections = {
        "findings": findings(scope, compared, found),
        "trends": trends(scope),
        "provinces": provinces(scope, compared.ranks),
        "changes": changes(scope, compared),
        "long_view": long_view(scope) if in_iran else [],
        "models": models(scope),
        "corrections": corrections(scope),
        "life_tables": life_tables(scope),
        "quality": quality(scope, found, scope.area),
        "methods": methods(scope, scope.offered),
        "sources": sources(scope, cited, [*estimates, "model-constants"]),
    }
    titles = {name: say(f"section.{name}") for name in sections}
    if scope.whole != NATION:
        titles["provinces"] = say("section.areas")
    shown = [Section(name, titles[name], blocks) for name, blocks in sections.items() if blocks]
    title = say("title.area", area=scope.names[scope.area])
    tables = [_labelled(scope, table) for table in scope.offered]
    files = [life_tables_file(scope, scope.offered, scope.ages), findings_file(scope, found)]
    return Report(title, _subtitle(scope), shown, tables, scope.latest), files if found else files[:1]
