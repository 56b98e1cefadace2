"""Individual deaths, streamed in batches. Names and identity numbers are never passed on."""

import math
import re
from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from iranlife.catalog.intake.body import FOOTNOTE
from iranlife.catalog.intake.dates import date_parser
from iranlife.catalog.intake.labels import open_label, option_value, sex_parser
from iranlife.catalog.intake.lookup import Lookup, each
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.places import SEPARATOR, TOTAL, Places
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.source import Source
from iranlife.catalog.intake.vocabulary import AGE_UNITS, UNITS_A_YEAR
from iranlife.schemas.ages import OLDEST_AGE, parse_age
from iranlife.schemas.calendar import GREGORIAN_YEARS, SOLAR_TO_GREGORIAN, parse_year
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.numbers import decimal_marks, parse_number
from iranlife.schemas.sexes import parse_sex
from iranlife.schemas.tables import RECORDS
from iranlife.schemas.text import key, plain

BATCH_ROWS = 500_000
_SHOWN = ["area", "sex", "age", "death_date", "registered_date", "cause"]
_DATES = ("death_date", "birth_date", "registered_date")


def _age(text: str, units: dict[str, str]) -> tuple[int | None, int | None]:
    """From an age and, after SEPARATOR, its unit. The age may carry its own, as `3 months` does."""
    label, has_unit, unit = (plain(part) for part in text.replace(SEPARATOR, "|").partition("|"))
    if (worded := re.fullmatch(r"([\d.]+) ?(\D+)", label)) and key(worded[2]) in AGE_UNITS:
        label, unit = worded.groups()
    if not (marks := decimal_marks(label)) or label.startswith("+") or label == "999":
        group = parse_age(label)
        if group.form in ("range", "under", "open", "unknown"):
            closed = group.form in ("range", "under")
            return (
                None if group.form == "unknown" else group.low,
                group.high - group.low + 1 if closed else None,
            )
        raise ValueError("is not an age")
    if has_unit and not unit:
        return None, None
    if (name := AGE_UNITS.get(key(units.get(unit, unit)) or "y")) is None:
        raise ValueError("has an unknown unit. Say what it means with --value 'age_unit:LABEL=months'")
    years = math.floor(parse_number(label, max(marks)) / UNITS_A_YEAR[name])
    if not 0 <= years <= OLDEST_AGE:
        raise ValueError(f"is not an age from 0 to {OLDEST_AGE}")
    return years, 1


