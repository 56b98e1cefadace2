"""Individual deaths, streamed in batches. Names and identity numbers are never passed on."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from iranlife.catalog.intake.cells.dates import date_parser
from iranlife.catalog.intake.cells.parse_once import SEPARATOR, Lookup, each_text
from iranlife.catalog.intake.cells.places import Places
from iranlife.catalog.intake.cells.row_filters import columns_named, wanted_records
from iranlife.catalog.intake.cells.sexes import require_two_sexes, sex_parser
from iranlife.catalog.intake.cells.subgroups import residence_label, subgroup_label
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.titles import label_of
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import worded
from iranlife.catalog.intake.records.ages_and_dates import derived_fields, stated_age, why_impossible
from iranlife.catalog.intake.records.repeats import Identities
from iranlife.catalog.intake.records.unread_columns import settle_unread_columns
from iranlife.catalog.intake.records.weights import parse_weight, repeated_by_weight
from iranlife.catalog.intake.refusals import Refusal, remedy, rereading
from iranlife.catalog.intake.sheet import FOOTNOTE, error_in
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import parsed
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import parse_sex
from iranlife.schemas.tables import RECORDS
from iranlife.schemas.text import key

BATCH_ROWS = 500_000
_SHOWN = ["area", "sex", "age", "death_date", "registered_date", "cause"]
_DATES = ("death_date", "birth_date", "registered_date")
_FOR_REPEATS = (
    remedy(said("To count each death once, by its first row"), set_aside=True),
    rereading(said("If that column does not tell people apart"), identity="ignore"),
)
_OPTIONAL = {
    **dict.fromkeys(("birth_date", "registered_date"), pl.Date),
    **dict.fromkeys(("age", "n", "birth_solar", "birth_gregorian", "birth_written_year"), pl.Int32),
}


def _filled(cell: pl.Expr) -> pl.Expr:
    return pl.when(cell.str.strip_chars() != "").then(cell)


def _joined(cells: list[pl.Expr]) -> pl.Expr:
    return (
        pl.concat_str([cell.fill_null("") for cell in cells], separator=SEPARATOR) if cells[1:] else cells[0]
    )


def _age_text(cell: dict[str, pl.Expr]) -> pl.Expr | None:
    """An age with its unit, or the first that is filled of its years, months and days."""
    parts = [
        _filled(cell[role]) + unit
        for role, unit in (("age_months", " m"), ("age_days", " d"))
        if role in cell
    ]
    if "age" not in cell:
        return pl.coalesce(parts) if parts else None
    if parts:
        return pl.coalesce(_filled(cell["age"]), *parts)
    return _joined([cell[role] for role in ("age", "age_unit") if role in cell])


def _death_text(cell: dict[str, pl.Expr], table: Table, year: str | None) -> pl.Expr:
    if "death_date" in cell:
        return _filled(cell["death_date"]).fill_null(year) if year else cell["death_date"]
    if year is None and "year" not in cell:
        raise Refusal(
            "no-year",
            said("{sheet} has no date of death.", sheet=table.sheet),
            table.cells_of(),
            otherwise=said("Give {options}.", options="--year"),
        )
    written = cell.get("year", pl.lit(year))
    month = cell.get("month", pl.lit(table.stated["month"]) if "month" in table.stated else None)
    if month is None:
        return written
    if "day" not in cell:
        table.notes.append(
            said("{sheet} gives no day of death, so each is dated the 15th of its month.", sheet=table.sheet)
        )
    day = _filled(cell["day"]).fill_null("15") if "day" in cell else pl.lit("15")
    return pl.concat_str(written, _filled(month), day, separator="/").fill_null(written)


def _given_labels(table: Table) -> dict[str, Any]:
    """The labels of every row: from the options, the sheet's name and its titles."""
    given = table.options.model_dump(include={"area", "sex", "year"}) | table.stated
    for field in ("sex", "area", "cause"):
        has_column = table.area_levels if field == "area" else field in table.layout.keys
        label = label_of(table.statements, field, "deaths")
        if label and not given.get(field) and not has_column:
            given[field] = label
            table.title_labels[field] = label
    return given


