"""Finding recipes: built in, stored in the warehouse, or in a file."""

import json
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.small_area_settings import Years
from iranlife.sql import store
from iranlife.sql.connection import Database

_OF_EARLIER_RELEASES = ("adjusted-0.1", "adjusted-0.2")


@cache
def built_in() -> dict[str, str]:
    folder = Path(__file__).parents[1] / "recipes"
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.toml"))}


def known(db: Database) -> dict[str, str]:
    """Each recipe's text. A user's own keeps its name even if a later version brings one of the same."""
    return built_in() | dict(
        db.rows("SELECT recipe, toml FROM catalog_recipes WHERE NOT built_in ORDER BY 1")
    )


def usual(db: Database) -> list[str]:
    """The recipes that a build applies. An earlier release's is among them once it has been asked for."""
    stored = db.column("SELECT recipe FROM catalog_recipes")
    return [name for name in known(db) if name not in _OF_EARLIER_RELEASES or name in stored]


def find(db: Database, wanted: str | Path) -> tuple[Recipe, str]:
    """A recipe and its text, by name or from a file."""
    texts = known(db)
    path = Path(wanted)
    if isinstance(wanted, str) and wanted in texts:
        return Recipe.from_toml(texts[wanted], wanted, name=wanted), texts[wanted]
    if not path.is_file():
        raise IranlifeError(
            "There is no recipe or file {wanted!r}. {hint}",
            wanted=str(wanted),
            hint=suggest(str(wanted), texts),
        )
    try:
        text = path.read_text(encoding="utf-8")
    except UnicodeError:
        raise IranlifeError("{path} is not a TOML file in UTF-8.", path=path) from None
    recipe = Recipe.from_toml(text, path.name, name=path.stem)
    if texts.get(recipe.name) == built_in().get(recipe.name, "") != text:
        raise IranlifeError(
            "{path}: {recipe} is a built-in recipe. Give your copy another `name`.",
            path=path.name,
            recipe=recipe.name,
        )
    return recipe, text


def as_copy(text: str) -> str:
    """A recipe's text without its name and description, which would be wrong once it is changed."""
    top, *sections = re.split(r"(?m)^(?=\[)", text)
    return re.sub(r'(?m)^(name|description) *= *"(?!"").*\n', "", top) + "".join(sections)


def pooled(db: Database, wanted: str | Path, pools: Sequence[Years]) -> str:
    """Save a copy of a recipe that pools these years. Returns its name."""
    recipe, text = find(db, wanted)
    if recipe.pooling.years:
        raise IranlifeError("The recipe {recipe} pools years already.", recipe=recipe.name)
    name = "-".join([recipe.name, *map(str, pools)])
    text = f"{as_copy(text)}\n[pooling]\nyears = {json.dumps(list(map(str, pools)))}\n"
    Recipe.from_toml(text, name, name=name)
    save(db, name, text)
    return name


def save(db: Database, name: str, text: str) -> None:
    if db.value("SELECT toml FROM catalog_recipes WHERE recipe = $name", name=name) != text:
        db.execute("DELETE FROM catalog_recipes WHERE recipe = $name", name=name)
        db.insert_row("catalog_recipes", recipe=name, toml=text, built_in=built_in().get(name) == text)


def remove(db: Database, name: str) -> list[str]:
    """Forget a user's recipe, with its results."""
    if known(db).get(name) == built_in().get(name):
        raise IranlifeError("{name!r} is not one of your own recipes.", name=name)
    db.execute("DELETE FROM catalog_recipes WHERE recipe = $name", name=name)
    return store.drop_runs(db, db.column("SELECT run_id FROM result_runs WHERE recipe = $name", name=name))
