"""What a record's dates and age give, and what makes one impossible."""

import math
import re
from datetime import date

import polars as pl

from iranlife.catalog.intake.cells.parse_once import SEPARATOR
from iranlife.catalog.intake.cells.places import TOTAL
from iranlife.catalog.intake.layout.age_labels import amounts_of_time, span_of, unit_of
from iranlife.catalog.intake.reasons import because
from iranlife.catalog.intake.refusals import UnclearLabelError, remedy
from iranlife.catalog.intake.vocabulary import UNITS_A_YEAR
from iranlife.schemas.ages import OLDEST_AGE, parse_age
from iranlife.schemas.calendar import GREGORIAN_YEARS, SOLAR_TO_GREGORIAN
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks, parse_number
from iranlife.schemas.text import plain

_MIDYEAR = 701


def stated_age(text: str, units: dict[str, str]) -> tuple[int | None, int | None]:
    """From an age and, after SEPARATOR, its unit. The age may carry its own, as `3 months` does."""
    label, has_unit, unit = (plain(part) for part in text.replace(SEPARATOR, "|").partition("|"))
    amounts, others = amounts_of_time(label) if re.search(r"[^\W\d]", label) else ([], [])
    if len({name for _, name in amounts}) == len(amounts) > 1 and set(others) <= {"و", "and"}:
        # Such as 2 years and 3 months.
        return math.floor(sum(number / UNITS_A_YEAR[name] for number, name in amounts)), 1
    if amounts and (span := span_of(label)) and math.floor(span[0]) + 1 >= span[1] - 0.01:
        return math.floor(span[0]), 1
    worded = re.fullmatch(r"([\d.]+) ?(\D+)", label)
    if worded and unit_of(worded[2]):
        label, unit = worded.groups()
    marks = decimal_marks(label)
    if not marks or label.startswith("+") or label == "999":
        group = parse_age(label)
        if group.form not in ("range", "under", "open", "unknown"):
            raise ValueError("is not an age")
        width = group.high - group.low + 1 if group.form in ("range", "under") else None
        return None if group.form == "unknown" else group.low, width
    if has_unit and not unit:
        return None, None
    if (name := unit_of(units.get(unit, unit) or "y")) is None:
        raise UnclearLabelError(
            said("has an unknown unit"),
            *(
                remedy(
                    said("If {label!r} means {meaning}", label=unit, meaning=meant),
                    values={"age_unit": {unit: meant}},
                )
                for meant in ("years", "months", "days")
            ),
        )
    years = math.floor(parse_number(label, max(marks)) / UNITS_A_YEAR[name])
    if not 0 <= years <= OLDEST_AGE:
        raise ValueError(said("is not an age from 0 to {oldest}", oldest=OLDEST_AGE))
    return years, 1


def _is_gregorian(event: str) -> pl.Expr:
    return pl.col(f"{event}_written_year") >= GREGORIAN_YEARS.start


def _solar_year(event: str) -> pl.Expr:
    written = pl.col(f"{event}_written_year") - SOLAR_TO_GREGORIAN * _is_gregorian(event)
    return pl.coalesce(pl.col(f"{event}_solar") // 10_000, written)


# Birthdays fall by the calendar that the dates are written in.
_DATED_AGE = (
    pl.when(_is_gregorian("death"))
    .then(pl.col("death_gregorian") - pl.col("birth_gregorian"))
    .otherwise(pl.col("death_solar") - pl.col("birth_solar"))
    // 10_000
)
# A bare year stands for its middle, which gives the age to within one.
_born, _died = (pl.coalesce(f"{e}_solar", _solar_year(e) * 10_000 + _MIDYEAR) for e in ("birth", "death"))
_ROUGH_AGE = ((_died - _born) // 10_000).clip(lower_bound=0)


def derived_fields(gregorian: bool) -> dict[str, pl.Expr]:
    by_gregorian = pl.col("death_gregorian") // 10_000 - SOLAR_TO_GREGORIAN
    undated = pl.col("death_date").is_null()
    age = pl.coalesce(_DATED_AGE, "age", _ROUGH_AGE)
    return {
        "year": pl.coalesce(by_gregorian, _solar_year("death")) if gregorian else _solar_year("death"),
        "gregorian": pl.when(undated).then(_is_gregorian("death").fill_null(False)).otherwise(gregorian),
        "birth_year": _solar_year("birth"),
        "age": age,
        "n": pl.when(_DATED_AGE.is_null() & pl.col("age").is_not_null()).then("n").when(age >= 0).then(1),
    }


def why_impossible(columns: list[str]) -> pl.Expr:
    """Null for a good record. Columns named problem_… hold what could not be parsed."""
    died = pl.col("death_date")
    disagrees = (pl.col("n") == 1) & ((_DATED_AGE - pl.col("age")).abs() > 1)
    checks = {
        said("the row has more cells than the header"): pl.col("overflow").str.len_bytes() > 0,
        said("a total among individual deaths"): pl.col("area") == TOTAL,
        said("death comes before birth"): pl.coalesce(
            died < pl.col("birth_date"), _solar_year("death") < _solar_year("birth")
        ),
        said("registration comes before death"): pl.col("registered_date") < died,
        said("the date of death is in the future"): died > date.today(),
        said("the dates give an age above {oldest}", oldest=OLDEST_AGE): pl.coalesce(_DATED_AGE, _ROUGH_AGE)
        > OLDEST_AGE,
        said("the age disagrees with the dates of birth and death"): disagrees,
    }
    unparsed = sorted(name for name in columns if name.startswith("problem_"))
    return pl.coalesce(*unparsed, *(pl.when(wrong).then(because(text)) for text, wrong in checks.items()))
