"""The `sql` command. It imports nothing heavier than DuckDB unless it writes Parquet."""

import re
import sys
from contextlib import suppress
from pathlib import Path

import click

from iranlife.cli import language
from iranlife.cli.common import (
    db_path,
    emit,
    emit_rows,
    on_terminal,
    output_options,
    pairs,
    say,
    table_format,
)
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.notes import recalled
from iranlife.sql.definitions import saved_queries
from iranlife.sql.format import reading

_STORED_NOTES = """SELECT message, notes FROM result_findings UNION SELECT note, notes FROM result_tables
UNION SELECT note, notes FROM result_completeness UNION SELECT note, notes FROM result_bursts"""


def _typed(text: str) -> object:
    if re.fullmatch(r"-?[0-9]+", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?[0-9]*\.[0-9]+", text) else text


def _piped() -> str:
    """Standard input as UTF-16, which PowerShell may send, or as UTF-8, in any console."""
    content = sys.stdin.buffer.read()
    unmarked = "utf-16-le" if content[:1].strip(b"\0") else "utf-16-be"
    wide = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else unmarked
    with suppress(UnicodeError):
        text = content.decode(wide if b"\0" in content else "utf-8").lstrip("\ufeff")
        if "'??" in text:
            say("Note: The query has ?? where the console may have lost letters. Send it as UTF-8.")
        return text
    with suppress(UnicodeError):
        text = content.decode(sys.stdin.encoding)
        say(
            "Note: The query is not in UTF-8, and its letters may be misread as {encoding}.",
            encoding=sys.stdin.encoding,
        )
        return text
    raise IranlifeError("The query is in neither UTF-8 nor UTF-16. Save it as one of them.")


@click.command()
@click.argument("query", required=False)
@click.option(
    "--param", "parameters", multiple=True, metavar="NAME=VALUE", help="A value for $NAME in the query."
)
@output_options
def sql(query: str | None, parameters: tuple[str, ...], form: str | None, out: Path | None) -> None:
    """Run a query, read-only.

    QUERY is SQL, the name of a saved query, or - for standard input. Without it, saved queries are listed.
    """
    if query is None:
        listed = [(saved.name, saved.question) for saved in saved_queries().values()]
        if out and table_format(form, out) == "parquet":
            raise IranlifeError("The list of saved queries is not written as Parquet.")
        emit_rows(["name", "question"], listed, form, out)
        return
    if query == "-":
        query = _piped()
    elif re.fullmatch(r"[\w-]+", query):
        if query not in (saved := saved_queries()):
            raise IranlifeError(
                "There is no saved query {query!r}. {hint}", query=query, hint=suggest(query, saved)
            )
        query = saved[query].sql
    values = {name: _typed(text) for name, text in pairs("--param", parameters).items()}
    with reading(db_path()) as db, db.user_query(query):
        if out and table_format(form, out) == "parquet":
            emit(db.frame(query, **values), form, out)
        else:
            if language.chosen() == "fa" and on_terminal(form, out) and re.search("(?i)note|message", query):
                # The query may ask for a note's words without its codes.
                for words, notes in db.rows(_STORED_NOTES):
                    recalled(words, notes)
            emit_rows(*db.any_result(query, **values), form, out)
