"""What a sheet's titles, footnotes and name say of all its rows."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

from iranlife.catalog.intake.layout.columns import Layout
from iranlife.catalog.intake.layout.header_rows import stated_label
from iranlife.catalog.intake.layout.header_words import compound_labels
from iranlife.catalog.intake.layout.title_phrases import Statement, statements_in, year_in
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import Sheet
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.calendar import GREGORIAN_MONTHS
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.languages import month_names
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import TOTAL_LABELS, key, plain, words

_PADDING = re.compile(
    r"\.(csv|tsv|txt|xlsx?|json|parquet|dta|sav|rds|rda|gz)\b|(sheet|table|جدول)[ _]?\d*|data|داده",
    re.IGNORECASE,
)
_WORDED_DATE = re.compile(r"(?<!\d)\d\d?\S{0,2} (?:de )?([^\W\d_]{3,}) (?:de )?\d{4}")
_SHARE_OF_CAUSE = re.compile(
    r"(?i)(percent|share|proportion)\w* of cause|mortality fraction|proportion(al|ate) mortality"
)


def labels_in_name(name: str, areas: AreaIndex) -> dict[str, str]:
    """A name gives labels only if all of it is understood: `Iran without Tehran` is neither of them."""
    labels: dict[str, str] = {}
    for part in PurePosixPath(plain(name)).parts:
        text = _PADDING.sub(" ", part)
        year = year_in(text)
        labels |= compound_labels(text, areas) or ({"year": year} if year else {})
    return labels


def _sex_in_name(name: str, options: Options) -> dict[str, str]:
    """Among files that only their names tell apart, one word of the name is enough."""
    meant = set(map(key, options.values.get("sex", {})))
    parts = words(re.sub("(?<=[a-z])(?=[A-Z])", " ", PurePosixPath(name).stem))
    named = {
        word
        for word in parts
        if SEX_WORDS.get(word) in ("male", "female") or (word in meant and not word.isdecimal())
    }
    return {"sex": named.pop()} if len(named) == 1 else {}


def with_english_months(title: str) -> str:
    """So that `Januar bis Juni` is known for part of a year."""
    found = [
        (word, month_names()[key(word[0])])
        for word in re.finditer(r"[^\W\d_]{3,}", title)
        if key(word[0]) in month_names()
    ]
    if len(found) != 2 or found[1][0].start() - found[0][0].end() > 20:
        return title
    first, last = (
        next(name for name, number in GREGORIAN_MONTHS.items() if number == month) for _, month in found
    )
    return f"{title[: found[0][0].start()]}{first} to {last}{title[found[1][0].end() :]}"


def without_lone_date(title: str) -> str:
    """A life table is not of one day. Such a date is that of its publication, or of a decree."""
    dates = [found[0] for found in _WORDED_DATE.finditer(title) if key(found[1]) in month_names()]
    return (
        title.replace(dates[0], " ") if len(dates) == 1 and len(re.findall(r"\d{4}", title)) == 1 else title
    )


def stated_labels(
    sheet: Sheet, layout: Layout, options: Options, areas: AreaIndex, several: bool
) -> dict[str, str]:
    """A lone file's name gives only its sex or residence, and no name overrules --sex."""
    stated = labels_in_name(sheet.file, areas)
    if not several or sheet.name is not None:
        stated = {field: text for field, text in stated.items() if field in ("sex", "detail")}
    if several and "sex" not in stated:
        stated |= _sex_in_name(sheet.file, options)
    stated |= _sex_in_name(sheet.name or "", options) if "/" in (sheet.name or "") or sheet.separator else {}
    if options.sex and not several:
        stated.pop("sex", None)
    stated |= labels_in_name(sheet.name or "", areas)
    for row in layout.titles:
        stated |= stated_label(row, areas)
    return {field: stated[field] for field in ("sex", "year", "month", "area", "detail") if field in stated}


def titles_of(layout: Layout) -> list[str]:
    """The nearest to the table first."""
    return [", ".join(filter(None, row)) for row in layout.titles[::-1] if any(row)]


def title_statements(titles: list[str], areas: AreaIndex, above: list[Statement]) -> list[Statement]:
    """A table keeps what was said of the one `above` it, unless it is the total of those before."""
    statements = [statement for title in titles for statement in statements_in(title, areas)]
    if titles and key(titles[0]) in TOTAL_LABELS:
        statements.append(Statement(titles[0], labels={"sex": "both", "detail": "total"}))
    return statements + above


def header_statements(header: str, measure: str, areas: AreaIndex) -> list[Statement]:
    """What a header says of the period. Its labels and its scale are read with the header itself."""
    return [
        replace(one, labels={}, scale=None, scale_nearby=None)
        for one in statements_in(header, areas, about=measure)
    ]


def column_statements(layout: Layout, areas: AreaIndex) -> list[Statement]:
    """Those of the headers, and of unread columns: one text throughout, or a cause's share of all deaths."""
    found = []
    for column in layout.values:
        if column.measure in ("deaths", "ndx", "population") and not {"month", "week"} & set(column.labels):
            found += header_statements(column.header, (column.measure or "").replace("ndx", "deaths"), areas)
    for column in layout.unread:
        if _SHARE_OF_CAUSE.search(column.header) and set(column.numbers) - {0, 1, 100}:
            found.append(Statement(column.header, labels={"cause": "an unnamed cause"}, in_title=False))
        if column.heading is None and len(set(column.body)) == 1 < len(column.body) and not column.numeric:
            for statement in statements_in(column.body[0], areas):
                labels = {
                    name: text for name, text in statement.labels.items() if name in ("cause", "detail")
                }
                found.append(replace(statement, labels=labels))
    return found


def about(statements: list[Statement], measure: str | None) -> list[Statement]:
    """Those of this measure, or of all.

    A rate, or a count that none names, takes what is said of the others.
    """
    if measure in COUNTED and any(
        statement.about == measure and statement.in_title for statement in statements
    ):
        return [statement for statement in statements if statement.about in (measure, None)]
    return statements


def label_of(statements: list[Statement], field: str, measure: str | None) -> str | None:
    if field == "cause" and measure in ("population", "exposure", "births", "migration"):
        return None
    return next(
        (statement.labels[field] for statement in about(statements, measure) if field in statement.labels),
        None,
    )
