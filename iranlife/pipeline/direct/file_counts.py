"""The deaths of some files set beside their population, with no warehouse."""

from datetime import timedelta
from itertools import chain

import numpy as np
import polars as pl

from iranlife.catalog.intake.checks.deaths_and_population import (
    IN_THOUSANDS,
    require_all_causes,
    require_like_parts,
    require_like_units,
)
from iranlife.catalog.intake.checks.stated_rates import basis_from_rates
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import Reading, unreadable_as_error
from iranlife.catalog.intake.refusals import Refusal, Remedy
from iranlife.catalog.intake.summary import periods_of
from iranlife.schemas.calendar import DAYS_A_YEAR, SOLAR_TO_GREGORIAN, parse_year
from iranlife.schemas.errors import describe, listing, warn
from iranlife.schemas.messages import said
from iranlife.schemas.periods import MIDDLE, YEARS
from iranlife.schemas.tables import RECORDS
from iranlife.transforms.counts import (
    EMPTY_GROUPS_MERGE_FROM,
    Counts,
    with_both_sexes,
    with_living_open_group,
)
from iranlife.transforms.exposure import Exposure
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.periods import counted_years, record_years
from iranlife.transforms.prepare.arrays import PERIOD, TABLE, counts_of, keys_frame, observed_frame
from iranlife.transforms.prepare.counts import share_unknown_ages, share_unknown_sex, summed
from iranlife.transforms.prepare.observed import with_empty_ages

KEYS = ["area", "year", "sex"]


def refuse(code: str, rows: pl.DataFrame, problem: str, *remedies: Remedy) -> None:
    if rows.height:
        row = {name: value or None for name, value in rows.sort(KEYS).row(0, named=True).items()}
        raise Refusal(
            code,
            said("For {table}: {problem}", table=describe(row, KEYS), problem=problem),
            remedies=remedies,
        )


def _in_the_calendar_that_fits(daily: pl.DataFrame) -> pl.DataFrame:
    """Deaths that fill no Solar year may fill a Gregorian one."""
    if daily.is_empty() or daily["death_date"].has_nulls() or record_years(daily)["whole_year"].any():
        return daily
    gregorian = daily.with_columns(year=pl.col("death_date").dt.year() - SOLAR_TO_GREGORIAN, gregorian=True)
    if not record_years(gregorian)["whole_year"].any():
        return daily
    warn("The deaths fill no Solar year, so they are counted by Gregorian years.")
    return gregorian


def _record_deaths(readings: list[Reading]) -> pl.DataFrame:
    cell = ["area", "year", "gregorian", "death_date", "sex", "age", "n", "cause"]
    counted = []
    for sheet in (sheet for reading in readings for sheet in reading.records):
        with unreadable_as_error(sheet.table.sheet.file):
            records = pl.concat(
                batch.select("source_row", *cell) for batch in chain([RECORDS.empty()], sheet)
            )
        counted.append(
            records.join(sheet.repeats(), on="source_row", how="anti").group_by(cell).len("deaths")
        )
    daily = _in_the_calendar_that_fits(pl.concat(counted))
    require_all_causes(daily["cause"], names_of(readings))
    for note in (note for reading in readings for sheet in reading.records for note in sheet.notes()):
        warn(note)
    annual = daily.group_by("area", "year", "sex", "age", "n").agg(pl.col("deaths").sum().cast(pl.Float64))
    return annual.join(record_years(daily), on=["area", "year"])


def _shared_out(rows: pl.DataFrame, value: str) -> Counts:
    rows = summed(rows, [*TABLE, "age", "n"], [value])
    both = pl.col("sex") == "both"
    parts = rows.filter(~both | both.all().over("area", *PERIOD))
    if unknown := parts.filter((pl.col("sex") == "unknown") | pl.col("age").is_null())[value].sum():
        warn(
            "{unknown:,.0f} {measure} of unknown age or sex are shared out in proportion.",
            unknown=unknown,
            measure=value,
        )
    split = share_unknown_sex(rows.filter(pl.col("sex") != "both"), ["area", *PERIOD], value)
    stated = rows.filter(sex="both")
    rows = pl.concat([stated, split.join(stated, on=TABLE, how="anti")], how="diagonal")
    rows = share_unknown_ages(rows, TABLE, [value])
    is_open = pl.col("n").is_null().any().over(TABLE)
    closed = rows.filter(~is_open)
    if closed.height:
        age, n = closed.sort("age")["age", "n"].row(-1)
        refuse(
            "cut-short",
            closed,
            said(
                "the last age group of the {measure} starts at {age} and is {n} years wide, so it is not "
                "open. Add the older ages. Only if it holds all of them, write it with a plus sign, as in "
                "85+.",
                measure=value,
                age=age,
                n=n,
            ),
        )
    return counts_of(rows, PERIOD, value)


