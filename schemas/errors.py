"""What iranlife raises and warns with."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import TypeVar

from iranlife.schemas.messages import join, said, sentences
from iranlife.schemas.notes import Note, note

_Parsed = TypeVar("_Parsed")


class IranlifeError(ValueError):
    """A mistake the user can put right. The message names the cause and, where there is one, the fix."""

    def __init__(self, *args: object, **values: object) -> None:
        """With `values`, the argument is a template, as for `said`."""
        super().__init__(*([said(str(args[0]), **values)] if values else args))

    @property
    def note(self) -> Note:
        """The note that it was raised with, as `IranlifeError(note(...))`, or else its words."""
        return self.args[0] if self.args and isinstance(self.args[0], Note) else note("text", text=str(self))


class IranlifeWarning(UserWarning):
    """The result stands, but something was done to the data that its user should know."""

    def __init__(self, *args: object) -> None:
        # Tools that send warnings between processes, such as pytest-xdist, take only plain text.
        super().__init__(*(str.__str__(one) if isinstance(one, str) else one for one in args))
        self._given = args


def message_of(warning: Warning | str) -> str:
    """What a warning says, as a message that can be put into a language."""
    if isinstance(warning, IranlifeWarning) and len(warning._given) == 1:
        return str(warning._given[0])
    return str(warning)


def warn(template: str, /, **values: object) -> None:
    warnings.warn(said(template, **values), IranlifeWarning, stacklevel=3)


def parsed(parse: Callable[[str], _Parsed], text: str, given_as: str = "") -> _Parsed:
    """A parser's ValueError ends a sentence. This begins it with the text, and with what it was given as."""
    try:
        return parse(text)
    except ValueError as error:
        raise IranlifeError(
            sentences(given_as.lstrip(), said("{text!r} {error}.", text=text, error=error))
        ) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known words, or all of them when none is near."""
    choices = sorted(known)
    near = get_close_matches(word, choices, n=3)
    if near:
        return said("Did you mean {near}?", near=join(" or ", near))
    return (
        said("Choose from: {choices}.", choices=listing(choices, most=20))
        if choices
        else said("There is none yet.")
    )


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many were left out."""
    texts = [str(item) for item in items]
    first = join(", ", texts[:most])
    rest = len(texts) - most
    return said("{first} and {rest:,} more", first=first, rest=rest) if rest > 0 else first


def describe(row: Mapping[str, object], keys: Iterable[str]) -> str:
    """Which table a row belongs to."""
    known = (said("{key} {label}", key=key, label=row[key]) for key in keys if row.get(key) not in (None, ""))
    return join(", ", known) or said("the table")
