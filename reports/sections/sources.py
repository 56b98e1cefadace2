"""Methods, sources, checksums and recipes: what is needed to make the same numbers again."""

from collections.abc import Sequence

from iranlife.reports.document import Block, Folded, Points, Row, Text
from iranlife.reports.library import Library
from iranlife.reports.warehouse_rows import distinct

_FILES = "SELECT file, sha256 FROM files WHERE dataset = $name AND state = 'current' ORDER BY file"
_METHODS = ("tables", "limits", "real", "grades", "common", "calendar", "marks")


def _citation(library: Library, name: str) -> str:
    source = library.datasets[name]["source"]
    return library.say.phrase(source) if source else library.say("sources.unstated")


def _dataset(library: Library, name: str) -> Folded:
    say = library.say
    row = library.datasets[name]
    files = library.db.rows(_FILES, name=name)
    facts = {
        "citation": _citation(library, name),
        "origin": say(f"origin.{row['origin']}"),
        "terms": library.glossed(row["terms"]),
        "status": say("sources.partly") if row["status"] == "partly loaded" else "",
        "caveats": library.caveats(name),
    }
    blocks: list[Block] = [
        Points([(say(f"sources.{fact}"), text) for fact, text in facts.items() if text], "facts"),
        Text("\n".join(f"{file}\n  SHA-256 {sha256}" for file, sha256 in files), "code"),
    ]
    return Folded(say("sources.heading", title=library.titles[name], dataset=say.foreign(name)), blocks)


def _purpose(library: Library, table: Row) -> tuple[str, str]:
    say = library.say
    description = library.settings(table["recipe"]).get("description")
    said = say.sentences(library.glossed(description), library.too_narrow(table))
    return say("word.recipe", recipe=say.foreign(table["recipe"])), said


def _recipe(library: Library, name: str, runs: list[Row]) -> Folded:
    say = library.say
    own = [run for run in runs if run["recipe"] == name]
    versions = say.listed(map(say.ltr, distinct(own, "version")))
    blocks = [
        Text(say("methods.recipe", version=versions)),
        Text((library.recipe_text(name) or own[0]["settings"]).strip(), "recipe"),
    ]
    return Folded(say("word.recipe", recipe=say.foreign(name)), blocks)


def methods(
    library: Library, tables: Sequence[Row], brief: bool, cautions: Sequence[str] = ()
) -> list[Block]:
    say = library.say
    recipes = {table["recipe"]: table for table in tables if table["recipe"]}
    topics = [name for name in _METHODS if name != "grades" or any(table.get("grade") for table in tables)]
    points = [point for table in recipes.values() if (point := _purpose(library, table))[1]]
    points += [(say(f"methods.{name}_name"), say(f"methods.{name}")) for name in topics]
    blocks: list[Block] = [*(Text(caution, "warning") for caution in cautions), Points(points, "facts")]
    if brief:
        return blocks
    runs = library.lineage(tables)
    return [*blocks, *(_recipe(library, name, runs) for name in recipes)]


def sources(library: Library, tables: Sequence[Row], brief: bool, others: Sequence[str] = ()) -> list[Block]:
    names = sorted({*distinct(library.lineage(tables), "input_dataset"), *others} & set(library.datasets))
    if brief:
        cited = (Text(f"{library.titles[name]}: {_citation(library, name)}", "small") for name in names)
        return [*cited, Text(library.say("methods.in_full", option=library.say.ltr("--full")), "note")]
    return [Text(library.say("sources.intro")), *(_dataset(library, name) for name in names)]
