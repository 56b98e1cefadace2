"""Writes the reference from the code: python docs/generate.py"""

import ast
import inspect
import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click

import iranlife
from iranlife.catalog.descriptors import descriptors
from iranlife.cli import main
from iranlife.schemas.fields import FIELDS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.settings import Settings
from iranlife.sql.definitions import definitions

PAGE = Path(__file__).with_name("reference.md")
_MAIN_VIEWS = ("series", "life_expectancy", "life_tables")
_USUAL_TERMS = "Figures from the literature; cite the source."
_TEXT = """# Reference

`python docs/generate.py` writes this page from the code. It lists the [commands](#commands), the \
[views](#views) and their main [columns](#columns), the [recipe settings](#recipe-settings) and the \
[datasets](#datasets).

## Commands

Add `--help` to a command to see what each option means. The warehouse is `--db PATH`, or else \
`$IRANLIFE_DB`, or else `iranlife.duckdb` in the current folder. A command that prints a table also takes \
`--format` and `--out`. A mistake in the input gives a message and exit status 2.

`--lang fa`, or `IRANLIFE_LANG=fa`, gives messages, notes, names and reports in Persian. The help and \
exported data stay in English.

{commands}

The reading options are {reading}.

## Views

Names with brackets are macros. The warehouse holds a [fuller description](querying.md#find-a-column) of \
every view and column.

{views}

## Columns

These are the columns of {main}. A column has the same meaning in every view.

{columns}

## Recipe settings

The part before the dot is the section of the [recipe](recipes.md). The first value is the default.

{settings}

## Datasets

`iranlife catalog show NAME` gives a dataset's full citation, known faults, files and checksums.

These datasets are installed with the package. Unless other terms are given, they are figures from the \
literature, and you should cite their source.

{bundled}

These are the public files, which `iranlife build --download` fetches. `--data FOLDER` reads them from a \
folder instead. A file that is missing or has the wrong checksum is reported, and the rest is built.

{downloadable}
"""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _first_sentence(text: str) -> str:
    """Up to the first full stop or colon."""
    return re.split(r"[.:](?: |$)", " ".join(text.split()))[0] + "."


def command_tree(context: click.Context | None = None) -> Iterator[click.Context]:
    """Every command and subcommand."""
    parent = context or click.Context(main, info_name="iranlife")
    if isinstance(group := parent.command, click.Group):
        for name in group.list_commands(parent):
            if command := group.get_command(parent, name):
                yield (child := click.Context(command, parent, name))
                yield from command_tree(child)


def _flags(command: click.Command) -> list[str]:
    flags = (option.opts[0] for option in command.params if isinstance(option, click.Option))
    return [flag for flag in flags if flag not in ("--db", "--lang", "--format", "--out")]


def _commands(reading: list[str]) -> Iterator[tuple[str, str, str]]:
    for context in command_tree():
        command = context.command
        if isinstance(command, click.Group) and not command.invoke_without_command:
            continue
        arguments = [p.make_metavar(context) for p in command.params if isinstance(p, click.Argument)]
        flags = _flags(command)
        reads = set(reading) <= set(flags)
        options = _code(flag for flag in flags if not (reads and flag in reading))
        name = " ".join([context.command_path.removeprefix("iranlife "), *arguments])
        yield f"`{name}`", _first_sentence(command.help or ""), options + " and the reading options" * reads


def view_columns(house: iranlife.Warehouse) -> dict[str, list[str]]:
    listed = """SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
        WHERE NOT internal GROUP BY ALL"""
    columns = dict(house.sql(listed).rows())
    return {found.name: columns[found.name] for found in definitions() if found.kind == "VIEW"}


def _views() -> Iterator[tuple[str, str]]:
    for found in sorted(definitions(), key=lambda found: found.name):
        if not found.name.startswith("_"):
            arguments = found.arguments if found.kind == "MACRO" else ""
            yield f"`{found.name}{arguments}`", _first_sentence(found.comment)


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    inner = () if get_origin(annotation) is dict else get_args(annotation)
    return [choice for each in inner for choice in _choices(each)]


def _meanings(section: type[Settings]) -> dict[str, str]:
    """The string under each setting in the source."""
    body = ast.parse(inspect.getsource(section)).body[0].body
    return {
        setting.target.id: text.value.value
        for setting, text in pairwise(body)
        if isinstance(setting, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _settings() -> Iterator[tuple[str, str, str]]:
    for name, field in Recipe.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        for section in (kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, Settings)):
            meanings = _meanings(section)
            for key, setting in section.model_fields.items():
                others = [choice for choice in _choices(setting.annotation) if choice != setting.default]
                values = ["unset" if setting.default is None else _code([json.dumps(setting.default)])]
                yield f"`{name}.{key}`", ", ".join(values + [f'`"{o}"`' for o in others]), meanings[key]


def _datasets(availability: str) -> str:
    found = [each for each in descriptors().values() if each.availability == availability]
    rows = []
    for each in sorted(found, key=lambda each: each.dataset):
        source = f". Source: {each.citation}" if availability == "downloadable" else ""
        terms = "" if each.terms == _USUAL_TERMS else each.terms or ""
        rows.append((f"`{each.dataset}`", each.title_en + source, terms))
    return _table(["Dataset", "Contents", "Terms"], rows)


def reference(house: iranlife.Warehouse) -> str:
    flags = {context.info_name: _flags(context.command) for context in command_tree()}
    reading = [flag for flag in flags["load"] if flag in flags["table"]]
    views = view_columns(house)
    columns = dict.fromkeys(name for view in _MAIN_VIEWS for name in views[view])
    return _TEXT.format(
        commands=_table(["Command", "Purpose", "Options"], _commands(reading)),
        reading=_code(reading),
        views=_table(["View", "Contents"], _views()),
        main=_code(_MAIN_VIEWS[:-1]) + f" and `{_MAIN_VIEWS[-1]}`",
        columns=_table(["Column", "Meaning"], ((f"`{name}`", FIELDS[name].meaning) for name in columns)),
        settings=_table(["Setting", "Values", "Meaning"], _settings()),
        bundled=_datasets("bundled"),
        downloadable=_datasets("downloadable"),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fresh = iranlife.open(Path(scratch, "iranlife.duckdb"))
        fresh.compute("registered")
        PAGE.write_text(reference(fresh), encoding="utf-8")
