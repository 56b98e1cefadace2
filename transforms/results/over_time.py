"""Changes, trends, ranks and convergence, with limits from the joint draws of e0.

A draw holds one value of each doubtful assumption for all tables. So an error that two years share cancels in
their difference, and one that drifts or varies from year to year does not.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import polars as pl

from iranlife.schemas.errors import listing
from iranlife.schemas.notes import Note, note
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.results.leagues import League, verdict, with_limits
from iranlife.transforms.results.ranks import rank_limits
from iranlife.transforms.results.recipe_tables import note_columns

# The fewest years that make a trend, and the fewest areas that have a spread.
FEWEST = 3


def changes(league: League) -> Iterator[pl.DataFrame]:
    """Each area's change between every two years."""
    league = league.on_latest_boundaries()
    held, names = league.rows >= 0, league.tables["table_id"]
    pairs: list[tuple[int, Ints, Ints]] = []
    for first, year in enumerate(league.years[:-1]):
        area, last = np.nonzero(held & held[:, first, None] & (league.years > year))
        pairs.append((first, area, last))
    if pairs:
        limits = with_limits("change", (league.e0[a, last] - league.e0[a, first] for first, a, last in pairs))
        earlier, later = np.hstack(
            [(league.rows[a, first], league.rows[a, last]) for first, a, last in pairs]
        )
        yield pl.DataFrame([*limits, names[earlier].alias("table_from"), names[later].alias("table_to")])


def trends(league: League, with_shocks: bool = False) -> Iterator[pl.DataFrame]:
    """The slope of each area's e0 by least squares, and how far it is from its parent's in the same years."""
    league = league.on_latest_boundaries()
    held = league.rows >= 0
    used = held & (with_shocks | ~league.shocks)
    if not len(areas := np.flatnonzero(used.sum(axis=1) >= FEWEST)):
        return
    used, years = used[areas], league.years
    centred = used * (years - (used @ years / used.sum(axis=1))[:, None])
    weights = centred / (centred**2).sum(axis=1, keepdims=True)

    def slope(e0: Floats) -> Floats:
        return np.asarray((weights[:, None] @ np.where(used[..., None], e0, 0))[:, 0])

    def notes(fitted: Flags, left_out: Flags, treated: Floats) -> Iterator[Note]:
        if left_out.any():
            yield note("shocks-left-out", years=listing(years[left_out].tolist()))
        if len(set(treated[fitted])) > 1:
            yield note("years-treated-differently")

    own, said = slope(league.e0[areas]), zip(used, held[areas] & ~used, league.treatments[areas], strict=True)
    yield (
        league.tables[league.rows[areas, used.argmax(axis=1)]]
        .select("area", "sex", "origin", year_from="year")
        .with_columns(
            *with_limits("trend", [own]),
            *with_limits("from_parent", [own - slope(league.parent)]),
            *note_columns([tuple(notes(*one)) for one in said]),
            year_to=(used * years).max(axis=1),
            years=used.sum(axis=1),
        )
        .with_columns(verdict("trend", "falling", "rising"))
    )


def ranks(league: League) -> Iterator[pl.DataFrame]:
    """Each area's place in each year, and its distance from its parent."""
    years = [(year, held) for year, held in enumerate(league.rows.T >= 0) if held.sum() > 1]
    if not years:
        return
    columns = []
    for year, held in years:
        e0 = league.e0[held, year]
        own, *ranges = rank_limits(e0[:, 0], e0[:, 1:])
        limits = np.where(np.isnan(e0).any(), np.nan, ranges)
        columns.append(np.array([league.rows[held, year], own, np.full(len(e0), len(e0)), *limits]))
    rows, *numbers = np.hstack(columns)
    found = pl.DataFrame(numbers, ["rank", "areas", "rank_low", "rank_high"], orient="col", nan_to_null=True)
    yield found.cast(pl.Int64).with_columns(
        league.tables["table_id"][rows.astype(int)],
        *with_limits("from_parent", (league.e0[held, year] - league.parent[year] for year, held in years)),
    )


def _weightiest(before: Floats, after: Floats) -> tuple[int, float, float]:
    """The area without which least of the change in spread is left, and the two spreads without it."""
    count, others = len(before), []
    for e0 in (before, after):
        squares = (e0 - e0.mean()) ** 2
        others.append(np.sqrt((squares.sum() - squares * count / (count - 1)).clip(0) / (count - 2)))
    area = int(((others[1] - others[0]) * np.sign(after.std() - before.std())).argmin())
    return area, float(others[0][area]), float(others[1][area])


def convergence(league: League) -> Iterator[pl.DataFrame]:
    """The change in the standard deviation of the areas' e0 between every two years."""
    league, rows, drawn, spreads = league.on_latest_boundaries(), [], [], dict[tuple[int, bytes], Floats]()
    held, treatments = league.rows >= 0, league.treatments
    for first, last in combinations(range(len(league.years)), 2):
        if (both := held[:, first] & held[:, last]).sum() < FEWEST:
            continue
        for year in (first, last):
            if (year, both.tobytes()) not in spreads:
                spreads[year, both.tobytes()] = league.e0[both, year].std(axis=0, ddof=1)
        before, after = spreads[first, both.tobytes()], spreads[last, both.tobytes()]
        # Noise widens a spread, and drawing widens it again. Reflecting the draws takes that off.
        drawn.append(2 * (after[0] - before[0]) - (after - before))
        area, *others = _weightiest(league.e0[both, first, 0], league.e0[both, last, 0])
        unlike = bool((treatments[both, first] != treatments[both, last]).any())
        years = league.years[[first, last]].tolist()
        rows.append((league.rows[both, last][area], *years, both.sum(), before[0], after[0], *others, unlike))
    if not rows:
        return
    columns = [
        "row",
        "year_from",
        "year_to",
        "areas",
        "spread_from",
        "spread_to",
        "before",
        "after",
        "unlike",
    ]
    found = pl.DataFrame(rows, columns, orient="row").with_columns(
        with_limits("spread_change", [np.array(drawn)])
    )
    found = found.with_columns(
        *league.tables[found["row"]].select("parent", "dataset", "sex", "origin", "name_en"),
        verdict("spread_change", "converging", "diverging"),
    )

    def notes(row: dict[str, float]) -> Iterator[Note]:
        left = abs(row["spread_change"]) / 2 > (row["after"] - row["before"]) * np.sign(row["spread_change"])
        if left and str(row["verdict"]) in ("converging", "diverging"):
            spread = {name: f"{row[name]:.2f}" for name in ("before", "after")}
            yield note(
                "one-province", first=row["year_from"], last=row["year_to"], area=row["name_en"], **spread
            )
        if row["unlike"]:
            yield note("years-treated-differently")

    yield found.with_columns(note_columns([tuple(notes(row)) for row in found.iter_rows(named=True)]))
