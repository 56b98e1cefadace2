"""The measure of each column of figures, or of each label in a column of measures, from its shape by age."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TypeVar

from iranlife.catalog.intake.layout.by_values.shapes import Profile, Shape, shape_of
from iranlife.catalog.intake.layout.columns import Column
from iranlife.catalog.intake.layout.header_words import Heading, label_in, life_table_column
from iranlife.catalog.intake.layout.title_phrases import year_in
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.languages import mentions_thousand
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import key, words

_Name = TypeVar("_Name")
_COUNTS = ("deaths", "population")
_RATES = ("nqx", "nmx", "rate")
# The shapes that bear out a symbol in a header.
_FITS = {"nqx": _RATES, "nmx": _RATES, "lx": ("lx",), "ex": ("ex",), "deaths": ("deaths",)}


def shape_under(header: str, profile: Profile, whole: bool) -> Shape | None:
    """A symbol such as q(x) among unknown words says which of two like shapes is meant."""
    shape = shape_of(profile, whole)
    symbol = life_table_column(header)[0]
    if shape is None or symbol is None:
        return shape
    if symbol in ("nlx", "tx", "npx") and shape.measure == "population" and "P" in header:
        return shape
    if symbol == "nlx" and shape.measure == "lx":
        # Actuaries often write survivors as Lx. Person-years never start at the radix itself.
        return shape
    return Shape(symbol, shape.scale) if shape.measure in _FITS.get(symbol, ()) else None


def worth_reading(shapes: Mapping[_Name, Shape | None], known: set[str | None]) -> dict[_Name, Shape]:
    """Those that make the table, given the measures that its headers have named.

    Beside survivors, a column like deaths is the table's own dx, and one like a population its Lx.
    """
    held = known | {shape.measure for shape in shapes.values() if shape}
    if known & {"nmx", "nqx", "lx"} and ("lx" in held or not set(_COUNTS) <= held):
        wanted: tuple[str, ...] = ()
    elif "lx" in held:
        wanted = ("lx", "ex")
    elif set(_COUNTS) <= held or "exposure" in held:
        wanted = _COUNTS
    elif held & {"nqx", "nmx"}:
        wanted = ("nqx", "nmx", "ex")
    elif "rate" in held:
        wanted = ("rate", "ex")
    else:
        wanted = _COUNTS
    if "exposure" in known:
        known = known | {"population"}
    chosen = {name: shape for name, shape in shapes.items() if shape and shape.measure in set(wanted) - known}
    # Life expectancy later shows whether such a rate is nqx or nmx. Without it, the user is asked.
    rate = "nqx" if "ex" in held else "value"
    return {
        name: Shape(rate, shape.scale) if shape.measure == "rate" else shape for name, shape in chosen.items()
    }


def _own_words(header: str, rivals: Sequence[str]) -> str:
    """The words of a header that its rivals do not all share."""
    shared = set.intersection(*(set(words(rival)) for rival in rivals))
    parts = re.findall(r"[^\W_]+", header)
    return " ".join(part for part in parts if key(part) not in shared and not year_in(part))


def telling_words(texts: Sequence[str]) -> list[str]:
    """For each text, the words that set it apart. Empty unless they tell all the texts from one another."""
    own = [_own_words(text, texts) for text in texts]
    return own if len(set(map(key, own))) == len(texts) else []


def _known_labels(header: str, areas: AreaIndex) -> dict[str, str]:
    """The year and the sex that a header names among its unknown words."""
    labels = {"year": year_in(header)}
    labels["sex"] = next((word for word in words(header) if len(word) > 2 and word in SEX_WORDS), None)
    for part in header.split(" / "):
        labels |= label_in(part, areas) or {}
    return {name: text for name, text in labels.items() if text and name != "age"}


def with_shape(column: Column, shape: Shape, areas: AreaIndex) -> Column:
    scale = shape.scale
    if shape.measure == "population" and mentions_thousand(column.header):
        scale = 1000
    labels = column.labels if column.heading else _known_labels(column.header, areas)
    heading = Heading(None, labels | {"measure": shape.measure}, column.scale or scale)
    return replace(column, heading=heading, shown=True)


def with_sparse_neighbours(columns: list[Column]) -> list[Column]:
    """Between columns of deaths, one that is nearly empty holds those of unknown sex."""
    found = list(columns)
    for at, (left, column, right) in enumerate(zip(columns, columns[1:], columns[2:], strict=False), 1):
        between = left.shown and left.measure == "deaths" and right.holds_figures
        few = sum(column.numbers) < 0.03 * sum(left.numbers) and all(map(float.is_integer, column.numbers))
        if (
            between
            and few
            and column.heading is None
            and column.header
            and not re.search(r"[^\W\d]", "".join(column.body))
        ):
            found[at] = replace(column, heading=left.heading, shown=True)
    return found


def with_other_sex_read(columns: list[Column]) -> list[Column]:
    """Beside `Man / lx`, an unknown `Vrouw / lx` holds the same measure for another label."""
    figures = [column for column in columns if column.holds_figures]
    sexes = {key(column.labels.get("sex", "")) for column in figures}
    if len(sexes) != 1 or SEX_WORDS.get(min(sexes)) not in ("male", "female"):
        return columns
    found = {}
    for named, other in product(figures, (one for one in columns if one.heading is None and one.numeric)):
        pair = [named.header, other.header]
        own = _own_words(other.header, pair)
        same_measure = life_table_column(named.header)[0] == life_table_column(other.header)[0]
        differ_in_sex = key(_own_words(named.header, pair)) in sexes and len(words(own)) == 1
        if differ_in_sex and same_measure and len(words(other.header)) > 1:
            found[other.index] = replace(other, heading=named.relabelled(sex=own).heading, shown=True)
    return [found.get(column.index, column) for column in columns]


def _with_other_sex_labelled(columns: list[Column]) -> list[Column]:
    """One sex may be spelt as in English, as Man is beside Vrouw. The other is not then their total."""
    groups: dict[tuple[tuple[str, str], ...], list[Column]] = {}
    for column in columns:
        if column.holds_figures:
            others = sorted(label for label in column.labels.items() if label[0] != "sex")
            groups.setdefault(tuple(others), []).append(column)
    labelled = {}
    for pair in (group for group in groups.values() if len(group) == 2):
        named, other = sorted(pair, key=lambda column: "sex" not in column.labels)
        of_one_sex = SEX_WORDS.get(key(named.labels.get("sex", ""))) in ("male", "female")
        own = _own_words(other.header, [named.header, other.header])
        if of_one_sex and other.shown and "sex" not in other.labels and own:
            labelled[other.index] = other.relabelled(sex=own)
    return [labelled.get(column.index, column) for column in columns]


def with_rivals_labelled(columns: list[Column], foreign: bool) -> list[Column]:
    """A few columns of one measure may be the sexes, and more are places.

    cells/sexes_by_figures.py later judges the sexes. A place that is not known is never loaded unasked.
    """
    groups: dict[tuple[tuple[str, str], ...], list[Column]] = {}
    for column in columns:
        if column.holds_figures and not {"sex", "area"} & set(column.labels):
            groups.setdefault(tuple(sorted(column.labels.items())), []).append(column)
    has_areas = any(column.role in AREA_FIELDS for column in columns)
    has_sexes = any(column.role == "sex" for column in columns)
    labelled = {}
    first: list[str] = []
    for rivals in groups.values():
        own = telling_words([column.header for column in rivals]) if len(rivals) > 1 else []
        are_places = len(rivals) > (4 if foreign else 2) and all(column.shown for column in rivals)
        field = "area" if are_places and not has_areas else "sex"
        if field == "sex" and (len(rivals) > 4 or has_sexes):
            continue
        # A word may change its ending from one header to the next, so the first rivals name them all.
        if len(own) == len(first) and set(own) != set(first):
            own = first
        first = first or own
        for column, label in zip(rivals, own, strict=False):
            labelled[column.index] = column.relabelled(**{field: label or "total"})
    return _with_other_sex_labelled([labelled.get(column.index, column) for column in columns])
