"""An invented registry for the comparisons' tests. None of its figures is real."""

from itertools import pairwise

import numpy as np
import polars as pl
import samples

import iranlife

AGES = np.array(samples.AGES)
COARSE = np.array([0, *range(5, 85, 5)])
RATES = samples.RATES
PEOPLE = np.diff(AGES, append=90) * 21_000 * np.exp(-((AGES / 62) ** 3))
# Each area's level of mortality and its size. Alborz (IR-30) lay in Tehran (IR-23) until 1389.
PROVINCES = {
    "IR-01": (0.8, 1.0),
    "IR-05": (1.0, 0.5),
    "IR-07": (1.01, 0.6),
    "IR-08": (1.6, 2.0),
    "IR-23": (0.7, 3.0),
    "IR-30": (1.3, 1.0),
}
ODD_NAMES = ("<script>", "=1+1", "#panic()")


def counts(area, year, sex, level, size, random):
    people = np.round(PEOPLE * size)
    deaths = random.poisson(people * RATES * level * (1.2 if sex == "male" else 1))
    frame = pl.DataFrame({"age": AGES, "deaths": deaths, "population": people.astype(int)})
    return frame.select(
        pl.lit(area).alias("area"), pl.lit(year).alias("year"), pl.lit(sex).alias("sex"), pl.all()
    )


def added(rows, *by):
    return rows.group_by(*by, "age").agg(pl.col("deaths", "population").sum()).sort(*by, "age")


def regrouped(rows, starts):
    start = starts[np.searchsorted(starts, rows["age"].to_numpy(), side="right") - 1]
    return added(
        rows.with_columns(age=start), *(key for key in ("area", "year", "sex") if key in rows.columns)
    )


def registry():
    """In 1391 the provinces' levels are half as far apart as before, and the level is 20% higher."""
    random = np.random.default_rng(11)
    rows = pl.concat(
        counts(area, year, sex, 1.2 * level**0.5 if year == 1391 else level, size, random)
        for year in (1388, 1390, 1391)
        for area, (level, size) in PROVINCES.items()
        for sex in ("male", "female")
    )
    held = (pl.col("year") == 1388) & (pl.col("area") == "IR-30")
    return added(
        rows.with_columns(area=pl.when(held).then(pl.lit("IR-23")).otherwise("area")), "area", "year", "sex"
    )


def falling_series(years=range(1380, 1392)):
    """Qom's men, whose rates fall by about 2% a year."""
    random = np.random.default_rng(5)
    levels = np.exp(np.cumsum(random.normal(-0.02, 0.01, len(years))))
    return pl.concat(
        counts("IR-25", year, "male", level, 300, random) for year, level in zip(years, levels, strict=True)
    )


def load(house, rows, dataset, folder, **options):
    if "age" in rows.columns:
        starts = sorted(set(rows["age"]))
        labels = [f"{a}-{b - 1}" if b - a > 1 else str(a) for a, b in pairwise(starts)] + [f"{starts[-1]}+"]
        rows = rows.with_columns(pl.col("age").replace_strict(starts, labels))
    rows.write_csv(folder / f"{dataset}.csv")
    house.load(folder / f"{dataset}.csv", dataset, **options)


def table(rows, sex):
    """The engine's life table for the rows added up, which owes nothing to the SQL under test."""
    return iranlife.life_table(added(rows).with_columns(sex=pl.lit(sex)), by=["sex"])
