"""Reading a query's columns so that no value changes on the way."""

import re
from typing import Any

# The types that reach Python, and Polars, unchanged. A column with any other is read as DuckDB writes it.
IN_ROWS = r"\w*int(eger)?|boolean|float|double|decimal|varchar|enum|null|date|time|timestamp(_m?s)?"
IN_FRAMES = rf"(?!uhuge)({IN_ROWS}|blob|uuid|time_ns|timestamp.*)"


def _is_kept(kind: Any, kept: str) -> bool:
    if kind.id in ("list", "array", "struct", "tuple", "map"):
        parts = [part for _, part in kind.children if not isinstance(part, int)]
        return bool(parts) and all(_is_kept(part, kept) for part in parts)
    return bool(re.fullmatch(kept, kind.id))


def faithful(found: Any, kept: str) -> Any:
    """The relation, with text for whatever would arrive changed. A repeated name is numbered."""

    def read(column: str, kind: Any) -> str:
        if not _is_kept(kind, kept):
            return f"{column}::VARCHAR"
        if kept == IN_ROWS and kind.id.startswith(("date", "timestamp")):
            # Python would take infinity for the last day of 9999.
            either = f"UNION(day {kind}, text VARCHAR)"
            return f"if(isfinite({column}), {column}::{either}, {column}::VARCHAR::{either})"
        return column

    found = found.select("*") if len(set(found.columns)) < len(found.columns) else found
    names = ['"' + name.replace('"', '""') + '"' for name in found.columns]
    columns = [read(name, kind) for name, kind in zip(names, found.types, strict=True)]
    return found if columns == names else found.select(", ".join(map("{} AS {}".format, columns, names)))
