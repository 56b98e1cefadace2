"""Healthy life expectancy, from finished life tables' rows."""

from collections.abc import Iterator

import polars as pl

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.transforms.methods.measures.sullivan import healthy_expectancy
from iranlife.transforms.prepare.cause_counts import SOURCE, nearest
from iranlife.transforms.prepare.counts import total
from iranlife.transforms.prepare.stacks import stacks


def healthy_life_expectancy(
    rows: pl.DataFrame, prevalence: pl.DataFrame, areas: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """Sullivan's method, from each age above which prevalence is known throughout.

    `prevalence` has dataset, series, area, year, sex, age, n and prevalence.
    """
    each = ["prevalence_dataset", "series"]
    age = pl.col("age")
    names = dict(zip(("area", "year", "sex", "dataset"), [*SOURCE, each[0]], strict=True))
    sources = (
        prevalence.drop_nulls(["area", "age"]).with_columns(pl.col("sex").fill_null("both")).rename(names)
    )

    def single_ages(frame: pl.DataFrame) -> pl.DataFrame:
        ends = (age + pl.col("n")).fill_null(OLDEST_AGE + 1)
        return frame.with_columns(single=pl.int_ranges(age, ends)).explode("single")

    chosen = nearest(rows, sources, areas, each)
    cells = single_ages(rows.select("table_id", "age", "n", "nmx", "nlx", "lx")).join(chosen, on="table_id")
    known = single_ages(sources).select(*SOURCE, *each, "single", "prevalence")
    cells = cells.join(known, on=[*SOURCE, *each, "single"], how="left", nulls_equal=True)
    # Where the prevalence changes within a group, its earlier years hold more of the life lived.
    alive = (-pl.col("nmx") * (pl.col("single") - age)).exp()
    keys = ["table_id", *each, *SOURCE]
    mean = (total(alive * pl.col("prevalence")) / total(alive)).clip(0, 1)
    groups = cells.group_by(*keys, "age", "nlx", "lx").agg(
        prevalence=pl.when(~pl.col("prevalence").has_nulls()).then(mean)
    )
    for stack in stacks(groups.sort(*keys, "age"), keys, ["nlx", "lx", "prevalence"]):
        healthy = healthy_expectancy(stack["prevalence"], stack["nlx"], stack["lx"])
        found = stack.frame({"prevalence": stack["prevalence"], "healthy_ex": healthy})
        names = {"source_area": "prevalence_area", "source_year": "prevalence_year"}
        yield found.drop_nulls("healthy_ex").rename(names)
