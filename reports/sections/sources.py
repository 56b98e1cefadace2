"""Methods, sources, checksums and recipes: what is needed to make the same numbers again."""

from collections.abc import Sequence

from iranlife.reports.document import Block, Folded, Points, Row, Text
from iranlife.reports.library import WarehouseWording
from iranlife.reports.warehouse_rows import distinct, grouped

_FILES = "SELECT file, sha256 FROM files WHERE dataset = $name AND state = 'current' ORDER BY file"
_METHODS = ("tables", "limits", "real", "grades", "common", "rounding", "calendar", "marks")


def _citation(wording: WarehouseWording, name: str) -> str:
    source = wording.datasets[name]["source"]
    return wording.say.phrase(source) if source else wording.say("sources.unstated")


def _dataset(wording: WarehouseWording, name: str) -> Folded:
    say = wording.say
    row = wording.datasets[name]
    files = wording.db.rows(_FILES, name=name)
    facts = {
        "citation": _citation(wording, name),
        "origin": say(f"origin.{row['origin']}"),
        "terms": wording.glossed(row["terms"]),
        "status": say("sources.partly") if row["status"] == "partly loaded" else "",
        "caveats": wording.caveats(name),
    }
    blocks: list[Block] = [
        Points([(say(f"sources.{fact}"), text) for fact, text in facts.items() if text], "facts"),
        Text("\n".join(f"{file}\n  SHA-256 {sha256}" for file, sha256 in files), "code"),
    ]
    return Folded(say("sources.heading", title=wording.titles[name], dataset=say.foreign(name)), blocks)


def _purpose(wording: WarehouseWording, tables: list[Row]) -> tuple[str, str]:
    """What a recipe is for, and where it could not do that."""
    say = wording.say
    table = tables[-1]
    description = wording.settings(table["recipe"]).get("description")
    plain = wording.uncorrected(tables) if wording.means_to_correct(table) else ""
    exceptions = say("methods.not_corrected", tables=plain) if plain else ""
    said = say.sentences(wording.glossed(description), exceptions, wording.too_narrow(table))
    return say("word.recipe", recipe=say.term("recipe_name", table["recipe"])), said


def _recipe(wording: WarehouseWording, name: str, runs: list[Row]) -> Folded:
    say = wording.say
    own = [run for run in runs if run["recipe"] == name]
    versions = say.listed(map(say.ltr, distinct(own, "version")))
    blocks = [
        Text(say("methods.recipe", version=versions)),
        Text((wording.recipe_text(name) or own[0]["settings"]).strip(), "recipe"),
    ]
    return Folded(say("word.recipe", recipe=say.term("recipe_name", name)), blocks)


def methods(
    wording: WarehouseWording, tables: Sequence[Row], brief: bool, cautions: Sequence[str] = ()
) -> list[Block]:
    say = wording.say
    recipes = grouped((table for table in tables if table["recipe"]), "recipe")
    topics = [name for name in _METHODS if name != "grades" or any(table.get("grade") for table in tables)]
    purposes = [_purpose(wording, same) for same in recipes.values()]
    points = [(name, purpose) for name, purpose in purposes if purpose]
    points += [(say(f"methods.{name}_name"), say(f"methods.{name}")) for name in topics]
    blocks: list[Block] = [*(Text(caution, "warning") for caution in cautions), Points(points, "facts")]
    if brief:
        return blocks
    runs = wording.lineage(tables)
    return [*blocks, *(_recipe(wording, name, runs) for name in recipes)]


def sources(
    wording: WarehouseWording, tables: Sequence[Row], brief: bool, others: Sequence[str] = ()
) -> list[Block]:
    names = sorted({*distinct(wording.lineage(tables), "input_dataset"), *others} & set(wording.datasets))
    if brief:
        cited = (Text(f"{wording.titles[name]}: {_citation(wording, name)}", "small") for name in names)
        return [*cited, Text(wording.say("methods.in_full", option=wording.say.ltr("--full")), "note")]
    return [Text(wording.say("sources.intro")), *(_dataset(wording, name) for name in names)]