def _field_texts(table: Table, year: str | None) -> dict[str, pl.Expr]:
    """For each field that the columns give, the text to parse."""
    cell = {role: pl.col(f"c{column.index}") for role, column in table.layout.keys.items()}
    texts = {
        role: cell[role] for role in ("sex", "cause", "detail", "identity", "weight", *_DATES) if role in cell
    }
    texts["death_date"] = _death_text(cell, table, year)
    if "birth_year" in cell:
        texts.setdefault("birth_date", cell["birth_year"])
    if table.area_levels:
        texts["area"] = _joined([cell[level] for level in table.area_levels])
    age = _age_text(cell)
    if age is not None:
        texts["age"] = age
    return texts


def _lookups(table: Table, places: Places, given_area: str | None) -> dict[str, Lookup]:
    values = table.options.values
    ages = partial(stated_age, units=values.get("age_unit", {}))
    lookups = {role: Lookup(date_parser(table.options.date_order, role)) for role in _DATES}
    lookups["sex"] = Lookup(sex_parser(table))
    lookups["cause"] = Lookup(each_text("cause", subgroup_label, {"cause": pl.String}, values.get("cause")))
    lookups["detail"] = Lookup(
        each_text("detail", residence_label, {"detail": pl.String}, values.get("detail"))
    )
    lookups["age"] = Lookup(each_text("age", ages, {"age": pl.Int32, "n": pl.Int32}, values.get("age")))
    lookups["weight"] = Lookup(each_text("weight", parse_weight, {"weight": pl.Float64}))
    if levels := table.area_levels:
        lookups["area"] = Lookup(places.parser(levels, given_area if levels == ["county"] else None))
    return lookups


