"""The `sql` command. It imports nothing heavier than DuckDB unless it writes a file."""

import re
import sys
from pathlib import Path

import click

from iranlife.cli.common import db_option, db_path, emit, output_options, pairs
from iranlife.output import write_text
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.sql.definitions import saved_queries
from iranlife.sql.format import reading


def _typed(text: str) -> object:
    return (
        int(text)
        if re.fullmatch(r"-?[0-9]+", text)
        else float(text)
        if re.fullmatch(r"-?[0-9]*\.[0-9]+", text)
        else text
    )


@click.command()
@click.argument("query", required=False)
@click.option(
    "--param", "parameters", multiple=True, metavar="NAME=VALUE", help="A value for $NAME in the query."
)
@output_options
@db_option
def sql(query: str | None, parameters: tuple[str, ...], form: str | None, out: Path | None) -> None:
    """Run a query, read-only.

    QUERY is SQL, the name of a saved query, or - for standard input. Without it, saved queries are listed.
    """
    if query is None:
        listed = [(saved.name, saved.question) for saved in saved_queries().values()]
        write_text(["name", "question"], listed, form or "table", sys.stdout)
        return
    if query == "-":
        query = sys.stdin.read()
    elif re.fullmatch(r"[\w-]+", query):
        if query not in (saved := saved_queries()):
            raise IranlifeError(f"There is no saved query {query!r}. {suggest(query, saved)}")
        query = saved[query].sql
    values = {name: _typed(text) for name, text in pairs("--param", parameters).items()}
    with reading(db_path()) as db, db.user_query(query):
        if out is None:
            write_text(*db.result(query, **values), form or "table", sys.stdout)
        else:
            emit(db.frame(query, **values), form, out)
