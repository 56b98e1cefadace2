"""What is known of a column."""

from typing import Literal, NamedTuple

Type = Literal["text", "integer", "count", "number", "date", "time", "flag", "numbers", "exact numbers"]


class Field(NamedTuple):
    type: Type
    meaning: str
    least: float | None = None
    most: float | None = None
    choices: tuple[str, ...] = ()


def with_limits(name: str, meaning: str) -> dict[str, Field]:
    return {
        name: Field("number", meaning),
        f"{name}_low": Field("number", f"Lower 95% limit of {name}."),
        f"{name}_high": Field("number", f"Upper 95% limit of {name}."),
    }
