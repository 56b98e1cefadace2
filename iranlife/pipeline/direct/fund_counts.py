"""A fund's deaths beside its person-years, from a file or a frame. They may begin and end at any age."""

import tempfile
from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.intake.checks.deaths_and_population import require_all_causes
from iranlife.catalog.intake.formats.containers import files_in
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import Reading, read
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline.datasets import area_index
from iranlife.pipeline.direct.file_counts import counts_in, names_of
from iranlife.schemas.ages import AgeGroup
from iranlife.schemas.errors import IranlifeError, describe, warn
from iranlife.schemas.files import readable
from iranlife.schemas.messages import said
from iranlife.schemas.periods import YEARS

_TABLE = ["area", "year", "sex"]
_CELL = [*_TABLE, "age", "n"]
# Weeks do not end with the year.
_SAME_PERIOD_DAYS = 10


def _refuse(rows: pl.DataFrame, problem: str) -> None:
    if rows.is_empty():
        return
    row = rows.sort(_TABLE).row(0, named=True)
    named = {name: row[name] or None for name in _TABLE}
    if row.get("age") is not None:
        named["age"] = str(AgeGroup(row["age"], row["n"]))
    raise IranlifeError("For {table}: {problem}", table=describe(named, named), problem=problem)


def _readings(paths: list[Path], options: Options) -> list[Reading]:
    files = files_in(paths)
    index = area_index(built_in_areas())
    with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
        readings = [
            read(*file, options, index, Path(scratch), several=len(files) > 1, labels_only=True)
            for file in files
        ]
    for reading in readings:
        for note in dict.fromkeys([*reading.notes, *reading.problems.notes]):
            warn(note)
        if reading.rejected.height:
            warn(
                "{count:,} rows are set aside. The first: {reason}.",
                count=reading.rejected.height,
                reason=reading.problems.reasons[0],
            )
    return readings


def _with_last_single_age(counts: pl.DataFrame) -> pl.DataFrame:
    """A fund's ages simply stop, so the last of a run of single ages is no open group."""
    are_single = (pl.col("n") == 1).all() & pl.col("n").is_not_null().any()
    return counts.with_columns(n=pl.when(are_single).then(pl.lit(1, pl.Int32)).otherwise("n"))


def _require_same_periods(deaths: pl.DataFrame, people: pl.DataFrame) -> None:
    def spans(rows: pl.DataFrame) -> pl.DataFrame:
        periods = rows.select(*_TABLE, "period_start", "period_end").unique()
        return periods.group_by(_TABLE).agg(
            days=((pl.col("period_end") - pl.col("period_start")).dt.total_days() + 1).sum()
        )

    both = spans(deaths).join(spans(people), on=_TABLE)
    unlike = both.filter((pl.col("days") - pl.col("days_right")).abs() > _SAME_PERIOD_DAYS)
    _refuse(unlike, said("the deaths and the exposure are not of the same months."))


def _paired(counts: pl.DataFrame) -> pl.DataFrame:
    deaths = counts.filter(measure="deaths")
    people = counts.filter(measure="population")
    _refuse(counts.filter(pl.col("age").is_null(), pl.col("value") > 0), said("some have no age."))
    _require_same_periods(deaths, people)
    # Several counts in one period stand for its mean population.
    times_counted = pl.col("counted_on").n_unique().over(*_TABLE, "period_start")
    lived = people.with_columns(exposure=pl.col("value") * YEARS / times_counted, years=YEARS)
    lived = lived.drop_nulls("age").group_by(_CELL).agg(pl.col("exposure").sum(), pl.col("years").max())
    dead = deaths.drop_nulls("age").group_by(_CELL).agg(deaths=pl.col("value").sum())
    cells = lived.join(dead, on=_CELL, how="full", nulls_equal=True, coalesce=True)
    unexposed = cells.filter(pl.col("exposure").is_null(), pl.col("deaths") > 0)
    _refuse(unexposed, said("there are deaths but no exposure. Give both in the same age groups."))
    uncounted = cells.filter(pl.col("deaths").is_null(), pl.col("exposure") > 0)
    _refuse(uncounted, said("there is exposure but no count of deaths. If nobody died, write 0."))
    return cells.drop_nulls(["exposure", "deaths"]).sort(_CELL)


def fund_cells(source: Any, options: Options) -> pl.DataFrame:
    """Area, year, sex, age, n, exposure and deaths, and the `years` that each row covers.

    `source` is a path, several paths, or a frame. An area that is not given is empty, and such a year is 0.
    """
    given = [source] if isinstance(source, str | Path) else source
    if isinstance(given, list | tuple) and all(isinstance(one, str | Path) for one in given):
        readings = _readings([readable(one) for one in given], options)
    else:
        # A frame is read as a file is, so its labels and its checks are the same.
        with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
            frame = source.collect() if isinstance(source, pl.LazyFrame) else pl.DataFrame(source)
            frame.write_csv(Path(scratch, "frame.csv"))
            readings = _readings([Path(scratch, "frame.csv")], options)
    # The totals that a file states have been checked against their parts, and must not count again.
    for reading in readings:
        reading.total_tables = reading.total_tables.clear()
    counts = counts_in(readings, [])
    if not {"deaths", "population"} <= set(counts["measure"]):
        raise IranlifeError(
            "A fund's experience needs counts of deaths and exposure by age. Name any column that was not "
            "read with --column."
        )
    require_all_causes(counts.filter(measure="deaths")["cause"], names_of(readings))
    if all(one.bare_ages for one in readings):
        counts = _with_last_single_age(counts)
    cells = _paired(counts)
    if not cells["exposure"].sum():
        raise IranlifeError("The fund has no exposure.")
    return cells.with_columns(pl.col("sex").replace("unknown", "both"))
