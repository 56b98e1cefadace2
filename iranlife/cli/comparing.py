"""The `compare` command and its subcommands."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from iranlife.cli import language
from iranlife.cli.annuities import pandemic_option
from iranlife.cli.common import Command, emit, is_brief, on_terminal, output_options, say, warehouse
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.notes import recalled

if TYPE_CHECKING:
    import polars as pl

FILTERS = {
    "area": click.option("--area", help="A code, or a name in either language."),
    "year": click.option("--year", type=int, help="Solar Hijri or Gregorian."),
    "from": click.option("--from", "year_from", type=int, help="The earlier year."),
    "to": click.option("--to", "year_to", type=int, help="The later year."),
    "sex": click.option("--sex", help="male, female or both."),
    "dataset": click.option("--dataset", help="The dataset of deaths or life tables."),
    "recipe": click.option("--recipe", help="The recipe.  [default: adjusted, else registered]"),
    "by-age": click.option("--by-age", is_flag=True, help="Split by age."),
}
_SOURCES = (
    "table_a",
    "table_b",
    "dataset",
    "registry",
    "recipe",
    "origin",
    "cause_dataset",
    "indicator_dataset",
    "baseline_from",
    "baseline_to",
    "grade",
    "method",
)
# Long, and said by other columns. Files, CSV and JSON keep them.
_NOT_ON_TERMINAL = (
    "table_id",
    "table_from",
    "table_to",
    "members",
    "name_fa",
    "kt",
    "explained",
    "note",
    "notes",
)


def filter_options(names: str) -> Callable[[Command], Command]:
    def add(command: Command) -> Command:
        command = output_options(command)
        for name in reversed([*names.split(), "sex", "dataset", "recipe"]):
            command = FILTERS[name](command)
        return command

    return add


def _as_table(rows: "pl.DataFrame") -> "pl.DataFrame":
    """The format `table`, which programs may read. What every row shares is said once, on standard error."""
    import polars as pl

    shared = [name for name in _SOURCES if name in rows.columns and rows[name].n_unique() == 1]
    for name in shared:
        if rows[name][0] is not None:
            say("{key}: {label}", key=name, label=rows[name][0])
    if "notes" in rows.columns:
        # One line an area would bury the table, so notes that differ only in their values are shown once.
        codes = pl.col("notes").str.json_decode(pl.List(pl.Struct({"code": pl.String})))
        kind = (codes if "area" in rows.columns else pl.col("notes")).alias("kind")
        for _, part in rows.drop_nulls("notes").group_by(kind, maintain_order=True):
            several = part["note"].n_unique() > 1
            more = (
                said("(That is {area}; --format csv has each row's note.)", area=part["area"][0])
                if several
                else ""
            )
            say("Note: {message}", message=sentences(recalled(part["note"][0], part["notes"][0]), more))
    if language.chosen() == "fa" and {"name_en", "name_fa"} <= set(rows.columns):
        rows = rows.with_columns(name_en=pl.coalesce("name_fa", "name_en"))
    if "excess_rate" in rows.columns:
        counts = (
            pl.col("deaths", "expected_deaths", "excess", "excess_low", "excess_high").round().cast(pl.Int64)
        )
        rows = rows.with_columns(pl.col(pl.Float64).round(1)).with_columns(counts)
        empty = [name for name in rows.columns if rows[name].null_count() == rows.height and name != "n"]
        rows = rows.drop(*empty, "days", "expected_rate", "excess_rate_low", "excess_rate_high")
    return rows.drop(*shared, *_NOT_ON_TERMINAL, strict=False).with_columns(
        pl.col(pl.Float64).exclude("^nmx.*$", "^e0_per_unit.*$", "value").round(3)
    )


def show_rows(rows: "pl.DataFrame", form: str | None, out: Path | None) -> None:
    if not on_terminal(form, out):
        emit(rows, form, out)
        return
    shown = rows if is_brief(form, out) else _as_table(rows)
    if "trend" in shown.columns:
        shown = shown.sort("sex", "trend", descending=[False, True], nulls_last=True, maintain_order=True)
    emit(shown, form, out)


def _show(function: str, form: str | None, out: Path | None, **options: Any) -> None:
    from iranlife import comparisons

    show_rows(getattr(comparisons, function)(warehouse(), **options), form, out)


def _show_yearly_excess(form: str | None, out: Path | None, **options: Any) -> None:
    """The caution comes first, so that nobody quotes the figure without it."""
    from iranlife import comparisons

    house = warehouse()
    rows = comparisons.excess_deaths(house, **options)
    by_month = house.sql("SELECT DISTINCT area, year FROM excess_by_year")
    if rows.join(by_month, ["area", "year"], "semi").height:
        say("Note: Deaths by month are held, so the monthly method is the better one. Add --by year for it.")
        say("The baseline here has no trend, and keeps crises and backlogs. The two can differ greatly.")
    elif on_terminal(form, out):
        say("This baseline has no trend, and keeps crises and backlogs. With months, --by year is better.")
    show_rows(rows, form, out)


@click.group(invoke_without_command=True, no_args_is_help=True, subcommand_metavar="[COMMAND]")
@click.option("--area", multiple=True, help="A code, or a name in either language.  [default: IR]")
@click.option(
    "--year", type=int, multiple=True, help="Solar Hijri or Gregorian.  [default: the latest of both]"
)
@click.option("--sex", multiple=True, help="male, female or both.  [default: both]")
@click.option("--dataset", multiple=True, help="The dataset of deaths or life tables.")
@click.option("--recipe", multiple=True, help="The recipe.  [default: adjusted, else registered]")
@click.option("--table", "tables", multiple=True, metavar="TABLE_ID", help="Name a table instead.")
@click.option("--by", type=click.Choice(["age", "cause"]), help="Decompose the gap by Arriaga's method.")
@output_options
@click.pass_context
def compare(ctx: click.Context, /, **options: Any) -> None:
    """Compare two life tables, or provinces over time.

    Give the option that differs twice. The result is the second e0 minus the first, on common age groups and
    boundaries, with 95% limits.

    \b
      iranlife compare --year 1395 --year 1399 --by age
      iranlife compare --area Tehran --area Ilam --sex female
    """
    if ctx.invoked_subcommand is None:
        _show("compare", **options)
    elif any(options.values()):
        raise click.UsageError(said("Put the options after `{command}`.", command=ctx.invoked_subcommand))


@compare.command()
@FILTERS["area"]
@FILTERS["year"]
@FILTERS["sex"]
@output_options
def series(**options: Any) -> None:
    """The best estimate of e0 for each area, year and sex."""
    _show("series", **options)


@compare.command()
@filter_options("area year")
def steps(**options: Any) -> None:
    """A table's e0 after each correction, and its grade.

    Unless you name them, the area is Iran, the year is the latest and the sexes are together.
    """
    _show("steps", **options)


@compare.command()
@click.option("--with-shocks", is_flag=True, help="Include crisis years, such as those of a pandemic.")
@filter_options("area from to")
def trends(**options: Any) -> None:
    """The yearly gain in e0 of each area, with limits. The terminal shows the largest first."""
    _show("trends", **options)


@compare.command()
@filter_options("area year")
def ranks(**options: Any) -> None:
    """Provinces in order of e0, with the range of each rank."""
    _show("ranks", **options)


@compare.command()
@filter_options("area from to by-age")
def changes(**options: Any) -> None:
    """Each area's change in e0, with limits.

    Give --from and --to for any two years. Otherwise each year of a province is set against the one before it
    and against the first, and your own areas get every two years.
    """
    _show("changes", **options)


@compare.command()
@filter_options("from to")
def convergence(**options: Any) -> None:
    """Whether the differences between provinces are narrowing."""
    _show("convergence", **options)


@compare.command()
@click.option("--as-of", type=int, help="Show the provinces on this year's boundaries instead.")
@filter_options("area year")
def groups(**options: Any) -> None:
    """The e0 of groups of areas, or on earlier boundaries."""
    _show("groups", **options)


@compare.command("long-view")
@filter_options("area")
def long_view(**options: Any) -> None:
    """From 1363 to today, in that study's groups of provinces."""
    _show("long_view", **options)


