"""Tables of deaths, population, births and migration: checked, and freed of their totals."""

import polars as pl

from iranlife.catalog.intake.cells.measures import PEOPLE
from iranlife.catalog.intake.cells.places import TOTAL
from iranlife.catalog.intake.checks.age_groups import age_faults, empty_groups, fault_reason
from iranlife.catalog.intake.checks.hidden_totals import (
    require_no_hidden_totals,
    unknown_sex_or_place,
    with_subtotal_ages,
)
from iranlife.catalog.intake.checks.series import with_unknown_periods_shared, without_running_totals
from iranlife.catalog.intake.checks.total_rows import CELL, EVERYONE, PERIOD, split_totals
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.problems import ROW, Problems
from iranlife.catalog.intake.reasons import because, worded
from iranlife.catalog.intake.refusals import remedy
from iranlife.schemas.areas import NATION, AreaIndex
from iranlife.schemas.messages import said
from iranlife.schemas.periods import MIDDLE, YEARS

SHOWN = ["measure", "area", "year", "sex", "label", "cause", "detail", "text"]
_TABLE = ["measure", "area", "year", "sex"]
_FEW_REACH = 95


def _is_unknown(areas: AreaIndex) -> pl.Expr:
    """Rows that no population stands behind, and that files give only where they have deaths."""
    return pl.col("age").is_null() | unknown_sex_or_place(areas)


def _without_blanks(
    rows: pl.DataFrame, options: Options, problems: Problems, areas: AreaIndex
) -> pl.DataFrame:
    blank = pl.col("value").is_null()
    cell = [name for name in CELL if name not in ("measure", "counted_on")]
    if rows.select(PEOPLE.any() & (pl.col("measure") == "deaths").any()).item():
        nobody = (PEOPLE.any() & (pl.col("value").filter(PEOPLE).sum() == 0)).over(cell)
        stranded = (pl.col("measure") == "deaths") & (pl.col("value") > 0) & nobody & ~_is_unknown(areas)
        # At the very top, someone may die at an age that nobody had at mid-year.
        stranded &= (pl.col("age") < _FEW_REACH) | blank.any().over(cell)
        reason = worded("there are {deaths} deaths but no population", deaths="text")
        rows = problems.screen("no-population", rows, pl.when(stranded).then(reason), SHOWN)
    if not rows["value"].has_nulls():
        return rows
    # A table that is blank throughout is missing, which is not the same as nought.
    rows = rows.filter(~blank.all().over("measure", "area", "sex", *PERIOD) | (pl.col("unit") != "year"))
    rows = rows.filter(~blank.all().over(_TABLE))
    is_total = EVERYONE | (pl.col("area") == TOTAL) | (pl.col("unit") == "years")
    rows = rows.filter(~(blank & (_is_unknown(areas) | is_total)))
    if options.missing == "zero":
        return rows.with_columns(pl.col("value").fill_null(0))
    reason = worded("the {measure} cell is blank", measure="measure")
    return problems.screen(
        "blank-cell",
        rows,
        pl.when(blank).then(reason),
        SHOWN,
        remedy(said("If a blank means none"), missing="zero"),
    )


