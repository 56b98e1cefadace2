"""Small tables that the model commands read: cases to match, and standards."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from iranlife.catalog.intake.formats.containers import sheets_in
from iranlife.catalog.intake.reading import unreadable_as_error
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import join, said
from iranlife.schemas.numbers import DecimalMark, parse_number
from iranlife.schemas.text import key
from iranlife.schemas.text import keys as spellings
from iranlife.transforms.prepare.table_input import known_sexes, with_numeric_ages
from iranlife.transforms.results.models.generation import is_target

_HEADERS = dict.fromkeys(spellings("sex|gender|جنس|جنسیت"), "sex") | dict.fromkeys(spellings("age|سن"), "age")
_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".json", ".parquet")
_STANDARD_NUMBERS = ("lx", "gamma", "theta", "q0_5_least", "q0_5_most", "q15_45_least", "q15_45_most")


def number(text: str, what: str, decimal: DecimalMark = "point") -> float:
    try:
        return parse_number(text, decimal)
    except ValueError:
        raise IranlifeError("{what} is {text!r}, which is not a number.", what=what, text=text) from None


def _read(path: Path) -> tuple[pl.DataFrame, DecimalMark]:
    """The one sheet's cells as text under its first row, and its decimal mark."""
    if not path.is_file():
        raise IranlifeError("There is no file {path}.", path=path)
    with TemporaryDirectory(prefix="iranlife-") as scratch, unreadable_as_error(path.name):
        sheets = [sheet.open() for sheet in sheets_in(path, path.name, Path(scratch))]
        sheets = [sheet for sheet in sheets if any(map(any, sheet.head))]
        if len(sheets) != 1:
            raise IranlifeError(
                "{path} must hold one table, and holds {count}.", path=path.name, count=len(sheets)
            )
        cells = sheets[0].cells.drop("source_row").collect()
    cells = cells.select(pl.all().str.strip_chars().replace("", None))
    cells = cells.filter(pl.any_horizontal(pl.all().is_not_null()))
    cells = cells.select(column for column in cells if column.count())
    names = [_HEADERS.get(key(name), name) if name else "" for name in cells.row(0)]
    if "" in names or len(set(names)) < len(names):
        raise IranlifeError(
            "The first row of {path} must name each column, and each differently.", path=path.name
        )
    commas = sheets[0].separator == ";" and any(column.str.contains(r"^\d+,\d+$").any() for column in cells)
    return cells[1:].rename(dict(zip(cells.columns, names, strict=True))), "comma" if commas else "point"


def _with_numbers(cells: pl.DataFrame, names: list[str], path: Path, decimal: DecimalMark) -> pl.DataFrame:
    for name in names:
        texts = cells[name].drop_nulls().unique(maintain_order=True)
        values = {
            text: number(text, said("In {path}, one {name}", path=path.name, name=name), decimal)
            for text in texts
        }
        cells = cells.with_columns(pl.col(name).replace_strict(values, default=None, return_dtype=pl.Float64))
    return cells


def read_cases(path: Path) -> pl.DataFrame:
    cells, decimal = _read(path)
    return _with_numbers(cells, list(filter(is_target, cells.columns)), path, decimal)


def standard_named(name: str | None) -> str | pl.DataFrame | None:
    """A name with a file's suffix is a file, and any other is left for the library."""
    if name is None or Path(name).suffix.lower() not in _SUFFIXES:
        return name
    path = Path(name)
    cells, decimal = _read(path)
    if absent := [column for column in ("age", "lx") if column not in cells.columns]:
        raise IranlifeError(
            "The standard {path} needs a column named {absent}.",
            path=path.name,
            absent=join(" and one named ", absent),
        )
    rows = _with_numbers(cells, [name for name in _STANDARD_NUMBERS if name in cells.columns], path, decimal)
    rows = rows.with_columns(sex=known_sexes(rows["sex"])) if "sex" in rows.columns else rows
    source = (
        pl.format("{}: {}", pl.lit(path.name), "source") if "source" in rows.columns else pl.lit(path.name)
    )
    return with_numeric_ages(rows, []).with_columns(source=source)
