"""The `table` and `export` commands."""

from pathlib import Path
from typing import Any, get_args

import click

from iranlife.cli.common import PATH, emit, on_terminal, out_option, output_options, say, spare, warehouse
from iranlife.cli.reading_options import given_options, reading_options
from iranlife.output import FORMATS, format_of, whole_file
from iranlife.schemas.files import readable
from iranlife.schemas.rules import DRAWS, SEED, AxRule, Closure, InfantRule, LimitsMethod

_CHOICES = ("ax", "a0", "closure", "open_age", "limits", "draws", "seed")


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


@click.command()
@click.option("--dataset", help="Only this dataset's tables.")
@click.option("--recipe", help="Only this recipe's.")
@click.option("--area", help="Only this area's, by code or name.")
@click.option("--year", type=int, help="Only this year's, Solar Hijri or Gregorian.")
@click.option("--sex", help="Only male, female or both.")
@click.option(
    "--format",
    "form",
    type=click.Choice([*FORMATS, "hmd"]),
    help="hmd is the Human Mortality Database's layout.",
)
@out_option
def export(form: str | None, out: Path | None, **chosen: Any) -> None:
    """Write out stored life tables."""
    from iranlife.pipeline.query.export import hmd_text, warn_of_exported
    from iranlife.sql.format import reading

    house = warehouse()
    rows = house.life_tables(**chosen)
    with reading(house.path) as db:
        warn_of_exported(db, rows)
    if form != "hmd":
        emit(rows, form, out)
        return
    text = hmd_text(rows, dict(house.sql("SELECT area, name_en FROM areas").rows()))
    if out is None:
        click.echo(text, nl=False)
    else:
        format_of(out, form, [form])
        with whole_file(out) as draft:
            draft.write_text(text, encoding="utf-8")
        say("Wrote {count:,} rows to {out}.", count=rows.height, out=out)
