"""Tables of figures that are not counts: life tables, standards, estimates and indicators."""

import polars as pl

from iranlife.catalog.intake.age_groups import breaks, fault_reason
from iranlife.catalog.intake.places import TOTAL
from iranlife.catalog.intake.problems import Problems
from iranlife.schemas.kinds import MEASURES_OF

_SHOWN = ["measure", "series", "area", "year", "sex", "label", "text"]
_TABLE = ["series", "level", "area", "year", "sex"]
_CELL = [*_TABLE, "measure", "age"]
_HIGHEST = {
    **dict.fromkeys(("nqx", "q0_1", "q0_5", "m0", "m1_4", "prevalence"), 1.0),
    **dict.fromkeys(("completeness", "low", "high"), 2.0),
    "nmx": 10.0,
    "ex": 130.0,
}
_FEW_REACH = 95


def precise_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """WHO's export repeats some rows rounded, and has rows for regions, which name no country."""
    rows = rows.drop_nulls("country")
    digits = pl.col("text").str.strip_chars_end("0").str.len_chars()
    cell = [name for name in ("measure", "country", "year", "sex", "age") if name in rows.columns]
    longest_first = rows.sort(digits, descending=True, maintain_order=True)
    return longest_first.unique(cell, keep="first").sort("source_row")


def _without_blank_ends(rows: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """HMD leaves rates blank at ages that nobody reached. The last age with deaths then becomes open."""
    age, filled = pl.col("age"), pl.col("value").is_not_null()
    if rows.select((age.filter(filled).min() > age.min()).over(_TABLE).any()).item():
        problems.notes.append(f"{problems.file}: a table whose first ages are blank starts after them.")
    if set(rows["measure"]) != {"nmx"}:
        return rows
    unreached = age.filter(~filled & (age >= _FEW_REACH)).min().over(_TABLE)
    rows = rows.with_columns(last=pl.when(age < unreached, pl.col("value") > 0).then(age))
    rows = rows.with_columns(pl.col("last").max().over(_TABLE))
    if rows["last"].count():
        problems.notes.append(
            f"{problems.file}: rates that are blank from age {_FEW_REACH} or later end their table, "
            "which is closed at the last age with deaths."
        )
    kept = rows.filter((age <= pl.col("last")).fill_null(True))
    return kept.with_columns(n=pl.when(age.ne_missing(pl.col("last"))).then("n")).drop("last")


def checked_figures(rows: pl.DataFrame, kind: str, problems: Problems) -> pl.DataFrame:
    value, measure = pl.col("value"), pl.col("measure")
    rows = problems.screen(rows, pl.col("problem"), _SHOWN)
    if kind == "life-table":
        rows = _without_blank_ends(rows, problems)
    by_age = kind in ("life-table", "standard", "prevalence")
    is_total = pl.col("area").eq_missing(TOTAL) | pl.col("unit").eq_missing("years")
    if by_age:
        is_total |= (pl.col("age") == 0) & pl.col("n").is_null() & (pl.len().over(*_TABLE, "measure") > 1)
    rows = rows.filter(
        value.is_not_null(), ~is_total.fill_null(False), measure.is_in(MEASURES_OF.get(kind, (kind,)))
    )
    highest = measure.replace_strict(_HIGHEST, default=None, return_dtype=pl.Float64)
    scale = "If it is per 100 or per 1,000, give --scale 0.01 or 0.001"

    def of(name: str) -> pl.Expr:
        return value.filter(measure == name).first().over(_TABLE)

    reason = (
        pl.when((value < 0) & ~measure.is_in(["logit", "indicator"]))
        .then(pl.format("{} cannot be negative, as '{}' is", measure, "text"))
        .when(value > highest)
        .then(pl.format("{} cannot be as high as '{}'. {}", measure, "text", pl.lit(scale)))
        .when(pl.struct(_CELL).is_duplicated())
        .then(pl.format("these rows give {} twice for the same area, year, sex and age", measure))
        .when(pl.col("sex") == "unknown")
        .then(pl.lit("the sex is blank or unknown"))
        .when(by_age & pl.col("age").is_null())
        .then(pl.lit("the age is blank or unknown"))
    )
    if kind == "child-mortality":
        exceeds = pl.lit("infant mortality exceeds under-five mortality")
        reason = reason.when(of("q0_1") > of("q0_5")).then(exceeds)
    rows = problems.screen(rows, reason, _SHOWN)
    if not by_age:
        return rows
    rows = rows.sort("age", maintain_order=True)
    rises = (measure == "lx") & (value.diff().over(*_TABLE, "measure") > 0)
    rows = problems.screen(rows, pl.when(rises).then(pl.format("lx rises to '{}'", "text")), _SHOWN)
    faults = breaks(rows, [*_TABLE, "measure"] if kind == "prevalence" else _TABLE, None)
    table = [name for name in faults.columns if name not in ("fault", "at")]
    rows = problems.screen(fault_reason(rows, faults, table, problems.set_aside), pl.col("problem"), _SHOWN)
    if kind == "standard":
        radix = value.filter(measure == "lx").first().over(_TABLE)
        # A standard that starts at age 1 does not show its radix, but its size does.
        from_birth = pl.col("age").min().over(_TABLE) == 0
        radix = pl.when(from_birth).then(radix).otherwise(10 ** radix.log10().ceil())
        rows = rows.with_columns(value=pl.when(measure == "lx").then(value * 1e5 / radix).otherwise(value))
    return rows.sort("source_row", maintain_order=True)
