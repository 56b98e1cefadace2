"""The `export` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from iranlife.cli import language
from iranlife.cli.common import db_path, emit, out_option, release_option, say, spare, warehouse
from iranlife.output import FORMATS, format_of, whole_file
from iranlife.schemas.errors import IranlifeError

if TYPE_CHECKING:
    from iranlife.sql.connection import Database


def _write_yearbook(out: Path | None, **chosen: Any) -> None:
    if out is None:
        raise IranlifeError("A yearbook is a file. Name it with --out, as in --out yearbook.xlsx.")
    if chosen.pop("series") and (chosen["dataset"] or chosen["recipe"]):
        raise IranlifeError(
            "A yearbook is of the series, or else of --dataset and --recipe. Leave out --series."
        )
    year = warehouse().yearbook(out, lang=language.chosen(), **chosen)
    say("Wrote the yearbook of {year} to {out}.", year=year, out=out)


def _write_hmd(db: "Database", out: Path | None, ages: str, **chosen: Any) -> None:
    from iranlife.pipeline.query.export import (
        HMD_OPEN_AGE,
        hmd_text,
        in_ages,
        stored_tables,
        warn_of_exported,
    )

    rows = in_ages(stored_tables(db, **chosen), ages, HMD_OPEN_AGE)
    warn_of_exported(db, rows)
    text = hmd_text(rows, dict(db.rows("SELECT area, name_en FROM areas")))
    if out is None:
        click.echo(text, nl=False)
        return
    format_of(out, "hmd", ["hmd"])
    with whole_file(out) as draft:
        draft.write_text(text, encoding="utf-8")
    say("Wrote {count:,} rows to {out}.", count=rows.height, out=out)


@click.command()
@click.option("--dataset", help="Only this dataset's tables.")
@click.option("--recipe", help="Only this recipe's.")
@click.option("--area", help="Only this area's, by code or name. A yearbook adds the areas under it.")
@click.option(
    "--year", type=int, help="Only this year's, Solar Hijri or Gregorian. A yearbook takes the latest."
)
@click.option("--sex", help="Only male, female or both.")
@click.option("--series", is_flag=True, help="Only the best estimates: the tables of the view series.")
@click.option(
    "--forecast", is_flag=True, help="The provisional and forecast tables instead. They are modelled."
)
@release_option
@click.option(
    "--ages",
    type=click.Choice(["stored", "single"]),
    default="stored",
    show_default=True,
    help="single gives complete tables, interpolated within the stored age groups.",
)
@click.option("--draws", is_flag=True, help="Write e0 in each Monte Carlo draw, instead of the tables.")
@click.option(
    "--hide-below", type=int, metavar="N", help="Hide deaths below N, and the figures that would reveal them."
)
@click.option(
    "--format",
    "form",
    type=click.Choice([*FORMATS, "hmd", "yearbook"]),
    help="brief is a narrow table for people, hmd is the Human Mortality Database's layout, and "
    "yearbook a workbook that is ready to print.",
)
@out_option
def export(
    form: str | None,
    out: Path | None,
    release: str | None,
    ages: str,
    draws: bool,
    hide_below: int | None,
    **chosen: Any,
) -> None:
    """Write out stored life tables, their draws, or a yearbook.

    \b
      iranlife export --format yearbook --out yearbook.xlsx
      iranlife export --series --area Fars --year 1398 --ages single --out fars.csv
      iranlife export --series --year 1398 --draws --out draws.parquet
    """
    from iranlife.pipeline.query import export as exported
    from iranlife.pipeline.releases.keeping import reading_release

    spare(out)
    if draws and (ages == "single" or form in ("hmd", "yearbook")):
        raise IranlifeError("--draws gives e0 alone, so it takes no --ages single, --format hmd or yearbook.")
    if hide_below is not None and (draws or form in ("hmd", "yearbook")):
        raise IranlifeError(exported.HIDES_ONLY_ROWS)
    if chosen["forecast"] and (draws or form == "yearbook"):
        raise IranlifeError(
            "--forecast gives life tables alone, so it takes no --draws or --format yearbook."
        )
    if draws or form == "yearbook":
        del chosen["forecast"]
    if form == "yearbook":
        _write_yearbook(out, release=release, ages=ages, **chosen)
        return
    with reading_release(db_path(), release) as db:
        if form == "hmd":
            _write_hmd(db, out, ages, **chosen)
            return
        rows = (
            exported.draws(db, **chosen) if draws else exported.stored_tables(db, ages, hide_below, **chosen)
        )
        exported.warn_of_exported(db, rows)
    emit(rows, form, out)
