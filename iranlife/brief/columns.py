"""From an answer's values to the columns of text that a person reads."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from iranlife.brief import numbers
from iranlife.output import shown
from iranlife.schemas.fields import FIELDS, display
from iranlife.schemas.fields.display import Weight
from iranlife.translator import Translator

Values = dict[str, Sequence[Any]]
# These could reorder what follows them on the line, or break it.
_DIRECTION = re.compile(r"[\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
# Columns of our own words, which are translated. Those with a list of choices are too.
_WORDED = (
    "step",
    "method",
    "input_kind",
    "availability",
    "status",
    "state",
    "area_type",
    "origin_a",
    "origin_b",
)


class Names(Protocol):
    """What the warehouse calls its areas and tables, in the reader's language."""

    def areas(self) -> Mapping[str, str]: ...

    def table(self, table_id: str) -> str: ...


@dataclass(eq=False)
class Column:
    name: str
    header: str
    cells: list[str]
    weight: Weight
    is_number: bool = False
    has_limits: bool = False

    @property
    def is_constant(self) -> bool:
        return len(set(self.cells)) == 1


def harmless(text: str) -> str:
    """Without the characters that a terminal would take as commands."""
    return _DIRECTION.sub("", shown(text))


def _replaced(values: Values, old: Sequence[str], name: str, new: Sequence[Any]) -> Values:
    """The new column takes the place of the first of the old ones."""
    first = next(one for one in values if one in old)
    kept = {
        name if one == first else one: own for one, own in values.items() if one == first or one not in old
    }
    return kept | {name: new}


def _in_one_language(values: Values, lang: str) -> Values:
    """Of name_en and name_fa, or of cause and cause_fa, one column is left."""
    for persian in [name for name in values if name.endswith("_fa")]:
        stem = persian.removesuffix("_fa")
        english = f"{stem}_en" if f"{stem}_en" in values else stem
        if english in values:
            pairs = zip(values[english], values[persian], strict=True)
            texts = [(fa or en) if lang == "fa" else (en or fa) for en, fa in pairs]
            values = _replaced(values, [english, persian], english, texts)
    return values


def _with_names(values: Values, names: Names, lang: str) -> Values:
    """An area's name stands for its code, and for the names of its tables."""
    if "area" not in values:
        described = {name for name in display.TABLE_NAMES if len(set(map(str, values.get(name, ())))) == 1}
        return {
            name: [names.table(str(own[0]))] * len(own) if name in described else own
            for name, own in values.items()
        }
    codes = list(map(shown, values["area"]))
    known = dict(zip(codes, values["name_en"], strict=True)) if "name_en" in values else {}
    if not known or lang != "en":
        known |= names.areas()
    called = {code: known.get(code) or code for code in set(codes)}
    times = Counter(called.values())
    texts = [called[code] if times[called[code]] == 1 else f"{called[code]} ({code})" for code in codes]
    # With no dataset beside it, a table's name is all that says where the row is from.
    is_sourced = bool({"dataset", "registry", "recipe"} & set(values))
    replaced = ["area", "name_en", "table_from", "table_to"]
    if is_sourced:
        replaced.append("table_id")
    return _replaced(values, replaced, "area", texts)


def _age_group(age: int | None, width: int | None) -> str | None:
    if age is None:
        return None
    if width is None:
        return f"{age}+"
    return str(age) if width == 1 else f"{age}-{age + width - 1}"


def _are_whole(values: Values, *names: str) -> bool:
    return all(name in values and {type(one) for one in values[name]} <= {int, type(None)} for name in names)


def _with_ranges(values: Values) -> Values:
    if _are_whole(values, "age", "n"):
        values = _replaced(values, ["age", "n"], "age", list(map(_age_group, values["age"], values["n"])))
    # Beside a year of its own, as in a forecast, the range is that of the data behind the row.
    years = "based_on" if "year" in values else "period"
    for name, ends in {years: ("year_from", "year_to"), "baseline": ("baseline_from", "baseline_to")}.items():
        if name not in values and _are_whole(values, *ends):
            spans = zip(*(values[end] for end in ends), strict=True)
            values = _replaced(
                values, ends, name, [None if None in span else "{}-{}".format(*span) for span in spans]
            )
    return values


def plainer(values: Values, names: Names, lang: str) -> Values:
    """Names for codes, and one column for each age group and range of years."""
    return _with_ranges(_with_names(_in_one_language(values, lang), names, lang))


def _word(name: str, value: Any, speaker: Translator) -> str:
    if isinstance(value, bool):
        return speaker.term("yes" if value else "no")
    text = harmless(value)
    if name in _WORDED or (name in FIELDS and FIELDS[name].choices):
        return speaker.term(text, of=name)
    return text


def _limits_of(name: str, values: Values) -> list[str]:
    ends = [f"{name}_low", f"{name}_high"]
    if all(one in values and numbers.are_numbers(values[one]) for one in (name, *ends)):
        return ends
    return []


def columns_of(values: Values, speaker: Translator, as_asked: bool) -> list[Column]:
    """Limits join their estimate. In a query's own columns, `as_asked`, only our measures are rounded."""
    joined = {end for name in values for end in _limits_of(name, values)}
    # A Persian word between two numbers would turn them round.
    between = " to " if speaker.lang == "en" else " … "
    columns = []
    for name, own in values.items():
        if name in joined:
            continue
        is_number = numbers.are_numbers(own)
        limits = [
            values[end] for end in _limits_of(name, values) if any(one is not None for one in values[end])
        ]
        has_limits = len(limits) == 2
        if is_number:
            exact = not display.is_one_measure(name) and (as_asked or name in FIELDS)
            cells = numbers.with_limits(name, own, limits if has_limits else [], between, exact)
        else:
            cells = [_word(name, value, speaker) for value in own]
        header = speaker.term(name, of="column", otherwise=name if as_asked else display.label(name))
        weight = display.weight(name, is_number, has_limits)
        columns.append(Column(name, harmless(header), cells, weight, is_number, has_limits))
    return columns
