"""What the model commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from iranlife.cli.common import on_terminal, say
from iranlife.schemas.errors import IranlifeError, suggest

if TYPE_CHECKING:
    import polars as pl

    from iranlife.warehouse import Warehouse

standard_option = click.option(
    "--standard",
    help="general, african, who, who-central, iran, a family (cd-west:70), a stored table's id, a loaded "
    "standard or a file.  [default: who for modified-logit, else general]",
)
families_option = click.option(
    "--families",
    default="auto",
    show_default=True,
    help="computed, or the dataset that holds the UN's extended tables. auto takes them if they are loaded.",
)
where_option = click.option(
    "--where", metavar="SQL", help="The tables that meet this condition on the life_expectancy view."
)


def chosen_tables(house: "Warehouse", table_ids: Sequence[str], where: str | None) -> "pl.DataFrame":
    if bool(table_ids) == (where is not None):
        raise IranlifeError("Choose the tables by their ids or with --where, as in --where \"area = 'IR'\".")
    if where is not None:
        table_ids = house.sql(f"SELECT table_id FROM life_expectancy WHERE (\n{where}\n)")[
            "table_id"
        ].to_list()
        if not table_ids:
            raise IranlifeError(
                "No life table meets --where. `iranlife sql 'from life_expectancy'` lists them."
            )
    wanted = "FROM life_tables WHERE table_id IN (SELECT unnest($ids::VARCHAR[])) ORDER BY table_id, age"
    rows = house.sql(wanted, ids=list(table_ids))
    if absent := sorted(set(table_ids) - set(rows["table_id"].unique())):
        known = house.sql("SELECT table_id FROM life_expectancy")["table_id"]
        raise IranlifeError(
            "There is no table {absent!r}. {hint}", absent=absent[0], hint=suggest(absent[0], known)
        )
    return rows


def shown(frame: "pl.DataFrame", form: str | None, out: Path | None) -> "pl.DataFrame":
    """On a terminal, what every row says is said once above the table. Files and csv keep every column."""
    if not on_terminal(form, out) or frame.is_empty():
        return frame
    for name in ("system", "origin", "source"):
        if name in frame.columns and frame[name].n_unique() == 1:
            say("{key}: {label}", key=name.title(), label=frame[name][0])
            frame = frame.drop(name)
    # A note that every row has was given as a warning.
    return frame.drop("note") if "note" in frame.columns and frame["note"].n_unique() == 1 else frame
