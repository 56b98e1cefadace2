"""Life tables of groups of areas, from their members' rates."""

import numpy as np
import polars as pl

from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.arrays import along_ages
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import percentile_limits
from iranlife.transforms.methods.life_table.years_lived import years_lived
from iranlife.transforms.prepare.common_ages import with_common_start
from iranlife.transforms.prepare.counts import total
from iranlife.transforms.prepare.stacks import stacks


def _weighted(rows: pl.DataFrame) -> pl.DataFrame:
    # Where a recipe has ages that the population lacks, the nearest counted group gives their size.
    size = (pl.col("exposure") / pl.col("nlx")).backward_fill().forward_fill().over("table_id", "member")
    placed = with_common_start(rows, ["table_id"], "member")
    return placed.with_columns(people=pl.coalesce("exposure", size * pl.col("nlx")))


def pooled_rows(rows: pl.DataFrame, rules: Rules | None) -> pl.DataFrame:
    """Each group's life table, on the age groups that its members share.

    `rows` has the group's table_id and sex, a member, and the member's age, nmx, nax, nlx, deaths and
    exposure. Rates are weighted by exposure, so the members' corrections carry over. nax follows `rules`.
    Without them, or where members' age groups are merged, it is the members' own, weighted by deaths.
    """
    died, lived = pl.col("nmx") * pl.col("people"), pl.col("age") - pl.col("start") + pl.col("nax")
    cells = (
        _weighted(rows)
        .with_columns(merged=(pl.col("age") != pl.col("start")).any().over("table_id"))
        .group_by("table_id", "sex", "merged", "start")
        .agg(
            *(pl.when(~pl.col(name).has_nulls()).then(total(name)) for name in ("deaths", "exposure")),
            nmx=total(died) / total("people"),
            nax=(total(died * lived) / total(died)).fill_nan(total(lived) / pl.len()),
        )
        .rename({"start": "age"})
        .sort("table_id", "age")
    )
    tables = []
    for stack in stacks(cells, ["table_id", "sex", "merged"], ["nmx", "nax", "deaths", "exposure"]):
        nmx, nax = stack["nmx"], np.vstack([stack["nax"][:-1], 1 / stack["nmx"][-1:]])
        if rules is not None:
            ruled = years_lived(stack.ages, nmx, stack.male_share, rules)
            nax[:-1] = np.where(stack.keys["merged"].to_numpy(), nax[:-1], ruled)
        widths = along_ages(np.append(np.diff(stack.ages), 1), nmx)
        table = engine.from_years_lived(stack.ages, widths * nmx / (1 + (widths - nax) * nmx), nax)
        tables.append(stack.frame({**stack.values, **table._asdict()}))
    return pl.concat(tables).drop("sex", "merged")


def pooled_draws(rows: pl.DataFrame, pooled: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """table_id, e0_low, e0_high and e0_draws of each group. `members` has member, e0 and e0_draws.

    A group's e0 moves, to first order, by its members' moves in proportion to their people at the ages where
    life is lost. Errors that the members share, such as that of completeness, therefore stay whole.
    """
    lost = pooled.select("table_id", start="age", lost=pl.col("ndx") * pl.col("ex"))
    share = pl.col("people") / total("people").over("table_id", "start")
    weights = (
        _weighted(rows)
        .join(lost, on=["table_id", "start"])
        .with_columns(weight=share * pl.col("lost"))
        .group_by("table_id", "member")
        .agg(total("weight"))
        .with_columns(pl.col("weight") / total("weight").over("table_id"))
        .join(members, on="member")
        .sort("table_id", "member")
    )
    groups = pooled.filter(pl.col("age") == 0).sort("table_id")
    if weights["e0_draws"].has_nulls():
        return groups.select("table_id")
    draws = weights["e0_draws"].explode().to_numpy().reshape(weights.height, -1)
    moves = (draws - weights["e0"].to_numpy()[:, None]) * weights["weight"].to_numpy()[:, None]
    firsts = np.flatnonzero(weights["table_id"].is_first_distinct().to_numpy())
    drawn = groups["ex"].to_numpy()[:, None] + np.add.reduceat(moves, firsts)
    low, high = percentile_limits(drawn)
    return groups.select("table_id", e0_low=low, e0_high=high, e0_draws=pl.Series(drawn).arr.to_list())
