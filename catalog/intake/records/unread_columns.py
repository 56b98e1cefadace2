"""In a list of deaths, an unread column may say that a row is not one death. The constants are ours.

an identifier   repeats only on rows that agree in sex, age and date
a weight        is called one, or is a positive fraction that has nothing to do with age
a unit of age   has labels under which nobody is older than 31, while the others have no infants
a status        marks rows that have no date of death, or that are all at age 0 beside other infants
"""

import math
import re
from functools import partial
from statistics import mean

import polars as pl

from iranlife.catalog.intake.cells.dates import ascii_digits
from iranlife.catalog.intake.cells.row_filters import wanted_records
from iranlife.catalog.intake.layout.age_labels import unit_of
from iranlife.catalog.intake.layout.by_values.time_columns import date_in
from iranlife.catalog.intake.layout.columns import Column
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.refusals import Refusal, remedy
from iranlife.catalog.intake.vocabulary import DETAIL_WORDS, TALLY_WORDS
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import said
from iranlife.schemas.text import key

_SAMPLE_ROWS = 20_000
_MOST_LABELS = 6
_LONGEST_MONTH = 31
_NOT_DEAD = re.compile(
    r"(?i)\b(alive|living|surviv|censor|still.?b|f(o)?etal|miscarr)|زنده|مرده ?(زا|به دنیا)|سقط"
)
_OF_THE_BODY = re.compile(r"(?i)birth|body|baby|kg|gram|تولد")
_WEIGHT = re.compile(r"(?i)weight|wgt|wt\b|ضریب|وزن نمونه")


def _cells(rows: pl.DataFrame, column: Column) -> pl.Series:
    return rows[f"c{column.index}"]


def _ages(rows: pl.DataFrame, table: Table) -> pl.Series:
    """Null where the age is not a plain number."""
    column = table.layout.keys.get("age")
    if column is None:
        return pl.repeat(None, rows.height, dtype=pl.Float64, eager=True)
    return ascii_digits(_cells(rows, column)).cast(pl.Float64, strict=False)


def _identifies(rows: pl.DataFrame, column: Column, table: Table) -> bool:
    cells = _cells(rows, column)
    person = [f"c{one.index}" for role, one in table.layout.keys.items() if role != "cause"]
    distinct = cells.n_unique()
    repeats = cells.count() - cells.drop_nulls().n_unique()
    if (
        not repeats
        or distinct < max(10, rows.height / 10)
        or not column.mostly(partial(re.fullmatch, r"[\w/-]*\d[\w/-]*"))
    ):
        return False
    disagreeing = (
        rows.drop_nulls(cells.name).select(cells.name, *person).n_unique() - cells.drop_nulls().n_unique()
    )
    # A column that is worked out from the others, such as an age in days, is the same wherever they are.
    derived = column.mostly(date_in) or rows.select(person).n_unique() == distinct < rows.height / 5
    return disagreeing <= 0.05 * repeats and not derived


def _is_weight(rows: pl.DataFrame, column: Column, table: Table) -> bool:
    numbers = column.numbers
    if not column.numeric or column.counts_rows or set(numbers) <= {0, 1} or min(numbers) < 0:
        return False
    if key(column.header) in TALLY_WORDS or (
        _WEIGHT.search(column.header) and not _OF_THE_BODY.search(column.header)
    ):
        return len(_cells(rows, column).drop_nulls()) > 0.9 * rows.height
    fractions = sum(not number.is_integer() for number in numbers) > len(numbers) / 2
    if (
        not fractions
        or min(numbers) == 0
        or max(numbers) < 1.5 * min(numbers)
        or mean(numbers) < 1
        or _OF_THE_BODY.search(column.header)
    ):
        return False
    pairs = pl.DataFrame(
        {"age": _ages(rows, table), "other": _cells(rows, column).cast(pl.Float64, strict=False)}
    )
    with_age = pairs.drop_nulls().select(pl.corr("age", "other")).item()
    return _cells(rows, column).null_count() == 0 and not abs(with_age or 0) > 0.5


def _is_tabulation(table: Table) -> bool:
    """A tabulation has most combinations of its labels, and each only once."""
    keys = table.layout.keys.values()
    rows = list(zip(*(column.body for column in keys), strict=False))
    combinations = math.prod(len(set(column.body)) for column in keys)
    return len(keys) > 1 and len(rows) > 30 and len(set(rows)) == len(rows) and combinations < 2 * len(rows)


def _as_weight(rows: pl.DataFrame, column: Column, table: Table) -> Refusal | None:
    varies = column.numeric and len(set(column.numbers)) > 1 and not column.counts_rows
    tabulated = (
        varies
        and "identity" not in table.layout.keys
        and table.options.kind != "records"
        and _is_tabulation(table)
    )
    if not tabulated and not _is_weight(rows, column, table):
        return None
    meanings = ("deaths", "weight") if tabulated else ("weight",)
    return Refusal(
        "unread-column",
        said(
            "{sheet}: {column!r} may say how many deaths each row stands for.",
            sheet=table.sheet,
            column=column.name,
        ),
        table.cells_of(column),
        [
            *(table.reading_as(said("If it does"), column, meaning) for meaning in meanings),
            table.reading_as(said("If each row is one death"), column, "ignore"),
        ],
    )


