"""Five million made-up records with causes, for all 429 counties over ten years, and a tenth as many.

python benchmarks/county_records.py WAREHOUSE

WAREHOUSE has the censuses, and its results are up to date.
"""

import resource
import shutil
import sys
import tempfile
from pathlib import Path

import made_up_deaths as made_up
import polars as pl
from timing import IRANLIFE, peak_megabytes, row

import iranlife

YEARS = range(1390, 1400)
RECORDS = 5_000_000


def write_records(warehouse: Path, path: Path, records: int) -> int:
    people = made_up.census_people(iranlife.open(warehouse), YEARS)
    people = people.group_by("province", "county", "year", "sex", "age").agg(pl.col("population").sum())
    cells = made_up.with_rates(people.with_columns(residence=pl.lit("urban")), seed=1)
    rows = made_up.records(cells, 1, records / (cells["rate"] * cells["population"]).sum())
    rows.drop("residence").rename({"date": "date of death"}).write_csv(path)
    return rows.height


def measured(warehouse: Path, folder: Path, records: int) -> float:
    """Prints the peaks of memory. Returns the processor's seconds for loading and computing."""
    path = folder / "deaths.csv"
    count = write_records(warehouse, path, records)
    copy = shutil.copy(warehouse, folder / f"{records}.duckdb")
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    loading = peak_megabytes(*IRANLIFE, "--db", copy, "load", path, "--dataset", "mine", "--origin", "model")
    computing = peak_megabytes(*IRANLIFE, "--db", copy, "compute")
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    counties = """SELECT count(DISTINCT area) FROM cause_measures JOIN areas USING (area)
        WHERE recipe = 'adjusted' AND area_type = 'county'"""
    said = f"load {loading:,.0f} MB, compute {computing:,.0f} MB, {seconds:.0f} s"
    row(f"{count:,} records", f"{said}; {iranlife.open(copy).sql(counties).item()} counties", "2,000 MB")
    return seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        few, many = (measured(Path(sys.argv[1]), Path(scratch), size) for size in (RECORDS // 10, RECORDS))
    row("Time for ten times the records", f"{many / few:.1f} times", "10 times")
