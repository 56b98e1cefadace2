"""The `load` command."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from iranlife.cli.common import PATH, emit, say, warehouse
from iranlife.cli.reading_options import given_options, reading_options
from iranlife.schemas.fields.core import ORIGINS

if TYPE_CHECKING:
    import polars as pl

    from iranlife.warehouse import Loaded

_MOST_REASONS = 20


def _print_table(frame: "pl.DataFrame", messages: Iterable[str] = ()) -> None:
    """Without its empty columns, and not at all if it has no rows."""
    if frame.height:
        emit(
            frame.drop(name for name in frame.columns if not frame[name].count()),
            None,
            None,
            messages=messages,
        )
        click.echo()


def _reasons(set_aside: "pl.DataFrame") -> "pl.DataFrame":
    """Each reason for setting rows aside, with the first such row and their number."""
    reasons = set_aside.group_by("sheet", "reason", maintain_order=True).agg("source_row")
    rows = reasons["source_row"].list
    return reasons.with_columns(rows=rows.len(), source_row=rows.first()).head(_MOST_REASONS)


def _describe(result: "Loaded", dataset: str, dry_run: bool) -> None:
    """Say what became of one file."""
    if result.outcome == "unchanged" and result.described_anew:
        say(
            "{file} is in {dataset} already. Only its description changes.", file=result.file, dataset=dataset
        )
        for note in result.notes:
            say("Note: {message}", message=note)
        return
    if result.outcome == "unchanged":
        say("{file} is in {dataset} already. Nothing changes.", file=result.file, dataset=dataset)
        return
    notes = list(result.notes)
    if dry_run:
        say("{file} would be loaded into {dataset}.", file=result.file, dataset=dataset)
        _print_table(result.columns, result.messages)
        notes = [*result.summary, *notes]
    else:
        say("{file} is loaded into {dataset}.", file=result.file, dataset=dataset)
    _print_table(result.totals)
    _print_table(_reasons(result.set_aside), result.messages)
    for note in notes:
        say("Note: {message}", message=note)
    count = result.set_aside.height
    if count and dry_run:
        say("Note: {count:,} rows would be set aside with --set-aside.", count=count)
    elif count:
        say("Note: {count:,} rows are set aside in the view `rejected`.", count=count)


@click.command()
@click.argument("files", nargs=-1, required=True, type=PATH)
@click.option("--dataset", required=True, help="The dataset to add them to. A new name makes one.")
@reading_options
@click.option("--replace", "overlap", flag_value="replace", help="Replace earlier files that these overlap.")
@click.option("--append", "overlap", flag_value="append", help="Add to earlier files that these overlap.")
@click.option(
    "--continues",
    metavar="DATASET",
    help="These are more years of that dataset's register. Iran's is civil-registration.",
)
@click.option("--prefer/--no-prefer", default=None, help="Put this dataset first in the series of its areas.")
@click.option("--census", "population_is", flag_value="census", help="The population is a census.")
@click.option(
    "--estimate",
    "population_is",
    flag_value="estimate",
    help="The population is an estimate, and no evidence of completeness.",
)
@click.option("--title", help="The dataset's title.")
@click.option("--citation", help="Its source, as reports should cite it.")
@click.option("--terms", help="Its terms of use.")
@click.option("--origin", type=click.Choice(ORIGINS), help="Give `model` for simulated data.")
@click.option("--dry-run", is_flag=True, help="Show how the files are understood, and load nothing.")
def load(files: tuple[Path, ...], dataset: str, dry_run: bool, **options: Any) -> None:
    """Add your own files to the warehouse. If one is refused, none is loaded."""
    given = given_options(options)
    refuses = dry_run and not given.get("set_aside")
    if dry_run:
        given["set_aside"] = True
    results = warehouse().load(files, dataset, dry_run=dry_run, **given)
    for result in results:
        _describe(result, dataset, dry_run)
    if refuses and any(result.set_aside.height for result in results):
        say("Error: without --set-aside, this load would be refused.")
        click.get_current_context().exit(2)
    if not dry_run and any(result.outcome != "unchanged" or result.described_anew for result in results):
        say("Run `iranlife compute` to bring the results up to date.")
