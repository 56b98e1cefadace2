"""The deaths that `adjusted` removes as backlogs, beside those that the UN's Demographic Yearbook lacks.

python benchmarks/other_registers.py WAREHOUSE OTHER_REGISTERS_CSV

The Yearbook's series is an outside check, and no input. It leaves out most late registrations.
"""

import sys

import polars as pl

import iranlife
from iranlife.catalog.estimates import SOURCE

_OURS = """WITH removed AS (
    SELECT year, sex, sum(removed) AS removed FROM bursts
    WHERE dataset = $source AND recipe = 'adjusted' AND area <> 'IR' GROUP BY ALL
)
SELECT year, sex, sum(deaths) AS registered, coalesce(min(removed), 0) AS removed
FROM deaths LEFT JOIN removed USING (year, sex) WHERE dataset = $source GROUP BY ALL"""


def main(warehouse: str, registers: str) -> None:
    theirs = pl.read_csv(registers).filter(source="demographic-yearbook", age="Total")
    rows = iranlife.open(warehouse).sql(_OURS, source=SOURCE).join(theirs, on=["year", "sex"])
    rows = rows.with_columns(lacking=pl.col("registered") - pl.col("deaths")).sort("year")
    print("| Year | Women: we remove | The Yearbook lacks | Men: we remove | The Yearbook lacks |")
    print("| --- | --- | --- | --- | --- |")
    for (year,), of_year in rows.group_by("year", maintain_order=True):
        cells = [
            f"{round(count, -2):,.0f}"
            for pair in of_year.sort("sex")["removed", "lacking"].rows()
            for count in pair
        ]
        print(f"| {year} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
