"""What is known of a column."""

from typing import Literal, NamedTuple

Type = Literal["text", "integer", "count", "number", "date", "time", "flag", "numbers"]


class Field(NamedTuple):
    type: Type
    meaning: str
    least: float | None = None
    most: float | None = None
    choices: tuple[str, ...] = ()
