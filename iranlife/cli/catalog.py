"""The `catalog` commands."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from iranlife.cli import language
from iranlife.cli.common import PATH, db_path, emit, on_terminal, output_options, say, spare, warehouse
from iranlife.output import whole_file
from iranlife.schemas.errors import IranlifeError, suggest

if TYPE_CHECKING:
    from iranlife.warehouse import Warehouse


@contextmanager
def _catalog() -> Iterator["Warehouse"]:
    """The user's warehouse or, before there is one, what a new one would hold."""
    from iranlife.pipeline.load.public_files import install_bundled
    from iranlife.sql.format import create, exists

    house = warehouse()
    with TemporaryDirectory(prefix="iranlife-") as scratch:
        if not exists(house.path):
            say(
                "There is no warehouse at {path} yet. This is what `iranlife build` starts from.",
                path=house.path,
            )
            house.path = Path(scratch, "catalog.duckdb")
            create(house.path, install_bundled)
        yield house


def _print_fields(fields: dict[str, Any], indent: str = "") -> None:
    width = max(map(len, fields), default=0) + 2
    for name, value in fields.items():
        if value not in (None, "{}"):
            click.echo(f"{indent}{name:<{width}}" + str(value).replace("\n", "\n" + indent + " " * width))


@click.group()
def catalog() -> None:
    """List, trace, check and remove what the warehouse holds."""


@catalog.command("list")
@output_options
def list_datasets(form: str | None, out: Path | None) -> None:
    """List the datasets."""
    title = "coalesce(title_fa, title_en) AS title_fa" if language.chosen() == "fa" else "title_en"
    columns = f"dataset, availability, status, origin, {title}" if on_terminal(form, out) else "*"
    with _catalog() as house:
        emit(house.sql(f"SELECT {columns} FROM datasets ORDER BY availability, dataset"), form, out)


@catalog.command()
@click.argument("dataset")
@output_options
def show(dataset: str, form: str | None, out: Path | None) -> None:
    """Show a dataset's source, terms, caveats and files."""
    with _catalog() as house:
        row = house.sql("FROM datasets WHERE dataset = $dataset", dataset=dataset)
        if row.is_empty():
            known = house.sql("SELECT dataset FROM datasets").to_series()
            raise IranlifeError(
                "There is no dataset {dataset!r}. {hint}", dataset=dataset, hint=suggest(dataset, known)
            )
        files = house.sql(
            """SELECT file, state, sha256, NULL AS git_blob, url, options, loaded_at
            FROM files WHERE dataset = $dataset
            UNION ALL SELECT file, 'not loaded', sha256, git_blob, url, NULL, NULL FROM catalog_sources
            WHERE dataset = $dataset AND file NOT IN (
                SELECT file FROM files WHERE dataset = $dataset AND state = 'current')
            ORDER BY file, loaded_at""",
            dataset=dataset,
        )
    if not on_terminal(form, out):
        emit(row.join(files, how="cross"), form, out)
        return
    in_persian = language.chosen() == "fa" and row["caveats_fa"][0]
    _print_fields(row.drop("caveats" if in_persian else "caveats_fa").row(0, named=True))
    for file in files.iter_rows(named=True):
        click.echo()
        _print_fields(file, "  ")


@catalog.command("recipe")
@click.argument("name")
@click.option("--out", type=PATH, help="Write a copy to change. The copy takes the name of its file.")
def show_recipe(name: str, out: Path | None) -> None:
    """Show the text of a recipe."""
    from iranlife.pipeline import recipes
    from iranlife.sql.format import exists, reading

    texts = recipes.built_in()
    if exists(path := db_path()):
        with reading(path) as db:
            texts = recipes.known(db)
    if name not in texts:
        raise IranlifeError("There is no recipe {name!r}. {hint}", name=name, hint=suggest(name, texts))
    if out is None:
        click.echo(texts[name], nl=False)
        return
    with whole_file(out) as draft:
        draft.write_text(recipes.as_copy(texts[name]), encoding="utf-8")
    say("Wrote {out}.", out=out)


@catalog.command()
@click.argument("name")
@output_options
def lineage(name: str, form: str | None, out: Path | None) -> None:
    """Trace a life table to its files, checksums and settings.

    NAME is a table_id, such as civil-registration/registered/IR-23/1395/male, or a dataset.
    """
    rows = warehouse().lineage(name)
    if not on_terminal(form, out):
        emit(rows, form, out)
        return
    for _, run in rows.group_by("dataset", "recipe", maintain_order=True):
        first = run.row(0, named=True)
        tables = run["table_id"].n_unique()
        named = {"table": first["table_id"]} if tables == 1 else {"tables": tables}
        settings = "\n".join(
            f"{key}: {json.dumps(value, ensure_ascii=False)}"
            for key, value in json.loads(first["settings"]).items()
        )
        _print_fields(
            named
            | {key: first[key] for key in ("dataset", "recipe", "origin", "version")}
            | {"settings": settings}
        )
        click.echo()
        emit(run.select("role", "input_dataset", "file", "sha256").unique(maintain_order=True), None, None)
        click.echo()


@catalog.command()
@click.option("--data", type=PATH, help="A folder of the loaded files, to compare with their checksums.")
@output_options
def verify(data: Path | None, form: str | None, out: Path | None) -> None:
    """Check checksums, raw totals and life-table identities. Exits 1 if any check fails."""
    from iranlife.pipeline.query import verifying
    from iranlife.sql.format import reading

    with reading(db_path()) as db:
        found = verifying.verify(db, data)
    checks = verifying.frame_of(found)
    if data:
        spare(out, [data / name for name in checks["subject"]])
    emit(checks, form, out, messages=[problem for *_, problem in found if problem])
    failed = checks.filter(passed=False).height
    if failed:
        say("{failed} of {count} checks failed.", failed=failed, count=checks.height)
    else:
        say("All {count} checks passed.", count=checks.height)
    click.get_current_context().exit(1 if failed else 0)


@catalog.command()
@click.argument("name")
@click.option("--recipe", is_flag=True, help="NAME is one of your recipes, not a dataset.")
def remove(name: str, recipe: bool) -> None:
    """Remove a dataset, with the results that depend on it."""
    dropped = warehouse().remove_recipe(name) if recipe else warehouse().remove(name)
    if dropped:
        say("Removed {name} and these results: {dropped}.", name=name, dropped=", ".join(dropped))
    else:
        say("Removed {name}.", name=name)