def _by_label(rows: pl.DataFrame, column: Column, table: Table) -> pl.DataFrame:
    """For each label, the commonest first: its rows, infants, range of ages and share with no date."""
    dated = table.layout.keys.get("death_date")
    undated = _cells(rows, dated).is_null() if dated else pl.repeat(False, rows.height, eager=True)
    cells = pl.DataFrame({"label": _cells(rows, column), "age": _ages(rows, table), "undated": undated})
    age = pl.col("age")
    labels = cells.group_by("label", maintain_order=True).agg(
        rows=pl.len(),
        infants=(age == 0).sum(),
        oldest=age.max(),
        youngest=age.min(),
        undated=pl.col("undated").mean(),
    )
    return labels.sort("rows", descending=True, maintain_order=True)


def _as_unit_of_age(labels: pl.DataFrame, column: Column, table: Table) -> Refusal | None:
    usual, *others = labels.rows(named=True)
    short = [
        one
        for one in others
        if one["label"] and one["rows"] >= 3 and 1 < (one["oldest"] or 0) <= _LONGEST_MONTH
    ]
    # Schoolchildren and the unmarried are young too, but have no one of age 1 or 2, or else leave none to
    # the others.
    no_infants = usual["infants"] <= 0.002 * usual["rows"] and (usual["oldest"] or 0) > 2 * _LONGEST_MONTH
    if (
        not short
        or not no_infants
        or "age_unit" in table.layout.keys
        or min(one["youngest"] for one in short) > 5
    ):
        return None
    if (
        usual["youngest"] > max(one["oldest"] for one in short)
        and not column.numeric
        and len(key(short[0]["label"])) > 2
    ):
        return None
    brief = [one for one in others if one["label"] and (one["oldest"] or 0) <= 2 * _LONGEST_MONTH]
    units = {one["label"]: "months" if (one["oldest"] or 0) <= 11 else "days" for one in brief}
    units |= {usual["label"] or "": "years"}
    return Refusal(
        "unread-column",
        said(
            "{sheet}: {column!r} may be the unit of age, because nobody with {label!r} is older "
            "than {oldest:g}.",
            sheet=table.sheet,
            column=column.name,
            label=short[0]["label"],
            oldest=short[0]["oldest"],
        ),
        table.cells_of(column),
        [
            table.reading_as(said("If it is"), column, "age_unit", values={"age_unit": units}),
            table.leaving_out(column),
        ],
    )


def _labels_of_the_living(labels: pl.DataFrame, table: Table) -> list[str] | None:
    """The labels of rows that may not be deaths. It is empty if any may be, and None if none is in doubt."""
    named = labels.drop_nulls("label")
    by_word = [
        label
        for label in named["label"]
        if _NOT_DEAD.search(label) and len(label) < 25 and not re.search("(?i)born alive|alone|with", label)
    ]
    if by_word:
        return by_word
    undated = named.filter(pl.col("undated") > 0.9, pl.col("rows") >= 3)
    if undated.height and labels["undated"].min() == 0:
        return undated["label"].to_list()
    only_infants = pl.col("infants") == pl.col("rows")
    unborn = named.filter(only_infants, pl.col("rows") >= 3)
    if labels.height == 2 and unborn.height == 1 and labels.filter(~only_infants)["infants"].sum():
        return unborn["label"].to_list()
    says_nothing_of_death = not {"death_date", "year", "month", "registered_date", "cause"} & set(
        table.layout.keys
    )
    is_residence = all(key(label) in DETAIL_WORDS for label in named["label"])
    return [] if says_nothing_of_death and named.height == 2 and not is_residence else None


def _as_status(labels: pl.DataFrame, column: Column, table: Table) -> Refusal | None:
    living = _labels_of_the_living(labels, table)
    if living is None:
        return None
    name = table.layout.name_of(column)
    dead = [label for label in labels["label"].drop_nulls() if label not in living]
    # In a flag, 1 is more likely to mark the dead.
    dead.sort(key=lambda label: label != "1")
    if living and not dead and labels["label"].has_nulls():
        dead = [""]
    return Refusal(
        "unread-column",
        said(
            "{sheet}: {column!r} may say that some rows are not deaths, such as those of the living "
            "or the stillborn. It holds {labels}.",
            sheet=table.sheet,
            column=column.name,
            labels=listing(map(repr, labels["label"].drop_nulls())),
        ),
        table.cells_of(column),
        [
            *(
                remedy(said("To read only the rows of {label!r}", label=label), where={name: label})
                for label in dead
            ),
            table.reading_as(said("If each row is one death"), column, "ignore"),
        ],
    )


def settle_unread_columns(table: Table) -> None:
    """Read an identifier or a unit of age that is plainly one.

    Refuse whatever else could change the count.
    """
    layout = table.layout
    chosen = {column.index for name in table.options.where for column in layout.named(name)}
    unknown = [column for column in layout.unknown if column.index not in chosen]
    if not unknown:
        return
    rows = wanted_records(table.sheet.sample(layout.header_end, _SAMPLE_ROWS).lazy(), table).collect()
    rows = rows.filter(pl.sum_horizontal(pl.exclude("source_row").is_not_null()) > 1)
    for column in unknown if rows.height else ():
        labels = _cells(rows, column).drop_nulls().unique()
        few = 0 < len(labels) <= _MOST_LABELS
        role = None
        if "identity" not in layout.keys and _identifies(rows, column, table):
            role = "identity"
        elif (
            few
            and layout.foreign
            and "age_unit" not in layout.keys
            and len(labels) > 1
            and all(map(unit_of, labels))
        ):
            role = "age_unit"
        elif refusal := _as_weight(rows, column, table):
            raise refusal
        elif few:
            by_label = _by_label(rows, column, table)
            if refusal := _as_unit_of_age(by_label, column, table) or _as_status(by_label, column, table):
                raise refusal
        if role:
            layout.unread.remove(column)
            layout.keys[role] = column.as_key(role)