def _as_of_mid_year(people: pl.DataFrame) -> pl.DataFrame:
    """The mean of a year's counts, or of the populations of two New Years."""
    dates = pl.col("counted_on").n_unique().over(KEYS)
    if people.select(dates.max()).item() > 1:
        own = pl.col("counted_on").n_unique().over(*KEYS, "detail", "age", "n")
        refuse(
            "age-groups",
            people.filter(own != dates),
            said("the population is of two dates, in different age groups. Use `load`."),
        )
        people = people.group_by(*KEYS, "detail", "age", "n").agg(
            pl.col("population").sum() / pl.col("counted_on").n_unique(),
            pl.col("counted_on").mean().cast(pl.Date),
            pl.col("period_start").min(),
            pl.col("period_end").max(),
        )
    cell = ["area", "sex", "detail", "age", "n"]
    on = pl.col("counted_on")
    ends = people.filter(on == pl.col("period_start")).select(
        *cell, period_end=on - timedelta(1), later="population"
    )
    people = people.join(ends, on=[*cell, "period_end"], how="left", nulls_equal=True)
    both = ((on == pl.col("period_start")) & pl.col("later").is_not_null()).all().over(KEYS)
    people = people.with_columns(
        population=pl.when(both).then((pl.col("population") + pl.col("later")) / 2).otherwise("population"),
        counted_on=pl.when(both).then(MIDDLE).otherwise(on),
    )
    return people.drop("later")


def _with_shared_labels(counts: pl.DataFrame) -> pl.DataFrame:
    """Counts with no year, or no area, serve the others where those have only one."""
    for names, blank in ((["area"], ""), ([*PERIOD], 0)):
        unnamed = pl.col(names[0]) == blank
        named = counts.filter(~unnamed)
        apart = not set(named["measure"].unique()) & set(counts.filter(unnamed)["measure"].unique())
        if apart and counts.height > named.height and named[names[0]].n_unique() == 1:
            label = {name: named[name].max() if name == "period_end" else named[name].min() for name in names}
            counts = counts.with_columns(
                pl.when(unnamed).then(pl.lit(label[name], counts.schema[name])).otherwise(name).alias(name)
                for name in names
            )
            if blank == 0:
                years = pl.when(pl.col("undated") & pl.col("lived")).then(YEARS.round()).otherwise(1)
                counts = counts.with_columns(
                    value=pl.col("value") / years,
                    counted_on=pl.when("undated", measure="population").then(MIDDLE).otherwise("counted_on"),
                )
    return counts


def counts_in(readings: list[Reading], left_over: list[str]) -> pl.DataFrame:
    parts = [
        pl.concat([one.counts, one.total_tables]).with_columns(
            file=number, lived=pl.lit(one.person_years) & (pl.col("measure") == "population")
        )
        for number, one in enumerate(readings)
    ]
    counts = pl.concat(parts).filter(~pl.col("area").is_in(left_over))
    # Person-years say all that a population in another file does.
    counts = counts.filter(
        (pl.col("measure") != "population") | pl.col("lived") | ~pl.col("lived").any().over(KEYS)
    )
    twice = pl.col("file").n_unique().over("measure", "area", "sex", "detail", *PERIOD) > 1
    split = pl.col("detail").is_null().n_unique().over("measure", "area", "sex", *PERIOD) > 1
    refuse("repeated-rows", counts.filter(twice | split), said("two of the files hold the same counts."))
    return _with_shared_labels(counts.with_columns(undated=pl.col("year") == 0))


def _annual_deaths(readings: list[Reading], counts: pl.DataFrame, left_over: list[str]) -> pl.DataFrame:
    deaths = counts.filter(measure="deaths").rename({"value": "deaths"})
    files = names_of(readings)
    if any(reading.records for reading in readings):
        refuse("repeated-rows", deaths, said("there are both counts and records of deaths."))
        deaths = _record_deaths(readings).filter(~pl.col("area").is_in(left_over))
    else:
        require_all_causes(deaths["cause"], files)
        deaths = deaths.drop("period_start", "period_end", "days").join(
            counted_years(deaths), on=["area", "year"]
        )
    if (part := deaths.filter(~pl.col("whole_year"))).height:
        years = said(
            "The deaths cover only part of {years}, and a part year gives no table.",
            years=listing(part["year"].unique().sort()),
        )
        if part.height == deaths.height:
            raise Refusal("part-year", years)
        warn(years)
    return deaths.filter("whole_year")


def _unmatched(key: str, deaths: str, people: str) -> str:
    if key == "area":
        return said(
            "The deaths are of the area {deaths} and the population is of {people}. "
            "Give the population of the same area.",
            deaths=deaths,
            people=people,
        )
    if key == "year":
        return said(
            "The deaths are of {deaths} and the population is of {people}. "
            "Give that of the same year, or let `load` interpolate it.",
            deaths=deaths,
            people=people,
        )
    return said(
        "The deaths are of the sex {deaths} and the population is of {people}. "
        "Give the population by the same sex.",
        deaths=deaths,
        people=people,
    )


