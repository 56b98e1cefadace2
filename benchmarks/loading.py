"""Loading simulated individual deaths, against DuckDB reading the same CSV into a table."""

import shutil
import sys
import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from earlier import released
from persiantools.jdatetime import JalaliDate
from timing import IRANLIFE, best_of, peak_megabytes, row

from iranlife.catalog.constants import bundled

BARE = """import duckdb, sys
duckdb.connect(sys.argv[1]).execute('CREATE TABLE t AS FROM read_csv(?)', sys.argv[2:])"""
_FIRST_DAY, _DAYS = date(1910, 1, 1), 41_000


def write_deaths(path: Path, millions: int) -> None:
    random, count = np.random.default_rng(1), 1_000_000
    days = pl.Series([JalaliDate(_FIRST_DAY + timedelta(day)).strftime("%Y/%m/%d") for day in range(_DAYS)])
    causes = pl.Series([f"{letter}{number:02}" for letter in "ACEIJKVX" for number in range(100)])
    with path.open("wb") as file:
        for million in range(millions):
            died = random.integers(_DAYS - 4000, _DAYS - 400, count)
            pl.DataFrame(
                {
                    "استان": bundled("provinces")["name_fa"].gather(random.integers(0, 31, count)),
                    "جنس": pl.Series(["مرد", "زن"]).gather(random.integers(0, 2, count)),
                    "تاریخ تولد": days.gather(died - random.integers(0, 36_500, count)),
                    "تاریخ فوت": days.gather(died),
                    "تاریخ ثبت": days.gather(died + random.integers(0, 400, count)),
                    "علت فوت": causes.gather(random.integers(0, len(causes), count)),
                }
            ).write_csv(file, include_header=not million)


def main(earlier: list[str], millions: int = 5, many: int = 50) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        csv, db, peaks = Path(scratch, "deaths.csv"), Path(scratch, "try.duckdb"), []

        def loader(command: list[str], start: Path) -> Callable[[], None]:
            def load() -> None:
                shutil.copy(start, db)
                peaks.append(peak_megabytes(*command, "load", csv, "--dataset", "simulated", "--db", db))

            peak_megabytes(*command, "compute", "--recipe", "registered", "--db", start)
            return load

        ours, before = loader(IRANLIFE, Path(scratch, "a.duckdb")), loader(earlier, Path(scratch, "b.duckdb"))

        def bare() -> None:
            db.unlink()
            peak_megabytes(sys.executable, "-c", BARE, db, csv)

        write_deaths(csv, millions)
        small, was, theirs = best_of(3, ours, before, bare)
        measured = f"{small / theirs:.1f} times ({small:.1f} s against {theirs:.1f} s)"
        row(f"`load` of {millions} million deaths, against a bare `read_csv`", measured, "at most 3 times")
        row("The same, against release 0.2", f"{was / small:.1f} times as fast", "at least 1")
        if many:
            write_deaths(csv, many)
            [large] = best_of(1, ours)
            measured = f"{large / small:.1f} times as long ({large:.0f} s), in {peaks[-1] / 1000:.1f} GB"
            row(f"`load` of {many} million", measured, "at most 12 times, under 4 GB")


if __name__ == "__main__":
    with released(*sys.argv[1:2]) as release:
        main(release, *map(int, sys.argv[2:]))
