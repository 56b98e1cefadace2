"""The first page: what the data say, in plain sentences."""

import tomllib
from collections.abc import Iterator

from iranlife.reports.comparisons import BROAD_AGES, Comparisons, broad_groups
from iranlife.reports.document import Block, KeyFigures, Points, Row, Text
from iranlife.reports.library import STUDY_1363, Library
from iranlife.reports.scope import Scope
from iranlife.reports.sections.changes import span_words, tables_behind
from iranlife.reports.sections.provinces import standing
from iranlife.reports.sections.trends import publisher, towns_of_1363
from iranlife.reports.verdicts import difference, limits, side, verdict
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.schemas.areas import NATION

Sentences = Iterator[str]
_SEX_GAP = "SELECT difference, difference_low, difference_high FROM _differences([{a: $a, b: $b}])"
_COMPLETENESS = """SELECT completeness, low, high, method FROM completeness
WHERE used AND dataset = $dataset AND recipe = $recipe AND area = $area AND year = $year AND sex = $sex"""


def key_figure(library: Library, table: Row, subject: str) -> tuple[str, str, str, str]:
    say = library.say
    small = limits(say, table) if table["e0_low"] is not None else library.origin_in_words(table)
    return say("findings.figure"), subject, say.number(table["e0"]) + library.mark(table), small


def main_ages(library: Library, by_age: list[Row], total: float) -> Sentences:
    if parts := broad_groups(by_age):
        name = max(BROAD_AGES, key=lambda name: parts[name] * total)
        first, last = BROAD_AGES[name]
        ages = library.say.ages(first, last - first + 1 if last < 999 else None)
        yield library.say("findings.main_ages", ages=ages, size=library.say.number(abs(parts[name])))
        if round(abs(parts[name]), 1) > round(abs(total), 1):
            yield library.say("findings.offset")


def _place(scope: Scope, table: Row) -> dict[str, str]:
    return scope.place(table) | ({} if table["year"] else {"year": scope.say("findings.no_year")})


def _level(scope: Scope, _: Comparisons) -> Sentences:
    say, table = scope.say, scope.latest
    value = say.number(table["e0"]) + scope.mark(table)
    yield say("findings.level", e0=value, limits=limits(say, table), **_place(scope, table))
    yield say("findings.origin", origin=scope.origin_in_words(table), dataset=scope.titles[table["dataset"]])


def _own_change(scope: Scope, held: Comparisons) -> Row | None:
    return next((row for row in held.span_of(scope.latest) if row["area"] == scope.area), None)


def _change(scope: Scope, held: Comparisons) -> Sentences:
    say = scope.say
    if not (change := _own_change(scope, held)):
        return
    words = span_words(scope, change) | difference(say, change, "change")
    yield say(f"findings.change_{verdict(change, 'change')}", **words)
    if side(change, "change"):
        yield from main_ages(scope, change["by_age"], change["change"])
    parts = [
        row for row in held.spans[change["span"]] if row["area"] != NATION and row["change_low"] is not None
    ]
    if parts and scope.area == NATION:
        sides = [side(row, "change") for row in parts]
        counts = {"fell": sides.count(-1), "rose": sides.count(1), "unsure": sides.count(0)}
        alike = [name for name in ("fell", "rose") if counts[name] == len(sides) > 1]
        yield say(f"findings.all_{alike[0]}" if alike else "findings.changes", count=len(sides), **counts)
    if plain := held.uncorrected_change(change):
        yield say("findings.change_registered", size=say.number(plain["change"], 1, True))
    if change["change_low"] is not None:
        yield say("findings.same_completeness")
    yield scope.note(change)
    yield scope.doubts(tables_behind(scope, change))


