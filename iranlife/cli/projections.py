"""The `project` command."""

from pathlib import Path
from typing import Any

import click

from iranlife.cli.common import emit, on_terminal, output_options, say, warehouse
from iranlife.schemas.notes import decoded

_ON_TERMINAL = """year sex age n population population_low population_high aged_65_plus births deaths
old_age_dependency"""


@click.command()
@click.option("--area", default="IR", show_default=True, help="A code, or a name in either language.")
@click.option("--to", "year_to", type=int, help="The last year.  [default: that of the forecast]")
@click.option("--from", "year_from", type=int, help="The first year shown.  [default: after the series]")
@click.option("--fertility", help="low, medium or high; or the children a woman, as 1.8 or 1410=1.5,1430=2.")
@click.option("--migration", help="low, medium, high or none; or the net migrants a year, also by year.")
@click.option("--by-age", is_flag=True, help="A row for each year, sex and age group.")
@click.option(
    "--ages", type=click.Choice(["groups", "single"]), help="By five-year groups, or by single ages."
)
@output_options
def project(by_age: bool, ages: str | None, form: str | None, out: Path | None, **options: Any) -> None:
    """Project an area's population by age and sex, with 95% limits.

    The population is that of the middle of each year. Births, deaths and migrants are those of the twelve
    months before it. A projection is a model: read the assumptions that it prints.

    \b
      iranlife project --area Gilan --to 1430
    """
    import polars as pl

    from iranlife import projections

    found = projections.project(warehouse(), ages="single" if ages == "single" else "groups", **options)
    for one in decoded(found.years["notes"][0]):
        say("Note: {message}", message=one)
    rows = found.by_age if by_age or ages else found.years
    if on_terminal(form, out):
        say("The other columns are in --format csv and --out FILE.xlsx.")
        rows = rows.select(name for name in _ON_TERMINAL.split() if name in rows.columns)
        counts = pl.col(pl.Float64).exclude("old_age_dependency")
        rows = rows.with_columns(counts.round().cast(pl.Int64)).with_columns(pl.col(pl.Float64).round(1))
    emit(rows, form, out)
