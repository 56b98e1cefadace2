"""The report on two life tables."""

from collections.abc import Sequence
from itertools import starmap

from iranlife.reports.charts.ages import Curve, contributions, death_rates, survival
from iranlife.reports.charts.canvas import WIDE, legend
from iranlife.reports.charts.colours import BLUE, VERMILION
from iranlife.reports.comparisons import main_ages
from iranlife.reports.document import Block, Chart, KeyFigures, Pair, Points, Report, Row, Section, Text
from iranlife.reports.downloads import Download, life_tables_file
from iranlife.reports.library import WarehouseWording
from iranlife.reports.life_tables import WITH_GROUPS, age_rows, life_table
from iranlife.reports.row_notes import modelled_ages
from iranlife.reports.scope import UNSTABLE
from iranlife.reports.sections.findings import key_figure
from iranlife.reports.sections.quality import quality, quality_findings
from iranlife.reports.sections.sources import methods, sources
from iranlife.reports.verdicts import difference, limits, side, verdict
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


def _labels(wording: WarehouseWording, a: Row, b: Row) -> list[str]:
    """Each table's place, and its recipe or dataset where that is what differs."""
    say = wording.say
    labels = []
    for table in (a, b):
        parts = [wording.label(table)]
        if a["recipe"] != b["recipe"] and table["recipe"]:
            parts.append(say("word.recipe", recipe=say.foreign(table["recipe"])))
        if a["dataset"] != b["dataset"] and wording.label(a) == wording.label(b):
            parts.append(wording.titles[table["dataset"]])
        labels.append(say("word.comma").join(parts))
    return labels


def _findings(
    wording: WarehouseWording, tables: list[Row], labels: list[str], gap: Row, by_age: list[Row]
) -> list[Block]:
    say = wording.say
    figures = [key_figure(wording, table, label) for label, table in zip(labels, tables, strict=True)]
    value = say.number(gap["difference"], 1, True)
    small = limits(say, gap, "difference", True)
    figures.append((say("comparison.figure"), say("comparison.figure_of"), value, small))
    words = {"first": labels[0], "second": labels[1]} | difference(say, gap, "difference")
    common = {name: say.number(gap[name], 2) for name in ("e0_a", "e0_b")}
    texts = {
        "gap": say(f"comparison.{verdict(gap, 'difference')}", **words),
        "ages": main_ages(wording, by_age, gap["difference"]) if side(gap, "difference") else "",
        "common": say("comparison.common", **common) if gap["regrouped"] else "",
        "cautions": wording.note(gap),
        "origin": wording.source(*tables),
    }
    unstable = set(wording.db.rows(UNSTABLE)) & {(table["dataset"], table["recipe"]) for table in tables}
    blocks: list[Block] = []
    if unstable:
        blocks.append(Text(say("comparison.unstable"), "warning"))
    blocks.append(KeyFigures(figures))
    blocks.append(Points([(say(f"topic.{topic}"), text) for topic, text in texts.items() if text]))
    blocks.append(Text(say("findings.how_to_read"), "note"))
    return blocks


def _gap(wording: WarehouseWording, gap: Row, by_age: list[Row], source: str) -> list[Block]:
    say = wording.say
    note = f"{say('comparison.by_age_note', total=say.number(gap['difference'], 2, True))} {source}"
    keys = legend(say, second_ahead=(BLUE, "bar"), first_ahead=(VERMILION, "bar"))
    wide = [contributions(say, by_age, WIDE)]
    narrow = [contributions(say, by_age)]
    rows = [row | {"ages": say.ages(row["age"], row["n"])} for row in by_age]
    layout = "ages nmx_a:5 nmx_b:5 direct:3+ indirect:3+ contribution:3+"
    return [
        Chart("gap-by-age", say("comparison.by_age"), wide, "ages contribution:3+", keys, note, narrow),
        wording.table("gap-by-age", say("comparison.by_age_table"), layout, rows, note),
    ]


def comparison_report(
    db: Database, say: Wording, names: Sequence[str], brief: bool
) -> tuple[Report, list[Download]]:
    wording = WarehouseWording(db, say)
    tables = _named(wording, names)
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
        areas = table["members"].split("+") if table["members"] else [table["area"]]
        traced += wording.fetch(_MEMBERS, areas=areas, **keys)
    sections: dict[str, list[Block]] = {
        "findings": _findings(wording, tables, labels, gap, by_age),
        "gap": _gap(wording, gap, by_age, say.sentences(modelled_ages(say, tables), source)),
        "patterns": [
            Pair([rates, survival(say, say("models.survival"), curves, say("comparison.same_source"))])
        ],
        "life_tables": [
            Text(say("life_tables.intro")),
            *(life_table(wording, t, ages[t["table_id"]]) for t in tables),
        ],
        "quality": quality(wording, quality_findings(wording, traced)),
        "methods": methods(wording, traced, brief),
        "sources": sources(wording, traced, brief),
    }
    shown = [Section(name, say(f"section.{name}"), blocks) for name, blocks in sections.items()]
    subtitle = say("title.between", first=labels[0], second=labels[1])
    return Report(say("title.comparison"), subtitle, shown, {}), [
        life_tables_file(wording, tables, WITH_GROUPS)
    ]
