"""Where a total row is checked: against its parts, and so that it is never counted twice."""

import polars as pl

from iranlife.catalog.intake.cells.places import TOTAL
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import worded
from iranlife.catalog.intake.refusals import remedy
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.messages import said

PERIOD = ["year", "period_start", "period_end", "counted_on"]
CELL = ["measure", "area", *PERIOD, "sex", "age", "n", "cause", "detail", "birth_year"]
END = (pl.col("age") + pl.col("n")).fill_null(1000)
EVERYONE = pl.col("age").eq_missing(0) & pl.col("n").is_null()
_FLAGS = ["all_areas", "all_sexes", "all_ages", "all_causes", "all_details", "all_periods", "all_years"]


def _holders(rows: pl.DataFrame, areas: AreaIndex) -> pl.DataFrame:
    named = rows["area"].unique()
    pairs = [(area, holder) for area in named if area != TOTAL for holder in (*areas.ancestors(area), TOTAL)]
    return pl.DataFrame(pairs, {"area": pl.String, "holder": pl.String}, orient="row")


def _flagged(rows: pl.DataFrame, holders: pl.DataFrame) -> pl.DataFrame:
    """A row is a total in some respect where the file also has finer rows."""
    year = ["measure", "year"]
    held = rows.select(*year, "area").unique().join(holders, on="area")
    held = held.select(*year, area="holder").unique().with_columns(all_areas=True)
    rows = rows.join(held, on=[*year, "area"], how="left", nulls_equal=True, maintain_order="left")
    all_years = pl.col("unit") == "years"
    holds_any = all_years & pl.col("area").is_in(holders["holder"].implode())
    rows = rows.with_columns(pl.col("all_areas").fill_null(holds_any))
    groups = rows.select(*year, "area", "sex", "age", "n", end=END).unique().drop_nulls("age")
    table = [*year, "area", "sex"]
    # Sorted so, a group holds another exactly when the next one ends no later than it does.
    groups = groups.sort("age", "end", descending=[False, True]).with_columns(
        all_ages=(pl.col("end").shift(-1).over(table) <= pl.col("end")).fill_null(False)
    )
    rows = rows.join(
        groups.drop("end"), on=[*table, "age", "n"], how="left", nulls_equal=True, maintain_order="left"
    )

    def beside(is_total: pl.Expr, finer: pl.Expr | None = None) -> pl.Expr:
        """Finer rows count if they are of an area and year that the row covers."""
        if not rows.select(is_total.any() & (~is_total if finer is None else finer).any()).item():
            return pl.lit(False)
        found = (~is_total if finer is None else finer).any()
        wider = pl.when(all_years).then(found.over("measure")).when("all_areas").then(found.over(year))
        return is_total & wider.otherwise(found.over(*year, "area"))

    return rows.with_columns(
        all_ages=pl.col("all_ages").fill_null(False) | beside(EVERYONE),
        all_sexes=beside(pl.col("sex") == "both", pl.col("sex").is_in(["male", "female"])),
        all_causes=beside(pl.col("cause").eq_missing(TOTAL)),
        all_details=beside(pl.col("detail").eq_missing(TOTAL)),
        all_periods=beside(pl.col("unit") == "year"),
        all_years=all_years,
    )


def _beside_parts(
    totals: pl.DataFrame, parts: pl.DataFrame, holders: pl.DataFrame, flags: dict[str, bool]
) -> pl.DataFrame:
    """Totals of one pattern, each with the sum and number of its parts."""
    free = {
        "all_sexes": ["sex"],
        "all_causes": ["cause"],
        "all_details": ["detail"],
        "all_periods": PERIOD[1:],
        "all_years": PERIOD,
    }
    dropped = {name for flag, names in free.items() if flags[flag] for name in names}
    same = [name for name in CELL if name not in (*dropped, "age", "n", "birth_year")]
    if not totals["birth_year"].has_nulls():
        same.append("birth_year")
    if flags["all_areas"]:
        parts = parts.join(holders, on="area").with_columns(area="holder")
    sums = parts.group_by(*same, "age", "n").agg(part=pl.col("value").sum(), count=pl.len())
    sums = sums.with_columns(part_age="age", part_end=END).drop("age", "n")
    inside = (pl.col("part_age") >= pl.col("age")) & (pl.col("part_end") <= END)
    unknown = pl.col("part_age").is_null() & (EVERYONE | pl.col("age").is_null())
    found = totals.join(sums, on=same, nulls_equal=True).filter(inside.fill_null(False) | unknown)
    found = found.group_by("cell").agg(pl.col("part").sum(), pl.col("count").sum())
    return totals.join(found, on="cell", how="left").with_columns(pl.col("part", "count").fill_null(0))