class RecordSheet:
    """Iterate once for the records. Afterwards `repeats` names the rows that were there twice."""

    def __init__(
        self, source: Source, options: Options, places: Places, problems: Problems, labels_only: bool
    ) -> None:
        self.source, self._options, self._problems = source, options, problems
        keys, stated = source.layout.keys, source.stated
        cell = {role: pl.col(f"c{column.index}") for role, column in keys.items()}

        def joined(roles: list[str]) -> pl.Expr:
            parts = [cell[role] for role in roles]
            return (
                pl.concat_str([part.fill_null("") for part in parts], separator=SEPARATOR)
                if parts[1:]
                else parts[0]
            )

        self._texts = {role: cell[role] for role in ("sex", "cause", "identity", *_DATES) if role in cell}
        self._lookups = {role: Lookup(date_parser(options.date_order)) for role in _DATES}
        self._lookups["sex"] = Lookup(sex_parser(options))
        self._lookups["cause"] = Lookup(each(open_label, {"cause": pl.String}, options.values.get("cause")))
        area = stated.get("area", options.area)
        sex = stated.get("sex", options.sex)
        self._constants = {
            "area": area and places.named(area),
            "sex": option_value("sex", sex or "both", parse_sex),
        }
        if "sex" not in cell and sex is None:
            source.notes.append(f"{source.sheet} names no sex, so it is taken as both. If not, give --sex.")
        if levels := source.area_levels:
            self._texts["area"] = joined(levels)
            self._lookups["area"] = Lookup(
                places.parser(levels, self._constants["area"] if levels == ["county"] else None)
            )
        elif area is None and not labels_only:
            raise IranlifeError(f"{source.sheet} names no area. Give it with --area.")
        if "age" in cell:
            self._texts["age"] = joined([role for role in ("age", "age_unit") if role in cell])
            units = options.values.get("age_unit", {})
            ages = each(
                lambda text: _age(text, units), {"age": pl.Int32, "n": pl.Int32}, options.values.get("age")
            )
            self._lookups["age"] = Lookup(ages)
        elif not {"birth_date", "death_date"} <= set(cell):
            raise IranlifeError(
                f"{source.sheet} needs an age, or dates of birth and death. Name them with --column."
            )
        if "death_date" not in cell:
            if not (year := stated.get("year", options.year)) and "year" not in cell:
                raise IranlifeError(
                    f"{source.sheet} has no date of death. Name it with --column, or give --year."
                )
            option_value("year", year or "1395", parse_year)
            self._texts["death_date"] = cell.get("year", pl.lit(year))
        if "birth_year" in cell and "birth_date" not in cell:
            self._texts["birth_date"] = cell["birth_year"]
        last = max(
            column.index
            for column in (*keys.values(), *source.layout.unread)
            if column.header or column.heading
        )
        self._overflow = pl.col(f"c{last + 1}") if source.sheet.separator else pl.lit(None, pl.String)
        self._identities: list[tuple[np.ndarray, np.ndarray]] = []

    def __iter__(self) -> Iterator[pl.DataFrame]:
        sheet, layout = self.source.sheet, self.source.layout
        keyed = [pl.col(f"c{column.index}") for column in layout.keys.values()]
        filled = pl.any_horizontal(column.str.len_bytes() > 0 for column in keyed)
        body = sheet.cells.filter(pl.col("source_row") > layout.header_end, filled)
        lone = pl.sum_horizontal(column.str.len_bytes() > 0 for column in keyed) == 1
        texts = body.select("source_row", lone=lone, overflow=self._overflow, **self._texts)
        for batch in texts.collect_batches(chunk_size=BATCH_ROWS):
            yield self._records(self._without_notes(batch))

    def _without_notes(self, batch: pl.DataFrame) -> pl.DataFrame:
        if not batch["lone"].any():
            return batch
        text = pl.coalesce(pl.col(role).replace("", None) for role in self._texts)
        return batch.filter(~(pl.col("lone") & (text.str.contains(FOOTNOTE) | text.str.contains(r"^\s*$"))))

    def _records(self, batch: pl.DataFrame) -> pl.DataFrame:
        columns: dict[str, pl.Series] = {"source_row": batch["source_row"], "overflow": batch["overflow"]}
        for role in self._lookups.keys() & batch.columns:
            lookup = self._lookups[role]
            positions = lookup.positions(batch[role])
            prefix = role.removesuffix("date") if role in _DATES else ""
            for name in lookup.table.columns:
                if name != "problem":
                    columns[prefix + name] = lookup.table[name].gather(positions)
                elif lookup.table[name].count():
                    columns[f"problem_{role}"] = lookup.table[name].gather(positions)
        rows = pl.DataFrame(columns)
        absent = {"birth_date": pl.Date, "registered_date": pl.Date, "cause": pl.String}
        absent |= dict.fromkeys(
            ("age", "n", "birth_solar", "birth_gregorian", "birth_written_year"), pl.Int32
        )
        rows = rows.with_columns(
            *(pl.lit(None, kind).alias(name) for name, kind in absent.items() if name not in columns),
            *(
                pl.lit(value or "").alias(name)
                for name, value in self._constants.items()
                if name not in columns
            ),
            sheet=pl.lit(self.source.sheet.name, pl.String),
        )
        rows = self._problems.screen(rows.with_columns(_DATED_AGE.alias("dated_age")), _reason(rows), _SHOWN)
        records = RECORDS.conform(rows.with_columns(**_derived(self._options.calendar == "gregorian")))
        if "identity" in batch.columns:
            self._remember(batch, records)
        return records

    def _remember(self, batch: pl.DataFrame, records: pl.DataFrame) -> None:
        """Keep a hash of each identity, in memory only. Placeholders such as 0000000000 are nobody's."""
        identity = batch["identity"]
        if records.height < batch.height:
            identity = identity.filter(
                batch["source_row"].cast(pl.Int32).is_in(records["source_row"].implode())
            )
        known = records.with_columns(identity).filter(pl.col("identity").str.contains(r"[\d--[09۰۹]]"))
        hashes = known.select("identity", "sex", "death_date", "age").hash_rows()
        self._identities.append((hashes.to_numpy(), known["source_row"].to_numpy()))

    def repeats(self) -> pl.DataFrame:
        """Rows with the identity, sex, age and date of death of an earlier one. Refused unless set aside."""
        hashes = np.concatenate([found for found, _ in self._identities] or [np.empty(0, np.uint64)])
        hashes.sort()
        twice = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
        suspects = [
            pl.DataFrame({"hash": found[among], "source_row": rows[among]})
            for found, rows in (self._identities if len(twice) else [])
            for among in [np.isin(found, twice)]
        ]
        if not suspects:
            return pl.DataFrame(schema={"sheet": pl.String, "source_row": pl.Int32})
        rows = pl.concat(suspects).with_columns(
            first=pl.col("source_row").min().over("hash"), sheet=pl.lit(self.source.sheet.name, pl.String)
        )
        later = rows.filter(pl.col("source_row") != pl.col("first"))
        self._problems.screen(later, pl.format("the same person's death is in row {}", "first"), ["first"])
        return later.select("sheet", "source_row")


