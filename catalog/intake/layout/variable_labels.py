"""Headers for the files of Stata and SPSS, whose variables have both a name and a label."""

from dataclasses import replace

from iranlife.catalog.intake.layout.header_words import read_heading
from iranlife.catalog.intake.sheet import Sheet
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.text import key


def _header(name: str, label: str | None) -> str:
    """A label stands in for a name such as v1, and goes in brackets after the name of a measure."""
    if not label or key(label) == key(name):
        return name
    named = read_heading(name, AreaIndex())
    if named is None:
        return label if read_heading(label, AreaIndex()) else name
    return name if named.role else f"{name} ({label})"


def with_variable_labels(sheet: Sheet) -> Sheet:
    """The names stay as they are if two headers would otherwise be alike."""
    if not sheet.variable_labels:
        return sheet
    headers = [_header(name, sheet.variable_labels.get(name)) for name in sheet.head[0]]
    if len(set(headers)) < len(headers):
        return sheet
    return replace(sheet, head=[headers, *sheet.head[1:]])
