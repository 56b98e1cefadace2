"""What the data say, in sentences that claim a difference only where its limits do."""

from collections import Counter
from collections.abc import Callable
from statistics import median

from iranlife.reports.document import Block, Pair, Points, Row, Text, View
from iranlife.reports.library import STUDY_1363, WarehouseWording
from iranlife.reports.row_notes import notes_of
from iranlife.reports.scope import Scope
from iranlife.reports.subject import Subject
from iranlife.reports.verdicts import difference, limits, side, signed_size, verdict
from iranlife.reports.wording import MARKS, NO_VALUE
from iranlife.schemas.areas import NATION

# A figure, and the sentence that it leads.
Headline = tuple[str, str] | None
_Topic = Callable[[Subject, Row], Headline]
GRADES = ("high", "medium", "low")
_MOST_TOPICS = 4
_MOST_NAMED = 4
_ACROSS_BREAKS = ("across-a-break", "across-a-corrected-break", "across-a-boundary")


def key_figure(wording: WarehouseWording, table: Row, subject: str) -> tuple[str, str, str, str]:
    say = wording.say
    small = limits(say, table) if table["e0_low"] is not None else wording.origin_in_words(table)
    if table.get("grade"):
        small += say("word.semicolon") + say(f"legend.{table['grade']}_trust")
    return say("findings.figure"), subject, say.number(table["e0"]) + wording.mark(table), small


def span_words(wording: WarehouseWording, change: Row) -> dict[str, str]:
    return {"first": wording.say.digits(change["year_from"]), "last": wording.say.digits(change["year_to"])}


def _e0(wording: WarehouseWording, table: Row) -> str:
    return wording.say.number(table["e0"]) + wording.mark(table)


def _qualified(wording: WarehouseWording, figure: str, *tables: Row | None) -> str:
    """A figure that singles out an area must not be quoted without its low grade."""
    if any(table and table.get("grade") == "low" for table in tables):
        return figure + wording.say("word.comma") + wording.say("legend.low_trust")
    return figure


def _sentence(wording: WarehouseWording, *clauses: str) -> str:
    return wording.say("word.semicolon").join(filter(None, clauses)) + "."


def _apart(upper: Row, lower: Row) -> bool:
    """By their ranges of rank, or else by limits that do not meet."""
    if upper.get("rank_high") and lower.get("rank_low"):
        return bool(upper["rank_high"] < lower["rank_low"])
    low = upper["e0_low"]
    high = lower["e0_high"]
    return low is not None and high is not None and low > high


