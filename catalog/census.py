"""The Statistical Centre's zipped censuses: a workbook a province, a sheet a county."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from iranlife.catalog.intake.containers import sheets_in
from iranlife.catalog.intake.reading import Reading
from iranlife.catalog.intake.sheet import Sheet
from iranlife.schemas.ages import AgeLabel, parse_age
from iranlife.schemas.calendar import parse_date, to_solar, year_period
from iranlife.schemas.errors import IranlifeError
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


def _table(sheet: Sheet) -> tuple[list[int], list[AgeLabel], np.ndarray]:
    """The rows that have an age label, as counts by residence (all first) and sex (both first)."""
    header = next(
        (row for row in sheet.head if sum(key(cell) in SEX_WORDS for cell in row if cell) == 12), None
    )
    columns = [index for index, cell in enumerate(header or ()) if key(cell) in SEX_WORDS]
    if header is None or [SEX_WORDS[key(header[index])] for index in columns] != [*_SEXES] * 4:
        raise IranlifeError(f"{sheet} is not a census table of age by sex and residence.")
    cells = sheet.cells.collect().slice(sheet.head.index(header) + 1)
    texts = zip(*(cells[f"c{index}"].to_list() for index in range(columns[0])), strict=True)
    labels = [_age("".join(row)) for row in texts]
    cells = cells.filter(pl.Series([label is not None for label in labels]))
    grid = cells.select(f"c{index}" for index in columns).to_numpy()
    try:
        counts = np.where(grid == "", "0", grid).astype(np.int64)
    except ValueError as error:
        raise IranlifeError(f"{sheet} has a cell that is not a count: {error}") from None
    return cells["source_row"].to_list(), list(filter(None, labels)), counts.reshape(-1, 4, 3)


def _county(sheet: Sheet) -> dict[str, np.ndarray]:
    rows, labels, counts = _table(sheet)
    ages: dict[int, int] = {}
    for position, label in enumerate(labels):
        if label.form in ("bare", "under", "open", "unknown"):
            # The open and unknown rows are printed twice in 1390: as a group and as its only member.
            ages.setdefault(-1 if label.form == "unknown" else label.low, position)
    if set(ages) - {-1} != set(range(_OPEN_AGE + 1)):
        raise IranlifeError(f"{sheet} lacks some single ages from 0 to {_OPEN_AGE}+.")
    positions = list(ages.values())
    for row, label, stated in zip(rows, labels, counts, strict=True):
        inside = (
            positions if label.form == "total" else [ages[age] for age in range(label.low, label.high + 1)]
        )
        by_age = label.form not in ("total", "range") or (counts[inside].sum(axis=0) == stated).all()
        if not by_age:
            raise IranlifeError(f"{sheet}, row {row}: the total is not the sum of its ages.")
    wrong = (counts[:, 0] != counts[:, 1:].sum(axis=1)).any(axis=1) | (
        counts[:, :, 0] != counts[:, :, 1:].sum(axis=2)
    ).any(axis=1)
    if wrong.any():
        raise IranlifeError(
            f"{sheet}, row {rows[wrong.argmax()]}: the totals are not the sums of their columns."
        )
    return {
        "source_row": np.repeat(np.take(rows, positions), 6),
        "age": np.repeat(list(ages), 6),
        "value": counts[positions, 1:, 1:].ravel(),
    }


def read_census(path: Path, file: str, day: str, scratch: Path) -> Reading:
    counties = []
    for unopened in sheets_in(path, file, scratch):
        named = re.fullmatch(r".*(\d\d)\.xlsx?/(.+?)[\s\d_-]*", unopened.name or "")
        if named is None:
            raise IranlifeError(f"{file}: {unopened.name} is not in a workbook named by its province's code.")
        county = pl.DataFrame(_county(unopened.open()))
        counties.append(
            county.with_columns(
                sheet=pl.lit(unopened.name), area=pl.lit(f"IR-{named[1]}"), county=pl.lit(plain(named[2]))
            )
        )
    if not counties:
        raise IranlifeError(f"{file} holds no workbook.")
    counted_on, cell, age = parse_date(day), pl.int_range(pl.len()) % 6, pl.col("age")
    period = year_period(to_solar(counted_on)[0])
    rows = pl.concat(counties, rechunk=True).with_columns(
        sex=pl.lit(pl.Series(_SEXES[1:])).gather(cell % 2),
        detail=pl.lit(pl.Series(_RESIDENCES)).gather(cell // 2),
        age=pl.when(age >= 0).then(age),
        n=pl.when(age.is_between(0, _OPEN_AGE - 1)).then(1),
        measure=pl.lit("population"),
        year=period.year,
        period_start=period.start,
        period_end=period.end,
        unit=pl.lit("year"),
        counted_on=counted_on,
    )
    # Noughts are kept for the towns, so that every age has a row in every county.
    return Reading(
        counts=COUNTS.conform(
            rows.filter((pl.col("value") > 0) | ((pl.col("detail") == "urban") & age.is_not_null()))
        )
    )
