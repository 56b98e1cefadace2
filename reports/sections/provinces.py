"""The areas side by side: their ranks with ranges, their gains, and their figures."""

from functools import partial

from iranlife.reports.charts.areas import intervals
from iranlife.reports.charts.canvas import HALF, entry
from iranlife.reports.charts.colours import BLUE, GREY, INK, VERMILION
from iranlife.reports.document import Block, Chart, LegendEntry, Pair, Row, Text, View
from iranlife.reports.library import with_limits
from iranlife.reports.measures import MEASURES
from iranlife.reports.row_notes import modelled_ages
from iranlife.reports.scope import Scope
from iranlife.reports.sections.findings import span_words, who_gained
from iranlife.reports.subject import MOST_PARTS, Subject
from iranlife.reports.verdicts import side
from iranlife.reports.wording import Wording
from iranlife.schemas.pandemic import PANDEMIC_YEARS

FIRST_PAGE_LINES = 32


def titled(scope: Scope, key: str, view: View, table: Row) -> str:
    members = scope.say(f"word.{scope.members_are}")
    measure = scope.say(f"measure.{view.measure}")
    return scope.say(key, measure=measure, members=members, **scope.when(table))


def measure_note(scope: Scope, view: View, tables: list[Row]) -> str:
    if view.measure == "e0":
        return ""
    return scope.measures[view.measure].note or modelled_ages(scope.say, tables[:1])


def sides_legend(say: Wording, above: str, below: str) -> list[LegendEntry]:
    looks = {above: BLUE, "unsure": GREY, below: VERMILION}
    return [
        entry(say, say(f"legend.{name}"), colour, filled=colour != GREY) for name, colour in looks.items()
    ]


def rank_range(say: Wording, row: Row) -> str:
    best = row.get("rank_low")
    worst = row.get("rank_high")
    return "" if best is None or worst is None else say.ages(best, worst - best + 1)


def standing(subject: Subject, view: View) -> list[Row]:
    """The members, longest-lived first.

    Only e0 has ranks with ranges, and a tested distance from the whole.
    """
    ranks = subject.compared.ranks if view.measure == "e0" else {}
    tables = subject.scope.across(view.year, view.sex, view.measure)
    return [table | ranks.get(table["table_id"], {}) for table in tables]


def _ranking_note(scope: Scope, view: View, rows: list[Row], tested: bool, cut: bool) -> str:
    """Explains only the marks that the chart has."""
    say = scope.say
    remarks = []
    if rows[0].get(f"{view.measure}_low") is not None:
        remarks.append(say("provinces.lines_note"))
    if tested:
        remarks.append(say("provinces.colour_note"))
    if any(row["rank_range"] for row in rows):
        remarks.append(say("provinces.range_note"))
    if any(row["grade"] == "low" for row in rows):
        remarks.append(say("provinces.starred"))
    if cut:
        remarks.append(say("provinces.ends_only"))
    return say.sentences(*remarks, measure_note(scope, view, rows), scope.doubts(rows), scope.source(*rows))


def ranking(subject: Subject, view: View, width: float = HALF, most: int | None = None) -> list[Block]:
    scope = subject.scope
    say = scope.say
    every = standing(subject, view)
    if not every:
        return [Text(say("provinces.none_then"), "note")]
    rows = subject.ends(every, most)
    tested = any(row.get("from_parent_low") is not None for row in rows)
    for row in rows:
        row |= {"rank_range": rank_range(say, row), "side": side(row, "from_parent") if tested else 1}
    whole = scope.at(scope.whole, view.year, view.sex) or {}
    keys = []
    if tested:
        keys += sides_legend(say, "higher", "lower")
    if whole:
        keys.append(entry(say, whole["name"], INK, "dashes"))
    cut = len(rows) < len(every)
    rule = whole.get(view.measure)
    places = scope.measures[view.measure].places
    drawings = intervals(
        say, rows, view.measure, rule=rule, places=places, chosen=scope.area, cut=cut, width=width
    )
    note = _ranking_note(scope, view, rows, tested, cut)
    fields = f"area year sex {with_limits(view.measure, str(places))} {with_limits('rank', '0')} grade"
    return [Chart("ranks", titled(scope, "provinces.in_order", view, rows[0]), drawings, fields, keys, note)]