def _rests(checked: pl.DataFrame, parts: pl.DataFrame, areas: AreaIndex) -> pl.DataFrame:
    """What a larger area's rows leave over, where the file lacks some of its parts."""
    present = {code for area in parts["area"].unique() for code in (area, *areas.ancestors(area))}
    short = []
    for area in set(checked.filter("all_areas")["area"]) - {TOTAL}:
        listed = {code for code, part in areas.areas.items() if part.parent == area and part.listed}
        if not listed or listed - present:
            short.append(area)
    only_area = pl.col("all_areas") & ~pl.any_horizontal(_FLAGS[1:])
    left = checked.filter(only_area, pl.col("area").is_in(short))
    # The smallest first, so that a province's rest counts toward the nation's parts.
    deepest = max((len(areas.ancestors(area)) for area in left["area"].unique()), default=0)
    lowest = [area for area in short if len(areas.ancestors(area)) == deepest]
    left = left.filter(pl.col("area").is_in(lowest))
    codes = {area: areas.left_over(area, "rest") for area in left["area"].unique()}
    rest = (pl.col("value") - pl.col("part")).clip(0)
    return left.with_columns(pl.col("area").replace(codes), value=rest).select(parts.columns)


def _tolerance(rows: pl.DataFrame, options: Options) -> pl.Expr:
    """Whole counts must add up exactly. Rounded ones may be out by half a unit each."""
    figures = rows.select(pl.col("value") / pl.col("scale")).to_series()
    places = next((p for p in range(7) if ((figures - figures.round(p)).abs() < 1e-9).all()), 7)
    unit = pl.when((pl.col("scale") != 1) | (places > 0)).then(pl.col("scale") * 10.0**-places).otherwise(0)
    rounding = pl.max_horizontal(unit, options.rounded_to)
    return rounding * (pl.col("count") + 1) / 2 + 1e-9 * pl.col("value").abs()


def _rounding_needed(wrong: pl.DataFrame) -> int | None:
    """The least unit of rounding that explains the differences, if they are small enough for that."""
    gap = (pl.col("value") - pl.col("part")).abs()
    needed, share = wrong.select(
        needed=(2 * gap / (pl.col("count") + 1)).max(), share=gap.sum() / pl.col("value").sum()
    ).row(0)
    return next((unit for unit in (1, 3, 5, 10, 100, 1000) if unit >= needed and share < 0.2), None)


def split_totals(
    rows: pl.DataFrame, problems: Problems, options: Options, areas: AreaIndex
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The finest rows, and the totals that the file states beside them."""
    flagged = _flagged(rows, _holders(rows, areas)).with_row_index("cell")
    totals = flagged.filter(pl.any_horizontal(_FLAGS))
    parts = flagged.filter(~pl.any_horizontal(_FLAGS)).select(rows.columns)
    if totals.is_empty() or options.totals == "ignore":
        return parts, totals.clear()
    while True:
        holders = _holders(parts, areas)
        patterns = totals.partition_by(_FLAGS, as_dict=True).items()
        checked = pl.concat(
            _beside_parts(same, parts, holders, dict(zip(_FLAGS, map(bool, flags), strict=True)))
            for flags, same in patterns
        )
        done = [areas.areas[code].parent for code in set(areas.of_type("rest")) & set(parts["area"].unique())]
        rests = _rests(checked.filter(~pl.col("area").is_in(done)), parts, areas)
        if rests.is_empty():
            break
        parts = pl.concat([parts, rests])
    wrong = checked.filter((pl.col("value") - pl.col("part")).abs() > _tolerance(rows, options))
    if wrong.height:
        figures = (pl.col(name).round(6).cast(pl.String).str.strip_suffix(".0") for name in ("value", "part"))
        reason = worded(
            "this is a total, or overlaps other rows: it gives {total} {measure}, but its parts give {parts}",
            total=next(figures),
            measure="measure",
            parts=next(figures),
        )
        remedies = [remedy(said("To load the parts alone"), totals="ignore")]
        unit = _rounding_needed(wrong)
        if unit:
            remedies.insert(0, remedy(said("If the figures are rounded"), rounded_to=unit))
        raise problems.refusal("total-differs", wrong.with_columns(reason=reason), remedies)
    return parts, totals
