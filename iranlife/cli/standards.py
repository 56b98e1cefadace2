"""The `standard` commands."""

from pathlib import Path
from typing import Any

import click

from iranlife.cli.common import emit, output_options, warehouse
from iranlife.cli.model_options import chosen_tables, families_option, shown, where_option
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.rules import SEED

_table_ids = click.argument("table_ids", nargs=-1, metavar="[TABLE_ID]...")


@click.group()
def standard() -> None:
    """Estimate a model standard from stored tables, and validate the systems."""


@standard.command()
@_table_ids
@where_option
@click.option("--standard", "base", help="Keep this standard's lx, and estimate only γ and θ.")
@output_options
def estimate(
    table_ids: tuple[str, ...], where: str | None, base: str | None, form: str | None, out: Path | None
) -> None:
    """A standard with the modified logit's γ and θ, for each sex.

    Write it with --out FILE, and use it as --standard FILE.
    """
    from iranlife import models
    from iranlife.pipeline.direct.model_input_files import standard_named

    house = warehouse()
    tables = chosen_tables(house, table_ids, where)
    rows = models.estimate_standard(tables, standard=standard_named(base), warehouse=house)
    emit(shown(rows, form, out), form, out)


@standard.command()
@_table_ids
@where_option
@click.option(
    "--provinces",
    is_flag=True,
    help="The corrected, unsmoothed tables that the standard iran is estimated from.",
)
@click.option(
    "--together",
    type=click.Choice(["area", "year", "dataset", "table_id"]),
    default="area",
    show_default=True,
    help="Tables that share this are held out as one.",
)
@click.option("--folds", type=int, help="Hold out every table, in this many parts.  [default: 30%, once]")
@click.option("--seed", type=int, default=SEED, show_default=True, help="Decides which are held out.")
@families_option
@output_options
def validate(
    table_ids: tuple[str, ...],
    where: str | None,
    provinces: bool,
    form: str | None,
    out: Path | None,
    **options: Any,
) -> None:
    """Each system's error in ln nmx on held-out tables.

    Every system is given two indices of each table. A standard estimated from the other tables is among them.
    """
    from iranlife import models

    if provinces and (table_ids or where):
        raise IranlifeError("--provinces chooses the tables by itself.")
    house = warehouse()
    tables = models.provincial_tables(house) if provinces else chosen_tables(house, table_ids, where)
    emit(models.validate(tables, warehouse=house, **options), form, out)
