"""Files read as `load` reads them, with nothing stored. This is how its advice is tried."""

from pathlib import Path

import polars as pl

from iranlife.catalog.intake.checks.deaths_and_population import (
    require_all_causes,
    require_like_parts,
    require_like_units,
)
from iranlife.catalog.intake.checks.unused_options import require_options_used
from iranlife.catalog.intake.layout.table import Found
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import Reading, read_as_given, unreadable_as_error
from iranlife.catalog.intake.records.repeats import Identities
from iranlife.catalog.intake.refusals import Refusal, remedy
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import said


def require_matching_counts(readings: list[Reading]) -> None:
    """Refuse deaths and people that do not match."""
    counts = pl.concat(one.counts for one in readings)
    if "deaths" in counts["measure"] and "population" in counts["measure"]:
        files = listing((one.problems.file for one in readings), 3)
        require_all_causes(counts.filter(measure="deaths")["cause"], files)
        require_like_parts(counts, files)
        require_like_units(counts, files, all(one.bare_ages for one in readings if one.counts.height))


def require_fitting_options(readings: list[Reading], options: Options) -> None:
    """In `load`, --year only supplies a year. It must not seem to have chosen one of several."""
    tables = [table for reading in readings for table in reading.tables]
    require_options_used(tables, options)
    if not options.year or "year" in options.where or any(table.took_year for table in tables):
        return
    years = {year for one in readings for rows in (one.counts, one.figures) for year in rows["year"].unique()}
    if len(years) > 1:
        only = remedy(said("To load only that year"), where={"year": options.year})
        problem = said("The files state several years, so --year has nothing to supply.")
        raise Refusal(
            "other-year", problem, remedies=[only], fields=["year"], otherwise=said("Leave that option out.")
        )


def read_through(
    files: list[tuple[Path, str]],
    options: Options,
    areas: AreaIndex,
    scratch: Path,
    found: Found | None = None,
) -> list[Reading]:
    seen = Identities()
    readings = []
    for path, name in files:
        reading = read_as_given(
            path, name, options, areas, scratch, several=len(files) > 1, seen=seen, found=found
        )
        kept = reading.counts.height + reading.figures.height + len(reading.area_rows)
        for sheet in reading.records:
            with unreadable_as_error(name):
                kept += sum(batch.height for batch in sheet)
            sheet.repeats()
            reading.notes += sheet.notes()
        if not kept:
            raise reading.problems.refusal_of_all(said("{name} has no row that can be loaded.", name=name))
        readings.append(reading)
    require_fitting_options(readings, options)
    require_matching_counts(readings)
    return readings
