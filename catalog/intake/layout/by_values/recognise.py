"""Columns that their headers leave unknown are recognised by their values, in this order."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

from iranlife.catalog.intake.layout.age_labels import ordinary_ages, run_of_ages
from iranlife.catalog.intake.layout.by_values.measures import (
    shape_under,
    with_other_sex_read,
    with_rivals_labelled,
    with_shape,
    with_sparse_neighbours,
    worth_reading,
)
from iranlife.catalog.intake.layout.by_values.record_columns import are_sure, record_roles
from iranlife.catalog.intake.layout.by_values.sample import Among, Sample
from iranlife.catalog.intake.layout.by_values.shapes import Profile, Shape, shape_of
from iranlife.catalog.intake.layout.by_values.time_columns import time_roles
from iranlife.catalog.intake.layout.column_contents import with_guessed_keys
from iranlife.catalog.intake.layout.columns import Column
from iranlife.catalog.intake.layout.header_words import Heading, compound_labels
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.areas import AreaIndex, find_country
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import key, plain, words

_MOST_MEASURES = 30
_MOST_SEXES = 4
_OF_FIGURES = (None, "deaths", "population", "life-table")


@dataclass
class Recognised:
    """`labels` are the meanings that were found for labels, in the form of the option `values`."""

    columns: list[Column]
    foreign: bool = False
    labels: dict[str, dict[str, str]] = field(default_factory=dict)


def _with_roles(columns: list[Column], roles: Mapping[int, str]) -> list[Column]:
    return [
        replace(one.as_key(roles[one.index]), shown=True)
        if roles.get(one.index, one.role) != one.role and not one.settled
        else one
        for one in columns
    ]


def _in_another_script(texts: Iterable[str]) -> bool:
    """Whether they have a letter that neither English nor Persian has."""
    letters = re.findall(r"[^\W\d_a-zA-Z\u0600-\u06ff]", " ".join(map(plain, texts)))
    return bool(set(letters) - set("ºª")) or any(re.search("ة", text) for text in texts)


def _age_column(columns: list[Column], sample: Sample) -> dict[int, str]:
    """Row numbers are a run too, so worded labels come first, and then a run that has a header and starts
    at 0.
    """
    runs = {
        one.index: run_of_ages(sample.labels(one)[:400])
        for one in columns
        if one.heading is None or one.role in ("year", "n", "age_unit")
    }
    ranked = [
        (one.numeric, not one.header, min(runs[one.index].values()) > 0, one.index)
        for one in columns
        if runs.get(one.index) and one.mostly(lambda cell: re.search(r"\d", cell))
    ]
    return {min(ranked)[-1]: "age"} if ranked else {}


def _with_ages_across(columns: list[Column], areas: AreaIndex) -> list[Column]:
    """Headers that are a run of ages. A short stem may name their measure or sex, as in D0_14 and f85."""
    stems: dict[str, list[Column]] = {}
    for column in columns:
        if column.numeric and (column.heading is None or set(column.labels) == {"age"}):
            coded = re.match(r"([A-Za-z]+?)(?=_?\d|Total$)\S*$", column.header)
            stems.setdefault(coded[1] if coded else "", []).append(column)
    found = {}
    for stem, group in stems.items():
        headers = [column.header.removeprefix(stem).strip("_") for column in group]
        if all(column.heading for column in group) or not run_of_ages(headers):
            continue
        named = (
            compound_labels({"d": "deaths", "r": "nmx", "p": "population"}.get(stem.lower(), stem), areas)
            or {}
        )
        ordinary = ordinary_ages(headers)
        for column, header in zip(group, headers, strict=True):
            heading = Heading(None, named | {"age": ordinary.get(header, header)})
            found[column.index] = replace(column, heading=heading, shown=True)
    return [found.get(column.index, column) for column in columns]


def _flag_of_sex(columns: list[Column], sample: Sample) -> tuple[dict[int, str], dict[str, str]]:
    """A column headed `male` that holds only 0 and 1 says who is, and counts nobody."""
    for column in columns:
        sex = SEX_WORDS.get(key(column.labels.get("sex", ""))) if set(column.labels) == {"sex"} else None
        if sex in ("male", "female") and set(map(key, column.body)) <= {"0", "1", "true", "false"}:
            other = "female" if sex == "male" else "male"
            meant = {"1": sex, "true": sex, "0": other, "false": other}
            labels = sample.labels(column)
            if len(labels) == 2 and all(key(label) in meant for label in labels):
                return {column.index: "sex"}, {label: meant[key(label)] for label in labels}
    return {}, {}


def _splitting_columns(columns: list[Column], sample: Sample) -> list[Column]:
    """The unknown columns of labels that tell apart rows which the keys do not.

    A name comes before its code.
    """
    keys = [column for column in columns if column.role not in (None, "ignore")]
    unknown = [
        column
        for column in columns
        if column.heading is None
        and column.body
        and 1 < len(sample.labels(column)) <= max(3, sample.rows.height / 2)
    ]
    labelled = [
        one
        for one in unknown
        if not one.numeric or (all(map(str.isdecimal, one.body)) and len(sample.labels(one)) <= _MOST_SEXES)
    ]
    found: list[Column] = []
    for column in sorted(labelled, key=lambda one: (one.numeric, len(sample.labels(one)), -len(one.body[0]))):
        if sample.distinct([*keys, *found, column]) > 1.3 * sample.distinct([*keys, *found]):
            found.append(column)
    return found


def _column_of_measures(
    splitting: list[Column], profile_of: Callable[[Among], tuple[Profile, bool]], sample: Sample
) -> tuple[dict[int, str], dict[str, str]]:
    """The labels of measures differ in the shapes of their figures, as those of sexes or places do not."""
    for column in splitting:
        labels = sample.labels(column)[:_MOST_MEASURES]
        shapes = {label: shape_under(label, *profile_of((column, label))) for label in labels}
        chosen = worth_reading(shapes, set())
        measures = [shape.measure for shape in chosen.values()]
        differ = len({shape.measure for shape in shapes.values() if shape}) > 1
        if differ and measures and "value" not in measures and len(set(measures)) == len(measures):
            meant = {
                label: shape.measure + (f" per {1 / shape.scale:,.0f}" if shape.scale else "")
                for label, shape in chosen.items()
            }
            return {column.index: "measure"}, dict.fromkeys(sample.labels(column), "ignore") | meant
    return {}, {}


def _with_measures(columns: list[Column], sample: Sample, foreign: bool, areas: AreaIndex) -> list[Column]:
    """A column whose header has unknown words gets a measure. One that has only labels gets a `shape`."""
    ages = next((column for column in columns if column.role == "age"), None)
    known = {column.measure for column in columns if column.holds_figures}
    unnamed = [column for column in columns if column.holds_figures and column.measure in (None, "value")]
    across = [column for column in unnamed if "age" in column.labels]
    shapes: dict[int, Shape | None] = {}
    if across:
        shapes = dict.fromkeys((column.index for column in across), shape_of(*sample.across(across)))
    elif ages:
        # In a language that we know, unknown words beside known ones name something else.
        trusted = foreign or not known - {None, "value"}
        unknown = [one for one in columns if one.heading is None and one.numeric and one.header and trusted]
        shapes = {
            one.index: shape_under(one.header, *sample.by_age(ages, one)) for one in (*unknown, *unnamed[:12])
        }
    chosen = worth_reading(shapes, known)
    usual = {chosen[one.index] for one in unnamed if one.index in chosen}
    found = []
    for column in columns:
        if column in unnamed and len(usual) == 1:
            column = replace(column, shape=with_shape(column, min(usual), areas).heading)
        elif column.index in chosen:
            column = with_shape(column, chosen[column.index], areas)
        found.append(column)
    return found


def _roles_of_labels(splitting: list[Column], columns: list[Column], sample: Sample) -> dict[int, str]:
    """A few labels may be the sexes. More are places, if each has its own people or its own life table."""
    taken = {column.role for column in columns} | {name for column in columns for name in column.labels}
    people = [one for one in columns if one.measure in ("population", "exposure", "lx")]
    ages = [column for column in columns if column.role == "age"]
    roles = {}
    for column in splitting:
        labels = sample.labels(column)
        countries = sum(bool(find_country(label, any_language=True)) for label in labels[:10]) > 0.7 * len(
            labels[:10]
        )
        others = [*ages, *(one for one in splitting if one != column), *people[:1]]
        own_people = bool(people) and sample.distinct([*others, column]) < 1.5 * sample.distinct(others)
        if len(labels) <= _MOST_SEXES and "sex" not in taken and not countries:
            roles[column.index] = "sex"
            taken.add("sex")
        elif (countries or own_people) and not taken & set(AREA_FIELDS):
            roles[column.index] = "area"
            taken.add("area")
    return roles


def _as_table(
    columns: list[Column], sample: Sample, foreign: bool, options: Options, areas: AreaIndex
) -> Recognised:
    labels = {}
    roles, labels["sex"] = _flag_of_sex(columns, sample)
    columns = _with_roles(columns, roles)
    ages = next((column for column in columns if column.role == "age"), None)
    figures = [
        one
        for one in columns
        if one.holds_figures or (one.heading is None and one.numeric and len(set(one.body)) > 9)
    ]
    unnamed = bool(figures) and all(column.measure in (None, "value") for column in figures)
    across = [column for column in figures if "age" in column.labels]
    if foreign and (ages or across) and unnamed and not any(column.role == "measure" for column in columns):
        profile_of = partial(sample.by_age, ages, figures[-1]) if ages else partial(sample.across, across)
        roles, labels["measure"] = _column_of_measures(
            _splitting_columns(columns, sample), profile_of, sample
        )
        columns = _with_roles(columns, roles)
    if any(column.role == "measure" for column in columns):
        if foreign and figures and not any(column.holds_figures for column in columns):
            columns = [with_shape(one, Shape("value"), areas) if one in figures else one for one in columns]
    elif options.kind in _OF_FIGURES:
        if foreign:
            columns = with_other_sex_read(columns)
        columns = _with_measures(columns, sample, foreign, areas)
    if not any(column.holds_figures for column in columns):
        return Recognised(columns, foreign)
    columns = with_guessed_keys(columns, False, options, areas)
    columns = _with_roles(columns, time_roles(columns, sample, foreign))
    if foreign or any(column.shown for column in columns):
        columns = with_rivals_labelled(with_sparse_neighbours(columns), foreign)
    if foreign:
        columns = _with_roles(columns, _roles_of_labels(_splitting_columns(columns, sample), columns, sample))
    return Recognised(columns, foreign, {name: meant for name, meant in labels.items() if meant})


def recognised_by_values(
    columns: list[Column], sample: Sample, titles: list[list[str]], options: Options, areas: AreaIndex
) -> Recognised:
    """A table is `foreign` if it is in neither English nor Persian, so that unknown words are to be
    expected.
    """
    roles = {column.role for column in columns}
    has_figures = any(column.holds_figures for column in columns)
    if options.kind in ("areas", "indicator") or (roles & {"death_date", "birth_date"} and not has_figures):
        return Recognised(columns)
    if options.kind in (None, "records", "deaths") and not has_figures and (found := record_roles(columns)):
        if are_sure(found, columns):
            return Recognised(_with_roles(columns, found), foreign=True)
        return Recognised(columns)
    if options.kind == "records" and not has_figures:
        return Recognised(columns)
    foreign = _in_another_script([*(column.header for column in columns), *chain(*titles)])
    if "age" not in roles:
        columns = _with_ages_across(columns, areas)
    has_ages = "age" in roles or "age_end" in roles or any("age" in column.labels for column in columns)
    if not has_ages and (not has_figures or any(column.heading is None for column in columns)):
        columns = _with_roles(columns, _age_column(columns, sample))
    for column in columns:
        foreign |= column.shown and " " in column.header and "age" in column.labels
        if column.role == "age" and not column.settled:
            unknown_word = column.header and not {"age", "ages", "سن", "سنی"} & set(words(column.header))
            worded = ordinary_ages(set(column.body))
            foreign |= bool(column.shown and unknown_word) or len(worded) > len(set(column.body)) / 2
    return _as_table(columns, sample, foreign, options, areas)
