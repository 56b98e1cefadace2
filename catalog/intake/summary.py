"""How a file was understood, in a few lines."""

from datetime import timedelta

import polars as pl

from iranlife.catalog.intake.reading import Reading
from iranlife.schemas.calendar import to_solar
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import join, said

# A year of whole weeks may start a few days early.
_WEEK = timedelta(7)


def periods_of(rows: pl.DataFrame) -> str:
    """Each in the calendar that the file uses."""
    named = []
    years = rows.filter(pl.col("year") != 0).group_by("year")
    spans = years.agg(start=pl.col("period_start").min(), end=pl.col("period_end").max()).sort("year")
    for start, end in spans["start", "end"].rows():
        if start.month in (1, 7) and start.day == 1:
            first = start.year
            last = end.year
        else:
            first = to_solar(start + _WEEK)[0]
            last = to_solar(end - _WEEK)[0]
        named.append(str(first) if last <= first else f"{first}-{last}")
    return listing(named, 4)


def _measures_of(rows: pl.DataFrame) -> str:
    return listing(rows["measure"].unique(maintain_order=True), 8)


def _ages_and_period(rows: pl.DataFrame, file: str) -> str:
    first = rows["age"].min()
    open_ages = rows.filter(pl.col("n").is_null(), pl.col("age") > 0)["age"].unique().sort()
    if len(open_ages):
        ages = said("{first} … {last}", first=first, last=listing(f"{start}+" for start in open_ages))
    else:
        ages = f"{first!s} … {rows['age'].max()!s}"
    measures = _measures_of(rows)
    if period := periods_of(rows):
        return said(
            "{file} gives {measures} at ages {ages}, for {period}.",
            file=file,
            measures=measures,
            ages=ages,
            period=period,
        )
    return said("{file} gives {measures} at ages {ages}.", file=file, measures=measures, ages=ages)


def summary_of(reading: Reading) -> list[str]:
    """The unit, the period and the open age of each measure."""
    file = reading.problems.file
    lines = list(dict.fromkeys(reading.summary))
    totals = []
    for rows in reading.counts.sort("measure").partition_by("measure"):
        lines.append(_ages_and_period(rows, file))
        if rows["counted_on"].n_unique() == 1:
            totals.append(
                said("{measure} {total:,.0f}", measure=_measures_of(rows), total=rows["value"].sum())
            )
    life_tables = reading.figures.filter(kind="life-table")
    if life_tables.height:
        lines.append(_ages_and_period(life_tables, file))
    if len(parts := reading.counts["detail"].drop_nulls().unique().sort()) > 1:
        lines.append(
            said(
                "{file}: its parts {labels} are added up. To read one alone, give --where 'detail=LABEL'.",
                file=file,
                labels=listing(map(repr, parts)),
            )
        )
    if totals:
        lines.append(
            said(
                "{file}: counted in persons, the totals are: {totals}.", file=file, totals=join("; ", totals)
            )
        )
    return lines


def columns_of(reading: Reading) -> list[str]:
    """What each column was taken for. Sheets that are alike share a line."""
    sheets: dict[str | None, dict[str, None]] = {}
    for sheet, column, meaning in reading.columns:
        if meaning != "not read" and column != "(every row)":
            read_as = said("{column!r} = {meaning}", column=column, meaning=meaning)
            sheets.setdefault(sheet, {})[read_as] = None
    lines: dict[str, None] = {}
    for columns in sheets.values():
        shown = list(columns)[:12]
        if len(columns) > 12:
            shown.append("…")
        lines[join("; ", shown)] = None
    return [
        said("{file}: its columns are read as {columns}.", file=reading.problems.file, columns=line)
        for line in list(lines)[:4]
    ]
