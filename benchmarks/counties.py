"""`adjusted` on made-up counties over ten years, against an earlier release.

Nothing here is data about Iran.
"""

import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
from earlier import released
from timing import IRANLIFE, peak_megabytes, row, run

COUNTIES, PROVINCES, YEARS = 430, 31, range(1389, 1399)
GROUPS = np.array([0, 1, *range(5, 100, 5)])
AGES = np.arange(101)
RATES = np.where(AGES == 0, 0.012, 0.0005 + 3e-5 * np.exp(0.095 * AGES))


def _long(counts: np.ndarray, ages: np.ndarray, name: str, areas: list[str], year: int) -> pl.DataFrame:
    """From areas by sexes by ages."""
    labels = [f"{age}-{end - 1}" for age, end in pairwise(ages)] + [f"{ages[-1]}+"]
    cells = pl.DataFrame({"area": areas}).join(pl.DataFrame({"sex": ["male", "female"]}), how="cross")
    cells = cells.join(pl.DataFrame({"age": labels}), how="cross", maintain_order="left_right")
    return cells.sort("area", pl.col("sex") == "female", maintain_order=True).with_columns(
        pl.Series(name, counts.ravel()), year=year
    )


def write_country(folder: Path, counties: int) -> None:
    """A stable population in each county, with deaths that are 70 to 100% registered."""
    random = np.random.default_rng(1)
    areas = [f"County {number:04}" for number in range(counties)]
    provinces = [f"Region {number:02}" for number in range(min(PROVINCES, counties // 2))]
    parents = [provinces[number % len(provinces)] for number in range(counties)]
    pl.DataFrame(
        {"name": ["Madeland", *provinces, *areas], "parent": [None, *["Madeland"] * len(provinces), *parents]}
    ).write_csv(folder / "areas.csv")
    rates = RATES * random.lognormal(0, 0.1, (counties, 1, 1)) * np.array([[1.15], [0.85]])
    born = random.lognormal(7.2, 0.7, (counties, 1, 1))
    people = born * np.exp(rates / 2 - np.cumsum(rates, axis=2) - 0.012 * AGES)
    registered = random.uniform(0.7, 1, (counties, 1, 1))

    def alive(year: int) -> np.ndarray:
        return people * np.exp(0.012 * (year - 1390))

    censuses = (_long(random.poisson(alive(year)), AGES, "population", areas, year) for year in (1390, 1395))
    pl.concat(censuses).write_csv(folder / "population.csv")
    dying = (np.add.reduceat(alive(year) * rates * registered, GROUPS, axis=2) for year in YEARS)
    deaths = (_long(random.poisson(d), GROUPS, "deaths", areas, y) for y, d in zip(YEARS, dying, strict=True))
    pl.concat(deaths).write_csv(folder / "deaths.csv")
    children = {"area": "Madeland", "year": list(YEARS), "sex": "both", "q0_1": 0.012, "q0_5": 0.0142}
    sexes = [pl.DataFrame(children).with_columns(sex=pl.lit(sex)) for sex in ("male", "female")]
    pl.concat(sexes).write_csv(folder / "children.csv")


def measured(command: list[str], counties: int) -> tuple[float, float]:
    """The seconds and megabytes that `compute --recipe adjusted` takes."""
    with tempfile.TemporaryDirectory() as scratch:
        write_country(Path(scratch), counties)
        db, dataset = (
            ["--db", Path(scratch, "counties.duckdb")],
            ["--dataset", "made-up", "--origin", "model"],
        )
        run(*command, "compute", *db)
        for name in ("areas", "population", "deaths", "children"):
            kind = ["--kind", "areas"] * (name == "areas")
            run(*command, "load", Path(scratch, f"{name}.csv"), *dataset, *kind, *db)
        start = time.perf_counter()
        megabytes = peak_megabytes(*command, "compute", "--recipe", "adjusted", *db)
        return time.perf_counter() - start, megabytes


def main(earlier: list[str]) -> None:
    (ours, memory), (theirs, their_memory) = (measured(command, COUNTIES) for command in (IRANLIFE, earlier))
    what = f"`adjusted` on {COUNTIES} counties over ten years, against release 0.2"
    row(what, f"{theirs / ours:.1f} times as fast ({ours:.0f} s against {theirs:.0f} s)", "at least 4 times")
    row("Its peak memory", f"{memory:,.0f} MB against {their_memory:,.0f} MB", "under 1 GB")
    small, large = (measured(IRANLIFE, areas)[0] for areas in (PROVINCES, 10 * PROVINCES))
    measure = f"{large / small:.1f} times as long ({large:.1f} s against {small:.1f} s)"
    row(f"The same on {10 * PROVINCES} areas, against {PROVINCES}", measure, "at most 10 times")


if __name__ == "__main__":
    with released(*sys.argv[1:]) as release:
        main(release)
