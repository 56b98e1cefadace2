"""How far the figures of an atlas can be trusted, in a few lines."""

from functools import partial

from iranlife.reports.document import Block, Points, Row, View
from iranlife.reports.scope import Scope

_MOST_NAMED = 6


def _low_grades(scope: Scope, parts: list[Row]) -> str:
    say = scope.say
    year = scope.year(parts[0])
    low = [table["name"] for table in parts if table["grade"] == "low"]
    if not low:
        return say("certainty.none_low", year=year)
    named = say.listed(low) if len(low) <= _MOST_NAMED else say("quality.areas", count=len(low))
    return say("certainty.low", year=year, areas=named)


def _points(scope: Scope, view: View) -> list[Block]:
    say = scope.say
    whole = scope.at(scope.area, view.year, view.sex)
    parts = scope.across(view.year, view.sex)
    points = {}
    if any(table["e0_low"] is not None for table in parts):
        points["limits"] = say("certainty.limits")
    if whole and whole["registered"] is not None:
        figures = {"registered": say.number(whole["registered"]), "adjusted": say.number(whole["e0"])}
        key = "certainty.corrections" if whole["corrected"] else "certainty.other_corrections"
        sentence = say(key, **scope.place(whole), **figures)
        points["corrections"] = say.sentences(sentence, scope.data_cautions([whole, *parts]))
    if any(table["grade"] for table in parts):
        points["grades"] = say.sentences(say("certainty.grades"), _low_grades(scope, parts))
    if not points:
        return []
    return [Points([(say(f"methods.{name}_name"), text) for name, text in points.items()], "facts")]


def certainty(scope: Scope) -> list[Block]:
    return [scope.choice("year sex", partial(_points, scope))] if _points(scope, scope.shown) else []
