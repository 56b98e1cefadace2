"""The `report` command."""

from pathlib import Path
from typing import Any

import click

from iranlife.cli import language
from iranlife.cli.common import PATH, db_path, release_option, say, spare
from iranlife.output import whole_file
from iranlife.schemas.messages import said


def _single(tables: tuple[str, ...], choices: dict[str, tuple[Any, ...]]) -> dict[str, Any]:
    if tables:
        raise click.UsageError("--table chooses what to compare, so it needs --compare.")
    for name, values in choices.items():
        if len(values) > 1:
            raise click.UsageError(
                said("Give --{name} once, or add --compare to set the two side by side.", name=name)
            )
    return {name: values[0] for name, values in choices.items() if values}


def _of_areas(tables: tuple[str, ...], choices: dict[str, tuple[Any, ...]]) -> dict[str, Any]:
    others = {name: values for name, values in choices.items() if name != "area"}
    if tables or any(len(values) > 1 for values in others.values()):
        raise click.UsageError("With three or more areas, give no --table, and each other option only once.")
    return _single((), others) | {"area": choices["area"]}


@click.command()
@click.option(
    "--format", "form", type=click.Choice(["html", "pdf"]), help="[default: as --out ends, else html]"
)
@click.option("--out", type=PATH, help="The file.  [default: out/report.html, out/report-fa.pdf and so on]")
@click.option("--full", is_flag=True, help="The whole atlas as a PDF, in place of the brief.")
@click.option("--area", multiple=True, help="A code, or a name in either language.  [default: IR]")
@click.option("--recipe", multiple=True, help="The recipe.  [default: adjusted, else registered]")
@click.option("--dataset", multiple=True, help="Show only this dataset's life tables.")
@click.option(
    "--compare",
    is_flag=True,
    help="Report on two life tables, chosen as `iranlife compare` does, or on three or more areas.",
)
@click.option(
    "--year",
    type=int,
    multiple=True,
    help="Solar Hijri or Gregorian.  [default: the latest without a crisis]",
)
@click.option("--sex", multiple=True, help="male, female or both.  [default: both]")
@click.option("--table", "tables", multiple=True, metavar="TABLE_ID", help="With --compare: a table by name.")
@click.option(
    "--templates", type=PATH, help="A folder whose files replace the built-in ones of the same name."
)
@click.option(
    "--hide-below", type=int, metavar="N", help="Leave out counts below N, and all that would reveal them."
)
@release_option
def report(
    form: str | None,
    out: Path | None,
    full: bool,
    compare: bool,
    tables: tuple[str, ...],
    templates: Path | None,
    release: str | None,
    hide_below: int | None,
    **choices: tuple[Any, ...],
) -> None:
    """Write the atlas, or a report on an area or a comparison.

    \b
      iranlife report --lang fa --format pdf
      iranlife report --area Tehran --out tehran.html
      iranlife report --compare --year 1395 --year 1399
      iranlife report --compare --area Tehran --area Ilam --area Fars
    """
    from iranlife.pipeline.releases.keeping import reading_release
    from iranlife.reports.assets import TEMPLATES
    from iranlife.reports.formats import report_format
    from iranlife.reports.render import write_report

    lang = language.chosen()
    form = report_format(out or Path(), form)
    if out is None:
        stem = "report" if lang == "en" else f"report-{lang}"
        out = Path("out", f"{stem}.{form}")
    spare(out)
    if templates:
        spare(out, [templates / ours.name for ours in TEMPLATES.iterdir()])
    of_many_areas = compare and len(choices["area"]) > 2
    subject = {}
    if of_many_areas:
        subject = _of_areas(tables, choices)
    elif not compare:
        subject = _single(tables, choices)
    with reading_release(db_path(), release) as db:
        if compare and not of_many_areas:
            from iranlife.pipeline.query.choosing import pair

            subject["compare"] = pair(db, tables, choices)
        with whole_file(out) as draft:
            write_report(
                db,
                draft,
                lang=lang,
                format=form,
                full=full,
                templates=templates,
                hide_below=hide_below,
                **subject,
            )
    say("Wrote {out}.", out=out)
