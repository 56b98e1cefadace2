"""Writes the populations that go with the bundled estimates, for `python -m iranlife.bundling`."""

import re
from hashlib import sha256

import polars as pl

from iranlife.catalog.constants import BUNDLED
from iranlife.catalog.estimates import SOURCE
from iranlife.pipeline.compute.series_sources import POPULATIONS, Series
from iranlife.sql.format import reading
from iranlife.transforms.prepare.linked_totals import LATEST_OWN_YEARS
from iranlife.warehouse import Warehouse


def populations(house: Warehouse) -> pl.DataFrame:
    """A row for each table, with a column for each age group.

    Only the last year has a share, and it is a mean of several, so no count can be worked out from it.
    """
    with reading(house.path) as db:
        series = Series(db)
        rows = series.rows(pl.concat(source.tables for source in series.sources).filter(dataset=SOURCE))
    rows = rows.with_columns(people=(pl.col("exposure") / pl.col("span")).round().cast(pl.Int64))
    wide = rows.pivot("age", index=["area", "sex", "year", "registered_share"], values="people")
    latest = pl.col("registered_share").tail(LATEST_OWN_YEARS).mean().round(3)
    share = pl.when(pl.col("year") == pl.col("year").max()).then(latest).over("area", "sex")
    return wide.sort("area", "sex", "year").with_columns(registered_share=share)


def write_populations(house: Warehouse) -> None:
    content = populations(house).write_csv().encode()
    (BUNDLED / "iran_populations.csv").write_bytes(content)
    descriptor = BUNDLED.parent / f"datasets/{POPULATIONS}.toml"
    pinned = re.sub(
        r'sha256 = "\w*"', f'sha256 = "{sha256(content).hexdigest()}"', descriptor.read_text("utf-8")
    )
    descriptor.write_text(pinned, encoding="utf-8", newline="\n")
