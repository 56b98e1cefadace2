"""Compute: a recipe and its assumptions, and afterwards the findings and each correction's effect."""

from functools import partial
from itertools import count
from pathlib import Path

from flask import Blueprint, Response, render_template, request, url_for
from flask.typing import ResponseReturnValue

from iranlife import comparisons
from iranlife.app import assumptions, tables, work
from iranlife.app.commands import flags
from iranlife.app.findings import findings
from iranlife.app.holdings import Holdings, Row
from iranlife.app.jobs import Job
from iranlife.app.pages.progress import action, reads
from iranlife.app.selection import BEST, area_options, selected, source_of
from iranlife.app.workbench import bench
from iranlife.pipeline.recipes import built_in
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.messages import said
from iranlife.schemas.recipe import Recipe
from iranlife.sql.format import reading

pages = Blueprint("compute", __name__, url_prefix="/compute")
_USUAL = "adjusted"
_COMPUTED = said("The results are computed.")


def _text_of(held: Holdings, recipe: str) -> str:
    if recipe not in held.recipes:
        raise IranlifeError(
            "There is no recipe or file {wanted!r}. {hint}", wanted=recipe, hint=suggest(recipe, held.recipes)
        )
    return held.recipes[recipe]


def _name_for_copy(held: Holdings, recipe: str) -> str:
    if recipe not in built_in():
        return recipe
    names = (f"mine-{number}" if number > 1 else "mine" for number in count(1))
    return next(name for name in names if name not in held.recipes)


@pages.get("")
@reads
def page() -> ResponseReturnValue:
    held = bench().holdings()
    name = request.args.get("recipe", _USUAL)
    return render_template(
        "compute.html",
        held=held,
        recipe=Recipe.from_toml(_text_of(held, name), name, name=name),
        assumptions=assumptions.ASSUMPTIONS,
        copy_name=_name_for_copy(held, name),
    )


@pages.get("/recipe")
@reads
def recipe_file() -> ResponseReturnValue:
    name = request.args["recipe"]
    response = Response(_text_of(bench().holdings(), name), mimetype="application/toml")
    response.headers.set("Content-Disposition", "attachment", filename=f"{name}.toml")
    return response


@pages.post("")
@action
def start(name: str) -> None:
    """A recipe with a changed assumption is stored as a copy, under a name of its own."""
    recipe = request.form["recipe"]
    text = _text_of(bench().holdings(), recipe)
    changed = assumptions.changes(Recipe.from_toml(text, recipe, name=recipe), request.form)
    back = url_for("compute.page", recipe=recipe)
    wanted: Path | str = recipe
    if changed:
        recipe = request.form["copy_name"].strip()
        copy = assumptions.changed_copy(text, recipe, changed)
        wanted = bench().new_file(f"{recipe}.toml")
        wanted.write_text(copy, encoding="utf-8")
    command = ["compute", "--recipe", Path(wanted).name]
    job = Job(name, said("Computing"), command, back, url_for("compute.outcome", recipe=recipe), _COMPUTED)
    bench().jobs.start(job, partial(work.compute, bench().house, [wanted]))


@pages.post("/all")
@action
def start_all(name: str) -> None:
    job = Job(
        name, said("Computing"), ["compute"], url_for("home.page"), url_for("compute.outcome"), _COMPUTED
    )
    bench().jobs.start(job, partial(work.compute, bench().house, []))


def _example(held: Holdings, own: list[Row]) -> dict[str, str]:
    """The address of the table whose corrections are shown: the largest area's, unless one is asked for."""
    areas = {table["area"] for table in own}
    area = request.args.get("area", "")
    if area not in areas:
        area = min(areas, key=lambda code: (held.areas.get(code, {}).get("parent") in areas, code))
    return {"area": area, "source": source_of(own[0])}


@pages.get("/findings")
@reads
def outcome() -> ResponseReturnValue:
    held = bench().holdings()
    recipe = request.args.get("recipe", _USUAL)
    computed = [table for table in held.all_tables() if table["recipe"] == recipe]
    with_tables = {table["dataset"] for table in computed}
    joined = {name: to for name, to in held.joined.items() if to in with_tables and name not in with_tables}
    with_tables |= joined.keys()
    datasets = [name for name in held.datasets if name in with_tables]
    # A dataset that gave no table has findings that say why.
    without_tables = [name for name in held.with_deaths if name not in with_tables]
    datasets += without_tables
    dataset = request.args.get("dataset") or next(iter(datasets), "")
    register = joined.get(dataset)
    with reading(bench().house.path) as db:
        found = findings(db, dataset, recipe)
        if register:
            found += findings(db, register, recipe)
    page = partial(
        render_template,
        "findings.html",
        recipe=recipe,
        dataset=dataset,
        register=register,
        datasets=datasets,
        datasets_without_tables=without_tables,
    )
    own = [table for table in computed if table["dataset"] == (register or dataset)]
    if not own:
        return page(findings=found, chosen=None)
    chosen = selected(held, _example(held, own))
    steps = comparisons.steps(bench().house, **chosen.choices)
    return page(
        findings=found,
        chosen=chosen,
        areas=area_options(held, list({table["area"] for table in own})),
        results=chosen.address | ({"source": BEST} if chosen.table["is_best"] else {}),
        steps=tables.of_frame(steps, "step e0 e0_low e0_high step_change from_registered"),
        words=["compare", "steps", *flags(chosen.choices)],
    )
