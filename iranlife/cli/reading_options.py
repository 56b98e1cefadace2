"""The options that `load` and `table` share for reading files."""

from typing import Any

import click

from iranlife.cli.common import PATH, Command, pairs
from iranlife.schemas.kinds import KINDS
from iranlife.schemas.messages import said

_OPTIONS = [
    click.option("--kind", type=click.Choice(KINDS), help="What the file holds, if its headers do not say."),
    click.option("--year", help="Its year, Solar Hijri or Gregorian, or a range such as 2015-2019."),
    click.option("--area", help="Its area, by code or name."),
    click.option("--sex", help="Its sex: male, female or both."),
    click.option("--date", help="The day its population was counted.  [default: mid-year]"),
    click.option("--sheet", "sheets", multiple=True, help="Read only this sheet, or this member of a zip."),
    click.option("--header-row", type=int, help="The row that holds the headers, or 0 if there are none."),
    click.option("--cells", metavar="RANGE", help="Read only this block of cells, such as B5:F30."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="HEADER=FIELD",
        help="What a column holds, or `ignore`. Name it by its header, letter or number.",
    ),
    click.option(
        "--value", "values", multiple=True, metavar="FIELD:LABEL=MEANING", help="What a label stands for."
    ),
    click.option(
        "--where", multiple=True, metavar="HEADER=LABEL", help="Read only the rows with this label."
    ),
    click.option("--mapping", type=PATH, help="A TOML file of these options."),
    click.option("--encoding", help="The text's encoding, if it is guessed wrongly."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="For dates such as 01/02/2016."),
    click.option(
        "--calendar", type=click.Choice(["solar", "gregorian"]), help="The years to count records by."
    ),
    click.option(
        "--months",
        type=click.Choice(["calendar", "registry"]),
        help="`registry` if the months were made from weeks as in civil-registration-monthly.",
    ),
    click.option("--weeks", type=click.Choice(["iso", "cdc"]), help="How Gregorian weeks are numbered."),
    click.option(
        "--running-totals",
        type=click.Choice(["yes", "no"]),
        help="Whether each count includes the earlier ones.",
    ),
    click.option(
        "--death-years", type=float, help="The years that the deaths cover. Give 1 for a yearly average."
    ),
    click.option(
        "--scale", type=float, help="Multiply the population, or else the counts or rates, by this."
    ),
    click.option(
        "--rounded-to", type=float, help="The unit that figures are rounded to, for checking totals."
    ),
    click.option("--missing", type=click.Choice(["refuse", "zero"]), help="What blank or absent cells mean."),
    click.option("--totals", type=click.Choice(["check", "ignore"]), help="Whether total rows must add up."),
    click.option("--new-areas", is_flag=True, default=None, help="Take unknown place names as new areas."),
    click.option(
        "--set-aside", is_flag=True, default=None, help="Load the good rows, and list the bad ones."
    ),
]


def reading_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    """Only what the user gave, so that a mapping file supplies the rest."""
    values: dict[str, dict[str, str]] = {}
    for name, meaning in pairs("--value", options["values"]).items():
        field, colon, label = name.partition(":")
        if not colon:
            raise click.BadParameter(
                said("{name!r} names no field, as in sex:0=female.", name=name), param_hint="--value"
            )
        values.setdefault(field, {})[label] = meaning
    options = options | {"columns": pairs("--column", options["columns"]), "values": values}
    options["where"] = pairs("--where", options["where"])
    return {name: value for name, value in options.items() if value not in (None, (), {})}
