"""The `annuity` command."""

from pathlib import Path
from typing import Any

import click

from iranlife.cli.common import PATH, emit, on_terminal, output_options, say, spare, table_format, warehouse
from iranlife.cli.language import translated
from iranlife.cli.reading_options import given_options, reading_options

_ON_TERMINAL = """age lx qx ex annuity_due annuity_due_low annuity_due_high annuity_monthly annuity_rising
annuity_joint annuity_last_survivor annuity_reversionary assurance premium"""
_FOR_A_TERM = "annuity_temporary annuity_deferred term_assurance endowment_assurance"
pandemic_option = click.option(
    "--pandemic",
    type=click.Choice(["passes", "lasts"]),
    help="Whether the pandemic's excess mortality stays in the forecast.  [default: passes]",
)


@click.command()
@click.argument("file", required=False, type=PATH)
@click.option("--interest", required=True, metavar="RATE", help="The yearly rate, such as 0.18 or 18%.")
@click.option("--dataset", help="The stored deaths or life tables.  [default: those of the view series]")
@click.option("--recipe", help="The recipe.  [default: adjusted, else registered]")
@click.option("--age", type=int, help="Start at this age. With --cohort, the generation's age in --year.")
@click.option("--term", type=int, help="Years of the temporary values, and of deferment.  [default: 20]")
@click.option("--to-age", type=int, help="Let the term run to this age instead.")
@click.option("--rising", metavar="RATE", help="Add an annuity whose payments rise at this yearly rate.")
@click.option("--spouse-gap", type=int, help="Add a couple's annuities. The spouse is this many years older.")
@click.option("--cohort", is_flag=True, help="Follow a generation through the forecast, with 95% limits.")
@click.option(
    "--every-age", is_flag=True, help="With --cohort: value each age in --year as its own generation."
)
@click.option(
    "--factor", help="Multiply the death rates by this, such as the factor of `iranlife experience`."
)
@pandemic_option
@reading_options
@output_options
def annuity(file: Path | None, form: str | None, out: Path | None, **options: Any) -> None:
    """Annuities, assurances and premiums by single age.

    The life table is FILE, or else the stored one of --area, --year and --sex. The year is the last before a
    crisis unless given. With --cohort it is the year after the last table, and not the present year. Stored
    tables are of the general population, not of insured lives. An .xlsx file has the basis on a second sheet.

    \b
      iranlife annuity --area Tehran --sex female --interest 0.18 --cohort --age 60
    """
    from iranlife.annuities import valuation

    spare(out, [file])
    excel = out is not None and table_format(form, out) == "xlsx"
    found = valuation(file or warehouse(), **given_options(options))
    for part, item, text in found.lines:
        if part == "basis":
            say("{key}: {label}", key=translated(item), label=text)
    if out is not None and excel:
        found.write_excel(out)
        say("Wrote {count:,} rows to {out}.", count=found.values.height, out=out)
    elif on_terminal(form, out):
        shown = _ON_TERMINAL.split()
        if options["term"] or options["to_age"]:
            shown += _FOR_A_TERM.split()
        if options["cohort"]:
            shown.insert(1, "year")
        say("The commutation columns and the other values are in --format csv and --out FILE.xlsx.")
        emit(found.values.select(name for name in shown if name in found.values.columns), form, out)
    else:
        emit(found.values, form, out)
