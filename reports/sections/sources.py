"""Methods, sources, checksums and recipes: what is needed to make the same numbers again."""

import tomllib
from collections.abc import Sequence

from iranlife.reports.document import Block, Points, Row, Text
from iranlife.reports.library import Library
from iranlife.reports.warehouse_rows import distinct

_FILES = "SELECT file, sha256 FROM files WHERE dataset = $name AND state = 'current' ORDER BY file"
_RUNS = "(SELECT DISTINCT table_id, recipe, input_dataset, settings, version FROM lineage)"
_METHODS = ("tables", "limits", "real", "common", "calendar", "marks")


def _dataset(library: Library, name: str) -> list[Block]:
    say, row = library.say, library.datasets[name]
    files = library.db.rows(_FILES, name=name)
    facts = {
        "citation": say.phrase(row["source"]) if row["source"] else say("sources.unstated"),
        "origin": say(f"origin.{row['origin']}"),
        "terms": library.glossed(row["terms"]),
        "status": say("sources.partly") if row["status"] == "partly loaded" else "",
        "caveats": library.caveats(name),
    }
    return [
        Text(say("sources.heading", title=library.titles[name], dataset=say.foreign(name)), "heading"),
        Points([(say(f"sources.{fact}"), text) for fact, text in facts.items() if text], "facts"),
        Text("\n".join(f"{file}\n  SHA-256 {sha256}" for file, sha256 in files), "code"),
    ]


def _recipe(library: Library, name: str, runs: list[Row]) -> list[Block]:
    say = library.say
    text = library.db.value("SELECT toml FROM recipes WHERE recipe = $name", name=name)
    own = [run for run in runs if run["recipe"] == name]
    description = library.glossed(tomllib.loads(text or "").get("description"))
    versions = say.listed(map(say.ltr, distinct(own, "version")))
    return [
        Text(say("word.recipe", recipe=say.foreign(name)), "heading"),
        Text(f"{description} {say('methods.recipe', version=versions)}".strip()),
        Text((text or own[0]["settings"]).strip(), "recipe"),
    ]


def methods(library: Library, tables: Sequence[Row]) -> list[Block]:
    say, runs = library.say, library.of_tables(_RUNS, tables, "ALL")
    general = Points([(say(f"methods.{name}_name"), say(f"methods.{name}")) for name in _METHODS])
    return [general, *(part for name in distinct(tables, "recipe") for part in _recipe(library, name, runs))]


def sources(library: Library, tables: Sequence[Row], others: Sequence[str] = ()) -> list[Block]:
    names = {*distinct(library.of_tables(_RUNS, tables, "ALL"), "input_dataset"), *others} & set(
        library.datasets
    )
    blocks = (block for name in sorted(names) for block in _dataset(library, name))
    return [Text(library.say("sources.intro")), *blocks]
