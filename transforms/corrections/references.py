"""Each area beside the largest area that holds it, whose rates are its standard."""

import polars as pl

from iranlife.transforms.prepare.counts import summed, total
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.hierarchy import ancestry
from iranlife.transforms.prepare.observed import TABLE

_HALF_A_DEATH = 0.5
EXCESS_AGES = pl.col("age").is_between(5, 59)
# Deaths at these ages give an area's general level against its standard.
_LEVEL_AGES = pl.col("age").is_between(50, 79)


def tops(areas: pl.DataFrame) -> pl.DataFrame:
    """Each area and the `top` of its hierarchy."""
    return ancestry(areas).sort("steps").unique("area", keep="last").select("area", top="ancestor")


def with_standard(cells: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """Adds `standard`: the death rate in the `standard_area`, on the table's own age groups.

    Both are null where no larger area has a table of the same sex and period with groups as fine.
    """
    tables = cells.select(TABLE).unique()
    holders = (
        tables.join(ancestry(areas).filter(pl.col("steps") > 0), on="area")
        .join(tables.rename({"area": "ancestor"}), on=["ancestor", "sex", *PERIOD])
        .sort("steps")
        .unique(TABLE, keep="last")
        .select(*TABLE, standard_area="ancestor")
    )
    theirs = holders.join(
        cells.select("sex", *PERIOD, "age", "deaths", "exposure", standard_area="area"),
        on=["standard_area", "sex", *PERIOD],
    )
    theirs = theirs.join(cells.select(*TABLE, "age", group="age"), on=[*TABLE, "age"], how="left").sort(
        *TABLE, "age"
    )
    theirs = theirs.with_columns(age=pl.col("group").forward_fill().over(TABLE)).drop_nulls("age")
    rates = summed(theirs, [*TABLE, "standard_area", "age"], ["deaths", "exposure"]).select(
        *TABLE, "standard_area", "age", standard=pl.col("deaths").clip(_HALF_A_DEATH) / pl.col("exposure")
    )
    joined = cells.join(rates, on=[*TABLE, "age"], how="left", maintain_order="left")
    whole = pl.col("standard").is_finite().fill_null(False).all().over(TABLE)
    return joined.with_columns(
        pl.when(whole).then(pl.col(name)).alias(name) for name in ("standard", "standard_area")
    )


def expected_at_own_level() -> pl.Expr:
    """For cells with a standard: the deaths it would give, were the area as far from it as in later life."""
    expected = pl.col("standard") * pl.col("exposure")
    level = (total(pl.col("deaths") * _LEVEL_AGES) + 1) / (total(expected * _LEVEL_AGES) + 1)
    return expected * level.over(TABLE)


def without_excess(cells: pl.DataFrame, areas: pl.DataFrame, limit: float) -> pl.DataFrame:
    """Deaths at 5-59 cut to `limit` times those expected, where chance cannot explain them.

    What an area loses, both sexes together and the areas that hold it lose too.
    """
    most = limit * expected_at_own_level()
    compared = with_standard(cells, areas).with_columns(most=most, both=pl.col("sex") == "both")
    holders = ancestry(areas).join(cells.select("area").unique(), on="area").filter(pl.col("steps") > 0)
    smallest = ~pl.col("area").is_in(holders["ancestor"].implode()) & (
        ~pl.col("both") | pl.col("both").all().over("area", *PERIOD)
    )
    excess = pl.col("deaths") - pl.col("most")
    cut = compared.filter(smallest & EXCESS_AGES & (excess > 3 * pl.col("most").sqrt())).with_columns(
        cut=excess
    )
    cut = pl.concat([cut, cut.filter(~pl.col("both")).with_columns(sex=pl.lit("both"))]).join(
        ancestry(areas), on="area"
    )
    cut = summed(cut.with_columns(area="ancestor"), [*TABLE, "age"], ["cut"])
    left = (pl.col("deaths") - pl.col("cut").fill_null(0)).clip(0)
    return (
        cells.join(cut, on=[*TABLE, "age"], how="left", maintain_order="left")
        .with_columns(deaths=left)
        .drop("cut")
    )
