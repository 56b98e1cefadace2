"""Life tables straight from files, with no warehouse."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.intake.containers import files_in
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import Reading, read, unreadable_as_error
from iranlife.catalog.intake.repeats import Identities
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline.datasets import area_index
from iranlife.schemas.areas import LEFT_OVER
from iranlife.schemas.errors import IranlifeError, describe, listing, warn
from iranlife.schemas.periods import MIDDLE, YEARS
from iranlife.schemas.sexes import parse_sex
from iranlife.schemas.tables import RECORDS
from iranlife.transforms.counts import Counts, with_both_sexes
from iranlife.transforms.exposure import Exposure
from iranlife.transforms.life_tables import life_table
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.periods import counted_years, record_years
from iranlife.transforms.prepare.arrays import PERIOD, TABLE, counts_of, keys_frame, observed_frame
from iranlife.transforms.prepare.counts import share_unknown_ages, share_unknown_sex, summed
from iranlife.transforms.prepare.observed import with_empty_ages

_KEYS = ["area", "year", "sex"]


def _refuse(rows: pl.DataFrame, problem: str) -> None:
    if rows.height:
        row = {name: value or None for name, value in rows.sort(_KEYS).row(0, named=True).items()}
        raise IranlifeError(f"For {describe(row, _KEYS)}: {problem}")


def _record_deaths(readings: list[Reading]) -> pl.DataFrame:
    cell = ["area", "year", "gregorian", "death_date", "sex", "age", "n"]
    counted = []
    for sheet in (sheet for reading in readings for sheet in reading.records):
        with unreadable_as_error(sheet.source.sheet.file):
            records = pl.concat(
                batch.select("source_row", *cell) for batch in chain([RECORDS.empty()], sheet)
            )
        counted.append(
            records.join(sheet.repeats(), on="source_row", how="anti").group_by(cell).len("deaths")
        )
    daily = pl.concat(counted)
    for note in (note for reading in readings for sheet in reading.records for note in sheet.notes()):
        warn(note)
    annual = daily.group_by("area", "year", "sex", "age", "n").agg(pl.col("deaths").sum().cast(pl.Float64))
    return annual.join(record_years(daily), on=["area", "year"])


def _shared_out(rows: pl.DataFrame, value: str) -> Counts:
    rows = summed(rows, [*TABLE, "age", "n"], [value])
    if unknown := rows.filter((pl.col("sex") == "unknown") | pl.col("age").is_null())[value].sum():
        warn(f"{unknown:,.0f} {value} of unknown age or sex are shared out in proportion.")
    split = share_unknown_sex(rows.filter(pl.col("sex") != "both"), ["area", *PERIOD], value)
    stated = rows.filter(sex="both")
    rows = pl.concat([stated, split.join(stated, on=TABLE, how="anti")], how="diagonal")
    rows = share_unknown_ages(rows, TABLE, [value])
    is_open = pl.col("n").is_null().any().over(TABLE)
    _refuse(rows.filter(~is_open), f"the last age group of the {value} is not open. Write it as, say, 85+.")
    return counts_of(rows, PERIOD, value)


def _observed(readings: list[Reading], options: Options, left_over: list[str]) -> pl.DataFrame:
    parts = [
        pl.concat([reading.counts, reading.total_tables]).with_columns(file=number)
        for number, reading in enumerate(readings)
    ]
    counts = pl.concat(parts).filter(~pl.col("area").is_in(left_over))
    twice = pl.col("file").n_unique().over("measure", "area", "sex", "detail", *PERIOD) > 1
    split = pl.col("detail").is_null().n_unique().over("measure", "area", "sex", *PERIOD) > 1
    _refuse(counts.filter(twice | split), "two of the files hold the same counts.")
    deaths, people = (
        counts.filter(measure=name).rename({"value": name}) for name in ("deaths", "population")
    )
    if any(reading.records for reading in readings):
        _refuse(deaths, "there are both counts and records of deaths.")
        deaths = _record_deaths(readings).filter(~pl.col("area").is_in(left_over))
    else:
        deaths = deaths.drop("period_start", "period_end").join(counted_years(deaths), on=["area", "year"])
    if deaths.is_empty() or people.is_empty():
        raise IranlifeError(
            "A life table needs deaths and population, or nmx, nqx or lx. Give both files if they are apart."
        )
    if (part := deaths.filter(~pl.col("whole_year"))).height:
        years = (
            f"The deaths cover only part of {listing(part['year'].unique().sort())}, "
            f"and a part year gives no table."
        )
        if part.height == deaths.height:
            raise IranlifeError(years)
        warn(years)
    deaths = deaths.filter("whole_year").select(*TABLE, "age", "n", "deaths")
    deaths = with_empty_ages(deaths) if any(reading.records for reading in readings) else deaths
    _refuse(
        people.filter(pl.col("counted_on").n_unique().over(_KEYS) > 1),
        "the population is of two dates. Use `load`.",
    )
    if people.filter((pl.col("counted_on") - MIDDLE).abs() > timedelta(31)).height:
        warn("The population is not that of mid-year, but is used as if it were. `load` interpolates it.")
    # A population with no year, or no area, serves deaths that have only one.
    for name, blank in (("year", 0), ("area", "")):
        if (people[name] == blank).all() and deaths[name].n_unique() == 1:
            people = people.with_columns(pl.lit(deaths[name][0], people.schema[name]).alias(name))
    people = people.drop("period_start", "period_end").join(
        deaths.select("area", *PERIOD).unique(), on=["area", "year"]
    )
    dead, alive = _shared_out(deaths, "deaths"), with_both_sexes(_shared_out(people, "population"))
    dead = with_both_sexes(dead) if options.sex else dead
    m = Mortality.beside(
        dead, Exposure(replace(alive, values=alive.values * [k.period.years for k in alive.keys]))
    )
    _refuse(
        keys_frame(dead.without(m.keys).keys),
        "there are deaths but no population of that year. `load` can interpolate one.",
    )
    observed = observed_frame(m)
    _refuse(
        keys_frame(m.keys).filter(m.overrun),
        "the deaths are over half the population. If it is in thousands, give --scale 1000.",
    )
    _refuse(
        observed.filter(pl.col("age").max().over(TABLE) < 40),
        "the deaths and the population share no age groups past 40.",
    )
    return observed.select(
        *_KEYS, "age", "n", "deaths", population=pl.col("exposure") / YEARS, exposure="exposure"
    )


def _given_columns(figures: pl.DataFrame) -> pl.DataFrame:
    """The most telling column that every row has, with what closes the table."""
    wide = figures.pivot("measure", index=[*_KEYS, "age", "n"], values="value", aggregate_function="first")
    if "nqx" in wide.columns:
        wide = wide.with_columns(nqx=pl.when(pl.col("n").is_null()).then(1.0).otherwise("nqx"))
    usable = [name for name in ("nmx", "nqx", "lx") if name in wide.columns and not wide[name].has_nulls()]
    if not usable:
        raise IranlifeError("A life table needs deaths and population, or nmx, nqx or lx at every age.")
    return wide.drop({"nmx", "nqx", "lx"} - {usable[0]}, strict=False)


def tables_from_files(paths: Iterable[Path | str], options: Options, **choices: Any) -> pl.DataFrame:
    """One table for each area, year and sex in the files. `choices` are those of `life_table`."""
    files, index = files_in(paths), area_index(built_in_areas())
    seen = Identities()
    with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
        readings = [
            read(
                path, name, options, index, Path(scratch), several=len(files) > 1, labels_only=True, seen=seen
            )
            for path, name in files
        ]
        for note in (note for reading in readings for note in reading.notes):
            warn(note)
        figures = pl.concat(reading.figures for reading in readings).filter(kind="life-table")
        left_over = [code for code, area in index.areas.items() if area.area_type in LEFT_OVER]
        counted = any(reading.counts.height or reading.records for reading in readings)
        rows = (
            _observed(readings, options, left_over)
            if counted or figures.is_empty()
            else _given_columns(figures)
        )
    for reading in readings:
        if reading.rejected.height:
            warn(
                f"{reading.rejected.height:,} rows are set aside. The first: {reading.rejected['reason'][0]}."
            )
    if options.sex and (rows := rows.filter(sex=parse_sex(options.sex))).is_empty():
        raise IranlifeError(f"The files hold no table for --sex {options.sex}.")
    rows = rows.with_columns(pl.col("area").replace("", None), pl.col("year").replace(0, None)).sort(
        *_KEYS, "age"
    )
    if "exposure" not in rows.columns:
        return life_table(rows, _KEYS, **choices)
    tables = life_table(rows.drop("population"), _KEYS, **choices)
    years = rows.group_by(_KEYS).agg(years=(pl.col("exposure").sum() / pl.col("population").sum()).round(12))
    tables = tables.join(years, on=_KEYS, nulls_equal=True, maintain_order="left")
    return tables.insert_column(6, (pl.col("exposure") / pl.col("years")).alias("population")).drop("years")