_WRITTEN_GREGORIAN = pl.col("death_written_year") >= GREGORIAN_YEARS.start
# Birthdays fall by the calendar that the dates are written in.
_DATED_AGE = (
    pl.when(_WRITTEN_GREGORIAN)
    .then(pl.col("death_gregorian") - pl.col("birth_gregorian"))
    .otherwise(pl.col("death_solar") - pl.col("birth_solar"))
    // 10_000
)


def _solar_year(prefix: str) -> pl.Expr:
    written = pl.col(f"{prefix}_written_year")
    return pl.coalesce(
        pl.col(f"{prefix}_solar") // 10_000, written - SOLAR_TO_GREGORIAN * (written >= GREGORIAN_YEARS.start)
    )


def _derived(gregorian: bool) -> dict[str, pl.Expr]:
    by_gregorian = pl.col("death_gregorian") // 10_000 - SOLAR_TO_GREGORIAN
    undated = pl.col("death_date").is_null()
    return {
        "year": pl.coalesce(by_gregorian, _solar_year("death")) if gregorian else _solar_year("death"),
        "gregorian": pl.when(undated).then(_WRITTEN_GREGORIAN.fill_null(False)).otherwise(gregorian),
        "birth_year": _solar_year("birth"),
        "age": pl.coalesce("dated_age", "age"),
        "n": pl.when(pl.col("dated_age").is_not_null()).then(1).otherwise("n"),
    }


def _reason(rows: pl.DataFrame) -> pl.Expr:
    died, dated_age = pl.col("death_date"), pl.col("dated_age")
    checks = {
        "the row has more cells than the header": pl.col("overflow").str.len_bytes() > 0,
        "a total among individual deaths": pl.col("area") == TOTAL,
        "death comes before birth": died < pl.col("birth_date"),
        "registration comes before death": pl.col("registered_date") < died,
        "the date of death is in the future": died > date.today(),
        f"the dates give an age above {OLDEST_AGE}": dated_age > OLDEST_AGE,
        "the age disagrees with the dates of birth and death": (pl.col("n") == 1)
        & ((dated_age - pl.col("age")).abs() > 1),
    }
    unparsed = sorted(name for name in rows.columns if name.startswith("problem_"))
    return pl.coalesce(*unparsed, *(pl.when(wrong).then(pl.lit(text)) for text, wrong in checks.items()))
