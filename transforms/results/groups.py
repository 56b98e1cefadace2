"""Life tables of groups of areas, from their members' rates."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import polars as pl

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.methods.life_table.limits import percentile_limits
from iranlife.transforms.methods.life_table.years_lived import years_lived
from iranlife.transforms.methods.models.system import from_rates_and_years
from iranlife.transforms.prepare.counts import with_common_start
from iranlife.transforms.prepare.stacks import Stack, stacks
from iranlife.transforms.results.ranks import draws_of


def _inside(parts: Sequence[str], history: Sequence[tuple[str, str, int, int]], year: int) -> set[str]:
    """The areas that lay within one of the parts in that year."""
    return {part for holder, part, first, last in history if holder in parts and first <= year <= last}


def members_of(
    groups: Mapping[str, Sequence[str]], tables: pl.DataFrame, history: Sequence[tuple[str, str, int, int]]
) -> pl.DataFrame:
    """The rows of `tables` that make each group's table, with the group as `area`, and its `members`.

    A group has a table when each member has one from birth, or lay that year inside another member.
    `history` says which area held which, from what year to what year.
    """
    rows = {key: row for row, key in enumerate(tables.select("area", "year", "sex").rows())}
    periods = {key[1:] for key in rows}
    from_birth = tables["e0"].is_not_null().to_numpy()
    found = []
    for area in groups.keys() - set(tables["area"]):
        parts = groups[area]
        for year, sex in periods:
            own = {part: rows[part, year, sex] for part in parts if (part, year, sex) in rows}
            accounted_for = _inside(parts, history, year).union(own)
            if accounted_for >= set(parts) and from_birth[list(own.values())].all():
                members = "+".join(own)
                found += [(row, area, members) for row in own.values()]
    links = pl.DataFrame(found, {"row": pl.UInt32, "area": pl.String, "members": pl.String}, orient="row")
    return tables[links["row"]].with_columns(links["area"], links["members"])


def _completed(stack: Stack, rules: Rules | None) -> pl.DataFrame:
    nmx = stack["nmx"]
    nax = np.vstack([stack["nax"][:-1], 1 / stack["nmx"][-1:]])
    if rules is not None:
        ruled = years_lived(stack.ages, nmx, stack.male_share, rules)
        nax[:-1] = np.where(stack["merged"].any(axis=0), nax[:-1], ruled)
    return stack.frame({**stack.values, **from_rates_and_years(stack.ages, nmx, nax)._asdict()})


def pooled_tables(
    members: pl.DataFrame, rows: pl.DataFrame, rules: Rules | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each group's table and its rows, on the age groups that its members share.

    `members` has the group's table_id, and `rows` each member's age, nmx, nax, nlx, deaths and exposure.
    Rates are weighted by exposure, so the members' corrections carry over. nax follows `rules`.
    Without them, or where members' age groups are merged, it is the members' own, weighted by deaths.
    """
    members = members.sort("table_id", "member").with_row_index("link")
    members = members.with_columns(group=pl.col("table_id").rle_id())
    tables = members.group_by("table_id", maintain_order=True).agg(
        pl.col("area", "year", "sex", "origin", "members").first(), pl.col("closure").max()
    )
    # Where a recipe has ages that the population lacks, the nearest counted group gives their size.
    size = (pl.col("exposure") / pl.col("nlx")).backward_fill().forward_fill().over("member")
    rows = rows.with_columns(people=pl.coalesce("exposure", size * pl.col("nlx")))
    rows = members.select("group", "link", "member").join(rows, on="member")
    rows = with_common_start(rows, ["group"], "link")
    group = rows["group"].to_numpy()
    link = rows["link"].to_numpy()
    start = rows["start"].to_numpy()
    age = rows["age"].to_numpy()
    people = rows["people"].to_numpy()
    nmx = rows["nmx"].to_numpy()
    nax = rows["nax"].to_numpy()
    _, first, cell = np.unique(group * (OLDEST_AGE + 1) + start, return_index=True, return_inverse=True)
    total: Callable[..., Floats] = partial(np.bincount, cell)  # type: ignore[assignment]
    died = nmx * people
    lived = age - start + nax
    cells = tables.select("table_id", "sex")[group[first]].with_columns(
        *(pl.Series(name, total(rows[name].to_numpy())) for name in ("deaths", "exposure")),
        age=start[first],
        nmx=total(died) / total(people),
        nax=np.where(total(died) > 0, ratio(total(died * lived), total(died)), total(lived) / total()),
        merged=total(age != start),
    )
    found = stacks(cells, ["table_id", "sex"], ["nmx", "nax", "deaths", "exposure", "merged"])
    pooled = pl.concat(_completed(stack, rules) for stack in found).sort("table_id", "age")
    if members["e0_draws"].has_nulls():
        return tables, pooled
    # A group's e0 moves, to first order, by its members' moves in proportion to their people at the ages
    # where life is lost. Errors that the members share, such as that of completeness, therefore stay whole.
    ndx = pooled["ndx"].to_numpy()
    ex = pooled["ex"].to_numpy()
    weights = np.bincount(link, people * (ndx * ex / total(people))[cell])[:, None]
    moves = draws_of(members) - members["e0"].to_numpy()[:, None]
    firsts = np.unique(members["group"], return_index=True)[1]
    moved = np.add.reduceat(moves * weights, firsts) / np.add.reduceat(weights, firsts)
    drawn = ex[start[first] == 0, None] + moved
    low, high = percentile_limits(drawn)
    return tables.with_columns(e0_low=low, e0_high=high, e0_draws=pl.Series(drawn).arr.to_list()), pooled