def _excess(scope: Scope, held: Comparisons) -> Sentences:
    say, keys = scope.say, ("dataset", "area", "year", "sex")
    for row in held.excess:
        if all(row[key] == scope.latest[key] for key in keys) and side(row, "excess") > 0:
            words = {
                name: say.number(row[name], 0) for name in ("deaths", "excess", "excess_low", "excess_high")
            }
            words["baseline"] = say.span(row["baseline_from"], row["baseline_to"])
            words["share"] = say.percent(row["excess_percent"] / 100)
            yield say("findings.excess", year=scope.year(row), **words)
            yield scope.note(row)


def _sexes(scope: Scope, _: Comparisons) -> Sentences:
    if scope.sexes:
        men, women = scope.sexes
        if all(table["sex"] == "both" for table in scope.own if table["year"] == scope.latest["year"]):
            yield scope.say("findings.not_by_sex", year=scope.year(scope.latest))
        gap = scope.fetch(_SEX_GAP, a=men["table_id"], b=women["table_id"])[0]
        words = difference(scope.say, gap, "difference")
        words["size"] += scope.mark(men)
        yield scope.say(
            f"findings.sexes_{verdict(gap, 'difference')}", year=_place(scope, men)["year"], **words
        )


def _places(scope: Scope, held: Comparisons) -> Sentences:
    say, rows = scope.say, standing(scope, held.ranks, scope.latest)
    if len(rows) < 2:
        return
    own = next((row for row in rows if row["area"] == scope.area), None)
    if own and own.get("rank_low") is not None:
        ranks = {"rank": own["rank"], "best": own["rank_low"], "worst": own["rank_high"]}
        sure = len(set(ranks.values())) == 1
        yield say(
            "findings.rank_sure" if sure else "findings.rank", area=own["name"], count=len(rows), **ranks
        )
    if own and own.get("from_nation") is not None:
        yield say(f"findings.nation_{verdict(own, 'from_nation')}", **difference(say, own, "from_nation"))
    low, high = rows[-1], rows[0]
    numbers = {"low": say.number(low["e0"]), "high": say.number(high["e0"])}
    yield say("findings.range", year=scope.year(high), lowest=low["name"], highest=high["name"], **numbers)
    if not own and (sides := [row["side"] for row in rows if row.get("from_nation_low") is not None]):
        yield say("findings.sides", above=sides.count(1), below=sides.count(-1), unsure=sides.count(0))
    if not own and (change := _own_change(scope, held)):
        for row in held.convergence:
            if row["span"] == change["span"]:
                yield say(f"findings.spread_{row['verdict'].replace(' ', '_')}", **span_words(scope, row))
                yield scope.note(row)
    yield scope.doubts(row for row in (own, low, high) if row)


def _correction(scope: Scope, _: Comparisons) -> Sentences:
    say, table = scope.say, scope.latest
    if table["recipe"] == "registered":
        yield say("findings.uncorrected")
    if plain := scope.registered.get(table["table_id"]):
        yield say("findings.registered", registered=say.number(plain["e0"]), adjusted=say.number(table["e0"]))
    keys = {key: table[key] for key in ("dataset", "recipe", "area", "year", "sex")}
    for row in scope.fetch(_COMPLETENESS, **keys):
        if row["method"] == "as-registered":
            yield say("findings.as_registered")
            continue
        if row["low"] is not None:
            shares = {name: say.percent(row[name]) for name in ("completeness", "low", "high")}
            yield say("findings.completeness", **shares)
        recipe = scope.db.value("SELECT toml FROM recipes WHERE recipe = $name", name=table["recipe"])
        if recipe and not tomllib.loads(recipe).get("completeness", {}).get("in_limits"):
            yield say("findings.too_narrow")


def _others(scope: Scope, _: Comparisons) -> Sentences:
    """The latest year for which another agency published a figure for the same people."""
    say, ours = scope.say, grouped((t for t in scope.own if t["recipe"]), "year", "sex")
    theirs = [row for row in scope.estimates if row["area"] == scope.area and ours[row["year"], row["sex"]]]
    for same in list(grouped(theirs, "year", "source").values())[-1:]:
        beside = []
        for row in same:
            e0 = {"theirs": say.number(row["e0"]), "ours": say.number(ours[row["year"], row["sex"]][0]["e0"])}
            beside.append(say("findings.beside", sex=say(f"sex.{row['sex']}"), **e0))
        source = publisher(scope, same[0])
        yield say("findings.others", year=scope.year(same[0]), source=source, figures=say.listed(beside))


