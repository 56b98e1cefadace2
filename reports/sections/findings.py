"""What the data say, in sentences that claim a difference only where its limits do."""

from collections import Counter
from statistics import median

from iranlife.reports.document import Block, Points, Row, View
from iranlife.reports.library import STUDY_1363, WarehouseWording
from iranlife.reports.subject import Subject
from iranlife.reports.verdicts import difference, limits, side, verdict
from iranlife.reports.wording import NO_VALUE
from iranlife.schemas.areas import NATION

# A figure, and the sentence that it leads.
Headline = tuple[str, str] | None
GRADES = ("high", "medium", "low")
_MOST_TOPICS = 4


def key_figure(wording: WarehouseWording, table: Row, subject: str) -> tuple[str, str, str, str]:
    say = wording.say
    small = limits(say, table) if table["e0_low"] is not None else wording.origin_in_words(table)
    return say("findings.figure"), subject, say.number(table["e0"]) + wording.mark(table), small


def span_words(wording: WarehouseWording, change: Row) -> dict[str, str]:
    return {"first": wording.say.digits(change["year_from"]), "last": wording.say.digits(change["year_to"])}


def _e0(wording: WarehouseWording, table: Row) -> str:
    return wording.say.number(table["e0"]) + wording.mark(table)


def _qualified(wording: WarehouseWording, figure: str, *tables: Row | None) -> str:
    """A figure that singles out an area must not be quoted without its low grade."""
    if any(table and table["grade"] == "low" for table in tables):
        return figure + wording.say("word.comma") + wording.say("legend.low_trust")
    return figure


def _sentence(wording: WarehouseWording, *clauses: str) -> str:
    return wording.say("word.semicolon").join(filter(None, clauses)) + "."


def _apart(upper: Row, lower: Row, field: str) -> bool:
    """By their ranges of rank, or else by limits that do not meet."""
    if field == "e0" and upper.get("rank_high") and lower.get("rank_low"):
        return bool(upper["rank_high"] < lower["rank_low"])
    low = upper.get(f"{field}_low")
    high = lower.get(f"{field}_high")
    return low is not None and high is not None and low > high


def _level(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    words = scope.place(table) | ({} if table["year"] else {"year": say("findings.no_year")})
    both = {sex: scope.at(table["area"], table["year"], sex) for sex in ("male", "female")}
    by_sex = {sex: _e0(scope, one) for sex, one in both.items() if one and table["sex"] == "both"}
    which = "level_by_sex" if len(by_sex) == 2 else "level"
    return _e0(scope, table), say(
        f"findings.{which}", e0=_e0(scope, table), limits=limits(say, table), **words, **by_sex
    )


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
    # From the figures as printed, so that a reader's own subtraction agrees.
    gap = say.number(round(top["e0"], 1) - round(bottom["e0"], 1))
    if not _apart(top, bottom, "e0"):
        return gap, say(
            "findings.range_untested" if top["e0_low"] is None else "findings.range_unsure", **words
        )
    last = "last" if all(_apart(row, bottom, "e0") for row in rows[:-1]) else "near_last"
    first = "first" if all(_apart(top, row, "e0") for row in rows[1:]) else "near_first"
    ends = {"shortest": say(f"findings.{last}", **words), "longest": say(f"findings.{first}", **words)}
    return gap, say("findings.range_real", gap=gap, **ends)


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
    return say.number(row["from_parent"], 1, True), _sentence(scope, *clauses)


def _who_gained(subject: Subject, sex: str) -> str:
    say = subject.scope.say
    rows = subject.compared.of_members(subject.compared.gains, sex)
    if len(rows) < 2 or rows[0]["side"] < 1:
        return ""
    top = rows[0]
    alone = all(_apart(top, row, "change") for row in rows[1:])
    ahead = side(top, "from_parent") > 0 or _apart(top, rows[-1], "change")
    size = say.number(top["change"])
    if not alone and not ahead:
        return say("findings.gained_alike", area=top["name"], size=size)
    ends = (subject.scope.at(top["area"], top[end], sex) for end in ("year_from", "year_to"))
    size = _qualified(subject.scope, size, *ends)
    which = "gained_most" if alone else "gained_much"
    return say(f"findings.{which}", area=top["name"], size=size)


def _is_whole(subject: Subject, table: Row) -> bool:
    return bool(subject.scope.parts and table["area"] == subject.scope.area)


def _gain(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    if not (gain := subject.compared.gains.get((table["area"], table["sex"]))):
        return None
    words = span_words(scope, gain) | difference(say, gain, "change")
    who = _who_gained(subject, table["sex"]) if _is_whole(subject, table) else ""
    said = say(f"findings.gain_{verdict(gain, 'change')}", **words)
    return say.number(gain["change"], 1, True), _sentence(scope, said, who)


def _pandemic(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    place = (table["area"], table["sex"])
    if not (fall := subject.compared.falls.get(place)):
        return None
    clauses = [
        say(
            f"findings.fall_{verdict(fall, 'change')}",
            **span_words(scope, fall),
            **difference(say, fall, "change"),
        )
    ]
    for row in subject.excess[place]:
        if side(row, "excess") > 0:
            count, low, high = (say.rough(row[f"excess{end}"]) for end in ("", "_low", "_high"))
            clauses.append(
                say("findings.excess_deaths", count=count, low=low, high=high, year=row["year_to"])
            )
    return say.number(fall["change"], 1, True), _sentence(scope, *clauses)


def _sexes(subject: Subject, table: Row) -> Headline:
    scope = subject.scope
    say = scope.say
    if table["area"] != scope.area or not scope.sexes:
        return None
    men = scope.sexes[0]
    gap = next(row for row in subject.compared.sex_gaps if row["table_id"] == men["table_id"])
    words = difference(say, gap, "sex_gap")
    words["size"] += scope.mark(men)
    year = scope.place(men)["year"] if men["year"] else say("findings.no_year")
    said = say(f"findings.sexes_{verdict(gap, 'sex_gap')}", year=year, **words)
    return say.number(gap["sex_gap"], 1, True) + scope.mark(men), said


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


def headline_blocks(subject: Subject, area: str, view: View) -> list[Block]:
    """At most five. The last always says how sure the others are."""
    if not (table := subject.scope.nearest(area, view)):
        return []
    say = subject.scope.say
    whole = _is_whole(subject, table)
    topics = (_level, _spread if whole else _standing, _gain, _pandemic, _sexes, _history)
    found = []
    for topic in topics:
        if headline := topic(subject, table):
            found.append((topic, headline))
        if len(found) == _MOST_TOPICS:
            break
    found.append((_certainty, _certainty(subject, table)))
    points = []
    for topic, (figure, words) in found:
        # Beside the map, each figure has a line to itself, with room for its unit.
        in_years = whole and subject.scope.is_mapped and topic is not _history and figure != NO_VALUE
        points.append((say("word.in_years", number=figure) if in_years else figure, words))
    return [Points(points, "headlines")]
