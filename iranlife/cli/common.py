"""What the commands share: the warehouse, output and progress."""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from iranlife.cli.language import speaker, translated
from iranlife.output import FORMATS, Rows, format_of, whole_file, write_rows, write_text
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.files import warehouse_path
from iranlife.schemas.messages import said, sentences

if TYPE_CHECKING:
    import polars as pl

    from iranlife.warehouse import Warehouse

Command = TypeVar("Command", bound=Callable[..., Any])
_NARROWEST = 60
_MOST_BRIEF_ROWS = 10_000


class _Path(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """No shell expands the ~ of --out=~/a.csv."""
        return super().convert(os.path.expanduser(value), param, ctx)  # noqa: PTH111


PATH = _Path(path_type=Path)
out_option = click.option("--out", type=PATH, help="Write a file: .csv, .json, .txt, .xlsx or .parquet.")
release_option = click.option(
    "--release", metavar="NAME", help="Use a saved release, and not today's estimates."
)


def say(template: str, /, **values: object) -> None:
    # The work goes on when nobody is left to read its messages.
    with suppress(OSError):
        click.echo(translated(said(template, **values)), err=True)


def _remember_db(ctx: click.Context, _: click.Parameter, path: Path | None) -> None:
    if path is not None:
        ctx.meta["db"] = path


def db_option(command: Command) -> Command:
    """--db, before the command's name or after it."""
    text = "The warehouse.  [default: $IRANLIFE_DB, else iranlife.duckdb]"
    return click.option("--db", type=PATH, expose_value=False, callback=_remember_db, help=text)(command)


def db_path() -> Path:
    meta = click.get_current_context().meta
    path = warehouse_path(meta.get("db"))
    meta["db in use"] = path
    return path


def warehouse() -> "Warehouse":
    from iranlife.warehouse import Warehouse

    return Warehouse(db_path())


def output_options(command: Command) -> Command:
    """--format as `form`, and --out."""
    return click.option(
        "--format",
        "form",
        type=click.Choice(FORMATS),
        help="brief is a narrow table for people.  [default: brief on a terminal, else table]",
    )(out_option(command))


def on_terminal(form: str | None, out: Path | None) -> bool:
    """Whether the answer is printed for a person, even through a pipe."""
    return out is None and form in (None, "table", "brief")


def is_brief(form: str | None, out: Path | None) -> bool:
    return form == "brief" or (form is None and out is None and sys.stdout.isatty())


def spare(out: Path | None, inputs: Iterable[Any] = ()) -> None:
    """Refuse an output that is one of `inputs`, or a file that an option names, by any spelling."""
    if out is None:
        return
    given = click.get_current_context().params
    named = [given.get(option) for option in ("mapping", "cases", "standard", "base")]
    for source in filter(None, [*named, *inputs]):
        # A folder in the output's path may not exist yet.
        with suppress(OSError):
            if Path(source).is_file() and Path(source).samefile(os.path.realpath(str(out))):
                raise IranlifeError(
                    "--out {out} would replace the input {source}. Choose another name.",
                    out=out,
                    source=source,
                )


def table_format(form: str | None, out: Path) -> str:
    spare(out)
    return format_of(
        out, form, (*FORMATS, "xlsx", "parquet"), "table" if out.suffix.lower() == ".txt" else None
    )


def _nothing_matches() -> str:
    return sentences(said("The answer has no rows."), said("Nothing matches what was asked for."))


def _write_brief(
    columns: Sequence[str], rows: Rows, out: Path | None, messages: Iterable[str], as_asked: bool
) -> None:
    from iranlife.brief.layout import WIDTH, brief_lines
    from iranlife.cli.names import StoredNames

    width = WIDTH
    if out is None and sys.stdout.isatty():
        width = min(max(shutil.get_terminal_size((WIDTH, 0)).columns, _NARROWEST), WIDTH)
    worded = iter(speaker().table(columns, rows, messages))
    first = list(islice(worded, _MOST_BRIEF_ROWS if out is None else None))
    names = StoredNames(click.get_current_context().meta.get("db in use"), speaker())
    text = "".join(f"{line}\n" for line in brief_lines(columns, first, speaker(), names, width, as_asked))
    if out is not None:
        with whole_file(out) as draft:
            draft.write_text(text, encoding="utf-8")
        return
    sys.stdout.write(text)
    sys.stdout.flush()
    if next(worded, None) is not None:
        say(
            "Note: Only the first {count:,} rows are shown. --format csv and --out have all.",
            count=len(first),
        )


def emit_rows(
    columns: Sequence[str],
    rows: Rows,
    form: str | None,
    out: Path | None,
    why_empty: Callable[[], str] = _nothing_matches,
    messages: Iterable[str] = (),
    as_asked: bool = False,
) -> None:
    """Print the rows, or write them to `out`. If there are none, the reason goes to standard error.

    `messages` are those whose words the rows hold. `as_asked` says that the user chose the columns.
    """
    written = 0

    def counted() -> Rows:
        nonlocal written
        for row in rows:
            written += 1
            yield row

    if out is not None:
        form = table_format(form, out)
    if is_brief(form, out):
        _write_brief(columns, counted(), out, messages, as_asked)
    elif out is not None:
        write_rows(columns, counted(), form or "table", out)
    elif on_terminal(form, out):
        write_text(columns, speaker().table(columns, counted(), messages), "table", sys.stdout)
    else:
        write_text(columns, counted(), form or "table", sys.stdout)
    if out is not None:
        say("Wrote {count:,} rows to {out}.", count=written, out=out)
    if not written:
        sys.stdout.flush()
        say("Note: {message}", message=why_empty())


def emit(
    frame: "pl.DataFrame",
    form: str | None,
    out: Path | None,
    why_empty: Callable[[], str] = _nothing_matches,
    messages: Iterable[str] = (),
) -> None:
    """As `emit_rows`, for a frame, which can also be written as Parquet."""
    if out is None or table_format(form, out) != "parquet":
        emit_rows(frame.columns, frame.iter_rows(), form, out, why_empty, messages)
        return
    # Polars would not report a full disk as such.
    content = BytesIO()
    frame.write_parquet(content)
    with whole_file(out) as draft:
        draft.write_bytes(content.getbuffer())
    say("Wrote {count:,} rows to {out}.", count=frame.height, out=out)
    if frame.is_empty():
        say("Note: {message}", message=why_empty())


def pairs(option: str, given: tuple[str, ...]) -> dict[str, str]:
    """The NAME=VALUE arguments of an option."""
    for text in given:
        if "=" not in text[1:]:
            raise click.BadParameter(
                said("{text!r} is not of the form NAME=VALUE.", text=text), param_hint=option
            )
    return {name.strip(): value.strip() for name, value in (text.rsplit("=", 1) for text in given)}


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A live bar on a terminal, and a line a step elsewhere."""
    if not sys.stderr.isatty():
        yield say
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    text = TextColumn(translated(said("left")) + "  {task.description}", markup=False)
    columns = BarColumn(), TimeRemainingColumn(), text
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(translated(said("Starting")), total=1)
        yield lambda message: bar.update(
            task, description=translated(message), completed=getattr(message, "done", None)
        )
