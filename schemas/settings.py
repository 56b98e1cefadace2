"""TOML files of settings, with their mistakes explained."""

import tomllib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.messages import Message, join, said

NAME_PATTERN = r"^\w[\w.-]{0,79}$"
Name = Annotated[str, Field(pattern=NAME_PATTERN)]
# By Pydantic's code for the mistake. Its context fills the blanks.
_RULES = {
    "greater_than": Message("It should be greater than {gt:g}"),
    "greater_than_equal": Message("It should be greater than or equal to {ge:g}"),
    "less_than": Message("It should be less than {lt:g}"),
    "less_than_equal": Message("It should be less than or equal to {le:g}"),
    "literal_error": Message("It should be {expected}"),
    **dict.fromkeys(("int_parsing", "int_from_float", "int_type"), Message("It should be a whole number")),
    **dict.fromkeys(("float_parsing", "float_type"), Message("It should be a number")),
    **dict.fromkeys(("list_type", "tuple_type"), Message("It should be a list")),
    "bool_parsing": Message("It should be true or false"),
    "string_type": Message("It should be text"),
}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _models_in(inner)


class Settings(BaseModel):
    """Refuses a setting it does not know, since a misspelt one would otherwise do nothing."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def from_toml(cls, text: str, source: str, **defaults: object) -> Self:
        try:
            return cls.from_values(defaults | tomllib.loads(text.removeprefix("\ufeff")), source)
        except tomllib.TOMLDecodeError as error:
            raise IranlifeError("{source} is not valid TOML: {error}.", source=source, error=error) from None

    @classmethod
    def from_values(cls, values: Mapping[str, object], source: str) -> Self:
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            mistakes = dict.fromkeys(cls._explain(mistake) for mistake in error.errors())
            raise IranlifeError(
                "{source}: {mistakes}", source=source, mistakes=join("\n  ", mistakes)
            ) from None

    @classmethod
    def _explain(cls, mistake: Mapping[str, Any]) -> str:
        model: type[BaseModel] = cls
        path = []
        for part in mistake["loc"][: -1 if mistake["type"] == "extra_forbidden" else None]:
            if part in model.model_fields:
                path.append(part)
                model = next(_models_in(model.model_fields[part].annotation), model)
        if mistake["type"] == "extra_forbidden":
            unknown = str(mistake["loc"][-1])
            return said(
                "there is no setting {path}. {hint}",
                path=".".join([*path, unknown]),
                hint=suggest(unknown, model.model_fields),
            )
        place = ".".join(path)
        if mistake["type"] == "missing":
            return said("{place} is missing.", place=place)
        if mistake["type"] == "value_error":
            problem = str(mistake["ctx"]["error"])
            return join(": ", [place, problem]) if place else problem
        if mistake["type"] == "string_pattern_mismatch":
            return said(
                "{place} cannot be {input!r}: use letters, digits, dots and dashes.",
                place=place,
                input=mistake["input"],
            )
        rule = mistake["msg"].replace("Input", "It")
        if mistake["type"] in _RULES:
            rule = Message(_RULES[mistake["type"]], mistake.get("ctx"))
        return said("{place} cannot be {input!r}. {rule}.", place=place, input=mistake["input"], rule=rule)
