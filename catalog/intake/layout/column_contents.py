"""A column is known by its values and its neighbours, where its header alone could mislead."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from iranlife.catalog.intake.layout.columns import RECORD_FIELDS, Column
from iranlife.catalog.intake.layout.header_words import Heading, label_in, measure_label, metric_of
from iranlife.catalog.intake.layout.title_phrases import CAUSE
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.vocabulary import (
    AGE_UNITS,
    AREA_FIELDS,
    FIELD_WORDS,
    SUBGROUP_WORDS,
    TALLY_WORDS,
    is_total,
)
from iranlife.schemas.ages import OLDEST_AGE, parse_age
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.residence import residence_of
from iranlife.schemas.text import key, keys, words

_COMMUTATION = keys("Dx|Nx|Sx|Cx|Mx|Rx|Ax|Ex")
# A year or a place under such a header is not that of the figures.
_PROVENANCE = keys(
    "source|publication|published|revision|version|release|base|birth|born|origin|parent|id|code"
)
# A header's role, and the one that its cells may show in its place.
_MISTAKEN_ROLES = (("area", "detail"), ("region", "detail"), ("date", "year"), ("n", "age"))
_OTHER_PLACES = keys("death|occurrence|birth|registration|burial|فوت|مرگ|وقوع|تولد|ثبت|دفن")
# Under `died`, these say who did, and not when.
_FLAGS = keys("0|1|true|false|yes|no|y|n")
_COMMENT_WORDS = keys("remark|remarks|comment|comments|note|notes|ملاحظات|توضیح|توضیحات|یادداشت")


def _symbol(column: Column) -> str:
    return re.sub(r"[\W_]", "", column.header.rpartition(" / ")[2])


def _is_discounted_survivors(column: Column) -> bool:
    """An actuary's Dx falls at every age, as deaths never do."""
    if _symbol(column) not in ("Dx", "DX", "dx") or column.settled:
        return False
    first = column.numbers[:12]
    return len(first) > 5 and all(0.7 * a < b < a for a, b in pairwise(first))


def _without_commutation(columns: list[Column]) -> list[Column]:
    """An actuary's commutation columns, such as Dx and Nx, are not deaths and population."""
    symbols = list(map(_symbol, columns))
    if not {"nx", "cx"} & set(map(str.casefold, symbols)) or not any(map(_is_discounted_survivors, columns)):
        return columns
    kept = {"mx", "ex"}
    if "Dx" in symbols:
        kept.add("dx")
    found = []
    for column, symbol in zip(columns, symbols, strict=True):
        dropped = key(symbol) in _COMMUTATION and symbol not in kept and not column.settled
        found.append(column.as_key("ignore") if dropped else column)
    return found


def _survivors_or_person_years(column: Column, columns: list[Column]) -> Column:
    """lx and Lx differ only in case. The survivors are the first of them to start at a radix."""
    labels = column.labels | {"measure": ""}
    rivals = [
        other
        for other in columns
        if other is not column and other.measure in ("lx", "nlx") and other.labels | {"measure": ""} == labels
    ]
    if _symbol(column) == "lx" and "lx" not in map(_symbol, rivals):
        return _with_true_scale(column)
    first = not any(other.starts_at_radix and other.index < column.index for other in rivals)
    return column.relabelled(measure="lx" if column.starts_at_radix and first else "nlx")


def _with_true_scale(column: Column) -> Column:
    if column.heading is None or not column.scale:
        return column
    if column.measure in ("nmx", "nqx") and column.scale > 1:
        # A rate headed x1000 has been multiplied already.
        return replace(column, heading=replace(column.heading, scale=1 / column.scale))
    if column.measure in ("lx", "ndx", "nlx", "tx") and column.scale < 1:
        # `Per 100,000` only names the radix.
        return replace(column, heading=Heading(None, column.labels))
    if column.measure == "deaths" and column.scale < 1e-2:
        return column.relabelled(measure="nmx")
    return column


def _with_true_measure(column: Column, columns: list[Column]) -> Column:
    """Symbols that stand for two things, such as Ex for exposure and ex for life expectancy."""
    measure = column.measure
    symbol = _symbol(column)
    largest = max(column.numbers, default=0)
    if measure == "ex" and largest > OLDEST_AGE and len(symbol) <= 3:
        return column.relabelled(measure="exposure")
    if measure == "npx" and largest > 1 and "P" in symbol and not column.scale:
        return column.relabelled(measure="population")
    if measure == "nax" and (symbol == "Ax" or column.numbers[:1] > [5]):
        # An assurance or an annuity.
        return column.as_key("ignore")
    if measure == "nlx" or (measure == "lx" and key(symbol) == "lx"):
        return _survivors_or_person_years(column, columns)
    return _with_true_scale(column)


def _is_tally(column: Column) -> bool:
    """Whether it may hold the number of deaths on each row's date."""
    name = key(column.header)
    if name in ("weight", "wt") or not (name in TALLY_WORDS or is_total(name)):
        return False
    whole = all(number.is_integer() and number >= 0 for number in column.numbers)
    return whole and not column.counts_rows and len(set(column.numbers)) > 1


