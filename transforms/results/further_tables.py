"""Tables by cause and healthy life expectancy, from finished life tables' rows."""

from collections.abc import Iterator

import polars as pl

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.causes import by_cause
from iranlife.transforms.methods.measures.sullivan import healthy_expectancy
from iranlife.transforms.prepare.counts import summed, total
from iranlife.transforms.prepare.hierarchy import ancestry
from iranlife.transforms.prepare.models.observed import columns_of
from iranlife.transforms.prepare.observed import yearly_totals
from iranlife.transforms.prepare.stacks import stacks

OTHER_CAUSES = "All other causes"
_CARRIED_YEARS = 10
_SOURCE = ["source_area", "source_year", "source_sex"]


def _nearest(rows: pl.DataFrame, sources: pl.DataFrame, areas: pl.DataFrame, each: list[str]) -> pl.DataFrame:
    """For each table and `each`, the source in the nearest area, then sex, then year."""
    gap = (pl.col("year") - pl.col("source_year")).abs().fill_null(_CARRIED_YEARS)
    other_sex = pl.col("sex") != pl.col("source_sex")
    return (
        rows.select("table_id", "area", "year", "sex")
        .unique()
        .join(ancestry(areas).rename({"ancestor": "source_area"}), on="area")
        .join(sources.select(*_SOURCE, *each).unique(), on="source_area")
        .filter((gap <= _CARRIED_YEARS) & (~other_sex | (pl.col("source_sex") == "both")))
        .sort("steps", other_sex, gap, "source_year")
        .unique(["table_id", *each], keep="first")
        .select("table_id", *_SOURCE, *each)
    )


def _cause_counts(deaths: pl.DataFrame, areas: pl.DataFrame, most: int) -> pl.DataFrame:
    """Deaths of known cause and age for every area and sex that they add up to. Rare causes are merged."""
    known = deaths.drop_nulls(["cause", "age", "year"]).filter(pl.col("deaths") > 0)
    ranked = summed(known, ["cause"], ["deaths"]).sort("deaths", "cause", descending=[True, False])
    leading = pl.col("cause").is_in(ranked["cause"].head(most).implode())
    known = known.with_columns(cause=pl.when(leading).then("cause").otherwise(pl.lit(OTHER_CAUSES)))
    sexes = pl.concat(
        [known.filter(pl.col("sex").is_in(["male", "female"])), known.with_columns(sex=pl.lit("both"))]
    )
    sources = sexes.join(ancestry(areas), on="area").rename(
        dict(zip(("ancestor", "year", "sex"), _SOURCE, strict=True))
    )
    # One province's causes must not pass for the nation's, nor one sex's for both.
    whole = yearly_totals(known, areas, "deaths").select(
        source_area="area", source_year="year", source_sex="sex"
    )
    return summed(sources.join(whole, on=_SOURCE, how="semi"), [*_SOURCE, "cause", "age", "n"], ["deaths"])


def _cause_shares(rows: pl.DataFrame, counts: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """Each cause's share in each age group. A group with no deaths of known cause takes its neighbour's."""
    counted = _nearest(rows, counts, areas, []).join(counts, on=_SOURCE).sort("age")
    groups = rows.select("table_id", "age", group="age").sort("age")
    placed = counted.join_asof(groups, on="age", by="table_id", check_sortedness=False).drop_nulls("group")
    shares = summed(placed, ["table_id", "group", "cause"], ["deaths"])
    shares = shares.with_columns(cause_share=pl.col("deaths") / total("deaths").over("table_id", "group"))
    filled = rows.select("table_id", "age").join(
        shares.select("table_id", "group", age="group").unique(), on=["table_id", "age"], how="left"
    )
    filled = filled.sort("table_id", "age").with_columns(
        pl.col("group").forward_fill().backward_fill().over("table_id")
    )
    grid = filled.join(shares.select("table_id", "cause").unique(), on="table_id")
    grid = grid.join(shares, on=["table_id", "group", "cause"], how="left")
    return grid.select("table_id", "cause", "age", pl.col("cause_share").fill_null(0.0))


def cause_tables(
    rows: pl.DataFrame, deaths: pl.DataFrame, areas: pl.DataFrame, most: int
) -> Iterator[pl.DataFrame]:
    """`deaths` has area, year, sex, age, n, cause and deaths. Those of no stated cause are shared out."""
    shares = _cause_shares(rows, _cause_counts(deaths, areas, most), areas)
    cells = shares.join(rows, on=["table_id", "age"]).sort("table_id", "cause", "age")
    for stack in stacks(cells, ["table_id", "cause"], [*engine.Columns._fields, "cause_share"]):
        columns = by_cause(stack.ages, columns_of(stack), stack["cause_share"])._asdict()
        yield stack.frame(columns | {"cause_share": stack["cause_share"]})


def healthy_life_expectancy(
    rows: pl.DataFrame, prevalence: pl.DataFrame, areas: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """Sullivan's method, from each age above which prevalence is known throughout.

    `prevalence` has dataset, series, area, year, sex, age, n and prevalence.
    """
    each = ["prevalence_dataset", "series"]
    age = pl.col("age")
    names = dict(zip(("area", "year", "sex", "dataset"), [*_SOURCE, each[0]], strict=True))
    sources = (
        prevalence.drop_nulls(["area", "age"]).with_columns(pl.col("sex").fill_null("both")).rename(names)
    )

    def single_ages(frame: pl.DataFrame) -> pl.DataFrame:
        ends = (age + pl.col("n")).fill_null(OLDEST_AGE + 1)
        return frame.with_columns(single=pl.int_ranges(age, ends)).explode("single")

    chosen = _nearest(rows, sources, areas, each)
    cells = single_ages(rows.select("table_id", "age", "n", "nmx", "nlx", "lx")).join(chosen, on="table_id")
    known = single_ages(sources).select(*_SOURCE, *each, "single", "prevalence")
    cells = cells.join(known, on=[*_SOURCE, *each, "single"], how="left", nulls_equal=True)
    # Where the prevalence changes within a group, its earlier years hold more of the life lived.
    alive = (-pl.col("nmx") * (pl.col("single") - age)).exp()
    keys = ["table_id", *each, *_SOURCE]
    mean = (total(alive * pl.col("prevalence")) / total(alive)).clip(0, 1)
    groups = cells.group_by(*keys, "age", "nlx", "lx").agg(
        prevalence=pl.when(~pl.col("prevalence").has_nulls()).then(mean)
    )
    for stack in stacks(groups.sort(*keys, "age"), keys, ["nlx", "lx", "prevalence"]):
        healthy = healthy_expectancy(stack["prevalence"], stack["nlx"], stack["lx"])
        found = stack.frame({"prevalence": stack["prevalence"], "healthy_ex": healthy})
        names = {"source_area": "prevalence_area", "source_year": "prevalence_year"}
        yield found.drop_nulls("healthy_ex").rename(names)
