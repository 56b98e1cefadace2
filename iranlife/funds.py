"""A fund's own mortality against a stored life table, from Python."""

from typing import Any, NamedTuple

import polars as pl

from iranlife.catalog.intake.options import Options
from iranlife.pipeline.direct.fund_counts import fund_cells
from iranlife.pipeline.query.experience import with_expected_deaths
from iranlife.schemas.annuity_terms import FULL_CREDIBILITY, USUAL_BAND, whole
from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.notebook import from_notebook
from iranlife.sql.format import reading
from iranlife.transforms.results.experience import actual_against_expected
from iranlife.warehouse import Warehouse

__all__ = ["Experience", "experience"]

# Ours: no fund's mortality is further than this from the population's.
_PLAUSIBLE = (0.1, 10)


class Experience(NamedTuple):
    """The last of the `rows` is of the whole fund, and has `factor`. `tables` gave the expected deaths."""

    rows: pl.DataFrame
    factor: float
    tables: list[str]


@from_notebook
def experience(
    house: Warehouse,
    source: Any,
    *,
    area: str | None = None,
    table_year: int | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    band: int = USUAL_BAND,
    by_year: bool = False,
    full_credibility: float = FULL_CREDIBILITY,
    **options: Any,
) -> Experience:
    """Actual against expected deaths, with exact 95% limits and a credibility-weighted factor.

    `source` is a path, several paths or a frame, with deaths and exposure by age. The keywords are the
    options of `iranlife experience`, and `options` are those for reading a file.
    """
    whole(band, "--band", 1)
    if not full_credibility > 0:
        raise IranlifeError(
            "--full-credibility is a number of deaths above 0, not {given}.", given=full_credibility
        )
    cells = fund_cells(source, Options.chosen(options.pop("mapping", None), **options))
    asked = {"area": area, "year": table_year, "dataset": dataset, "recipe": recipe}
    with reading(house.path) as db:
        cells, tables = with_expected_deaths(db, cells, asked)
    cells = cells.with_columns(pl.col("year").replace(0, None))
    rows = actual_against_expected(cells, int(band), by_year, full_credibility)
    fund = rows.row(-1, named=True)
    if fund["ratio_high"] < _PLAUSIBLE[0] or fund["ratio_low"] > _PLAUSIBLE[1]:
        warn(
            "The deaths are {ratio:.3g} times those expected. Check that the exposure is in years, and "
            "that both count people and not amounts.",
            ratio=fund["ratio"],
        )
    # What rests on a provisional or forecast table is modelled too.
    modelled = any(name.startswith(("provisional/", "forecast/")) for name in tables)
    return Experience(
        rows.with_columns(origin=pl.lit("model" if modelled else "computed")), fund["factor"], tables
    )
