"""The `model` and `fit` commands."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from iranlife.cli.common import PATH, emit, output_options, pairs, say, warehouse
from iranlife.cli.model_options import chosen_tables, families_option, shown, standard_option, where_option
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said

if TYPE_CHECKING:
    from iranlife.warehouse import Warehouse

_SYSTEMS = (
    "brass, modified-logit, log-quadratic, ewbank; un-1955, ledermann or ledermann-1 (re-estimated); "
    "or a family: cd-east, cd-north, cd-south, cd-west, "
    "un-chilean, un-far-eastern, un-general, un-latin-american, un-south-asian"
)
_YEARS_LIVED = click.Choice(["un", "trapezoid"])
_YEARS_LIVED_HELP = "For the systems with a standard. trapezoid is the 1363 study's rule."


def _warehouse_if_needed(system: str, standard: object, families: str) -> "Warehouse | None":
    """A system with published constants neither waits for a warehouse nor depends on one."""
    from iranlife.sql.format import exists
    from iranlife.transforms.prepare.models.families import find_family
    from iranlife.transforms.prepare.models.library import PUBLISHED_STANDARDS

    named = isinstance(standard, str) and standard.lower() not in PUBLISHED_STANDARDS
    needed = named or families not in ("auto", "computed") or (families == "auto" and find_family(system))
    if not needed:
        return None
    house = warehouse()
    return house if exists(house.path) else None


@click.command()
@click.option("--system", required=True, help=f"{_SYSTEMS}.")
@click.option("--sex", help="male or female. Brass's and the Iranian standard also take both.")
@click.option(
    "--match",
    multiple=True,
    metavar="INDEX=VALUE",
    help="1q0, 5q0, 45q15, 20q60, l5, l60, e0 or e60: two of them, or one for a family. "
    "Or each of the system's parameters.",
)
@click.option("--cases", type=PATH, help="A file with a row for each table and a column for each index.")
@standard_option
@families_option
@click.option("--years-lived", type=_YEARS_LIVED, default="un", show_default=True, help=_YEARS_LIVED_HELP)
@click.option("--summary", is_flag=True, help="One row a table, with its parameters and indices.")
@click.option("--skip-impossible", is_flag=True, help="Leave out the cases that have no table.")
@output_options
def model(
    system: str,
    match: tuple[str, ...],
    cases: Path | None,
    standard: str | None,
    form: str | None,
    out: Path | None,
    **options: Any,
) -> None:
    """A model life table from one or two indices. It needs no warehouse.

    For example: iranlife model --system modified-logit --sex male --match 5q0=0.1 --match e0=60
    """
    import polars as pl

    from iranlife import models
    from iranlife.pipeline.direct.model_input_files import number, read_cases, standard_named
    from iranlife.transforms.methods.models.indices import named_indices
    from iranlife.transforms.results.models.generation import is_target

    given = {name: number(text, name) for name, text in pairs("--match", match).items()}
    if not given and cases is None:
        raise IranlifeError("Give the indices with --match, as in --match e0=60, or a file with --cases.")
    named_indices([name for name in given if not is_target(name)])
    rows = pl.DataFrame(given) if cases is None else read_cases(cases)
    if len(given) < len(match) or (cases is not None and set(given) & set(rows.columns)):
        raise IranlifeError("An index is given twice.")
    chosen = standard_named(standard)
    house = _warehouse_if_needed(system, chosen, options["families"])
    tables = models.model_table(
        system, rows.with_columns(**given), standard=chosen, warehouse=house, **options
    )
    emit(shown(tables, form, out), form, out)


def _ages(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"(\d{1,3})-(\d{1,3})", text)):
        raise click.BadParameter(said("{text!r} is not a range of ages, such as 30-80.", text=text))
    return int(found[1]), int(found[2])


def _anchors(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[list[int]] | None:
    if len(texts) not in (0, 2) or not all(re.fullmatch(r"\d{1,3}(,\d{1,3})*", text) for text in texts):
        raise click.BadParameter("Give it twice, as in --anchor 1 --anchor 35,40,45,50.")
    return [[int(age) for age in text.split(",")] for text in texts] or None


@click.command()
@click.argument("table_ids", nargs=-1, metavar="[TABLE_ID]...")
@where_option
@click.option(
    "--system", required=True, help=f"{_SYSTEMS}. Or a law: gompertz, makeham, kannisto, heligman-pollard."
)
@standard_option
@click.option("--ages", callback=_ages, metavar="FIRST-LAST", help="Fit only these ages.")
@click.option(
    "--from-age", type=int, help="For brass and ewbank: survival is that of those who reach this age."
)
@click.option(
    "--anchor",
    "anchors",
    multiple=True,
    callback=_anchors,
    metavar="AGES",
    help="For brass, twice: draw the line through the mean logit at these ages.",
)
@click.option("--match", multiple=True, metavar="INDEX", help="Match the table's own value of this index.")
@click.option("--loss", type=click.Choice(["log", "poisson"]), help="For a law.  [default: log]")
@click.option("--components", type=click.IntRange(1, 3), help="For a UN family.  [default: 1]")
@families_option
@click.option("--years-lived", type=_YEARS_LIVED, help=f"{_YEARS_LIVED_HELP}  [default: un]")
@click.option(
    "--show",
    type=click.Choice(["parameters", "residuals", "tables"]),
    default="parameters",
    show_default=True,
)
@output_options
def fit(
    table_ids: tuple[str, ...],
    where: str | None,
    system: str,
    standard: str | None,
    match: tuple[str, ...],
    show: str,
    form: str | None,
    out: Path | None,
    **options: Any,
) -> None:
    """Fit a model system or a law of mortality to stored life tables.

    The fit is by least squares, unless --anchor, --match or --loss says otherwise. A fit that fails is
    reported with no estimates; if all do, the exit status is 1.
    """
    from iranlife import models
    from iranlife.pipeline.direct.model_input_files import standard_named

    house = warehouse()
    chosen = standard_named(standard)
    tables = chosen_tables(house, table_ids, where)
    result = models.fit(tables, system, standard=chosen, match=match or None, warehouse=house, **options)
    emit(shown(getattr(result, show), form, out), form, out)
    if not result.parameters["converged"].any():
        say("No table was fitted.")
        click.get_current_context().exit(1)
