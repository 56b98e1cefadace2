"""How much a column matters to a person who reads a table, and to how many decimals.

The rules go by a column's name and type, so a new column needs no entry here.
"""

import re
from enum import IntEnum

from iranlife.schemas.fields import FIELDS


class Weight(IntEnum):
    """A table that is too wide loses its lightest columns first."""

    BACKGROUND = 0
    MINOR = 1
    FIGURE = 2
    ESTIMATE = 3
    MAIN = 4
    LABEL = 5


# These say which rows belong together, and can head a block of rows.
SOURCES = ("from_view", "dataset", "registry", "recipe", "origin", "method", "system", "source")
PLACES = ("area", "year", "sex")
TABLE_NAMES = ("table_id", "table_a", "table_b", "table_from", "table_to")
# Long text in these goes below the table.
FOOTNOTED = ("note", "moved_by")
_WEIGHTS = {
    Weight.BACKGROUND: re.compile(
        r"run_id|notes|members|kt|explained|closure|open_age|regrouped|age_groups|limits_from|extrapolated"
        r"|published_columns|period_(start|end)|own_e0_.|grade_(from|to)|.*_(low|high)(80|_change)|.*_by_age"
    ),
    Weight.MINOR: re.compile(
        r"nax|exposure|year_ce|years|months|days|provinces|areas|own_share|excess_in_open_group"
        r"|checksum|sha256|bytes|code|chapter"
    ),
    Weight.MAIN: re.compile(r"rank|change|difference|contribution|value|e0|ex"),
    Weight.LABEL: re.compile(r"year|month|age|period|based_on|baseline|draw|birth_year"),
}
_DECIMALS = {
    re.compile(
        r"e\d+(_(from|to|a|b|gain|change))?|(\w+_)?ex|nax|difference|(step_)?change|from_(nation|registered)"
    ): 2,
    re.compile(r"annuity_\w+"): 3,
    re.compile(r"(\w+_)?(assurance|premium)"): 5,
    re.compile(r"\w+_percent"): 1,
}
_LABELS = {
    "table_id": "table",
    "table_a": "first table",
    "table_b": "second table",
    "e0_a": "first e0",
    "e0_b": "second e0",
    "nmx_a": "first nmx",
    "nmx_b": "second nmx",
    "origin_a": "first origin",
    "origin_b": "second origin",
    "from_view": "view",
    "grade": "trust",
    "year_ce": "Gregorian year",
    "excess_in_open_group": "in open group",
    "name_en": "name",
    "title_en": "title",
}


def weight(name: str, is_number: bool, has_limits: bool) -> Weight:
    """Unless its name says otherwise, text is a label, and a number with limits is an estimate."""
    for found, names in _WEIGHTS.items():
        if names.fullmatch(name):
            return found
    if not is_number:
        return Weight.LABEL
    return Weight.ESTIMATE if has_limits else Weight.FIGURE


def decimals(name: str) -> int | None:
    """Those that the column is usually printed to. None leaves it to the size of its numbers."""
    return next((places for names, places in _DECIMALS.items() if names.fullmatch(name)), None)


def is_one_measure(name: str) -> bool:
    """Whether the column is ours and holds one kind of number, so that one rounding suits all its rows."""
    return name in FIELDS and name not in ("value", "reference", "estimate", "std_error")


def label(name: str) -> str:
    """In English. A symbol such as q0_5 stays as it is."""
    return _LABELS.get(name) or re.sub(r"_(?=[a-z])", " ", name)
