"""The language of the command line. Nothing Persian is imported or read unless it is chosen."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise, takewhile

import click

from iranlife.output import Rows
from iranlife.schemas.messages import remember_origins

_VARIABLE = "IRANLIFE_LANG"
_chosen = "en"
lang_option = click.option(
    "--lang",
    type=click.Choice(["en", "fa"]),
    expose_value=False,
    help=f"English or Persian, for messages and reports.  [default: ${_VARIABLE}, else en]",
)


def chosen() -> str:
    return _chosen


def _asked_for(arguments: Sequence[str]) -> str:
    """Read before Click parses them, so that its own refusals are in the language too."""
    options = takewhile(lambda argument: argument != "--", arguments)
    words = (word for one in options for word in (one.split("=", 1) if one.startswith("--") else [one]))
    given = [value for name, value in pairwise(words) if name == "--lang"]
    return given[-1] if given else os.environ.get(_VARIABLE, "").strip().lower()


@contextmanager
def speaking(arguments: Sequence[str]) -> Iterator[None]:
    """For the length of one command."""
    global _chosen
    if _asked_for(arguments) != "fa":
        yield
        return
    from iranlife.cli import persian

    use_utf8()
    _chosen = "fa"
    remember_origins(True)
    try:
        with persian.click_translated():
            yield
    finally:
        _chosen = "en"
        remember_origins(False)


def unknown_in_environment() -> str | None:
    value = os.environ.get(_VARIABLE, "")
    return None if value.strip().lower() in ("", "en", "fa") else value


def use_utf8() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")


def translated(message: str) -> str:
    if _chosen == "en":
        return message
    from iranlife.cli import persian

    return persian.message(message)


def translated_rows(columns: Sequence[str], rows: Rows) -> Rows:
    """Of a table that is printed for people."""
    if _chosen == "en":
        return rows
    from iranlife.cli import persian

    return persian.table(columns, rows)
