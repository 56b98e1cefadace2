"""Programs written against a release keep working: nothing in formats/interface.txt may go.

To add what is new to that list: PYTHONPATH=docs python tests/test_interface.py iranlife.duckdb
"""

import inspect
import sys
from pathlib import Path

import generate

import iranlife
from iranlife import annuities, causes, comparisons, funds, models, projections
from iranlife.sql.definitions import definitions, saved_queries

PROMISED = Path(__file__).parent / "formats/interface.txt"
# As released, with the number of names in each. They are never written again.
RELEASED = {PROMISED.with_name("interface-0.1.0.txt"): 133, PROMISED.with_name("interface-0.2.txt"): 164}


def offered(house):
    """Each command, view, macro and function, with its options, columns or arguments."""
    found = {f"query {name}": [] for name in saved_queries()}
    for context in generate.command_tree():
        found[context.command_path] = [flag for option in context.command.params for flag in option.opts]
    found |= {f"view {name}": columns for name, columns in generate.view_columns(house).items()}
    found |= {
        f"macro {d.name}": d.arguments[1:-1].replace(" ", "").split(",")
        for d in definitions()
        if d.kind == "MACRO"
    }
    for owner in (iranlife, models, comparisons, causes, annuities, funds, projections, iranlife.Warehouse):
        for name in getattr(owner, "__all__", vars(owner)):
            if inspect.isfunction(member := getattr(owner, name)):
                found[f"{owner.__name__} {name}()"] = list(inspect.signature(member).parameters)
    return {name: parts for name, parts in found.items() if " _" not in name}


def promised(path):
    lines = (line.partition(": ") for line in path.read_text(encoding="utf-8").splitlines())
    return {name.rstrip(":"): parts.split() for name, _, parts in lines}


def lost(house):
    now = offered(house)
    listed = [entry for path in (*RELEASED, PROMISED) for entry in promised(path).items()]
    return [name for name, parts in listed if name not in now or set(parts) - set(now[name])]


def test_nothing_that_was_released_is_gone(bundled_house):
    assert {path: len(promised(path)) for path in RELEASED} == RELEASED
    assert lost(bundled_house) == []


if __name__ == "__main__":
    house = iranlife.open(sys.argv[1])
    assert not lost(house)
    lines = (f"{name}: {' '.join(parts)}".strip() for name, parts in sorted(offered(house).items()))
    PROMISED.write_text("\n".join(lines) + "\n", encoding="utf-8")