def _without_repeats(rows: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    reason = said("these rows give the same area, period, sex and age twice")
    if problems.set_aside:
        # An exact copy can go. Of two that differ, neither can be trusted.
        copy = ~pl.struct(*CELL, "value").is_first_distinct()
        rows = problems.screen(
            "repeated-rows", rows, pl.when(copy).then(pl.lit(said("repeats an earlier row"))), SHOWN
        )
    cell = pl.struct(name for name in CELL if name == "measure" or rows[name].count())
    return problems.screen("repeated-rows", rows, pl.when(cell.is_duplicated()).then(because(reason)), SHOWN)


def _with_people_once(rows: pl.DataFrame) -> pl.DataFrame:
    """A population that is repeated beside each cause or place of death must not be added up over them."""
    value = pl.col("value")
    for field in ("cause", "detail"):
        if not rows.select(pl.col(field).filter(PEOPLE).count()).item():
            continue
        cell = [name for name in CELL if name != field]
        people = (
            rows.filter(PEOPLE)
            .group_by(cell)
            .agg(values=value.filter(value > 0).n_unique(), filled=(value > 0).sum())
        )
        repeated = people.filter(pl.col("filled") > 1)
        if field == "cause" or (repeated.height > 3 and (repeated["values"] == 1).all()):
            rows = rows.with_columns(pl.when(~PEOPLE).then(field))
            needless = ~pl.struct(*cell, "value").is_first_distinct() | (
                value.is_null() & (value.count().over(cell) > 0)
            )
            rows = rows.filter(~(PEOPLE & needless))
    return rows


def _without_partial_lists(rows: pl.DataFrame, field: str, problems: Problems) -> pl.DataFrame:
    """Causes or residences that seldom add up to their total are only some of them, or overlap."""
    if TOTAL not in rows[field] or rows[field].drop_nulls().n_unique() < 2:
        return rows
    cell = [name for name in CELL if name != field]
    value = pl.col("value")
    is_total = pl.col(field).eq_missing(TOTAL)
    sums = rows.group_by(cell).agg(
        total=value.filter(is_total).first(),
        parts=value.filter(~is_total).sum(),
        count=(~is_total).sum(),
        unit=pl.col("scale").max(),
    )
    rounding = pl.when(pl.col("unit") > 1).then(pl.col("unit") * pl.col("count")).otherwise(0)
    differs = (pl.col("total") - pl.col("parts")).abs() > 1e-3 * pl.col("total") + rounding
    partial = (
        sums.filter(pl.col("total") > 0, pl.col("count") > 0)
        .group_by("measure")
        .agg(differs.mean() > 0.5)
        .filter("total")["measure"]
    )
    if partial.is_empty():
        return rows
    problems.notes.append(
        said(
            "{file}: the rows by {field} do not add up to their total, so only the total is read.",
            file=problems.file,
            field=field,
        )
    )
    has_total = is_total.any().over("measure", "area", "year")
    # Urban and rural people go with urban and rural deaths.
    dropped = pl.col("measure").is_in(partial.implode()) | pl.lit(field == "detail")
    return rows.filter(is_total | ~has_total | ~dropped)


def _without_broken_tables(given: pl.DataFrame, kept: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """A table goes with its row, where that row was all it had of an age group."""
    group = [*_TABLE, "detail"]
    if "label" in kept.columns:
        group.append("label")
    lost = given.join(problems.rejected, on=ROW, how="semi", nulls_equal=True)
    broken = lost.join(kept, on=group, how="anti", nulls_equal=True).select(_TABLE).unique()
    marked = kept.join(broken.with_columns(broken=True), on=_TABLE, how="left", maintain_order="left")
    reason = pl.when("broken").then(pl.lit(said("its table has lost an age group")))
    return problems.screen("age-groups", marked, reason, SHOWN).drop("broken")


def _with_zeros(parts: pl.DataFrame, sparse: pl.Expr, periods: bool) -> pl.DataFrame:
    """Noughts for the age groups, and if asked the weeks or months, that the `sparse` tables leave out."""
    table = [*_TABLE, "detail"]
    tables = parts.filter(sparse, ~PEOPLE).unique(table, keep="first", maintain_order=True)
    added = []
    dimensions = [["age", "n"]]
    if periods:
        dimensions.append(["period_start", "period_end", "unit"])
    for cells in dimensions:
        known = parts.drop_nulls("age").select("measure", "year", *cells).unique()
        grid = tables.drop(cells).join(known, on=["measure", "year"])
        added.append(grid.join(parts, on=[*table, *cells], how="anti", nulls_equal=True))
    return pl.concat([parts, *(rows.with_columns(value=0.0).select(parts.columns) for rows in added)])


def _require_apart_periods(parts: pl.DataFrame, problems: Problems) -> None:
    table = ["measure", "area", "sex"]
    periods = parts.filter(~PEOPLE).unique([*table, "period_start", "period_end"]).sort("period_start")
    overlaps = pl.col("period_start") <= pl.col("period_end").shift().over(table)
    reason = worded(
        "the period from {start} overlaps another. Load them as separate datasets", start="period_start"
    )
    problems.refuse_any("overlapping-periods", periods.filter(overlaps), reason, field="year")


def checked_counts(
    rows: pl.DataFrame, options: Options, problems: Problems, areas: AreaIndex
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The finest rows and their totals."""
    if "exposure" in rows["measure"]:
        # Person-years say all that a population beside them does, and the two must not add up.
        has_exposure = (pl.col("measure") == "exposure").any().over("area", "year", "sex")
        rows = rows.filter((pl.col("measure") != "population") | ~has_exposure)
    negative = (pl.col("value") < 0) & (pl.col("measure") != "migration")
    reason = pl.coalesce(
        "problem", pl.when(negative).then(worded("'{text}' is a negative count", text="text"))
    )
    given = rows
    rows = problems.screen("bad-cell", rows, reason, SHOWN)
    rows = rows.with_columns(counted_on=pl.when(PEOPLE).then(pl.coalesce("counted_on", MIDDLE)))
    rows = _with_people_once(rows)
    rows = _without_blanks(rows, options, problems, areas)
    rows = with_subtotal_ages(rows)
    rows = _without_repeats(rows, problems)
    rows = without_running_totals(rows, options, problems)
    if options.totals == "check":
        rows = _without_partial_lists(rows, "cause", problems)
        rows = _without_partial_lists(rows, "detail", problems)
    if problems.rejected.height:
        judged = given.filter(~_is_unknown(areas) | pl.col("problem").is_not_null())
        rows = _without_broken_tables(judged, rows, problems)
    parts, totals = split_totals(rows, problems, options, areas)
    parts = with_unknown_periods_shared(parts, problems)
    totals = with_unknown_periods_shared(totals)
    nation = remedy(said("If it is the whole of Iran"), values={"area": {"total": NATION}})
    problems.refuse_any(
        "unclear-area", parts.filter(area=TOTAL), because(said("a total of no areas")), nation
    )
    _require_apart_periods(parts, problems)
    if options.totals == "check":
        problems.notes += require_no_hidden_totals(parts, problems, areas)
    zero = options.missing == "zero"
    by_cause = pl.col("cause").is_not_null().any().over(_TABLE)
    parts = _with_zeros(parts, (pl.col("sex") != "unknown") & (by_cause | zero), periods=zero)
    table = [*_TABLE, "counted_on", "detail"]
    is_judged = ~_is_unknown(areas) & (pl.col("measure") != "births")
    if zero:
        parts = pl.concat([parts, empty_groups(parts.filter(is_judged), table)])
    judged = parts.filter(is_judged)
    faults = age_faults(judged, table, ["measure", "year"])
    if options.set_aside:
        table = _TABLE
        faults = faults.unique(_TABLE, keep="first").drop("counted_on", "detail")
    marked = fault_reason(parts, faults, table, options.set_aside)
    nobody = remedy(said("If nobody is in the missing groups"), missing="zero")
    parts = problems.screen("age-groups", marked, pl.col("problem"), SHOWN, nobody, field="age")
    return _as_stored(parts), _as_stored(totals)


def _as_stored(rows: pl.DataFrame) -> pl.DataFrame:
    """Person-years become the mean population that lived them."""
    lived = pl.col("measure") == "exposure"
    return rows.with_columns(
        pl.col("cause", "detail").replace(TOTAL, None),
        value=pl.when(lived).then(pl.col("value") / YEARS).otherwise("value"),
        measure=pl.when(lived).then(pl.lit("population")).otherwise("measure"),
    )