def _measure_of_initial(column: Column, measures: set[str], initials: set[str]) -> str | None:
    """A bare N, D, P, E, q or l beside ages. Only the width of an age group, n, is never large."""
    name = key(column.header)
    has_people = {"population", "exposure"} & measures
    if name == "d" and "deaths" not in measures and (has_people or {"n", "p", "e"} & initials):
        return "deaths"
    has_deaths = "deaths" in measures or "d" in initials
    large = max(column.numbers, default=0) > OLDEST_AGE
    if name in ("n", "p", "e") and large and has_deaths and not has_people:
        return "exposure" if name == "e" else "population"
    if name == "q":
        return "nqx"
    if name == "l" and column.starts_at_radix:
        return "lx"
    return "value" if name == "n" and not measures else None


def _with_short_header_read(column: Column, columns: list[Column], roles: set[str | None]) -> Column:
    """A column of numbers whose header is too short to name a measure by itself."""
    if not column.numeric or column.role not in (None, "n") or column.labels:
        return column
    measures = {other.measure for other in columns if other.measure is not None}
    if {"death_date", "date"} & roles and not measures and _is_tally(column):
        return column.relabelled(measure="deaths")
    if "age" not in roles or RECORD_FIELDS & roles:
        return column
    measure = _measure_of_initial(column, measures, {key(other.header) for other in columns})
    return column.relabelled(measure=measure) if measure else column


def _holds_labels(column: Column, field: str, areas: AreaIndex) -> bool:
    """Whether most cells are labels of the field, or totals."""

    def is_label(cell: str) -> bool:
        return field in (label_in(cell, areas) or ())

    return any(map(is_label, set(column.body))) and column.mostly(
        lambda cell: is_total(cell) or is_label(cell)
    )


def _holds_age_units(column: Column) -> bool:
    return column.mostly(lambda cell: key(cell) in AGE_UNITS)


def _holds_sexes(column: Column, areas: AreaIndex) -> bool:
    cells = set(map(key, column.body))
    telling = len(cells) > 1 or cells <= {"male", "female", "males", "females", "مرد", "زن"}
    return _holds_labels(column, "sex", areas) and telling


def _holds_measures(column: Column, columns: list[Column]) -> bool:
    if not column.mostly(lambda cell: (measure_label(cell) or ["value"])[0] != "value"):
        return False
    return any(other.holds_figures and other.measure in (None, "value") for other in columns)


def _holds_causes(column: Column) -> bool:
    if not column.mostly(lambda cell: len(cell) < 60 and (is_total(cell) or CAUSE.search(cell))):
        return False
    return not all(is_total(key(cell)) for cell in column.body)


def tells_provenance(column: Column) -> bool:
    return bool(_PROVENANCE & set(words(re.sub("(?<=[a-z])(?=[A-Z])", " ", column.header))))


def _role_in_table(column: Column, columns: list[Column], areas: AreaIndex) -> str | None:
    """The roles of a column of words that only a table has, and a list of deaths has not."""
    if key(column.header) in SUBGROUP_WORDS:
        # One place of death picks out some of the deaths, as a cause does, and none of the people.
        selects_deaths = "death" in words(column.header) and len(set(column.body)) == 1
        return "cause" if selects_deaths and any(one.measure == "population" for one in columns) else "detail"
    if _holds_measures(column, columns):
        return "measure"
    if column.mostly(metric_of) and any(map(_changes_figures, set(column.body))):
        return "metric"
    if _holds_causes(column):
        return "cause"
    # A few ages may have been turned into dates, but never most of them.
    if tells_provenance(column) or column.mostly(lambda cell: parse_age(cell).form == "date"):
        return None
    return next(
        (name for name in ("detail", "age", "year", "area") if _holds_labels(column, name, areas)), None
    )


def _holds_residences(column: Column) -> bool:
    """Whether it says where people lived. Where they died, or were born, is another matter."""
    elsewhere = _OTHER_PLACES & set(words(column.header))
    return not elsewhere and column.mostly(residence_of)


def _role_of_cells(column: Column, columns: list[Column], of_records: bool, areas: AreaIndex) -> str | None:
    """The field of which a column's cells are labels. `of_records` is true in a list of individual deaths."""
    cells = set(map(key, column.body))
    if column.numeric:
        recurring = len(cells) < len(column.body) / 3
        if of_records or not recurring or tells_provenance(column):
            return None
        return "year" if _holds_labels(column, "year", areas) else None
    units = set(map(AGE_UNITS.get, cells))
    if _holds_age_units(column) and len(units) > 1 and "years" in units:
        return "age_unit"
    if _holds_sexes(column, areas):
        return "sex"
    if of_records and _holds_residences(column):
        return "detail"
    return None if of_records else _role_in_table(column, columns, areas)


def _changes_figures(unit: str) -> bool:
    with suppress(ValueError):
        return any(metric_of(unit))
    return False


