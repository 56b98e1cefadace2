"""What the commands share: the warehouse, output and progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from iranlife.location import warehouse_path
from iranlife.output import FORMATS, write_file, write_text

if TYPE_CHECKING:
    import polars as pl

    from iranlife.warehouse import Warehouse

Command = TypeVar("Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)


def say(message: str) -> None:
    click.echo(message, err=True)


def _remember_db(ctx: click.Context, _: click.Parameter, path: Path | None) -> None:
    if path is not None:
        ctx.meta["db"] = path


def db_option(command: Command) -> Command:
    """--db, before the command's name or after it."""
    text = "The warehouse.  [default: $IRANLIFE_DB, else iranlife.duckdb]"
    return click.option("--db", type=PATH, expose_value=False, callback=_remember_db, help=text)(command)


def db_path() -> Path:
    return warehouse_path(click.get_current_context().meta.get("db"))


def warehouse() -> "Warehouse":
    from iranlife.warehouse import Warehouse

    return Warehouse(db_path())


def output_options(command: Command) -> Command:
    """--format as `form`, and --out."""
    command = click.option("--out", type=PATH, help="Write a file: .csv, .json, .txt, .xlsx or .parquet.")(
        command
    )
    return click.option("--format", "form", type=click.Choice(FORMATS), help="[default: table]")(command)


def emit(frame: "pl.DataFrame", form: str | None, out: Path | None) -> None:
    if out is None:
        write_text(frame.columns, frame.iter_rows(), form or "table", sys.stdout)
    else:
        write_file(frame, out, form)
        say(f"Wrote {frame.height:,} rows to {out}.")


def pairs(option: str, given: tuple[str, ...]) -> dict[str, str]:
    """The NAME=VALUE arguments of an option."""
    for text in given:
        if "=" not in text[1:]:
            raise click.BadParameter(f"{text!r} is not of the form NAME=VALUE.", param_hint=option)
    return {name.strip(): value.strip() for name, value in (text.rsplit("=", 1) for text in given)}


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A live bar on a terminal, and a line a step elsewhere."""
    if not sys.stderr.isatty():
        yield say
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda message: bar.update(task, description=message)
