"""Tables that are alike in all that is understood, and that only their titles or sheets' names tell apart."""

import re
from collections.abc import Mapping
from itertools import permutations
from pathlib import PurePosixPath

from iranlife.catalog.intake.layout.by_values.measures import telling_words
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.titles import label_of, titles_of
from iranlife.catalog.intake.refusals import Remedy, remedy
from iranlife.schemas.messages import said


def _is_without_sex(table: Table) -> bool:
    across = any("sex" in column.labels for column in table.layout.values)
    titled = "sex" in table.stated or any("sex" in statement.labels for statement in table.statements)
    return bool(table.layout.values) and not ("sex" in table.layout.keys or across or titled)


def _understood(table: Table) -> str:
    labels = [sorted(column.labels.items()) for column in table.layout.values]
    # A table that goes on over a page starts at another age.
    first_ages = [
        cell for column in table.layout.holding("age") for cell in column.body if re.search(r"\d", cell)
    ][:1]
    return repr(
        (first_ages, sorted(table.stated.items()), label_of(table.statements, "year", None), sorted(labels))
    )


def _telling_texts(rivals: list[Table]) -> list[str]:
    """From their titles, or else their headers, or else their names.

    Numbers such as `Table 2` say nothing.
    """
    titles = [" ".join(titles_of(table.layout)[:1]) for table in rivals]
    headers = [table.layout.values[0].header for table in rivals]
    names = [PurePosixPath(table.sheet.name or "").name for table in rivals]
    all_titles = [" ".join(titles_of(table.layout)) for table in rivals]
    for texts in (names, titles, headers, all_titles):
        own = telling_words([re.sub(r"\d", " ", text) for text in texts])
        if own and all(own) and max(map(len, own)) < 40:
            return own
    return []


def label_rivals_as_sexes(tables: list[Table]) -> None:
    """Two or three such tables may be the sexes. cells/sexes.py later judges that by their figures."""
    groups: dict[str, list[Table]] = {}
    for table in filter(_is_without_sex, tables):
        if table.layout.foreign or "sex" in table.options.values:
            groups.setdefault(_understood(table), []).append(table)
    for rivals in groups.values():
        if 2 <= len(rivals) <= 3:
            for table, label in zip(rivals, _telling_texts(rivals), strict=False):
                table.stated["sex"] = label


def remedies_for_sexes(labels: list[str], others: Mapping[str, str]) -> list[Remedy]:
    """Both ways of taking two labels for the sexes, in the order given. One label may be any sex."""
    if len(labels) == 2:
        return [
            remedy(
                said("If {male!r} is men and {female!r} is women", male=male, female=female),
                values={"sex": {male: "male", female: "female", **others}},
            )
            for male, female in permutations(labels)
        ]
    return [
        remedy(
            said("If {label!r} means {meaning}", label=label, meaning=sex),
            values={"sex": {label: sex, **others}},
        )
        for label in labels[:1]
        for sex in ("male", "female", "both")
    ]
