"""Provisional estimates against the tables that the hidden ages give.

python benchmarks/provisional_years.py WAREHOUSE DATA_FOLDER SWEDEN_CSV [--rebuild]

The warehouse must be built on the public files. With --rebuild, the tables before 1396 are also computed
afresh from a file that ends in 1395.
"""

import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import complete_registers
import polars as pl
from complete_registers import KEYS, WHOLE
from model_validation import show

import iranlife
from iranlife.catalog.estimates import SOURCE
from iranlife.pipeline.compute.series_sources import Series
from iranlife.pipeline.load.public_files import load_public, reading_ahead
from iranlife.progress import quiet
from iranlife.sql.format import reading, writing
from iranlife.transforms.results.provisional import provisional_tables

_NO_BIRTHS = pl.DataFrame(schema={"area": pl.String, "year": pl.Int32, "births": pl.Float64})
_OWN_TOTALS = """SELECT area, sex, year, sum(deaths) * 365.25 / max(days) AS deaths FROM deaths
WHERE dataset = $name AND whole_year GROUP BY ALL"""
_LATER_TOTALS = "SELECT area, sex, year, deaths FROM deaths WHERE dataset = 'iran-vital-totals'"


def scored(found: pl.DataFrame, truth: pl.DataFrame, test: str) -> dict[str, object]:
    rows = found.join(truth.select(*KEYS, true="e0").unique(), on=KEYS)
    error = pl.col("e0") - pl.col("true")
    figures = rows.select(
        pl.len().alias("Tables"),
        error.mean().alias("Mean error"),
        error.abs().mean().alias("Mean absolute error"),
        error.abs().max().alias("Largest"),
        pl.col("true").is_between("e0_low", "e0_high").mean().alias("Within the limits"),
        (pl.col("e0_high") - pl.col("e0_low")).median().alias("Median width"),
    )
    return {"Test": test} | figures.with_columns(pl.col(pl.Float64).round(2)).row(0, named=True)


def hidden(
    rows: pl.DataFrame, totals: pl.DataFrame, last: int, ahead: int, births: pl.DataFrame = _NO_BIRTHS
) -> pl.DataFrame:
    """The later tables share the error of the level, so the limits are taken without it."""
    past = rows.filter(pl.col("year") <= last).drop("e0_low", "e0_high", strict=False)
    totals = totals.filter(pl.col("year") <= last + ahead)
    totals = totals.with_columns(pl.col("year").cast(pl.Int32), dataset=pl.lit("totals"), same_register=True)
    return provisional_tables(past.join(totals, on="area", how="semi"), totals, births).tables


def iran(house: iranlife.Warehouse) -> list[dict[str, object]]:
    with reading(house.path) as db:
        series = Series(db)
        rows = series.rows(series.sources[0].tables).filter(pl.col("sex") != "both")
        births = series.births
    later = house.sql(_LATER_TOTALS)
    own = house.sql(_OWN_TOTALS, name=SOURCE)
    scores = []
    for last, ahead in ((1395, 3), (1398, 2)):
        years = f"{last + 1}-{last + ahead}"
        scores.append(scored(hidden(rows, later, last, ahead, births), rows, f"Iran, {years}"))
        scores.append(scored(hidden(rows, own, last, ahead), rows, f"Provinces, {years}"))
    return scores


def rebuilt(house: iranlife.Warehouse, data: Path) -> dict[str, object]:
    """The whole chain of corrections sees nothing after 1395."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        monthly = pl.read_csv(data / "iranprovs_mortality_monthly.csv", infer_schema=False)
        monthly.filter(pl.col("y").cast(int) <= 1395).write_csv(folder / "earlier.csv")
        for name in ("population2011census.zip", "population2016census.zip"):
            (folder / name).write_bytes((data / name).read_bytes())
        trial = iranlife.open(folder / "trial.duckdb")
        trial.load(folder / "earlier.csv", "earlier", kind="deaths", months="registry")
        # A build would add the bundled estimates, which have the hidden years.
        with writing(trial.path) as db, reading_ahead(None) as start:
            load_public(db, folder, False, start, quiet)
        trial.compute("adjusted")
        found = trial.sql("FROM provisional WHERE year <= 1398")
        if found.is_empty():
            raise SystemExit("The earlier years did not become the series.")
    return scored(found, house.sql("FROM series"), "Iran, 1396-1398, computed afresh")


def sweden(path: Path) -> list[dict[str, object]]:
    counts = complete_registers.counts(path)
    rows = complete_registers.tables(counts)
    totals = counts.group_by(KEYS).agg(pl.col("deaths").sum()).sort(KEYS)
    found = pl.concat(
        hidden(rows.filter(pl.col("year") > last - 12), totals, last, 4) for last in (1980, 1990, 2000, 2010)
    )
    return [
        scored(found.filter(area=WHOLE), rows, "Sweden, 1 to 4 years on"),
        scored(found.filter(pl.col("area") != WHOLE), rows, "Its counties"),
    ]


def main(warehouse: str, data: str, swedish: str, *options: str) -> None:
    warnings.simplefilter("ignore", iranlife.IranlifeWarning)
    house = iranlife.open(warehouse)
    scores = [*iran(house), *sweden(Path(swedish))]
    if "--rebuild" in options:
        scores.append(rebuilt(house, Path(data)))
    show("Errors of e0, in years", pl.DataFrame(scores))


if __name__ == "__main__":
    main(*sys.argv[1:])
