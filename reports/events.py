"""What happened in an area's year, to be marked on its line: shocks, backlogs and breaks."""

from collections.abc import Iterable, Sequence
from typing import Any

from iranlife.reports.document import Event, Row
from iranlife.reports.library import WarehouseWording
from iranlife.reports.row_notes import notes_of
from iranlife.reports.warehouse_rows import grouped

# A backlog that moves life expectancy by fewer years than this does not show in the printed figure.
VISIBLE_BACKLOG = 0.05
_BREAK_KEY = ("dataset", "recipe", "area", "year")


def _shock(wording: WarehouseWording, table: Row) -> Event | None:
    """A crisis is shaded as a whole."""
    if table["in_crisis"]:
        return None
    kept = next((dict(note.values) for note in notes_of(table) if note.code == "shock-kept"), None)
    if kept is None:
        return None
    say = wording.say
    # The data find the shock. This list only gives it its name.
    name = say.texts.get(f"shock.{table['area']} {table['year']}", "")
    deaths = say.rough(float(str(kept["deaths"])))
    text = say("events.named_shock" if name else "events.shock", deaths=deaths, name=name)
    return Event("shock", text, name)


def _backlog(wording: WarehouseWording, table: Row) -> Event | None:
    if abs(table["backlog"] or 0) < VISIBLE_BACKLOG:
        return None
    return Event("backlog", wording.say("events.backlog", size=wording.say.number(table["backlog"], 1, True)))


def _breaks(wording: WarehouseWording, table: Row, held: dict[Any, list[Row]]) -> Event | None:
    rows = held.get(tuple(table[key] for key in _BREAK_KEY))
    return Event("break", " ".join(map(wording.note, rows))) if rows else None


def mark_events(wording: WarehouseWording, tables: Sequence[Row]) -> None:
    """Give each summary its `events`, and their sentences as `event`."""
    breaks = grouped(wording.fetch("FROM breaks"), *_BREAK_KEY)
    for table in tables:
        found = []
        # Nearly every year of a country has a shock or a backlog in one of its parts.
        if wording.areas[table["area"]]["area_type"] != "country":
            found = [_shock(wording, table), _backlog(wording, table)]
        found.append(_breaks(wording, table, breaks))
        table["events"] = [event for event in found if event]
        table["event"] = " ".join(event.text for event in table["events"]) or None


def events_note(wording: WarehouseWording, line: Iterable[Row]) -> str:
    """For the note under a chart. Backlogs are too common to list there."""
    sentences = []
    for table in line:
        for event in table["events"]:
            if event.kind != "backlog":
                where = {"area": table["name"], "year": table["year"]}
                sentences.append(wording.say("events.dated", event=event.text, **where))
    return " ".join(sentences)
