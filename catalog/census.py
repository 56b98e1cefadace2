"""The Statistical Centre's zipped censuses: a workbook a province, a sheet a county."""

import re
from functools import cache
from operator import itemgetter
from pathlib import Path

import numpy as np
import polars as pl

from iranlife.catalog.intake.formats.containers import sheets_in
from iranlife.catalog.intake.formats.workbooks import Rows
from iranlife.catalog.intake.reading import Reading
from iranlife.catalog.intake.sheet import cell_text, place
from iranlife.schemas.ages import AgeLabel, parse_age
from iranlife.schemas.calendar import parse_date, to_solar, year_period
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.tables import COUNTS
from iranlife.schemas.text import key, plain

_RESIDENCES = ("urban", "rural", "unsettled")
_SEXES = ("both", "male", "female")
_OPEN_AGE = 100


@cache
def _age(text: str) -> AgeLabel | None:
    try:
        return parse_age(text) if text.strip() else None
    except ValueError:
        return None


@cache
def _arrangement(texts: tuple[str, ...]) -> tuple[list[int], dict[int, int], np.ndarray]:
    """The rows with an age label, each single age's place among them, and the ages that each adds up."""
    rows = [row for row, text in enumerate(texts) if _age(text)]
    labels = list(filter(None, map(_age, texts)))
    ages: dict[int, int] = {}
    for position, label in enumerate(labels):
        if label.form in ("bare", "under", "open", "unknown"):
            # The open and unknown rows are printed twice in 1390: as a group and as its only member.
            ages.setdefault(-1 if label.form == "unknown" else label.low, position)
    parts = np.eye(len(labels))
    for position, label in enumerate(labels):
        whole = label.form == "total"
        if whole or label.form == "range":
            inside = [at for age, at in ages.items() if whole or label.low <= age <= label.high]
            parts[position] = np.isin(range(len(labels)), inside)
    return rows, ages, parts


def _header(cells: Rows, where: str) -> tuple[int, list[int]]:
    """The number of the row that names the sexes, and the columns that it heads."""
    for number, row in enumerate(cells, 1):
        if len(set(row)) > 3:
            sexes = [SEX_WORDS.get(key(str(cell))) for cell in row]
            if list(filter(None, sexes)) == [*_SEXES] * 4:
                return number, [at for at, sex in enumerate(sexes) if sex]
    raise IranlifeError("{where} is not a census table of age by sex and residence.", where=where)


def _county(cells: Rows, where: str) -> np.ndarray:
    """For each age: its row, the age, and the counts by residence and sex."""
    start, columns = _header(cells, where)
    body = cells[start:]
    labels = (map(cell_text, map(itemgetter(at), body)) for at in range(columns[0]))
    rows, ages, parts = _arrangement(tuple(map("".join, zip(*labels, strict=True))))
    counted = itemgetter(*columns)
    if set(ages) - {-1} != set(range(_OPEN_AGE + 1)):
        raise IranlifeError(
            "{where} lacks some single ages from 0 to {open_age}+.", where=where, open_age=_OPEN_AGE
        )
    try:
        flat = np.array([cell or 0.0 for row in rows for cell in counted(body[row])], float)
    except (ValueError, TypeError) as error:
        raise IranlifeError(
            "{where} has a cell that is not a count: {error}", where=where, error=error
        ) from None
    # By residence (all first) and sex (both first).
    counts = flat.reshape(-1, 4, 3)
    numbers = np.add(rows, start + 1)
    for fault, excess in {
        said("a cell is not a count"): counts != counts.round(),
        said("the total is not the sum of its ages"): parts @ flat.reshape(-1, 12) - flat.reshape(-1, 12),
        said("the totals are not the sums of their residences"): 2 * counts[:, 0] - counts.sum(axis=1),
        said("the totals are not the sums of their sexes"): 2 * counts[:, :, 0] - counts.sum(axis=2),
    }.items():
        if excess.any():
            raise IranlifeError(
                "{where}, row {row}: {why}.", where=where, row=numbers[excess.nonzero()[0][0]], why=fault
            )
    single = list(ages.values())
    return np.column_stack([numbers[single], list(ages), counts[single, 1:, 1:].reshape(-1, 6)])


def read_census(path: Path, file: str, day: str, scratch: Path) -> Reading:
    counties = []
    names = []
    for sheet in sheets_in(path, file, scratch):
        named = re.fullmatch(r".*(\d\d)\.xlsx?/(.+?)[\s\d_-]*", sheet.name or "")
        if named is None:
            raise IranlifeError(
                "{file}: {name} is not in a workbook named by its province's code.",
                file=file,
                name=sheet.name,
            )
        counties.append(_county(sheet.rows(), place(file, sheet.name)))
        names.append((sheet.name, f"IR-{named[1]}", plain(named[2])))
    if not counties:
        raise IranlifeError("{file} holds no workbook.", file=file)
    table = np.concatenate(counties)
    counted_on = parse_date(day)
    age = pl.col("age")
    # Noughts are kept for the towns, so that every age has a row in every county.
    row, cell = np.nonzero((table[:, 2:] != 0) | ((np.arange(6) < 2) & (table[:, 1:2] >= 0)))
    county = np.repeat(np.arange(len(counties)), list(map(len, counties)))[row]
    period = year_period(to_solar(counted_on)[0])
    rows = pl.DataFrame({"source_row": table[row, 0], "age": table[row, 1], "value": table[row, cell + 2]})
    rows = rows.with_columns(
        *pl.DataFrame(names, ["sheet", "area", "county"], orient="row")[county],
        sex=pl.Series(_SEXES[1:]).gather(cell % 2),
        detail=pl.Series(_RESIDENCES).gather(cell // 2),
        age=pl.when(age >= 0).then(age),
        n=pl.when(age.is_between(0, _OPEN_AGE - 1)).then(1),
        measure=pl.lit("population"),
        year=period.year,
        period_start=period.start,
        period_end=period.end,
        unit=pl.lit("year"),
        counted_on=counted_on,
    )
    return Reading(counts=COUNTS.conform(rows))
