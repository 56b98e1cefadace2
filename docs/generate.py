"""Writes the pages that are made from the code: python docs/generate.py"""

import inspect
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click

import iranlife
from iranlife.catalog.descriptors import descriptors
from iranlife.cli import main
from iranlife.schemas.fields import FIELDS, Field
from iranlife.sql.definitions import definitions

_MADE = "`python docs/generate.py` writes this page."
_EXPLAINED_ONCE = {"db", "lang", "help"}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def command_tree(context: click.Context | None = None) -> Iterator[click.Context]:
    """Every command and subcommand."""
    parent = context or click.Context(main, info_name="iranlife")
    if isinstance(group := parent.command, click.Group):
        for name in group.list_commands(parent):
            if command := group.get_command(parent, name):
                yield (child := click.Context(command, parent, name))
                yield from command_tree(child)


def _options(context: click.Context) -> list[tuple[str, str]]:
    options = (option for option in context.command.params if option.name not in _EXPLAINED_ONCE)
    records = filter(None, (o.get_help_record(context) for o in options if isinstance(o, click.Option)))
    return [(f"`{flags}`", " ".join(text.split())) for flags, text in records]


def commands() -> str:
    parts = [
        "# Commands",
        "The warehouse is `--db PATH`, else `$IRANLIFE_DB`, else `iranlife.duckdb` in the current folder. "
        "`--lang fa`, or `IRANLIFE_LANG=fa`, gives messages, notes, names and reports in Persian. "
        "Exported data stay in English. "
        "Data go to standard output, and messages to standard error. A mistake in the input exits 2 and "
        f"changes nothing. {_MADE}",
    ]
    for context in command_tree():
        arguments = [p.make_metavar(context) for p in context.command.params if isinstance(p, click.Argument)]
        text = inspect.cleandoc(context.command.help or "").replace("\b\n", "")
        parts.append(f"## {' '.join([context.command_path, *arguments])}")
        parts.append(re.sub(r"(?m)^ *(iranlife )", r"    \1", text))
        if options := _options(context):
            parts.append(_table(["Option", "Meaning"], options))
    return "\n\n".join(parts) + "\n"


def view_columns(house: iranlife.Warehouse) -> dict[str, list[str]]:
    listed = """SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
        WHERE NOT internal GROUP BY ALL"""
    columns = dict(house.sql(listed).rows())
    return {found.name: columns[found.name] for found in definitions() if found.kind == "VIEW"}


def _allowed(field: Field) -> str:
    bounds = [
        f"{word} {n:g}" for word, n in (("at least", field.least), ("at most", field.most)) if n is not None
    ]
    return ", ".join([*(f"`{choice}`" for choice in field.choices), *bounds])


def dictionary(house: iranlife.Warehouse) -> str:
    views = view_columns(house)
    public = [found for found in definitions() if not found.name.startswith("_")]
    used = sorted({name for found in public for name in views.get(found.name, ())})
    listed = [(f"`{f.name}`", f.comment, ", ".join(views[f.name])) for f in public if f.kind == "VIEW"]
    macros = [(f"`{f.name}{f.arguments}`", f.comment) for f in public if f.kind == "MACRO"]
    fields = [(f"`{n}`", FIELDS[n].type, FIELDS[n].meaning, _allowed(FIELDS[n])) for n in used]
    parts = [
        "# Data dictionary",
        "Query these with `iranlife sql`, or with any DuckDB client from 1.4, where the same texts are the "
        f"views' and columns' comments. A column means the same wherever it appears. {_MADE}",
        *("## Views", _table(["View", "Holds", "Columns"], listed)),
        *("## Macros", _table(["Macro", "Gives"], macros)),
        *("## Columns", _table(["Column", "Type", "Meaning", "Allowed"], fields)),
    ]
    return "\n\n".join(parts) + "\n"


def datasets() -> str:
    openings = {
        "bundled": "## Bundled\n\nFigures from the literature, installed with the package.",
        "downloadable": "## Downloadable\n\n`iranlife build --download` fetches these, and `--data DIR` "
        "takes them from a folder. With both, the folder gets what it lacks. Either way a file must match "
        "its checksum. One that is absent or damaged is reported, and the rest is built.",
    }
    parts = ["# Datasets", f"`iranlife catalog show NAME` adds each file's address and checksum. {_MADE}"]
    for availability, opening in openings.items():
        parts.append(opening)
        for found in (each for each in descriptors().values() if each.availability == availability):
            facts = {
                "Period": found.period,
                "Covers": found.coverage,
                "Origin": found.origin,
                "Source": found.citation,
                "Terms": found.terms,
                "Files": ", ".join(f"`{file.name}`" for file in found.files),
            }
            parts.append(f"### {found.dataset}")
            parts.append(_table(["Title", found.title_en], [(name, t or "") for name, t in facts.items()]))
            parts.append("\n".join(f"- {caveat}" for caveat in found.caveats))
    return "\n\n".join(parts) + "\n"


def pages(house: iranlife.Warehouse) -> dict[str, str]:
    return {"commands.md": commands(), "dictionary.md": dictionary(house), "datasets.md": datasets()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fresh = iranlife.open(Path(scratch, "iranlife.duckdb"))
        fresh.build()
        for name, text in pages(fresh).items():
            Path(__file__).with_name(name).write_text(text, encoding="utf-8")
