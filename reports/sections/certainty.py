"""How far the figures of an atlas can be trusted, in a few lines."""

from iranlife.reports.document import Block, Points
from iranlife.reports.scope import Scope

_MOST_NAMED = 6


def certainty(scope: Scope) -> list[Block]:
    say = scope.say
    lead = scope.lead
    parts = scope.across(lead["year"], lead["sex"])
    points = {}
    if lead["e0_low"] is not None:
        points["limits"] = say("certainty.limits")
    if lead["registered"] is not None:
        figures = {"registered": say.number(lead["registered"]), "adjusted": say.number(lead["e0"])}
        points["corrections"] = say("certainty.corrections", **scope.place(lead), **figures)
    if any(table["grade"] for table in parts):
        low = [table["name"] for table in parts if table["grade"] == "low"]
        named = say.listed(low) if len(low) <= _MOST_NAMED else say("quality.areas", count=len(low))
        which = (
            say("certainty.low", year=scope.year(lead), areas=named)
            if low
            else say("certainty.none_low", year=scope.year(lead))
        )
        points["grades"] = say.sentences(say("certainty.grades"), which)
    if not points:
        return []
    return [Points([(say(f"methods.{name}_name"), text) for name, text in points.items()], "facts")]
