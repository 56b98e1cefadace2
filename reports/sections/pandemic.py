"""The pandemic: deaths above those expected by month, and the fall in life expectancy by area and age."""

from collections.abc import Iterable
from functools import partial
from itertools import pairwise

from iranlife.reports.charts.ages import contributions
from iranlife.reports.charts.areas import intervals
from iranlife.reports.charts.canvas import HALF, WIDE, legend
from iranlife.reports.charts.colours import BLUE, GREY, VERMILION
from iranlife.reports.charts.years import by_month
from iranlife.reports.comparisons import main_ages
from iranlife.reports.document import Block, Chart, Pair, Row, Text, View
from iranlife.reports.library import with_limits
from iranlife.reports.row_notes import modelled_ages
from iranlife.reports.scope import Scope
from iranlife.reports.sections.findings import span_words
from iranlife.reports.sections.provinces import change_chart, sides_legend
from iranlife.reports.subject import Subject
from iranlife.reports.verdicts import side
from iranlife.reports.warehouse_rows import keys_of_gap

_FIELDS = f"{with_limits('excess_percent', '1+')} {with_limits('excess', '0+')} deaths:0 expected_deaths:0"


def split_note(scope: Scope, split: Row, first: Row, second: Row, remark: str = "") -> str:
    say = scope.say
    total = sum(split["contributions"])
    return say.sentences(
        say("changes.by_age_note", total=say.number(total, 1, True)),
        remark,
        main_ages(scope, split["ages"], split["contributions"], total),
        modelled_ages(say, [second]),
        scope.source(first, second),
    )


def split_chart(
    subject: Subject, name: str, title: str, first: Row, second: Row, remark: str = ""
) -> list[Block]:
    """The ages that make the second table's e0 differ from the first's."""
    scope = subject.scope
    split = subject.compared.split(first, second)
    if not split:
        return []
    ages = split["ages"]
    widths = [*(end - start for start, end in pairwise(ages)), None]
    rows = [
        {"age": age, "n": width, "contribution": part}
        for age, width, part in zip(ages, widths, split["contributions"], strict=True)
    ]
    drawings = [contributions(scope.say, rows)]
    note = split_note(scope, split, first, second, remark)
    return [Chart(name, title, drawings, "ages contribution:2+", [], note, about=keys_of_gap(first, second))]


def _excess_note(subject: Subject, row: Row) -> str:
    scope = subject.scope
    say = scope.say
    baseline = say("pandemic.baseline", years=say.span(row["baseline_from"], row["baseline_to"]))
    return say.sentences(baseline, say("provinces.lines_note"), scope.source(row))


def _months(subject: Subject, view: View) -> list[Block]:
    scope = subject.scope
    say = scope.say
    if not (rows := subject.excess_months[scope.area, view.sex]):
        return []
    draw = partial(by_month, say, rows, "excess_percent", 160)
    title = say("pandemic.months", area=scope.names[scope.area], sex=say(f"sex.{view.sex}"))
    keys = legend(say, more_deaths=(VERMILION, "bar"), unsure=(GREY, "bar"), fewer_deaths=(BLUE, "bar"))
    peak = max(rows, key=lambda row: row["excess_percent"])
    worst = say(
        "pandemic.peak",
        month=say.month(peak["year"], peak["month"]),
        share=say.percent(peak["excess_percent"] / 100),
    )
    is_clear = side(peak, "excess_percent") > 0
    note = say.sentences(worst if is_clear else "", _excess_note(subject, rows[-1]))
    return [
        Chart(
            "excess-by-month", title, [draw(WIDE)], f"area month year sex {_FIELDS}", keys, note, [draw(HALF)]
        )
    ]


def _by_area(subject: Subject, view: View) -> list[Block]:
    scope = subject.scope
    say = scope.say
    blocks = change_chart(subject, "falls", subject.compared.falls, view)
    every = [row for area in scope.parts for row in subject.excess[area, view.sex]]
    if len(every) > 1:
        named: Iterable[Row] = (
            row | {"name": scope.names[row["area"]], "side": -side(row, "excess_percent")} for row in every
        )
        rows = subject.ends(sorted(named, key=lambda row: row["excess_percent"]))
        first, last = (say.month(rows[0][f"year_{end}"], rows[0][f"month_{end}"]) for end in ("from", "to"))
        title = say("pandemic.areas", sex=say(f"sex.{view.sex}"), first=first, last=last)
        drawings = intervals(say, rows, "excess_percent", rule=0, signed=True, cut=len(rows) < len(every))
        keys = sides_legend(say, "fewer_deaths", "more_deaths")
        blocks.append(
            Chart(
                "excess",
                title,
                drawings,
                f"area year_from year_to sex {_FIELDS}",
                keys,
                _excess_note(subject, rows[0]),
            )
        )
    return [Pair(blocks)] if blocks else []


def _by_age(subject: Subject, view: View) -> list[Block]:
    scope = subject.scope
    compared = subject.compared
    blocks = []
    for name, changes in (("fall", compared.falls), ("gain", compared.gains)):
        change = changes.get((scope.area, view.sex))
        if not change:
            continue
        ends = compared.tables_of(change)
        if not ends:
            continue
        words = {"area": scope.names[scope.area], "sex": scope.say(f"sex.{view.sex}")}
        title = scope.say("changes.by_age", **words, **span_words(scope, change))
        remark = scope.say("changes.between_ends") if change.get("fitted") else ""
        blocks += split_chart(subject, f"{name}-by-age", title, *ends, remark)
    return [Pair(blocks)] if blocks else []


def pandemic(subject: Subject) -> list[Block]:
    scope = subject.scope
    if not subject.compared.falls:
        return []
    months: Block = scope.choice("sex", partial(_months, subject))
    if not subject.excess_months[scope.area, scope.shown.sex]:
        months = Text(scope.say("pandemic.no_months"), "note")
    blocks = [months]
    if scope.parts:
        blocks.append(scope.choice("sex", partial(_by_area, subject)))
    blocks.append(scope.choice("sex", partial(_by_age, subject)))
    return blocks
