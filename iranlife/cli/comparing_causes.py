"""The subcommands of `compare` that are about causes of death. Importing this adds them to it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from iranlife.cli import language
from iranlife.cli.common import emit, on_terminal, output_options, say, warehouse
from iranlife.cli.comparing import FILTERS, compare, filter_options, show_rows

if TYPE_CHECKING:
    import polars as pl

__all__ = ["compare"]

_ON_TERMINAL = {
    "deaths": 0,
    "deaths_low": 0,
    "deaths_high": 0,
    "percent": 1,
    "standardised_rate": 1,
    "yll": 0,
}


def _brief(rows: "pl.DataFrame") -> "pl.DataFrame":
    """One table's causes, with few enough columns to read."""
    import polars as pl

    for name in ("area", "year", "sex"):
        if name in rows.columns:
            say("{key}: {label}", key=name, label=rows[name][0])
    if language.chosen() == "fa":
        rows = rows.with_columns(cause=pl.coalesce("cause_fa", "cause"))
    rows = rows.filter(pl.col("deaths").ne_missing(0)).with_columns(percent=100 * pl.col("share"))
    figures = [
        pl.col(name).round(digits) if digits else pl.col(name).round().cast(pl.Int64)
        for name, digits in _ON_TERMINAL.items()
        if name in rows.columns
    ]
    return rows.select("cause", *figures, pl.col("^(e0_gain|dataset|recipe|origin|cause_dataset|notes?)$"))


@compare.command("causes")
@click.option(
    "--list",
    "cause_list",
    metavar="NAME|FILE",
    help="who-103, chapters, as-loaded, or a CSV file of cause and codes.  [default: the recipe's]",
)
@click.option(
    "--ill-defined",
    type=click.Choice(["apart", "shared"]),
    help="Keep ill-defined causes, or share them out over the others.  [default: the recipe's]",
)
@click.option(
    "--hide-below", type=int, metavar="N", help="Hide counts below N, and those that would reveal them."
)
@filter_options("area year")
def leading(form: str | None, out: Path | None, **options: Any) -> None:
    """The leading causes of death, and what each costs.

    Unless you name them, the area is the largest that has causes, the year is its latest and the sexes are
    together. Files and --format csv give the limits of every figure.
    """
    from iranlife import causes

    rows = causes.leading(warehouse(), **options)
    if on_terminal(form, out):
        show_rows(_brief(rows), form, out)
    else:
        emit(rows, form, out)


@compare.command()
@filter_options("area year")
def ncd(form: str | None, out: Path | None, **options: Any) -> None:
    """SDG 3.4.1: the chance of dying of a chronic disease from 30 to 70."""
    from iranlife import causes

    show_rows(causes.premature_ncd(warehouse(), **options), form, out)


@compare.command("cause-quality")
@FILTERS["area"]
@FILTERS["year"]
@FILTERS["dataset"]
@output_options
def cause_quality(form: str | None, out: Path | None, **options: Any) -> None:
    """The share of causes that are missing, invalid, ill-defined or impossible."""
    from iranlife import causes

    show_rows(causes.quality(warehouse(), **options), form, out)
