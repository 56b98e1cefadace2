"""Writes the constants that we estimate from public files, and their checksums in the catalog.

python tools/derive_constants.py WAREHOUSE

The warehouse must be built on the UN's and WHO's files.
"""

import re
import sys
from hashlib import sha256

import polars as pl

import iranlife
from iranlife.catalog.constants import BUNDLED
from iranlife.transforms.results.long_run_pace import long_run_pace
from iranlife.transforms.results.models.estimation import estimate_regressions


def un_rates(house: iranlife.Warehouse) -> pl.DataFrame:
    return house.sql("SELECT area, sex, year, age, value AS nmx FROM figures WHERE dataset = 'un-wpp-2019'")


def derived(house: iranlife.Warehouse) -> dict[str, pl.DataFrame]:
    """By the name of each bundled file."""
    return {
        "long_run_pace": long_run_pace(un_rates(house), "IR"),
        "reestimated_systems": estimate_regressions(
            house.life_tables(dataset="who-gho"), ["table_id", "sex"]
        ),
    }


if __name__ == "__main__":
    for name, rows in derived(iranlife.open(sys.argv[1])).items():
        text = rows.with_columns(pl.col(pl.Float64).round_sig_figs(8)).write_csv().encode()
        (BUNDLED / f"{name}.csv").write_bytes(text)
        for path in (BUNDLED.parent / "datasets").glob("*.toml"):
            listed = rf'(name = "{name}.csv"\nsha256 = ")\w*'
            described, found = re.subn(listed, rf"\g<1>{sha256(text).hexdigest()}", path.read_text("utf-8"))
            if found:
                path.write_text(described, "utf-8", newline="\n")
