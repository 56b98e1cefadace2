"""From what a user asks for to the rows, or the two life tables, that are meant."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.query.export import find_area
from iranlife.schemas.areas import NATION
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import IranlifeError, describe, listing, parsed, suggest
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.sexes import parse_sex
from iranlife.sql.connection import Database

Wanted = Mapping[str, Any]
NEEDS_TABLES = said("Run `iranlife build`, or load your own deaths and run `iranlife compute`.")
_KEYS = ("area", "year", "sex", "dataset", "recipe")
_CANDIDATES = """
SELECT table_id, area, year, sex, dataset, registry, recipe, selection, ground,
    _if(recipe = default_recipe(), 0, _recipe_order(recipe)) AS preference,
    availability = 'user' AS own, dataset IN (FROM _estimates()) AS bundled
FROM _tables() JOIN _registries() USING (dataset) JOIN catalog_datasets USING (dataset)
LEFT JOIN (SELECT table_id, selection, ground FROM _selected('registry')) USING (table_id) ORDER BY table_id
"""
_USUAL_RECIPES = """SELECT recipe FROM catalog_recipes WHERE _recipe_order(recipe) < _recipe_order(NULL)
ORDER BY recipe <> default_recipe(), _recipe_order(recipe)"""
_SUPERSEDED = """SELECT table_id FROM _tables() WHERE year IS NOT NULL
EXCEPT SELECT table_id FROM _selected('registry')"""
# In _recipe_order, the place of the recipes that are used only when they are asked for.
_ONLY_IF_ASKED = 4


def _area(db: Database, name: str) -> str:
    """Names joined with + are provinces pooled, unless an area has that very name."""
    try:
        return find_area(db, name)
    except IranlifeError:
        if "+" not in name.strip(" +"):
            raise
    return "+".join(sorted({find_area(db, part.strip()) for part in name.split("+")}))


def understood(db: Database, key: str, value: Any) -> Any:
    """The value as the views hold it: an area's code, a Solar Hijri year, and so on."""
    if key == "area":
        return _area(db, str(value))
    if key in ("dataset", "registry"):
        name = datasets.described(db, value).dataset
        query = "SELECT registry FROM _registries() WHERE dataset = $name"
        return name if key == "dataset" else db.value(query, name=name)
    if key == "recipe" and value not in (known := db.column("SELECT recipe FROM recipes")):
        raise IranlifeError(
            "There is no recipe {value!r}. {hint}", value=value, hint=suggest(str(value), known)
        )
    if key == "sex":
        return parsed(parse_sex, str(value))
    return parsed(parse_year, str(value)).year if key.startswith("year") else value


def usual_area(db: Database, dataset: str | None) -> str:
    """The area that is meant when none is named: a dataset's only one, or else Iran."""
    if dataset is None:
        return NATION
    areas = db.column("SELECT DISTINCT area FROM _tables() WHERE dataset = $name", name=dataset)
    return str(areas[0]) if len(areas) == 1 else NATION


def _nothing_matches(subject: str, key: str, value: Any, held: str, asked: Wanted) -> IranlifeError:
    """`held` lists the values that there are among the rows that have what was `asked` before."""
    if asked:
        within = describe(asked, asked)
        lack = said(
            "There is no {subject} for {key} {value} with {within}.",
            subject=subject,
            key=key,
            value=value,
            within=within,
        )
        others = said("With {within}, you can choose from: {held}.", within=within, held=held)
    else:
        lack = said("There is no {subject} for {key} {value}.", subject=subject, key=key, value=value)
        others = said("You can choose from: {held}.", held=held)
    return IranlifeError(sentences(lack, held and others))


def matching(rows: pl.DataFrame, wanted: Wanted, subject: str) -> pl.DataFrame:
    """The rows with the wanted values. If there are none, the error names the value that rules them out."""
    asked: dict[str, Any] = {}
    for key, value in wanted.items():
        narrowed = rows.filter(pl.col(key) == value)
        if narrowed.is_empty():
            held = listing(rows[key].drop_nulls().unique().sort(), most=12)
            raise _nothing_matches(subject, key, value, held, asked)
        rows = narrowed
        asked[key] = value
    return rows


def _sides(db: Database, choices: Wanted) -> tuple[dict[str, Any], dict[str, Any]]:
    a: dict[str, Any] = {"area": NATION}
    b = dict(a)
    for key in _KEYS:
        given = choices.get(key)
        values = [given] if isinstance(given, str | int) else list(given or ())
        if len(values) > 2:
            raise IranlifeError(
                "A comparison has two sides, so give one {key} or two, not {count}.",
                key=key,
                count=len(values),
            )
        if values:
            a[key] = understood(db, key, values[0])
            b[key] = understood(db, key, values[-1])
    if a == b:
        raise IranlifeError("Both sides are the same. Give two areas, years, sexes, datasets or recipes.")
    return a, b


