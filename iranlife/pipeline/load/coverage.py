"""What a dataset's files cover: the days of each year, and where two files cover the same ground."""

import polars as pl

from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.messages import said
from iranlife.schemas.tables import PERIODS
from iranlife.sql.connection import Database
from iranlife.transforms.periods import counted_years, record_years
from iranlife.transforms.prepare.hierarchy import ancestry

_CURRENT = "file_id IN (SELECT file_id FROM catalog_files WHERE dataset = $dataset AND state = 'current')"
_CELLS = f"""
SELECT file_id, measure, area, sex, detail, year, min(coalesce(counted_on, period_start)) AS first,
    max(coalesce(counted_on, period_end)) AS last
FROM raw_counts WHERE {_CURRENT} GROUP BY ALL
UNION ALL
SELECT DISTINCT file_id, concat_ws(' ', kind, measure, series, level), coalesce(area, ''),
    coalesce(sex, ''), NULL, year, make_date(coalesce(year, 1), 1, 1), make_date(coalesce(year, 1), 1, 1)
FROM raw_figures WHERE {_CURRENT}
"""
# Two lists share ground where they have about as many deaths of the same place, sex and days. Late entries
# from an earlier year do not: they are few, or were registered on other days.
_SHARED_RECORDS = f"""
WITH cells AS (
    SELECT file_id, hash(area, year, sex, death_date, registered_date) AS cell, count(*) AS deaths
    FROM raw_records WHERE {_CURRENT} GROUP BY ALL
), sizes AS (SELECT file_id, sum(deaths) AS deaths FROM cells GROUP BY ALL)
SELECT old.file_id FROM cells new JOIN cells old USING (cell)
WHERE new.file_id = $file_id AND old.file_id <> $file_id GROUP BY ALL
HAVING sum(least(new.deaths, old.deaths)) >= 0.5 * greatest(
    sum(greatest(new.deaths, old.deaths)),
    least(20, (SELECT min(deaths) FROM sizes WHERE sizes.file_id IN ($file_id, old.file_id))))
"""
_CROSSED_AGES = f"""
SELECT measure, area, year FROM (
    SELECT DISTINCT measure, area, year, sex, counted_on, age, n FROM raw_counts WHERE {_CURRENT} AND age >= 0
) QUALIFY age < lag(age + coalesce(n, 1000))
    OVER (PARTITION BY measure, area, year, sex, counted_on ORDER BY age, n)
ORDER BY ALL LIMIT 1
"""


def refresh_periods(db: Database, dataset: str) -> None:
    spans = f"""SELECT area, year, sex, period_start, period_end, days, sum(value) AS deaths FROM raw_counts
        WHERE {_CURRENT} AND measure = 'deaths' GROUP BY ALL"""
    daily = f"""SELECT area, year, gregorian, death_date, count(*) AS deaths FROM raw_records
        WHERE {_CURRENT} GROUP BY ALL"""
    periods = PERIODS.conform(counted_years(db.frame(spans, dataset=dataset)))
    listed = record_years(db.frame(daily, dataset=dataset)).join(periods, on=["area", "year"], how="anti")
    db.execute("DELETE FROM raw_periods WHERE dataset = $dataset", dataset=dataset)
    db.insert(PERIODS.name, pl.concat([periods, listed]).sort("area", "year"), dataset=dataset)


def part_year_notes(db: Database, dataset: str) -> list[str]:
    """The areas are named, unless all of them lack a part of those years."""
    periods = db.frame("SELECT area, year, whole_year FROM raw_periods WHERE dataset = $name", name=dataset)
    part = periods.filter(~pl.col("whole_year"))
    if part.is_empty():
        return []
    years = listing(part["year"].unique().sort())
    if not periods.join(part, on="year", how="semi")["whole_year"].any():
        return [
            said("The deaths cover only part of {years}, and a part year gives no life table.", years=years)
        ]
    return [
        said(
            "In {areas}, the deaths cover only part of {years}. The other areas have the whole year.",
            areas=listing(part["area"].unique().sort()),
            years=years,
        )
    ]


def require_one_set_of_ages(db: Database, dataset: str) -> None:
    if crossed := db.rows(_CROSSED_AGES, dataset=dataset):
        measure, area, year = crossed[0]
        raise IranlifeError(
            "The files of {dataset} give the {measure} of {area} in {year} in different age groups, so they "
            "cannot add up. Regroup one, or keep them apart with another --dataset.",
            dataset=dataset,
            measure=measure,
            area=area,
            year=year,
        )


def overlaps(db: Database, dataset: str, file_id: int, areas: pl.DataFrame) -> dict[int, bool]:
    """The dataset's other files that hold some of what this one does, and whether it covers all of each."""
    others = f"SELECT count(*) FROM catalog_files WHERE {_CURRENT} AND file_id <> $file_id"
    if not db.value(others, dataset=dataset, file_id=file_id):
        return {}
    cells = db.frame(_CELLS, dataset=dataset).with_row_index("cell")
    new = cells.filter(file_id=file_id)
    old = cells.filter(pl.col("file_id") != file_id)
    nested = ancestry(areas).select("area", other="ancestor")
    related = pl.concat([nested, nested.select(area="other", other="area")])
    counted = ~pl.col("measure").str.contains(" ")
    reach = pl.concat([new.with_columns(other="area"), new.filter(counted).join(related, on="area")])
    pairs = old.join(reach, left_on=["measure", "area"], right_on=["measure", "other"], suffix="_new").filter(
        pl.col("first") <= pl.col("last_new"),
        pl.col("last") >= pl.col("first_new"),
        (pl.col("detail") == pl.col("detail_new")).fill_null(True),
        (pl.col("sex") == pl.col("sex_new"))
        | (counted & ((pl.col("sex") == "both") | (pl.col("sex_new") == "both"))),
    )
    within = (pl.col("first_new") <= pl.col("first")) & (pl.col("last") <= pl.col("last_new"))
    same = pairs.filter(within, pl.col("area") == pl.col("area_new"), pl.col("sex") == pl.col("sex_new"))
    found = {
        other: old.filter(file_id=other).join(same, on="cell", how="anti").is_empty()
        for other in pairs["file_id"].unique()
    }
    # Records of a year beside its counts would be counted twice, as would the same records again.
    mixed = f"""SELECT DISTINCT unnest([c.file_id, r.file_id])
        FROM (SELECT DISTINCT file_id, area, year FROM raw_counts WHERE measure = 'deaths' AND {_CURRENT}) c
        JOIN (SELECT DISTINCT file_id, area, year FROM raw_records WHERE {_CURRENT}) r USING (area, year)
        WHERE $file_id IN (c.file_id, r.file_id)"""
    for sql in (mixed, _SHARED_RECORDS):
        found |= {
            other: False for other in db.column(sql, dataset=dataset, file_id=file_id) if other != file_id
        }
    return found
