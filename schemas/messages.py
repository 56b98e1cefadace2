"""Messages for people. A message is one value, which is put into a language only where it is shown.

To add a message, write it as a whole sentence with named blanks, and never as an f-string:

    raise IranlifeError("There is no area {name!r}.", name=name)

`IranlifeError`, `warn` and the command line's `say` all take a template and its values in this way. Anywhere
else, call `said`. A value may be another message, a note or an error. Put messages together with `join`,
since text that is added to or cut is no longer a message. Then run `python tools/message_templates.py`, and
fill in the Persian in schemas/fa.po.

A message reads as its English text, so what is stored or exported is always English.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Self


class Message(str):
    """The English text, which keeps the template and the values that it was made from.

    `code` names a note of notes.toml, whose translation is found by that code.
    """

    template: str
    values: Mapping[str, Any]
    code: str | None

    def __new__(cls, template: str, values: Mapping[str, Any] | None = None, code: str | None = None) -> Self:
        message = super().__new__(cls, template.format_map(values) if values else template)
        message.template = template
        message.values = values or {}
        message.code = code
        return message

    def __str__(self) -> Self:
        """`str(error)` must give the error's message, and not only its words."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.template, self.values, self.code)


class Joined(Message):
    """Messages in a row. The template is the separator, which is translated too."""

    parts: list[str]

    def __new__(cls, separator: str, parts: list[str]) -> Self:
        message = super().__new__(cls, separator.join(parts))
        message.template = separator
        message.parts = parts
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Joined, (self.template, self.parts)


def said(template: str, /, **values: Any) -> str:
    """A message. With no values, the template is taken as it stands."""
    if isinstance(template, Message) and not values:
        return template
    return Message(template, values)


def join(separator: str, parts: Iterable[str]) -> str:
    """As `separator.join(parts)`, for parts that are messages, or a separator that is a word."""
    listed = list(parts)
    if len(listed) == 1:
        return listed[0]
    return Joined(separator, listed)


def sentences(*parts: str | None) -> str:
    """Those that are not empty, one after another."""
    return join(" ", filter(None, parts))
