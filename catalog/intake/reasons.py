"""Why a row is wrong, as a column of a frame.

A reason that quotes its row is kept as a template and its values. It becomes a message only for the rows that
are wrong, once for each distinct reason, so good rows never pass through Python.
"""

import json
from collections.abc import Sequence
from functools import cache
from string import Formatter
from typing import Any, NamedTuple

import polars as pl

from iranlife.catalog.intake.refusals import Remedy
from iranlife.schemas.messages import Joined, Message, said

# Unicode keeps these for a program's own use, so they are in no one's text.
_MARK = "\ufdd0\ufdd1"
_PACKED = "\ufdd2"


@cache
def _blanks(template: str) -> list[str]:
    return list(dict.fromkeys(name for _, name, _, _ in Formatter().parse(template) if name))


def worded(template: str, /, **values: pl.Expr | str) -> pl.Expr:
    """As `said`, for each row. A string names a column. Null where any value is."""
    return pl.concat_str(
        pl.lit(_MARK + template), *map(values.__getitem__, _blanks(template)), separator=_MARK
    )


def _as_data(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = str(value)
    if isinstance(text, Joined):
        return {"separator": text.template, "parts": [_as_data(part) for part in text.parts]}
    if isinstance(text, Message):
        values = [(name, _as_data(inner)) for name, inner in text.values.items()]
        return {"template": text.template, "values": values, "code": text.code}
    return text


def _from_data(data: dict[str, Any]) -> Message:
    if "separator" in data:
        return Joined(data["separator"], data["parts"])
    return Message(data["template"], dict(data["values"]), data["code"])


class Particulars(NamedTuple):
    """The field whose cell a reason is about, and the options that would give that cell a meaning."""

    field: str | None = None
    remedies: Sequence[Remedy] = ()


def packed(message: str, field: str | None = None, remedies: Sequence[Remedy] = ()) -> str:
    """A finished message as a cell of a frame, which would otherwise keep only its words."""
    proposed = [(_as_data(one.condition), json.dumps(one.options)) for one in remedies]
    return _PACKED + json.dumps([_as_data(message), field, proposed])


def particulars_of(reason: str) -> Particulars:
    if not reason.startswith(_PACKED):
        return Particulars()
    _, field, proposed = json.loads(reason.removeprefix(_PACKED), object_hook=_from_data)
    return Particulars(field, [Remedy(condition, json.loads(options)) for condition, options in proposed])


def because(message: str) -> pl.Expr:
    """The same reason for every row."""
    return pl.lit(packed(message))


def message_of(reason: str) -> str:
    """The message that a cell of `worded`, `packed` or `because` stands for. Other text stays as it is."""
    if reason.startswith(_PACKED):
        message: str = json.loads(reason.removeprefix(_PACKED), object_hook=_from_data)[0]
        return message
    if not reason.startswith(_MARK):
        return reason
    _, template, cells = reason.split(_MARK, 2)
    names = _blanks(template)
    values = map(message_of, cells.split(_MARK, len(names) - 1))
    return said(template, **dict(zip(names, values, strict=True)))
