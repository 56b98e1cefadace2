"""The `figure` command."""

from pathlib import Path
from typing import Any

import click

from iranlife.cli import language
from iranlife.cli.common import PATH, db_path, emit_rows, release_option, say, spare


@click.command()
@click.argument("name", required=False)
@click.option("--out", type=PATH, help="The file: .svg, .png or .pdf.  [default: out/NAME.svg]")
@click.option("--area", multiple=True, help="A code or a name. Give several to compare them.  [default: IR]")
@click.option("--year", type=int, help="Solar Hijri or Gregorian.  [default: the latest without a crisis]")
@click.option("--sex", help="male, female or both.  [default: both]")
@click.option("--measure", help="e0, e60, e65, q0_5, q15_45, or a cause of death.  [default: e0]")
@click.option("--recipe", help="The recipe.  [default: adjusted, else registered]")
@click.option("--dataset", help="Show only this dataset's life tables.")
@click.option("--templates", type=PATH, help="A folder whose en.toml or fa.toml replaces the built-in texts.")
@release_option
def figure(name: str | None, out: Path | None, release: str | None, **choices: Any) -> None:
    """Write one chart as SVG, PNG or PDF. With no name, list the charts.

    \b
      iranlife figure
      iranlife figure map --year 1396 --sex male --out map.png
      iranlife figure compare --area Tehran --area Ilam --lang fa --out two.pdf
    """
    from iranlife.pipeline.releases.keeping import reading_release
    from iranlife.reports import figures
    from iranlife.reports.formats import figure_format

    given = {option: value for option, value in choices.items() if value not in (None, ())}
    lang = language.chosen()
    if name is None:
        if out is not None:
            raise click.UsageError("Name the figure to write. `iranlife figure` lists the names.")
        with reading_release(db_path(), release) as db:
            titles = figures.figure_titles(db, lang, **given)
        emit_rows(("name", "title"), titles.items(), None, None)
        return
    if out is not None:
        figure_format(out)
        spare(out)
    with reading_release(db_path(), release) as db:
        chart = figures.figure(db, name, lang, **given)
    if out is None:
        out = Path("out", f"{name}.svg" if lang == "en" else f"{name}-{lang}.svg")
    chart.save(out)
    say("Wrote {out}.", out=out)
