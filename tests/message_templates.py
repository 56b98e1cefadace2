"""The messages that the source can make, found by walking it."""

import ast
import re
import tomllib
from functools import cache
from pathlib import Path
from string import Formatter

ROOT = Path(__file__).parents[1]
FOLDERS = ("catalog", "iranlife", "reports", "schemas", "sql", "transforms")
_PUBLISHERS = "catalog/intake/layout/publishers.toml"
# These take a template and its values, and the others a finished message.
FILLING = {"IranlifeError", "ContractError", "said", "say", "warn", "worded"}
TAKING = {"BadParameter", "Status", "UsageError", "ValueError", "progress"}


def blanks(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


def has_words(template):
    return any(re.search("[A-Za-z]", words) for words, *_ in Formatter().parse(template))


@cache
def calls():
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


def _is_name(node):
    return isinstance(getattr(node, "value", node), ast.Name)


def texts(of):
    """The literal first arguments of these functions, each with its place."""
    return {
        first.value: place
        for place, name, first, _ in calls()
        if name in of and isinstance(first, ast.Constant)
    }


def templates():
    found = {text: place for text, place in texts(FILLING | TAKING).items() if has_words(text)}
    publishers = tomllib.loads((ROOT / _PUBLISHERS).read_text(encoding="utf-8"))
    return found | dict.fromkeys(_refusals(publishers), f"{_PUBLISHERS}:1")


def _refusals(node):
    if isinstance(node, dict):
        yield from [node["refusal"]] if "refusal" in node else _refusals(list(node.values()))
    elif isinstance(node, list):
        for inner in node:
            yield from _refusals(inner)