def _says_the_same(column: Column, other: Column) -> bool:
    """Whether the other column (in words, or else the earlier) has one label for each of this one's."""
    if len(column.body) != len(other.body) or (column.numeric, column.index) < (other.numeric, other.index):
        return False
    if other.coded:
        return False
    pairs = set(zip(column.body, other.body, strict=True))
    paired = len(pairs) == len(set(column.body)) == len(set(other.body))
    worded = column.role in ("sex", "age", "measure", "cause") and not other.numeric
    return column.body == other.body or (paired and worded)


def _age_unit_or_metric(column: Column) -> Column:
    """In a table, `unit` is that of the figures unless its cells are units of age."""
    units = {AGE_UNITS.get(key(cell)) for cell in column.body}
    of_age = None not in units and (len(units) > 1 or len(words(column.header)) > 1)
    return column if of_age else column.as_key("metric")


def _repeats_another_key(column: Column, columns: list[Column]) -> bool:
    """Whether it is a code beside its name, or says the same as another column of its role."""
    twins = [other for other in columns if other.role == column.role and other is not column]
    if column.coded and not all(other.coded for other in twins):
        return True
    for twin in twins:
        left, right = sorted((twin.index, column.index))
        # A key that comes again after figures starts another table.
        apart = any(other.holds_figures and left < other.index < right for other in columns)
        if not apart and (not column.body or _says_the_same(column, twin)):
            return True
    return False


def _with_role_of_cells(column: Column, columns: list[Column], areas: AreaIndex) -> Column:
    # In a table's corner, `Age` or `Year` may name the headers beside it and not the cells below.
    corner = any(column.role in other.labels for other in columns)
    if not corner and column.role not in ("area", "region", "date", "n"):
        return column
    shown = _role_of_cells(column, columns, False, areas)
    if shown is None or any(other.role == shown for other in columns):
        return column
    return column.as_key(shown) if corner or (column.role, shown) in _MISTAKEN_ROLES else column


def _with_true_role(column: Column, columns: list[Column], of_records: bool, areas: AreaIndex) -> Column:
    """A key whose cells show that it is another, or whose code stands beside its name."""
    role = column.role
    if role == "age_unit" and not of_records:
        return _age_unit_or_metric(column)
    if column.settled:
        return column
    if role == "age" and _holds_age_units(column):
        return column.as_key("age_unit")
    if role == "death_date" and len(column.body) > 5 and set(map(key, column.body)) <= _FLAGS:
        return column.as_key(None)
    if _repeats_another_key(column, columns):
        return column.as_key("ignore")
    if column.coded and key(column.header) not in FIELD_WORDS and role not in ("sex", "age", "cause", "year"):
        return column.as_key(None)
    if of_records and role in ("area", "region") and _holds_residences(column):
        return column.as_key("detail")
    return column if of_records else _with_role_of_cells(column, columns, areas)


def _holds_comments(column: Column, columns: list[Column]) -> bool:
    """A word beside a few rows is no label of the others, unless it stands first, as a merged cell does."""
    sparse = len(column.body) < max(len(other.body) for other in columns) / 2
    return sparse and (column.starts_blank or bool(_COMMENT_WORDS & set(words(column.header))))


def _fields_taken(columns: list[Column], options: Options) -> set[str | None]:
    taken = {"area" if column.role in AREA_FIELDS else column.role for column in columns}
    taken |= {name for column in columns for name in column.labels if name != "measure"}
    return taken | {name for name in ("year", "area") if getattr(options, name)}


def with_guessed_keys(
    columns: list[Column], of_records: bool, options: Options, areas: AreaIndex
) -> list[Column]:
    """A column whose header is not understood takes the role that its cells show, if that is still free."""
    columns = list(columns)
    taken = _fields_taken(columns, options)
    for at, column in enumerate(columns):
        if column.heading or _holds_comments(column, columns):
            continue
        role = _role_of_cells(column, columns, of_records, areas)
        if role and role not in taken and (column.header or role == "measure"):
            columns[at] = column.as_key(role)
            taken.add(role)
    return columns


def _with_actuarial_sexes(columns: list[Column]) -> list[Column]:
    """Beside qy, which is of women, qx is of men."""
    of_women = {
        one.measure for one in columns if one.labels.get("sex") == "female" and _symbol(one).endswith("y")
    }
    return [
        one.relabelled(sex="male")
        if of_women and one.holds_figures and "sex" not in one.labels and _symbol(one).endswith("x")
        else one
        for one in columns
    ]


def recognised_by_contents(columns: list[Column], options: Options, areas: AreaIndex) -> list[Column]:
    """The columns, with their headings corrected or supplied by their cells and their neighbours."""
    if options.kind in ("areas", "indicator"):
        return columns
    roles = {column.role for column in columns}
    columns = _with_actuarial_sexes(_without_commutation(columns))
    columns = [
        c if c.settled else _with_short_header_read(_with_true_measure(c, columns), columns, roles)
        for c in columns
    ]
    # A list of individual deaths has no column of figures.
    of_records = not any(column.holds_figures for column in columns)
    columns = [
        _with_true_role(column, columns, of_records, areas) if column.role else column for column in columns
    ]
    return with_guessed_keys(columns, of_records, options, areas)
