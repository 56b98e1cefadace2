"""The whole build on the public files against release 0.2, one more year, and the start-up of a query."""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import polars as pl
from earlier import released
from timing import IRANLIFE, best_of, peak_megabytes, row, run

REPEATS = 3


def _first_build(command: list[str], data: Path, scratch: Path) -> float:
    """Returns the peak memory."""
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    return peak_megabytes(
        *command, "build", "--data", data, "--db", scratch / "iranlife.duckdb", "--out", scratch
    )


def _one_more_year(built: Path, year: Path) -> None:
    db = shutil.copy(built, year.with_suffix(".duckdb"))
    run(*IRANLIFE, "load", year, "--dataset", "later", "--continues", "civil-registration", "--db", db)
    run(*IRANLIFE, "compute", "--db", db)


def _write_a_year(data: Path, path: Path) -> None:
    """The deaths of 1398 under another year's name. They serve only to be timed."""
    rows = pl.read_csv(data / "iranprovs_mortality_monthly.csv").filter(y=1398)
    rows.group_by("prov", "sex", "age_group").agg(deaths=pl.col("n").sum(), year=1401).write_csv(path)


def main(data: Path, earlier: list[str], repeats: int = REPEATS) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch, "built")
        db = built / "iranlife.duckdb"
        year = Path(scratch, "year.csv")
        _write_a_year(data, year)
        peaks = []
        theirs, whole, again, one_more = best_of(
            repeats,
            partial(_first_build, earlier, data, built),
            lambda: peaks.append(_first_build(IRANLIFE, data, built)),
            lambda: run(*IRANLIFE, "build", "--data", data, "--db", db, "--out", built),
            partial(_one_more_year, db, year),
        )
        measured = f"{whole / theirs:.2f} of the time ({whole:.1f} s), in {max(peaks) / 1000:.1f} GB"
        row("A first build on all the files, against release 0.2", measured, "at most 1.3, under 1.5 GB")
        row("The same again, with nothing changed", f"{again / whole:.2f} of the time ({again:.1f} s)", "")
        row(
            "Loading and computing one more year",
            f"{one_more / whole:.2f} of the time ({one_more:.1f} s)",
            "at most 0.5",
        )
        ours, bare = best_of(
            15,
            lambda: run(*IRANLIFE, "sql", "select 1", "--db", db),
            lambda: run(sys.executable, "-c", "import duckdb; print(duckdb.sql('select 1').fetchall())"),
        )
        measured = f"{ours / bare:.1f} times ({ours:.2f} s against {bare:.2f} s)"
        row('`iranlife sql "select 1"`, against bare Python and DuckDB', measured, "at most 2 times")


if __name__ == "__main__":
    with released(*sys.argv[2:3]) as release:
        main(Path(sys.argv[1]), release, *map(int, sys.argv[3:4]))