def _candidates(tables: pl.DataFrame, side: Wanted, other: Wanted) -> pl.DataFrame:
    if "+" in side["area"] and side["area"] not in tables["area"]:
        raise IranlifeError(
            "{area} was never one province. Load it as a group with --kind areas, then compute.",
            area=side["area"],
        )
    recipe = side.get("recipe")
    found = matching(tables, {key: side[key] for key in _KEYS[:-1] if key in side}, said("life table"))
    if recipe is None:
        # A study's method is applied to all deaths, but suits few: it is used only when it is asked for.
        usual = found.filter(pl.col("preference") < _ONLY_IF_ASKED)
        if usual.is_empty() and "dataset" not in side:
            raise IranlifeError(
                "For {table}, name a recipe: {recipes}.",
                table=describe(side, side),
                recipes=listing(found["recipe"].unique().sort()),
            )
        return usual if usual.height else found
    # One recipe for both sides does not rule out a loaded table, which has none, on one of them.
    loaded = found.filter(pl.col("recipe").is_null() & (recipe == other["recipe"]))
    if loaded.height:
        return pl.concat([found.filter(recipe=recipe).with_columns(preference=pl.lit(0, pl.Int32)), loaded])
    return matching(found, {"recipe": recipe}, said("life table of {area}", area=side["area"]))


def _on_same_ground(tables: pl.DataFrame, narrow: Wanted, wide: Wanted) -> str:
    """A province that was split between the two years is set against its parts, pooled."""
    if narrow["area"] != wide["area"] or None in (narrow["ground"], wide["ground"]):
        return str(narrow["table_id"])
    same = tables.filter(
        selection=narrow["selection"], year=narrow["year"], sex=narrow["sex"], ground=wide["ground"]
    )
    pooled = narrow["ground"] != wide["ground"] and same.height
    return str(same["table_id"][0] if pooled else narrow["table_id"])


def _alike_in(pairs: pl.DataFrame, key: str) -> pl.DataFrame:
    """The pairs whose sides share a sex, or a year. Where there is a choice, the sexes are together."""
    # An undated table, such as a standard, can stand beside any year.
    found = pairs.filter((pl.col(key) == pl.col(f"{key}_b")).fill_null(True))
    if key == "sex" and len({*pairs["sex"], *pairs["sex_b"]}) > 1:
        found = found.filter(sex="both")
    if found.is_empty():
        raise IranlifeError(
            "Choose the {key}: one side has {a_has}, and the other {b_has}.",
            key=key,
            a_has=listing(pairs[key].drop_nulls().unique().sort(), 12),
            b_has=listing(pairs[f"{key}_b"].drop_nulls().unique().sort(), 12),
        )
    return found


def _best_pair(pairs: pl.DataFrame) -> tuple[str, str]:
    """Of one registry, of the latest year, and of the same and preferred recipe, as far as can be."""
    order = pl.struct(
        apart=pl.col("registry") != pl.col("registry_b"),
        age=-pl.max_horizontal("year", "year_b").fill_null(0),
        unlike=pl.col("recipe").ne_missing(pl.col("recipe_b")),
        preference=pl.col("preference") + pl.col("preference_b"),
        mixed=pl.col("dataset") != pl.col("dataset_b"),
        superseded=pl.col("selection").is_null().cast(int) + pl.col("selection_b").is_null().cast(int),
    )
    best = pairs.filter(order.rank("dense") == 1)
    if best.height > 1:
        names = sorted({*best["table_id"], *best["table_id_b"]})
        raise IranlifeError(
            "More than one table fits, so name the dataset or recipe: {names}.", names=listing(names, 8)
        )
    return best["table_id"][0], best["table_id_b"][0]


def _chosen_pair(db: Database, choices: Wanted) -> tuple[str, str]:
    """What is not said is alike on both sides: the latest year, and both sexes."""
    a, b = _sides(db, choices)
    tables = db.frame(_CANDIDATES)
    pairs = _candidates(tables, a, b).join(_candidates(tables, b, a), how="cross", suffix="_b")
    if "recipe" in a:
        pairs = pairs.filter(pl.col("recipe").is_not_null() | pl.col("recipe_b").is_not_null())
        if pairs.is_empty():
            raise IranlifeError("Neither side has a table under the recipe {recipe}.", recipe=a["recipe"])
    # The bundled estimates give way to the user's own tables.
    if (pairs["own"] & pairs["own_b"]).any():
        pairs = pairs.filter(~pl.col("bundled"), ~pl.col("bundled_b"))
    for key in ("sex", "year"):
        if key not in a:
            pairs = _alike_in(pairs, key)
    first, second = (tables.filter(table_id=name).row(0, named=True) for name in _best_pair(pairs))
    if first["year"] and second["year"] and first["year"] > second["year"]:
        return _on_same_ground(tables, first, second), second["table_id"]
    return first["table_id"], _on_same_ground(tables, second, first)


