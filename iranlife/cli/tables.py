"""The `table` command."""

from pathlib import Path
from typing import Any, get_args

import click

from iranlife.cli.common import PATH, emit, on_terminal, output_options, spare
from iranlife.cli.reading_options import given_options, reading_options
from iranlife.schemas.files import readable
from iranlife.schemas.rules import DRAWS, SEED, AxRule, Closure, InfantRule, LimitsMethod

_CHOICES = ("ax", "a0", "closure", "open_age", "limits", "draws", "seed", "pool")


@click.command()
@click.argument("files", nargs=-1, required=True, type=PATH)
@click.option(
    "--ax",
    type=click.Choice(get_args(AxRule)),
    default="un",
    show_default=True,
    help="Years lived by those who die.",
)
@click.option(
    "--a0", type=click.Choice(get_args(InfantRule)), help="The infant rule.  [default: follows --ax]"
)
@click.option("--open-age", type=int, help="Merge all older groups into this one.")
@click.option(
    "--closure",
    type=click.Choice(get_args(Closure)),
    default="1/m",
    show_default=True,
    help="For the open group. 1/m is too high where old ages are overstated.",
)
@click.option(
    "--limits", type=click.Choice(get_args(LimitsMethod)), help="Add 95% limits of ex, for chance alone."
)
@click.option("--draws", type=int, default=DRAWS, show_default=True, help="For Monte Carlo limits.")
@click.option("--seed", type=int, default=SEED, show_default=True, help="For Monte Carlo limits.")
@click.option(
    "--pool", multiple=True, metavar="YEARS", help="One table for a run of years, such as 1396-1398."
)
@reading_options
@output_options
def table(files: tuple[Path, ...], form: str | None, out: Path | None, **options: Any) -> None:
    """Life tables straight from a file, with no warehouse.

    There is one for each area, year and sex in FILES. Nothing is corrected, so unregistered deaths make life
    expectancy too high.
    """
    from iranlife.catalog.intake.formats.containers import files_in
    from iranlife.catalog.intake.options import Options
    from iranlife.pipeline.direct.file_tables import tables_from_files

    spare(out, [readable(path) for path, _ in files_in(files)])
    choices = {name: options.pop(name) for name in _CHOICES}
    chosen = Options.chosen(options.pop("mapping"), **given_options(options))
    tables = tables_from_files(files, chosen, **choices)
    if on_terminal(form, out):
        tables = tables.drop(
            "exposure", *(name for name in tables.columns if not tables[name].count()), strict=False
        )
    emit(tables, form, out)