def change_chart(subject: Subject, name: str, changes: dict[tuple[str, str], Row], view: View) -> list[Block]:
    """`name` is gains or falls."""
    scope = subject.scope
    say = scope.say
    every = subject.compared.of_members(changes, view.sex)
    if len(every) < 2:
        return []
    rows = subject.ends(every)
    title = say(f"changes.{name}", sex=say(f"sex.{view.sex}"), **span_words(scope, rows[0]))
    remarks = []
    if name == "falls" and rows[0]["year_from"] == PANDEMIC_YEARS[0] - 1:
        remarks.append(say("changes.first_weeks"))
    if name == "gains":
        remarks.append(who_gained(subject, view.sex))
    if rows[0].get("fitted"):
        remarks.append(say("changes.fitted"))
    if rows[0]["change_low"] is not None:
        remarks.append(say("provinces.lines_note"))
    if any(row.get("grade") == "low" for row in rows):
        remarks.append(say("provinces.starred"))
    if len(rows) < len(every):
        remarks.append(say("provinces.ends_only"))
    note = say.sentences(
        *remarks,
        scope.note(changes.get((scope.whole, view.sex), rows[0])),
        scope.source(*(table for row in rows for table in subject.compared.tables_of(row) or ())),
    )
    drawings = intervals(
        say, rows, "change", rule=0, signed=True, chosen=scope.area, cut=len(rows) < len(every)
    )
    fields = f"area year_from year_to sex {with_limits('change', '1+')} grade"
    return [Chart(name, title, drawings, fields, sides_legend(say, "rose", "fell"), note)]


def provinces(subject: Subject) -> list[Block]:
    scope = subject.scope
    if len(scope.members) < 2:
        return []
    gains = scope.choice("sex", partial(change_chart, subject, "gains", subject.compared.gains))
    # Where there is no map, the first page has this chart already, if it has room for it.
    again = scope.is_mapped or (len(scope.members) > FIRST_PAGE_LINES and not scope.brief)
    blocks: list[Block] = []
    if again:
        blocks.append(scope.choice("year sex measure", partial(ranking, subject)))
    if subject.compared.gains:
        blocks.append(gains)
    return [Pair(blocks)] if blocks else []


def _figures(subject: Subject, view: View) -> list[Block]:
    scope = subject.scope
    say = scope.say
    whole = scope.at(scope.whole, view.year, view.sex)
    parts = standing(subject, view._replace(measure="e0"))
    if not parts:
        return []
    rows = [*filter(None, [whole]), *parts]
    others = [name for name in scope.measures if name != "e0" and (name in MEASURES or name == view.measure)]
    layout = f"name {with_limits('e0', '1')} rank:0 rank_range registered:1"
    layout += "".join(f" {name}:{scope.measures[name].places}" for name in others) + " grade"
    note = say.sentences(
        say("provinces.figures_note"),
        say("provinces.registered_note") if rows[0]["registered"] else "",
        modelled_ages(say, rows[:1]),
        scope.measures[view.measure].note,
        scope.source(*rows),
    )
    ranges = [rank_range(say, row) or None for row in rows]
    return [
        scope.table(
            "provinces",
            titled(scope, "provinces.figures", view, parts[0]),
            layout,
            rows,
            note,
            rank_range=ranges,
        )
    ]


def figures(subject: Subject) -> list[Block]:
    scope = subject.scope
    if scope.brief and len(scope.parts) > MOST_PARTS:
        return []
    has_causes = not scope.measures.keys() <= MEASURES.keys()
    return [scope.choice("year sex measure" if has_causes else "year sex", partial(_figures, subject))]