def pair(db: Database, names: Sequence[str], choices: Wanted) -> tuple[str, str]:
    """The two table_ids, as they are named or as they are chosen."""
    if not names:
        return _chosen_pair(db, choices)
    if any(choices.values()):
        raise IranlifeError("Name the two tables, or choose them by area, year and so on, but not both.")
    if isinstance(names, str) or len(names) != 2:
        raise IranlifeError("Name two life tables, or none.")
    known = db.column("SELECT table_id FROM _tables()")
    for name in names:
        if name not in known:
            raise IranlifeError(
                "No life table from birth is named {name!r}. {hint}", name=name, hint=suggest(name, known)
            )
    return names[0], names[1]


def usual_recipe(db: Database, rows: pl.DataFrame) -> pl.DataFrame:
    """Loaded tables, and those of the default recipe; failing that, of registered."""
    recipe = next((name for name in db.column(_USUAL_RECIPES) if name in rows["recipe"]), "")
    kept = rows.filter(pl.col("recipe").is_null() | (pl.col("recipe") == recipe))
    if kept.is_empty():
        raise IranlifeError("Name a recipe: {recipes}.", recipes=listing(rows["recipe"].unique().sort()))
    return kept


def _usual_datasets(db: Database, rows: pl.DataFrame) -> pl.DataFrame:
    """Of a registry's tables, those of its longest dataset. The bundled estimates give way to the user's."""
    users = db.column("SELECT dataset FROM catalog_datasets WHERE availability = 'user'")
    if rows["dataset"].is_in(users).any():
        rows = rows.filter(~pl.col("dataset").is_in(db.column("FROM _estimates()")))
    if "table_id" in rows.columns and rows["dataset"].n_unique() > 1:
        kept = rows.join(db.frame(_SUPERSEDED), on="table_id", how="anti", maintain_order="left")
        return kept if kept.height else rows
    return rows


def named(db: Database, rows: pl.DataFrame) -> pl.DataFrame:
    """With each area's name after its code."""
    if "area" not in rows.columns or "name_en" in rows.columns:
        return rows
    names = dict(db.rows("SELECT area, name_en FROM areas"))
    for code in set(rows["area"]) - set(names):
        names[code] = " + ".join(names[part] for part in code.split("+"))
    column = rows["area"].replace_strict(names, return_dtype=pl.String).alias("name_en")
    return rows.insert_column(rows.columns.index("area") + 1, column)


def narrowed(db: Database, rows: pl.DataFrame, subject: str, hint: str, **given: Any) -> pl.DataFrame:
    """The rows with the given values, as a user writes them."""
    wanted = {key: understood(db, key, value) for key, value in given.items() if value is not None}
    if rows.is_empty():
        raise IranlifeError("There is no {subject} in this warehouse. {hint}", subject=subject, hint=hint)
    return matching(rows, wanted, subject)


def chosen(db: Database, rows: pl.DataFrame, subject: str, hint: str, **given: Any) -> pl.DataFrame:
    """The same, with the usual recipe and datasets where none is given, and with the areas' names."""
    rows = narrowed(db, rows, subject, hint, **given)
    if given.get("recipe") is None:
        rows = usual_recipe(db, rows)
    if "dataset" in rows.columns and given.get("dataset") is None:
        rows = _usual_datasets(db, rows)
    return named(db, rows)


def one_table(db: Database, rows: pl.DataFrame) -> dict[str, Any]:
    """The row of the largest area, its latest year and both sexes."""
    depths = dict(db.rows("SELECT area, count(*) FROM _holders() GROUP BY area"))
    depth = pl.col("area").replace_strict(depths, default=0)
    rows = rows.filter(depth == depth.min())
    for key in ("area", "dataset"):
        if rows[key].n_unique() > 1:
            names = listing(rows[key].unique().sort(), most=12)
            raise IranlifeError("Choose one with --{key}: {names}.", key=key, names=names)
    return rows.sort("year", pl.col("sex") == "both", "sex").row(-1, named=True)