@compare.command()
@click.option(
    "--by",
    type=click.Choice(["month", "year", "all"]),
    help="Each month, each year, or all since the baseline.",
)
@click.option(
    "--baseline-to", type=int, help="The baseline's last year.  [default: the last before a crisis]"
)
@filter_options("area year by-age")
def excess(by: str | None, baseline_to: int | None, **options: Any) -> None:
    """Registered deaths above those expected.

    With --by or --baseline-to, the baseline has a trend and seasons and leaves out late registrations. It
    needs deaths by month or week. Otherwise it is the rates of the five years before, whatever happened in
    them.
    """
    if by is None and baseline_to is None:
        _show_yearly_excess(**options)
    else:
        _show("monthly_excess", by=by or "year", baseline_to=baseline_to, **options)


@compare.command()
@click.option("--by", type=click.Choice(["age", "cause"]), help="Decompose one gap by Arriaga's method.")
@filter_options("area year")
def residence(**options: Any) -> None:
    """The e0 of towns and of villages, and their gap with limits."""
    _show("residence", **options)


@compare.command()
@filter_options("area year")
def measures(**options: Any) -> None:
    """Age-standardised death rates and lifespan inequality."""
    _show("measures", **options)


@compare.command()
@click.argument("name")
@click.option("--by-area", is_flag=True, help="Show each area's e0 beside its value.")
@filter_options("year")
def indicator(**options: Any) -> None:
    """The correlation of e0 with an indicator that you loaded."""
    _show("indicator", **options)


@compare.command()
@click.option("--area", default="IR", show_default=True, help="A code, or a name in either language.")
@click.option("--years", type=int, help="Years ahead.  [default: 40, or 20 by Lee-Carter]")
@click.option(
    "--method",
    type=click.Choice(["auto", "coherent", "lee-carter"]),
    help="auto is Lee-Carter for a single series, and otherwise coherent.  [default: auto]",
)
@pandemic_option
@click.option(
    "--pandemic-years", metavar="YEARS", help="The years left out, or none.  [default: those of a crisis]"
)
@filter_options("")
def forecast(**options: Any) -> None:
    """A forecast of life expectancy, with limits.

    Provinces and sexes share one trend, which is partly the UN's long-run trend for Iran. Your own
    series of the area comes before the catalog's.
    """
    if (years := options["pandemic_years"]) is not None:
        options["pandemic_years"] = [] if years.strip().lower() in ("", "none") else years.split(",")
    _show("forecast", **options)
