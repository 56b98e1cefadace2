"""Writes the tutorial's files: four made-up districts, taken from the benchmarks' simulated country.

PYTHONPATH=benchmarks python tools/make_example.py
"""

from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
from simulated_country import AREAS, GROUPS, NATION, Scenario, simulate
from xlsxwriter import Workbook

FOLDER = Path(__file__).parents[1] / "iranlife/example"
DISTRICTS = dict(zip(AREAS[10:14], ["Upland", "Lowland", "Lakeside", "Forest"], strict=True))
COUNTRY = simulate(Scenario(years=tuple(range(6))), seed=1)
AGE_GROUPS = {0: "0", 1: "1-4"} | {age: f"{age}-{age + 4}" for age in range(5, 95, 5)} | {95: "95+"}
MADE_UP = "These figures are made up. They are not data about any real place."


def by_sex(counts: pl.DataFrame, measure: str) -> pl.DataFrame:
    rows = counts.filter(pl.col("area").is_in(list(DISTRICTS)))
    starts = pl.Series(GROUPS[np.searchsorted(GROUPS, rows["age"], side="right") - 1])
    labelled = rows.select(
        pl.col("area").replace(DISTRICTS).alias("District"),
        pl.col("year").alias("Year"),
        starts.replace_strict(AGE_GROUPS).alias("Age group"),
        pl.col("sex").str.to_titlecase() + f" {measure}",
        pl.col(measure).cast(pl.Int64),
    )
    return labelled.pivot("sex", values=measure, aggregate_function="sum")


def sheets() -> dict[str, pl.DataFrame]:
    censuses = COUNTRY.censuses.with_columns(year=pl.col("counted_on").dt.year() - 621)
    survey = COUNTRY.child_mortality.filter(area=NATION).select(
        Area=pl.lit("Valley"),
        Year=pl.col("on").dt.year() - 621,
        Sex="sex",
        q0_1=pl.col("q0_1").round(4),
        q0_5=pl.col("q0_5").round(4),
    )
    return {
        "Deaths": by_sex(COUNTRY.deaths, "deaths"),
        "Population": by_sex(censuses, "population"),
        "Children": survey.filter(pl.col("Year").is_in([1390, 1395])),
    }


if __name__ == "__main__":
    tables = sheets()
    both = tables["Deaths"].join(
        tables["Population"], ["District", "Year", "Age group"], maintain_order="left"
    )
    one = both.filter(District="Lowland", Year=1395).write_csv()
    (FOLDER / "made-up-district.csv").write_text(f"{MADE_UP}\n{one}", encoding="utf-8")
    with Workbook(FOLDER / "made-up-valley.xlsx") as book:
        book.set_properties({"title": MADE_UP, "created": datetime(2026, 1, 1)})
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            sheet.set_column(0, rows.width, 18)
            for number, row in enumerate([[MADE_UP], rows.columns, *rows.rows()]):
                sheet.write_row(number, 0, row)
    next_year = by_sex(simulate(Scenario(years=(6,)), seed=1).deaths, "deaths").write_csv()
    (FOLDER / "made-up-valley-1396.csv").write_text(f"{MADE_UP}\n{next_year}", encoding="utf-8")