def _require_people(deaths: pl.DataFrame, people: pl.DataFrame) -> None:
    for name in ("area", "year", "sex"):
        by = KEYS[: KEYS.index(name) + 1]
        lacking = deaths.join(people, on=by, how="anti")
        if name == "sex" and people.filter(pl.col("sex") != "both").height:
            lacking = lacking.filter(pl.col("sex") != "both")
        lacking = lacking.filter(pl.col("sex") != "unknown")
        if lacking.height:
            theirs = people.join(lacking, on=by[:-1], how="semi") if by[:-1] else people
            labels = [
                periods_of(rows) if name == "year" else listing(rows[name].unique().sort())
                for rows in (lacking, theirs)
            ]
            raise Refusal(
                "other-people",
                _unmatched(name, *(label or "?" for label in labels)),
                fields=[name],
                otherwise="",
            )


def _in_years_with_people(deaths: pl.DataFrame, people: pl.DataFrame, options: Options) -> pl.DataFrame:
    """A year with no population gives no table, but does not keep the other years from giving theirs."""
    if options.year and (year := parse_year(options.year).year) in deaths["year"]:
        return deaths.filter(year=year)
    has_people = pl.col("year").is_in(people["year"].unique().implode())
    lacking = deaths.filter(~has_people)
    if lacking.height in (0, deaths.height):
        return deaths
    warn("There is no population for {years}, so those deaths give no table.", years=periods_of(lacking))
    return deaths.filter(has_people)


def observed_counts(
    readings: list[Reading], counts: pl.DataFrame, options: Options, left_over: list[str]
) -> pl.DataFrame:
    files = names_of(readings)
    listed = any(reading.records for reading in readings)
    deaths = _annual_deaths(readings, counts, left_over)
    require_like_parts(counts, files)
    for reading in readings:
        if reading.rates.height:
            basis_from_rates(counts, reading.rates, files, settled=True)
    require_like_units(counts, files, all(one.bare_ages for one in readings if one.counts.height))
    people = counts.filter(measure="population").rename({"value": "population"})
    people = _as_of_mid_year(people)
    if listed:
        # A population with no year, or no area, serves records that have only one.
        for name, blank in (("year", 0), ("area", "")):
            if (people[name] == blank).all() and deaths[name].n_unique() == 1:
                people = people.with_columns(pl.lit(deaths[name][0], people.schema[name]).alias(name))
    deaths = _in_years_with_people(deaths, people, options)
    _require_people(deaths, people)
    people = people.join(deaths, on=["area", "year"], how="semi")
    if people.filter((pl.col("counted_on") - MIDDLE).abs() > timedelta(31)).height:
        warn("The population is not that of mid-year, but is used as if it were. `load` interpolates it.")
    # As in the warehouse: once one year's deaths are not of its calendar's days, all count by their days.
    uneven = (pl.col("days") != (pl.col("period_end") - pl.col("period_start")).dt.total_days() + 1).any()
    periods = deaths.select(
        "area", *PERIOD, years=pl.when(uneven).then(pl.col("days") / DAYS_A_YEAR).otherwise(YEARS)
    ).unique()
    people = people.drop("period_start", "period_end").join(periods, on=["area", "year"])
    people = people.with_columns(pl.col("population") * pl.col("years"))
    deaths = deaths.select(*TABLE, "age", "n", "deaths")
    dead = _shared_out(with_empty_ages(deaths) if listed else deaths, "deaths")
    dead = with_both_sexes(dead) if options.sex else dead
    m = Mortality.beside(dead, Exposure(with_both_sexes(_shared_out(people, "population"))))
    refuse(
        "other-people",
        keys_frame(dead.without(m.keys).keys),
        said("there are deaths but no population of that sex."),
    )
    refuse(
        "unlike-units",
        keys_frame(m.keys).filter(m.overrun),
        said("the deaths are over half the population."),
        IN_THOUSANDS,
    )
    stranded = m.starts & (m.exposure == 0) & (m.deaths > 0) & (m.ages >= EMPTY_GROUPS_MERGE_FROM)[:, None]
    if stranded.any():
        warn("There are deaths at an old age with no population, so the oldest groups are merged.")
        m = m.regrouped(
            np.where(stranded.any(axis=0), with_living_open_group(m.starts, None, m.exposure), m.starts)
        )
    observed = observed_frame(m).join(periods, on=["area", *PERIOD])
    refuse(
        "age-groups",
        observed.filter(pl.col("age").max().over(TABLE) < 40),
        said("the deaths and the population share no age groups past 40."),
    )
    return observed.select(*KEYS, "age", "n", "deaths", "exposure", "years")


def names_of(readings: list[Reading]) -> str:
    return listing((reading.problems.file for reading in readings), 3)