class RecordSheet:
    """Iterate once for the records. Afterwards `repeats` and `notes` say what was found among them."""

    def __init__(self, table: Table, places: Places, problems: Problems, seen: Identities) -> None:
        settle_unread_columns(table)
        self.table = table
        self._options = table.options
        self._problems = problems
        self._seen = seen
        given = _given_labels(table)
        self._year = parsed(parse_year, given["year"], "--year").year if given["year"] else None
        self._constants = {
            "area": places.named(given["area"]) if given["area"] else "",
            "sex": parsed(parse_sex, given["sex"] or "both", "--sex"),
            "cause": given.get("cause"),
        }
        self._texts = _field_texts(table, given["year"])
        if not table.area_levels and not given["area"] and not places.lenient:
            raise Refusal(
                "no-area",
                said("{sheet} names no area.", sheet=table.sheet),
                table.cells_of(),
                otherwise=said("Give {options}.", options="--area"),
            )
        if "age" not in self._texts and "birth_date" not in self._texts:
            raise Refusal(
                "no-age",
                said("{sheet} needs an age or a date of birth.", sheet=table.sheet),
                table.cells_of(),
                otherwise=said("Name its column with --column."),
            )
        self._lookups = _lookups(table, places, self._constants["area"] or None)
        if "sex" not in table.layout.keys and given["sex"] is None:
            table.notes.append(
                said("{sheet} names no sex, so it is taken as both. If not, give --sex.", sheet=table.sheet)
            )
        table.filtered |= {name for name in table.options.where if columns_named(table, name)}
        table.took_year = True
        self._years: set[int | None] = set()
        self._lacking = {"year": 0, "age": 0}

    def __iter__(self) -> Iterator[pl.DataFrame]:
        sheet = self.table.sheet
        layout = self.table.layout
        filled = [pl.col(f"c{column.index}").str.len_bytes() > 0 for column in layout.keys.values()]
        last = max(c.index for c in (*layout.keys.values(), *layout.unread) if c.header or c.heading)
        overflow = pl.col(f"c{last + 1}") if sheet.separator else pl.lit(None, pl.String)
        body = sheet.cells.filter(pl.col("source_row") > layout.header_end, pl.any_horizontal(filled))
        body = wanted_records(body, self.table)
        only = pl.coalesce(pl.col(f"c{column.index}").replace("", None) for column in layout.keys.values())
        lone = pl.when(pl.sum_horizontal(filled) == 1).then(only)
        # In plain text #N/A is read as unknown, which is counted and reported.
        in_workbook = sheet.name and not sheet.separator
        error = error_in(layout.read) if in_workbook else pl.lit(None, pl.String)
        texts = body.select("source_row", lone=lone, overflow=overflow, problem_=error, **self._texts)
        for batch in texts.collect_batches(chunk_size=BATCH_ROWS):
            if batch["lone"].count():
                batch = batch.filter(~pl.col("lone").str.contains(rf"{FOOTNOTE}|^\s*$").fill_null(False))
            if batch.height:
                yield self._records(batch)
        self._note_labels_met()
        require_two_sexes(self._lookups["sex"].texts.to_list(), self.table)
        if self._year is not None and self._years and self._year not in self._years:
            raise Refusal(
                "other-year",
                said(
                    "{sheet} has no death in the year that is given for it, {year}.",
                    sheet=sheet,
                    year=self._year,
                ),
                fields=["death_date"],
                otherwise=said("Leave that option out."),
            )

    def _note_labels_met(self) -> None:
        for field in self._options.values:
            lookup = self._lookups.get("age" if field == "age_unit" else field)
            texts = lookup.texts if lookup else ()
            self.table.labels_met |= {(field, key(part)) for text in texts for part in text.split(SEPARATOR)}

    def _records(self, batch: pl.DataFrame) -> pl.DataFrame:
        columns: dict[str, pl.Series] = {
            name: batch[name] for name in ("source_row", "overflow", "identity") if name in batch.columns
        }
        if batch["problem_"].count():
            columns["problem_"] = batch["problem_"]
        for role in sorted(self._lookups.keys() & batch.columns):
            lookup = self._lookups[role]
            positions = lookup.positions(batch[role])
            prefix = role.removesuffix("date") if role in _DATES else ""
            for name in lookup.table.columns:
                if name != "problem":
                    columns[prefix + name] = lookup.table[name].gather(positions)
                elif lookup.table[name].count():
                    columns[f"problem_{role}"] = lookup.table[name].gather(positions)
        rows = pl.DataFrame(columns).with_columns(
            *(pl.lit(None, kind).alias(name) for name, kind in _OPTIONAL.items() if name not in columns),
            *(
                pl.lit(value, pl.String).alias(name)
                for name, value in self._constants.items()
                if name not in columns
            ),
            sheet=pl.lit(self.table.sheet.name, pl.String),
        )
        rows = self._problems.screen("bad-cell", rows, why_impossible(rows.columns), _SHOWN)
        records = RECORDS.conform(
            rows.lazy().with_columns(**derived_fields(self._options.calendar == "gregorian")).collect()
        )
        if "identity" in rows.columns:
            self._seen.remember(str(self.table.sheet), records, rows["identity"])
        if "weight" in rows.columns:
            records = repeated_by_weight(records, rows["weight"], str(self.table.sheet))
        self._years |= set(records["year"].unique())
        self._lacking = {name: count + records[name].null_count() for name, count in self._lacking.items()}
        return records

    def repeats(self) -> pl.DataFrame:
        """Rows with the identity, sex, age and date of death of an earlier one. Refused unless set aside."""
        later = self._seen.repeats(str(self.table.sheet)).with_columns(
            sheet=pl.lit(self.table.sheet.name, pl.String)
        )
        row = pl.col("first_row")
        place = pl.col("first_place")
        here = worded("the same person's death is in row {row}", row=row)
        elsewhere = worded("the same person's death is in {place}, row {row}", place=place, row=row)
        reason = pl.when(place == str(self.table.sheet)).then(here).otherwise(elsewhere)
        self._problems.screen("repeated-death", later, reason, ["first"], *_FOR_REPEATS, field="identity")
        return later.select("sheet", "source_row")

    def notes(self) -> list[str]:
        sheet = self.table.sheet
        notes = []
        if "weight" in self._texts:
            notes.append(
                said(
                    "{sheet}: each row is counted as many times as its weight. The limits for "
                    "chance are then too narrow.",
                    sheet=sheet,
                )
            )
        if count := self._lacking["year"]:
            notes.append(
                said(
                    "{sheet} has deaths ({count:,}) with no date, which are in no life table. "
                    "If they are of one year, give --year.",
                    sheet=sheet,
                    count=count,
                )
            )
        if count := self._lacking["age"]:
            notes.append(
                said(
                    "{sheet} has deaths ({count:,}) with no age, which are shared out over the known ages.",
                    sheet=sheet,
                    count=count,
                )
            )
        return notes
