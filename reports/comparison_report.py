"""The report on two life tables."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap

from iranlife.reports.charts.ages import Curve, contributions, death_rates, survival
from iranlife.reports.charts.canvas import WIDE, legend
from iranlife.reports.charts.colours import BLUE, VERMILION
from iranlife.reports.comparisons import main_ages
from iranlife.reports.document import Block, Chart, KeyFigures, Pair, Points, Report, Row, Section, Text
from iranlife.reports.downloads import Download, life_tables_file
from iranlife.reports.events import mark_events
from iranlife.reports.library import WarehouseWording
from iranlife.reports.life_tables import WITH_GROUPS, age_rows, life_table
from iranlife.reports.measures import summaries
from iranlife.reports.row_notes import modelled_ages
from iranlife.reports.sections.compared_lines import lines_chart
from iranlife.reports.sections.findings import key_figure
from iranlife.reports.sections.quality import quality, quality_findings
from iranlife.reports.sections.sources import methods, sources
from iranlife.reports.verdicts import difference, limits, side, signed_size, verdict
from iranlife.reports.warehouse_rows import distinct, keys_of_gap
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.sql.connection import Database

_TABLES = "(FROM life_expectancy UNION ALL BY NAME FROM group_life_expectancy)"
_COMPARED = "FROM compare_tables($a::VARCHAR, $b::VARCHAR)"
_MEMBERS = """FROM life_expectancy WHERE dataset = $dataset AND recipe IS NOT DISTINCT FROM $recipe
AND year IS NOT DISTINCT FROM $year AND sex = $sex AND list_contains($areas::VARCHAR[], area)"""
_BY_AGE = "FROM gap_by_age($a::VARCHAR, $b::VARCHAR)"


def _named(wording: WarehouseWording, names: Sequence[str]) -> list[Row]:
    if isinstance(names, str) or len(names) != 2 or names[0] == names[1]:
        raise IranlifeError("A comparison takes two different life tables, each by its table_id.")
    held = {row["table_id"]: row for row in wording.fetch(f"FROM {_TABLES} WHERE e0 IS NOT NULL")}
    for name in names:
        if name not in held:
            raise IranlifeError(
                "No life table from birth is named {name!r}. {hint}", name=name, hint=suggest(name, held)
            )
        # Provinces pooled on earlier boundaries have their members' codes for a name.
        area = held[name]["area"]
        if area not in wording.names:
            wording.names[area] = " + ".join(wording.names[part] for part in area.split("+"))
    return [held[name] for name in names]


def _run_words(wording: WarehouseWording, table: Row, a: Row, b: Row, datasets: bool = True) -> list[str]:
    """The table's recipe and dataset, as far as those of the two differ."""
    say = wording.say
    words = []
    if a["recipe"] != b["recipe"] and table["recipe"]:
        words.append(say("word.recipe", recipe=say.term("recipe_name", table["recipe"])))
    if a["dataset"] != b["dataset"] and datasets:
        words.append(wording.titles[table["dataset"]])
    return words


def _labels(wording: WarehouseWording, a: Row, b: Row) -> list[str]:
    """Each table's place, and its recipe or dataset where that is what differs."""
    alike = wording.label(a) == wording.label(b)
    comma = wording.say("word.comma")
    return [comma.join([wording.label(table), *_run_words(wording, table, a, b, alike)]) for table in (a, b)]


def _trust(wording: WarehouseWording, tables: list[Row], labels: list[str]) -> str:
    say = wording.say
    graded = [
        say("comparison.grade", table=label, grade=say(f"grade.{table['grade']}"))
        for table, label in zip(tables, labels, strict=True)
        if table.get("grade")
    ]
    return say.sentences(*graded, say("certainty.grades")) if graded else ""


def _verdict(say: Wording, gap: Row, labels: list[str], doubted: bool) -> str:
    """Limits that exclude zero do not make a difference real when a table cannot be trusted."""
    key = verdict(gap, "difference")
    if doubted and side(gap, "difference"):
        key += "_doubted"
    return say(f"comparison.{key}", first=labels[0], second=labels[1], **difference(say, gap, "difference"))


def _findings(
    wording: WarehouseWording, tables: list[Row], labels: list[str], gap: Row, by_age: list[Row]
) -> list[Block]:
    say = wording.say
    figures = [key_figure(wording, table, label) for label, table in zip(labels, tables, strict=True)]
    value = signed_size(say, gap, "difference")
    figures.append(
        (say("comparison.figure"), say("comparison.figure_of"), value, limits(say, gap, "difference", True))
    )
    warnings = []
    if not all(map(wording.is_sound, tables)):
        warnings.append(say("comparison.unstable"))
    if low := [label for table, label in zip(tables, labels, strict=True) if table.get("grade") == "low"]:
        warnings.append(say("comparison.low_trust", tables=say("word.semicolon").join(low)))
    if cautions := wording.data_cautions(tables):
        warnings.append(cautions)
    texts = {"gap": _verdict(say, gap, labels, doubted=bool(warnings))}
    if side(gap, "difference"):
        ages = [row["age"] for row in by_age]
        texts["ages"] = main_ages(wording, ages, [row["contribution"] for row in by_age], gap["difference"])
    if gap["regrouped"]:
        texts["common"] = say(
            "comparison.common", **{name: say.number(gap[name], 2) for name in ("e0_a", "e0_b")}
        )
    texts["trust"] = _trust(wording, tables, labels)
    texts["cautions"] = wording.note(gap)
    texts["origin"] = wording.origins(tables)
    return [
        *(Text(warning, "warning") for warning in warnings),
        KeyFigures(figures),
        Points([(say(f"topic.{topic}"), text) for topic, text in texts.items() if text]),
        Text(say("findings.how_to_read"), "note"),
    ]


