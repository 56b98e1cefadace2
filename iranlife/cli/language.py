"""The language of the command line. Nothing Persian is imported or read unless it is chosen."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise, takewhile

import click

from iranlife.translator import Translator, translator

_VARIABLE = "IRANLIFE_LANG"
_chosen = ContextVar("language", default="en")
lang_option = click.option(
    "--lang",
    type=click.Choice(["en", "fa"]),
    expose_value=False,
    help=f"English or Persian, for messages and reports.  [default: ${_VARIABLE}, else en]",
)


def chosen() -> str:
    return _chosen.get()


def speaker() -> Translator:
    return translator(chosen())


def _asked_for(arguments: Sequence[str]) -> str:
    """Read before Click parses them, so that its own refusals are in the language too."""
    options = takewhile(lambda argument: argument != "--", arguments)
    words = (word for one in options for word in (one.split("=", 1) if one.startswith("--") else [one]))
    given = [value for name, value in pairwise(words) if name == "--lang"]
    return given[-1] if given else os.environ.get(_VARIABLE, "").strip().lower()


@contextmanager
def speaking(arguments: Sequence[str]) -> Iterator[None]:
    """For the length of one command."""
    lang = "fa" if _asked_for(arguments) == "fa" else "en"
    if lang == "fa":
        use_utf8()
    before = _chosen.set(lang)
    try:
        yield
    finally:
        _chosen.reset(before)


def unknown_in_environment() -> str | None:
    value = os.environ.get(_VARIABLE, "")
    return None if value.strip().lower() in ("", "en", "fa") else value


def use_utf8() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")


def translated(message: str) -> str:
    return speaker().message(message)
