"""The `experience` command."""

from pathlib import Path
from typing import Any

import click

from iranlife.cli.common import PATH, emit, on_terminal, output_options, say, spare, warehouse
from iranlife.cli.reading_options import given_options, reading_options
from iranlife.schemas.annuity_terms import FULL_CREDIBILITY, USUAL_BAND
from iranlife.schemas.errors import listing


@click.command()
@click.argument("files", nargs=-1, required=True, type=PATH)
@click.option("--table-year", type=int, help="One year's table for all.  [default: each year's own]")
@click.option("--dataset", help="The stored deaths or life tables.  [default: those of the view series]")
@click.option("--recipe", help="The recipe.  [default: adjusted, else registered]")
@click.option("--band", type=int, default=USUAL_BAND, show_default=True, help="Years of age in a band.")
@click.option("--by-year", is_flag=True, help="A row for each year, instead of each age band.")
@click.option(
    "--full-credibility",
    type=float,
    default=FULL_CREDIBILITY,
    show_default=True,
    help="The deaths at which the fund's own ratio is fully believed.",
)
@reading_options
@output_options
def experience(files: tuple[Path, ...], form: str | None, out: Path | None, **options: Any) -> None:
    """A fund's actual deaths against those that a stored life table expects.

    FILES hold deaths and person-years of exposure by age, and by sex and year if they are known. They may
    begin at any age. --area chooses the area of the table. A row with no age is a total, and the last is of
    the whole fund. The limits cover chance in the fund's deaths, and not errors in the table.

    \b
      iranlife experience fund.csv --area Tehran
    """
    import polars as pl

    from iranlife import funds

    spare(out, files)
    found = funds.experience(warehouse(), list(files), **given_options(options))
    say("The expected deaths are from {tables}.", tables=listing(found.tables, 4))
    say(
        "To value the fund on the same tables, give `iranlife annuity` --factor {factor:.3f}.",
        factor=found.factor,
    )
    rows = found.rows
    if on_terminal(form, out):
        rows = rows.with_columns(pl.col(pl.Float64).round(3)).with_columns(
            pl.col("exposure", "expected_deaths").round(1)
        )
    emit(rows, form, out)