def _history(scope: Scope, _: Comparisons) -> Sentences:
    tables = (table for table in towns_of_1363(scope, scope.area) if table["dataset"] == STUDY_1363)
    towns = {table["sex"]: scope.say.number(table["e0"]) + scope.mark(table) for table in tables}
    if {"male", "female"} <= set(towns):
        yield scope.say("findings.towns" if scope.area == NATION else "findings.group_towns", **towns)


def _groups(scope: Scope, _: Comparisons) -> Sentences:
    """Stands in for the provinces where the warehouse has none."""
    if scope.members or scope.area != NATION:
        return
    for sex in ("male", "female"):
        groups = [t for a in scope.groups_of_1363[1:] for t in scope.by_area[a] if t["sex"] == sex]
        if ordered := sorted(groups, key=lambda table: table["e0"]):
            ends = {"low": ordered[0], "high": ordered[-1]}
            words = {end: scope.say.number(t["e0"]) + scope.mark(t) for end, t in ends.items()}
            words |= {f"{end}est": scope.say.term("group", t["area"]) for end, t in ends.items()}
            yield scope.say("findings.groups", sex=scope.say(f"sex.{sex}"), **words)


def _reconstructed(scope: Scope, _: Comparisons) -> Sentences:
    """How a headline figure was recovered, which may be by assuming it."""
    for dataset in distinct((t for t in scope.featured if scope.origin(t) == "reconstructed"), "dataset"):
        yield scope.caveats(dataset)


# In the order of the page. Each one's lead is under [topic], by its name.
_TOPICS = (_level, _change, _excess, _sexes, _reconstructed, _places, _correction, _others, _history, _groups)


def _warnings(scope: Scope, found: list[Row]) -> Sentences:
    say, table = scope.say, scope.latest
    if scope.origin(table) == "model":
        yield say("findings.modelled")
    if left_out := sorted({dataset for dataset, recipe in scope.unstable if recipe == scope.recipe}):
        yield say("findings.unstable", datasets=say.listed(say.foreign(name) for name in left_out))
    same_year = {t["dataset"] for t in scope.own if t["recipe"] and t["year"] == table["year"]}
    if rivals := same_year - {table["dataset"]}:
        names = say.listed(map(say.foreign, sorted(rivals)))
        yield say("findings.rivals", year=scope.year(table), datasets=names, option=say.ltr("--dataset"))
    if any(row["severity"] == "error" and row["area"] == scope.area for row in found):
        yield say("findings.errors")


def findings(scope: Scope, held: Comparisons, found: list[Row]) -> list[Block]:
    say = scope.say
    figures = [
        key_figure(scope, table, say("findings.figure_of", **scope.place(table))) for table in scope.featured
    ]
    if change := _own_change(scope, held):
        value = say.number(change["change"], 1, True) + scope.mark(scope.latest)
        years = say.span(change["year_from"], change["year_to"])
        figures.append((say("findings.change_figure"), years, value, limits(say, change, "change", True)))
    texts = {topic.__name__[1:]: say.sentences(*topic(scope, held)) for topic in _TOPICS}
    fetched = any(row["availability"] == "downloadable" and row["files"] for row in scope.datasets.values())
    only_bundled = scope.area == NATION and not (fetched or scope.members or scope.recipe)
    get_the_rest = [Text(say("findings.get_the_rest"), "warning"), Text("iranlife build --download", "code")]
    return [
        *get_the_rest * only_bundled,
        *(Text(warning, "warning") for warning in _warnings(scope, found)),
        KeyFigures(figures),
        Points([(say(f"topic.{topic}"), text) for topic, text in texts.items() if text]),
        Text(say("findings.how_to_read"), "note"),
    ]
