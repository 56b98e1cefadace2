"""The `sql` command. It imports nothing heavier than DuckDB unless it writes Parquet."""

import re
import sys
from contextlib import suppress
from functools import partial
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
from iranlife.sql.empty_answers import why_empty
from iranlife.sql.format import reading

_STORED_NOTES = """SELECT message, notes FROM result_findings UNION SELECT note, notes FROM result_tables
UNION SELECT note, notes FROM result_completeness UNION SELECT note, notes FROM result_bursts"""


def _typed(text: str) -> object:
    # Python refuses to read an integer of some thousands of digits, so that stays text.
    if re.fullmatch(r"-?[0-9]{1,1000}", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?[0-9]*\.[0-9]+", text) else text


def _unicode_encoding(content: bytes) -> str:
    """Only UTF-16 has zero bytes. Without a byte-order mark, their place shows the order."""
    if b"\0" not in content:
        return "utf-8"
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "utf-16"
    return "utf-16-be" if content.startswith(b"\0") else "utf-16-le"


def _piped() -> str:
    """Standard input as UTF-16, which PowerShell may send, or as UTF-8, in any console."""
    content = sys.stdin.buffer.read()
    with suppress(UnicodeError):
        text = content.decode(_unicode_encoding(content)).lstrip("\ufeff")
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


def _sql_of(query: str) -> str:
    """The SQL that the argument stands for: itself, a saved query's, or that on standard input."""
    if query == "-":
        return _piped()
    if not re.fullmatch(r"[\w-]+", query):
        return query
    saved = saved_queries()
    if query not in saved:
        raise IranlifeError(
            "There is no saved query {query!r}. {hint}", query=query, hint=suggest(query, saved)
        )
    return saved[query].sql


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
    as_parquet = out is not None and table_format(form, out) == "parquet"
    if query is None:
        if as_parquet:
            raise IranlifeError("The list of saved queries is not written as Parquet.")
        listed = [(saved.name, saved.question) for saved in saved_queries().values()]
        emit_rows(["name", "question"], listed, form, out)
        return
    query = _sql_of(query)
    values = {name: _typed(text) for name, text in pairs("--param", parameters).items()}
    with reading(db_path()) as db, db.user_query(query):
        reason = partial(why_empty, db, query)
        if as_parquet:
            emit(db.frame(query, **values), form, out, reason)
            return
        messages = []
        if language.chosen() == "fa" and on_terminal(form, out) and re.search("(?i)note|message", query):
            # The query may ask for a note's words without its codes.
            messages = [recalled(words, notes) or "" for words, notes in db.rows(_STORED_NOTES)]
        columns, rows = db.any_result(query, **values)
        emit_rows(columns, rows, form, out, reason, messages, as_asked=True)
