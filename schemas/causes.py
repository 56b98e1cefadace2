"""Lists that group causes of death, and a recipe's [causes]."""

from itertools import combinations, product
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from iranlife.schemas.icd10 import parse_spans
from iranlife.schemas.messages import said
from iranlife.schemas.settings import Settings

OTHER_CAUSES = "All other causes"
INVALID_CODES = "Invalid codes"
PERSIAN_OF_LEFT_OVER = {OTHER_CAUSES: "همهٔ علل دیگر", INVALID_CODES: "کدهای نامعتبر"}


class Group(NamedTuple):
    cause: str
    codes: str
    cause_fa: str | None = None
    number: str | None = None


class CauseList(NamedTuple):
    """No code is in two `groups`. The causes that are set `apart` take their codes away from the groups."""

    name: str
    groups: tuple[Group, ...]
    apart: tuple[Group, ...] = ()


class OwnGroup(Settings):
    codes: str
    """Codes and ranges, such as `I20-I25, I46.1`."""
    name_fa: str | None = None
    """The cause's name in Persian."""


class Causes(Settings):
    """Left out, `dataset` is the deaths' own."""

    dataset: str | None = None
    """Another dataset of deaths by cause."""
    most: int | None = Field(default=None, ge=1, le=500)
    """The number of causes kept apart. Unset, it is all of a list's, or 20 where causes are not coded."""
    list: Literal["who-103", "chapters", "as-loaded"] = "who-103"
    """The list that groups ICD-10 codes."""
    groups: dict[str, str | OwnGroup] = Field(default={})
    """Your own list: each cause's name with its codes. It replaces `list`."""
    ill_defined: Literal["apart", "shared"] = "apart"
    """Whether ill-defined, invalid and impossible causes stay, or are shared out over the others."""

    @property
    def own_list(self) -> CauseList | None:
        groups = [
            Group(name, given) if isinstance(given, str) else Group(name, given.codes, given.name_fa)
            for name, given in self.groups.items()
        ]
        return CauseList("own", tuple(groups)) if groups else None

    @model_validator(mode="after")
    def _no_code_twice(self) -> Self:
        own = self.own_list
        spans = {group.cause: parse_spans(group.codes) for group in (own.groups if own else ())}
        for first, second in combinations(spans, 2):
            if any(a.first <= b.last and b.first <= a.last for a, b in product(spans[first], spans[second])):
                raise ValueError(
                    said(
                        "{first!r} and {second!r} share codes, and a death can have only one cause.",
                        first=first,
                        second=second,
                    )
                )
        return self
