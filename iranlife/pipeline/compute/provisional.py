"""The step that estimates the years of which only the total deaths are known."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.pipeline.compute.series_sources import Series, Source
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.notes import Finding, note
from iranlife.schemas.planning_tables import PROVISIONAL, PROVISIONAL_ROWS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import FINDINGS
from iranlife.transforms.diagnosis.findings import findings_frame
from iranlife.transforms.keys import Areas
from iranlife.transforms.prepare.arrays import areas_of, months_of
from iranlife.transforms.prepare.observed import yearly_totals
from iranlife.transforms.prepare.thin_months import thin_years
from iranlife.transforms.results.provisional import provisional_tables

STEP = "provisional"
_TOTAL = ["dataset", "area", "year"]
_TOTALS = """WITH RECURSIVE continued(dataset, earlier, steps) AS (
    SELECT dataset, dataset, 0 FROM catalog_datasets
    UNION SELECT c.dataset, json_extract_string(descriptor, '$.continues'), steps + 1
    FROM continued c JOIN catalog_datasets d ON d.dataset = earlier WHERE json_exists(descriptor, 'continues')
), registers AS (
    SELECT c.dataset, arg_max(registry, steps) AS registry
    FROM continued c JOIN _registries() r ON r.dataset = earlier GROUP BY c.dataset
), ageless AS (
    SELECT dataset, area, year, sex, sum(value::DECIMAL(18, 6))::DOUBLE AS deaths
    FROM counts WHERE measure = 'deaths' GROUP BY dataset, area, year, sex
    QUALIFY bool_and(bool_and(age IS NULL OR age = 0 AND n IS NULL)) OVER (PARTITION BY dataset, area, year)
)
SELECT dataset, registry, availability = 'user' AS own, area, year, sex, deaths
FROM ageless JOIN raw_periods USING (dataset, area, year) JOIN registers USING (dataset)
JOIN catalog_datasets USING (dataset) WHERE whole_year ORDER BY NOT own, dataset, area, year, sex"""
_MONTHS = """SELECT area, year, month, 'both' AS sex, 0 AS age, NULL::INTEGER AS n, sum(deaths) AS deaths,
    max(days) AS days
FROM deaths_by_month WHERE dataset = $dataset GROUP BY area, year, month"""


def _is_thin(series: Series, dataset: str) -> pl.Expr:
    months = months_of(series.db.frame(_MONTHS, dataset=dataset))
    places = [f"{area}/{year}" for area, year in (thin_years(months) if months else ())]
    return pl.format("{}/{}", "area", "year").is_in(pl.Series(places, dtype=pl.String).implode())


def _totals(series: Series) -> pl.DataFrame:
    """Whole years' deaths without ages, with both sexes and the larger areas. The user's come first.

    A total is `summed` from those of its parts, or `thin` if some of its months are far from complete.
    """
    rows = series.db.frame(_TOTALS).with_columns(summed=False, thin=False)
    parts = [rows.clear()]
    for own in rows.partition_by("dataset", maintain_order=True):
        added = yearly_totals(own, series.areas, "deaths").with_columns(
            summed=~pl.col("area").is_in(own["area"].implode()), thin=_is_thin(series, own["dataset"][0])
        )
        parts.append(
            added.join(own.select("dataset", "registry", "own").head(1), how="cross").select(rows.columns)
        )
    return pl.concat(parts, how="vertical_relaxed")


def _usable(totals: pl.DataFrame, source: Source) -> pl.DataFrame:
    """The totals of each dataset and area that has a year with no table, after the area's first."""
    firsts = source.tables.group_by("area").agg(first=pl.col("year").min())
    lacking = totals.join(source.tables, on=["area", "year"], how="anti").join(firsts, on="area")
    lacking = lacking.filter(pl.col("year") > pl.col("first"))
    usable = totals.join(lacking, on=["dataset", "area"], how="semi", maintain_order="left")
    return usable.with_columns(same_register=pl.col("registry") == source.registry)


def _spoilt_sums(totals: pl.DataFrame, refused: list[Finding], areas: Areas) -> pl.DataFrame:
    """The dataset, area and year of each total that is the sum of one that was refused."""
    holders = [
        (dict(one.note.values)["dataset"], holder, one.year)
        for one in refused
        if one.area and one.note.code in ("totals-thin", "totals-implausible")
        for holder in areas.lineage(one.area)[1:]
    ]
    sums = totals.filter("summed").select(_TOTAL).unique().sort(_TOTAL)
    return sums.join(pl.DataFrame(holders, sums.schema, orient="row"), on=_TOTAL, how="semi")


def _results(series: Series, source: Source, totals: pl.DataFrame) -> Results:
    rows = series.rows(source.tables.join(totals, on="area", how="semi"))
    thin = [
        Finding(area, year, sex, None, deaths, None, note("totals-thin", dataset=dataset))
        for dataset, area, year, sex, deaths in totals.filter("thin").select(*_TOTAL, "sex", "deaths").rows()
    ]
    whole = totals.filter(~pl.col("thin"))
    found = provisional_tables(rows, whole, series.births)
    refused = [*thin, *found.findings]
    spoilt = _spoilt_sums(whole, refused, areas_of(series.areas))
    if spoilt.height:
        found = provisional_tables(rows, whole.join(spoilt, on=_TOTAL, how="anti"), series.births)
        refused += [
            Finding(area, year, None, None, None, None, note("totals-of-parts", dataset=dataset))
            for dataset, area, year in spoilt.rows()
        ]
    yield PROVISIONAL, found.tables
    yield PROVISIONAL_ROWS, found.rows
    # That the catalog's totals do not fit a user's series is no fault of the user's.
    users = set(totals.filter("own")["dataset"])
    yield FINDINGS, findings_frame(one for one in refused if dict(one.note.values)["dataset"] in users)


def provisional_steps(series: Series, recipes: Sequence[Recipe]) -> Iterator[Step]:
    series.drop_former(STEP)
    sources = series.of_recipes(recipes)
    totals = _totals(series) if sources else pl.DataFrame()
    for source in sources:
        usable = _usable(totals, source)
        if usable.is_empty():
            continue
        born = series.births.join(usable, on="area", how="semi")
        inputs = [
            *series.inputs(source),
            *((name, "total deaths") for name in usable["dataset"].unique().sort()),
            *((name, "births") for name in born["dataset"].unique().sort()),
        ]
        state = [usable["same_register"].to_list(), source.tables["table_id"].to_list(), series.crises]
        compute = partial(_results, series, source, usable)
        yield Step(STEP, source.registry, source.recipe, compute, inputs, needs=source.runs, state=state)