def _level(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    words = scope.place(table) | scope.when(table)
    if not table["year"]:
        words["year"] = say("findings.no_year")
    words["e0"] = _e0(scope, table)
    words["limits"] = _qualified(scope, limits(say, table), table)
    if table["sex"] == "both" and (pair := scope.by_sex(table["area"], table["year"])):
        men, women = pair
        level = say("findings.level_by_sex", male=_e0(scope, men), female=_e0(scope, women), **words)
    else:
        level = say("findings.level", **words)
    return words["e0"], say.sentences(level, scope.data_cautions([table]))


def _spread(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    rows = [
        t | subject.compared.ranks.get(t["table_id"], {}) for t in scope.across(table["year"], table["sex"])
    ]
    if len(rows) < 2:
        return None
    top = rows[0]
    bottom = rows[-1]
    words = {
        "lowest": bottom["name"],
        "low": _qualified(scope, _e0(scope, bottom), bottom),
        "highest": top["name"],
        "high": _qualified(scope, _e0(scope, top), top),
    }
    gap = say.number(top["e0"] - bottom["e0"])
    caution = scope.data_cautions(rows)
    if not _apart(top, bottom):
        key = "findings.range_untested" if top["e0_low"] is None else "findings.range_unsure"
        return gap, say.sentences(say(key, **words), caution)
    last = "last" if all(_apart(row, bottom) for row in rows[:-1]) else "near_last"
    first = "first" if all(_apart(top, row) for row in rows[1:]) else "near_first"
    ends = {"shortest": say(f"findings.{last}", **words), "longest": say(f"findings.{first}", **words)}
    return gap, say.sentences(say("findings.range_real", gap=gap, **ends), caution)


def _standing(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    if not (parent := subject.compared.parent_of(table)):
        return None
    row = {"from_parent": table["e0"] - parent["e0"]} | subject.compared.ranks.get(table["table_id"], {})
    words = difference(say, row, "from_parent") | {"parent": parent["name"]}
    clauses = [say(f"findings.parent_{verdict(row, 'from_parent')}", **words)]
    if row.get("rank_low"):
        ranks = {
            "rank": row["rank"],
            "count": row["areas"],
            "best": row["rank_low"],
            "worst": row["rank_high"],
        }
        clauses.append(
            say("findings.ranked_sure" if row["rank_low"] == row["rank_high"] else "findings.ranked", **ranks)
        )
    return signed_size(say, row, "from_parent"), say.sentences(
        _sentence(scope, *clauses), scope.data_cautions([table, parent])
    )


def who_gained(subject: Subject, sex: str) -> str:
    """Names an area only where the warehouse finds that its lead or lag holds under every alternative."""
    scope = subject.scope
    say = scope.say
    rows = subject.compared.of_members(subject.compared.gains, sex)
    if len(rows) < 2 or not scope.is_series or rows[0]["change_low"] is None:
        return ""
    sentences = []
    for way in ("more", "less"):
        named = [_qualified(scope, row["name"], row) for row in rows if row.get("standing") == way]
        if len(named) > _MOST_NAMED:
            named = [say("quality.areas", count=len(named))]
        if named:
            sentences.append(
                say(f"findings.gained_{way}", areas=say.listed(named), whole=scope.names[scope.whole])
            )
    return say.sentences(*sentences) or say(f"findings.no_{scope.members_are}_apart")


def _is_whole(subject: Subject, table: Row) -> bool:
    return bool(subject.scope.parts and table["area"] == subject.scope.area)


def _change_words(scope: Scope, change: Row) -> dict[str, str]:
    words = span_words(scope, change) | difference(scope.say, change, "change")
    words["high"] = _qualified(scope, words["high"], change)
    return words


def _unlike_years(scope: Scope, change: Row) -> str:
    """The cautions for a change across a break, or over years of which only some are corrected."""
    line = scope.lines[change["area"], change["sex"]]
    spanned = [table for table in line if change["year_from"] <= (table["year"] or 0) <= change["year_to"]]
    breaks = (scope.worded(note) for note in notes_of(change) if note.code in _ACROSS_BREAKS)
    return scope.say.sentences(*breaks, scope.data_cautions(spanned))


def _gain(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    if not (gain := subject.compared.gains.get((table["area"], table["sex"]))):
        return None
    sentences = [
        _sentence(scope, say(f"findings.gain_{verdict(gain, 'change')}", **_change_words(scope, gain)))
    ]
    if _is_whole(subject, table):
        sentences.append(who_gained(subject, table["sex"]))
    elif gain.get("standing"):
        parent = scope.names[scope.areas[table["area"]]["parent"]]
        sentences.append(say(f"findings.gain_is_{gain['standing']}", parent=parent))
    return signed_size(say, gain, "change"), say.sentences(*sentences, _unlike_years(scope, gain))


def _pandemic(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    place = (table["area"], table["sex"])
    if not (fall := subject.compared.falls.get(place)):
        return None
    clauses = [say(f"findings.fall_{verdict(fall, 'change')}", **_change_words(scope, fall))]
    for row in subject.excess[place]:
        if side(row, "excess") > 0:
            count, low, high = (say.rough(row[f"excess{end}"]) for end in ("", "_low", "_high"))
            clauses.append(
                say("findings.excess_deaths", count=count, low=low, high=high, year=row["year_to"])
            )
    return signed_size(say, fall, "change"), say.sentences(
        _sentence(scope, *clauses), _unlike_years(scope, fall)
    )


def _sexes(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    if table["area"] != scope.area or not scope.sexes:
        return None
    men, _ = scope.by_sex(scope.area, table["year"]) or scope.sexes
    gap = subject.compared.sex_gaps[men["table_id"]]
    words = difference(say, gap, "sex_gap")
    words["size"] += scope.mark(men)
    year = scope.place(men)["year"] if men["year"] else say("findings.no_year")
    said = say(f"findings.sexes_{verdict(gap, 'sex_gap')}", year=year, **words)
    return signed_size(say, gap, "sex_gap") + scope.mark(men), said


def _history(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    towns = {t["sex"]: _e0(scope, t) for t in scope.history if t["dataset"] == STUDY_1363 != table["dataset"]}
    if table["area"] != scope.area or not {"male", "female"} <= set(towns):
        return None
    return scope.say.digits(1363), scope.say(
        "findings.towns" if scope.area == NATION else "findings.group_towns", **towns
    )


def _grades(wording: WarehouseWording, table: Row, parts: list[Row]) -> str:
    """How many of the parts have each grade, or else the table's own grade."""
    say = wording.say
    held = Counter(part["grade"] for part in parts if part["grade"])
    if held:
        counts = []
        for grade in GRADES:
            if held[grade]:
                counts.append(say("findings.graded", grade=say(f"grade.{grade}"), count=held[grade]))
        return say("findings.grades", counts=say.listed(counts))
    if table["grade"]:
        return say("findings.grade", grade=say(f"grade.{table['grade']}"))
    return ""


def _certainty(subject: Subject, table: Row) -> tuple[str, str]:
    scope = subject.scope
    say = scope.say
    parts = []
    if _is_whole(subject, table):
        parts = scope.across(table["year"], table["sex"])
    halves = [(t["e0_high"] - t["e0_low"]) / 2 for t in parts or [table] if t["e0_low"] is not None]
    if not halves:
        kind = {"origin": scope.origin_in_words(table), "dataset": scope.titles[table["dataset"]]}
        return NO_VALUE, say("findings.origin", **kind)
    margin = say.number(median(halves), 1 if median(halves) >= 0.05 else 2)
    which = f"margin_{scope.members_are}" if parts else "margin"
    if scope.by_chance_alone(table):
        which = "margins_by_chance" if parts else "margin_by_chance"
    clauses = [say(f"findings.{which}", margin=margin), _grades(scope, table, parts)]
    if table["registered"] is not None and not parts:
        clauses.append(say("findings.uncorrected_is", e0=say.number(table["registered"])))
    return say.ltr(f"±{margin}"), _sentence(scope, *clauses)


class Headlines:
    """At most five for an area. The last always says how sure the others are."""

    def __init__(self, subject: Subject, area: str) -> None:
        self.subject = subject
        self.area = area
        self._of_sex: dict[tuple[_Topic, str], Headline] = {}

    def _headline(self, topic: _Topic, table: Row) -> Headline:
        if topic not in (_gain, _pandemic, _history):
            return topic(self.subject, table)
        # These are the same in every year.
        if (topic, table["sex"]) not in self._of_sex:
            self._of_sex[topic, table["sex"]] = topic(self.subject, table)
        return self._of_sex[topic, table["sex"]]

    def __call__(self, view: View) -> list[Block]:
        scope = self.subject.scope
        say = scope.say
        table = scope.nearest(self.area, view)
        if not table:
            return [Text(say("provinces.none_then"), "note")]
        is_whole = _is_whole(self.subject, table)
        points: list[tuple[_Topic, str, str]] = []
        for topic in (_level, _spread if is_whole else _standing, _gain, _pandemic, _sexes, _history):
            if len(points) < _MOST_TOPICS and (headline := self._headline(topic, table)):
                points.append((topic, *headline))
        points.append((_certainty, *_certainty(self.subject, table)))
        # Beside the map, each figure has a line to itself, with room for its unit.
        has_room = is_whole and scope.is_mapped
        lines = []
        for told, figure, words in points:
            with_unit = has_room and told is not _history and figure != NO_VALUE
            lines.append((say("word.in_years", number=figure) if with_unit else figure, words))
        blocks: list[Block] = [Points(lines, "headlines")]
        if table["year"] != view.year:
            years = {"asked": say.digits(view.year), "shown": scope.year(table)}
            blocks.insert(0, Text(say("profile.other_year", area=table["name"], **years), "warning"))
        return blocks


def headlines(subject: Subject, area: str) -> list[Block]:
    """Those on life expectancy at birth, and the place where a page writes those on other measures."""
    on_e0 = subject.scope.choice("year sex", Headlines(subject, area), only_e0=True)
    return [on_e0, Pair([], "stack", "headlines", area)]


def latest_figure(scope: Scope, view: View) -> list[Block]:
    """The area's latest life expectancy, where that is later than the year with which the report opens."""
    say = scope.say
    provisional = scope.provisional(scope.area, view)
    known = [*scope.line(scope.area, view), *provisional]
    if not known or known[-1]["year"] <= (scope.lead["year"] or 0):
        return []
    latest = known[-1]
    figure = say.number(latest["e0"]) + (MARKS["model"] if provisional else scope.mark(latest))
    words = {"area": scope.names[scope.area], "sex": say(f"sex.{view.sex}"), "limits": limits(say, latest)}
    key = "findings.latest_provisional" if provisional else "findings.latest"
    sentences = [say(key, year=scope.in_both_calendars(latest), **words)]
    if not provisional and latest["in_crisis"]:
        sentences.append(
            say("findings.latest_pandemic" if latest["in_pandemic"] else "findings.latest_crisis")
        )
    if not provisional:
        sentences.append(scope.data_cautions([scope.lead, latest]))
    return [
        Points([(say("word.in_years", number=figure), say.sentences(*sentences))], "headlines", leads=True)
    ]
