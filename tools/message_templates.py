"""Brings the Persian catalogue up to date with the messages and notes that the source can make.

python tools/message_templates.py

New entries are left empty, for a translator to fill in. Entries that nothing uses are removed.
"""

import ast
import re
import tomllib
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from string import Formatter

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po
from jinja2 import Environment, nodes

from iranlife.schemas.notes import catalogue
from iranlife.schemas.translations import path_of

ROOT = Path(__file__).parents[1]
FOLDERS = ("catalog", "iranlife", "reports", "schemas", "sql", "transforms")
_PUBLISHERS = "catalog/intake/layout/publishers.toml"
# These take a template and its values, and the others a finished message.
FILLING = {"IranlifeError", "ContractError", "said", "say", "warn", "worded"}
TAKING = {"BadParameter", "Status", "UsageError", "ValueError", "progress", "Message"}


def has_words(template: str) -> bool:
    return any(re.search("[A-Za-z]", words) for words, *_ in Formatter().parse(template))


@cache
def calls() -> list[tuple[str, str, ast.expr, list[ast.keyword]]]:
    """The place, function, first argument and keywords of each call that makes a message."""
    found = []
    for path in sorted(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        # A report has a `say` of its own.
        wanted = (FILLING | TAKING | {"join"}) - (
            {"say"} if "reports" in path.relative_to(ROOT).parts else set()
        )
        if not re.search(
            "|".join(rf"\b{name}\(" for name in wanted), text := path.read_text(encoding="utf-8")
        ):
            continue
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Call) and node.args:
                name = ast.unparse(node.func).removeprefix("click.") if _is_name(node.func) else None
                if name in wanted:
                    place = f"{path.relative_to(ROOT).as_posix()}:{node.lineno}"
                    found.append((place, name, node.args[0], node.keywords))
    return found


def _is_name(node: ast.expr) -> bool:
    return isinstance(getattr(node, "value", node), ast.Name)


def texts(of: Collection[str]) -> dict[str, str]:
    """The literal first arguments of these functions, each with its place."""
    return {
        first.value: place
        for place, name, first, _ in calls()
        if name in of and isinstance(first, ast.Constant)
    }


def page_texts() -> dict[str, str]:
    """The texts that the workbench's pages give to `_`, each with its place."""
    found = {}
    for path in sorted((ROOT / "iranlife/app/templates").glob("*.html")):
        for call in Environment().parse(path.read_text(encoding="utf-8")).find_all(nodes.Call):
            if getattr(call.node, "name", None) == "_":
                found[call.args[0].as_const()] = f"{path.relative_to(ROOT).as_posix()}:{call.lineno}"
    return found


def templates() -> dict[str, str]:
    every = texts(FILLING | TAKING) | page_texts()
    found = {text: place for text, place in every.items() if has_words(text)}
    publishers = tomllib.loads((ROOT / _PUBLISHERS).read_text(encoding="utf-8"))
    return found | dict.fromkeys(_refusals(publishers), f"{_PUBLISHERS}:1")


def _refusals(node: object) -> Iterator[str]:
    if isinstance(node, dict):
        yield from [node["refusal"]] if "refusal" in node else _refusals(list(node.values()))
    elif isinstance(node, list):
        for inner in node:
            yield from _refusals(inner)


def read() -> Catalog:
    with path_of("fa").open("rb") as file:
        return read_po(file)


def write(entries: Catalog) -> None:
    with path_of("fa").open("wb") as file:
        write_po(file, entries, width=None, sort_output=True, no_location=True, ignore_obsolete=True)


def updated(entries: Catalog) -> Catalog:
    """Terms and separators are kept as they are, since they are found in the data and not in the source."""
    wanted = {(template, None) for template in templates()}
    wanted |= {(entry.text, f"note {code}") for code, entry in catalogue().items()}
    # A template without words needs an entry only to name its terms.
    allowed = wanted | {(template, None) for template in texts(FILLING)}
    for entry in list(entries):
        if (
            entry.id
            and entry.context not in ("term", "separator")
            and (entry.id, entry.context) not in allowed
        ):
            entries.delete(entry.id, entry.context)
    for text, context in wanted:
        if entries.get(text, context) is None:
            entries.add(text, "", context=context)
    for entry in entries:
        # A translation leaves out the formats of its blanks, which gettext's own check would refuse.
        entry.flags -= {"python-brace-format", "python-format"}
    return entries


if __name__ == "__main__":
    write(updated(read()))
    for untranslated in read():
        if untranslated.id and not untranslated.string:
            print(f"No Persian yet: {untranslated.id!r}")
