"""The UN's World Population Prospects: a file a sex, with death rates by place, age and five-year period."""

from datetime import date
from pathlib import Path

import polars as pl

from iranlife.catalog.intake.reading import Reading
from iranlife.schemas.areas import AreaIndex, find_country
from iranlife.schemas.calendar import Period, to_solar
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.tables import FIGURES

_SEXES = {"mxM": "male", "mxF": "female"}


def _period(label: str) -> tuple[str, date, date, int]:
    """The UN's periods run from one 1 July to another."""
    first, last = map(int, label.split("-"))
    start = date(first, 7, 1)
    end = date(last, 6, 30)
    return label, start, end, to_solar(Period(start, end, first).midpoint)[0]


def read_wpp(path: Path, estimated: str, areas: AreaIndex) -> Reading:
    """The countries' rates in the `estimated` years, such as 1950-2020. New countries join `areas`."""
    wide = pl.read_csv(
        path, separator="\t", infer_schema_length=None, row_index_name="source_row", row_index_offset=2
    )
    codes = {}
    # The UN numbers countries as ISO does. Its regions have numbers of their own.
    for number in wide["country_code"].unique(maintain_order=True):
        if country := find_country(number):
            if not areas.find(country.area):
                areas.add(country)
            codes[number] = areas.find(country.area)
    wide = wide.with_columns(area=pl.col("country_code").replace_strict(codes, default=None)).drop_nulls(
        "area"
    )
    if wide.select("area", "age").is_duplicated().any():
        raise IranlifeError("{name} gives a country's rates twice for one age.", name=path.name)
    labels = [name for name in wide.columns if name[:4].isdecimal() and name[-4:] <= estimated[-4:]]
    periods = pl.DataFrame(
        map(_period, labels), ["variable", "period_start", "period_end", "year"], orient="row"
    )
    rows = wide.with_columns(n=-pl.col("age").diff(-1).over("area"))
    rows = rows.unpivot(labels, index=["source_row", "area", "age", "n"])
    rows = rows.join(periods, on="variable", maintain_order="left")
    constants = {"kind": "death-rates", "measure": "nmx", "sex": _SEXES[path.stem]}
    return Reading(figures=FIGURES.conform(rows.with_columns(**{k: pl.lit(v) for k, v in constants.items()})))