def _line_of(table: Row, held: list[Row]) -> list[Row]:
    """The years of the table's area and sex: those of the series if it is in it, and else of its own run."""
    same = [
        other
        for other in held
        if other["year"] and (other["area"], other["sex"]) == (table["area"], table["sex"])
    ]
    if table.get("in_series"):
        return [other for other in same if other["in_series"]]
    return [
        other for other in same if (other["dataset"], other["recipe"]) == (table["dataset"], table["recipe"])
    ]


def _over_time(wording: WarehouseWording, tables: list[Row], held: list[Row]) -> list[Block]:
    """Two years of one series share one line."""
    say = wording.say
    lines: dict[str, list[Row]] = {}
    for table in tables:
        parts = [wording.names[table["area"]]]
        if len(distinct(tables, "sex")) > 1:
            parts.append(say(f"sex.{table['sex']}"))
        if not all(one.get("in_series") for one in tables):
            parts += _run_words(wording, table, tables[0], tables[1])
        if line := _line_of(table, held):
            mark_events(wording, line)
            lines[say("word.comma").join(parts)] = line
    if all(len(line) < 2 for line in lines.values()):
        return []
    return [lines_chart(wording, lines)]


def _gap(wording: WarehouseWording, tables: list[Row], gap: Row, by_age: list[Row]) -> list[Block]:
    say = wording.say
    total = say("comparison.by_age_note", total=signed_size(say, gap, "difference"))
    note = say.sentences(total, modelled_ages(say, tables), wording.source(*tables))
    about = keys_of_gap(*tables)
    keys = legend(say, second_ahead=(BLUE, "bar"), first_ahead=(VERMILION, "bar"))
    wide = [contributions(say, by_age, WIDE)]
    narrow = [contributions(say, by_age)]
    rows = [row | {"ages": say.ages(row["age"], row["n"])} for row in by_age]
    layout = "ages nmx_a:5 nmx_b:5 direct:3+ indirect:3+ contribution:3+"
    return [
        Chart(
            "gap-by-age",
            say("comparison.by_age"),
            wide,
            "ages contribution:3+",
            keys,
            note,
            narrow,
            about=about,
        ),
        replace(
            wording.table("rates-by-age", say("comparison.by_age_table"), layout, rows, note), about=about
        ),
    ]


def comparison_report(
    db: Database, say: Wording, names: Sequence[str], brief: bool
) -> tuple[Report, list[Download]]:
    wording = WarehouseWording(db, say)
    named = _named(wording, names)
    held = summaries(wording, distinct(named, "area"))
    # A pooled table has no summary.
    summarised = {table["table_id"]: table for table in held}
    tables = [summarised.get(table["table_id"], table) for table in named]
    labels = _labels(wording, *tables)
    source = wording.source(*tables)
    pair = {"a": names[0], "b": names[1]}
    gap = wording.fetch(_COMPARED, **pair)[0]
    by_age = wording.fetch(_BY_AGE, **pair)
    ages = age_rows(wording, tables, WITH_GROUPS)
    looks = zip(labels, (VERMILION, BLUE), ("circle", "square"), map(ages.__getitem__, names), strict=True)
    curves = list(starmap(Curve, looks))
    rates = death_rates(say, say("models.rates"), curves, source)
    # A pooled table's inputs and recipe are those of its members' tables.
    traced = []
    for table in tables:
        keys = {key: table[key] for key in ("dataset", "recipe", "year", "sex")}
        areas = table["members"].split("+") if table.get("members") else [table["area"]]
        members = wording.fetch(_MEMBERS, areas=areas, **keys)
        traced += [summarised.get(member["table_id"], member) for member in members]
    sections: dict[str, list[Block]] = {
        "findings": _findings(wording, tables, labels, gap, by_age),
        "lines": _over_time(wording, tables, held),
        "gap": _gap(wording, tables, gap, by_age),
        "patterns": [
            Pair([rates, survival(say, say("models.survival"), curves, say("comparison.same_source"))])
        ],
        "life_tables": [life_table(wording, table, ages[table["table_id"]]) for table in tables],
        "quality": quality(wording, quality_findings(wording, traced)),
        "methods": methods(wording, traced, brief),
        "sources": sources(wording, traced, brief),
    }
    shown = [Section(name, say(f"section.{name}"), blocks) for name, blocks in sections.items() if blocks]
    subtitle = say("title.between", first=labels[0], second=labels[1])
    return Report(say("title.comparison"), subtitle, shown, wording.names), [
        life_tables_file(wording, tables, WITH_GROUPS)
    ]
