"""Tables of figures that are not counts: life tables, standards, estimates and indicators."""

import polars as pl

from iranlife.catalog.intake.cells.places import TOTAL
from iranlife.catalog.intake.checks.age_groups import age_faults, fault_reason
from iranlife.catalog.intake.checks.last_groups import with_open_last_groups
from iranlife.catalog.intake.checks.life_table_identities import TABLE, with_agreeing_columns
from iranlife.catalog.intake.checks.total_rows import END
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import worded
from iranlife.catalog.intake.refusals import Refusal, Remedy, remedy
from iranlife.catalog.intake.vocabulary import LIFE
from iranlife.schemas.errors import listing
from iranlife.schemas.kinds import MEASURES_OF
from iranlife.schemas.messages import said

_SHOWN = ["measure", "series", "area", "year", "sex", "label", "text"]
_CELL = [*TABLE, "measure", "age"]
_HIGHEST = {
    **dict.fromkeys(("nqx", "npx", "q0_1", "q0_5", "m0", "m1_4", "prevalence"), 1.0),
    **dict.fromkeys(("completeness", "low", "high"), 2.0),
    "nmx": 10.0,
    "ex": 130.0,
}
_FEW_REACH = 95
_BY_AGE = ("life-table", "standard", "prevalence")


def _without_blank_ends(rows: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """HMD's rates are blank or nought at ages that nobody reached. The last age with deaths is then open."""
    age = pl.col("age")
    value = pl.col("value")
    if rows.select((age.filter(value.is_not_null()).min() > age.min()).over(TABLE).any()).item():
        problems.notes.append(
            said("{file}: a table whose first ages are blank starts after them.", file=problems.file)
        )
    empty = (age >= _FEW_REACH) & (value.is_null() | ((value == 0) & pl.col("n").is_null()))
    if set(rows["measure"].unique()) != {"nmx"} or not rows.select(empty.any()).item():
        return rows
    rows = rows.with_columns(last=pl.when(age < age.filter(empty).min().over(TABLE), value > 0).then(age))
    rows = rows.with_columns(pl.col("last").max().over(TABLE))
    problems.notes.append(
        said(
            "{file}: rates that are blank or nought from age {age} or later end their table, which is "
            "closed at the last age with deaths.",
            file=problems.file,
            age=_FEW_REACH,
        )
    )
    kept = rows.filter((age <= pl.col("last")).fill_null(True))
    last = age.eq_missing(pl.col("last"))
    return kept.with_columns(
        n=pl.when(~last).then("n"), form=pl.when(last).then(pl.lit("open")).otherwise("form")
    ).drop("last")


def _one_table_each(rows: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """Rates do not add up. Of tables by cause or residence the total is read, and of rivals neither."""
    place = ["area", "year", "sex"]
    for field in (name for name in ("cause", "detail", "series") if rows[name].count()):
        is_total = pl.col(field).eq_missing(TOTAL)
        parts = ~is_total & is_total.any().over(place)
        if len(left := rows.filter(parts)[field].unique().sort()):
            problems.notes.append(
                said(
                    "{file}: only the total is read, and not the tables of {labels}.",
                    file=problems.file,
                    labels=listing(map(repr, left)),
                )
            )
            rows = rows.filter(~parts)
        rivals = rows.filter(pl.col(field).n_unique().over(place) > 1)[field].unique(maintain_order=True)
        named = rows.filter(~is_total)[field].drop_nulls().unique().sort()
        if field == "cause" and len(named):
            raise Refusal(
                "one-cause",
                said(
                    "{file}: the rates are of {labels} alone, and a life table needs all causes.",
                    file=problems.file,
                    labels=listing(map(repr, named)),
                ),
                fields=["cause"],
            )
        if len(rivals):
            raise Refusal(
                "repeated-rows",
                said(
                    "{file} holds more than one table for the same area, year and sex: {labels}.",
                    file=problems.file,
                    labels=listing(map(repr, rivals)),
                ),
                remedies=[
                    remedy(said("To read only the rows of {label!r}", label=label), where={field: label})
                    for label in rivals.drop_nulls().head(3)
                ],
                fields=[field],
            )
        if field == "detail" and len(named):
            problems.notes.append(
                said(
                    "{file}: the table is of {labels} alone, and not of the whole area.",
                    file=problems.file,
                    labels=listing(map(repr, named)),
                )
            )
    return rows


def _without_wider_groups(rows: pl.DataFrame) -> pl.DataFrame:
    """A rate for 0-4 or 70+ beside the groups within it."""
    groups = rows.select(*TABLE, "age", "n", end=END).unique().sort("age", "end", descending=[False, True])
    wider = groups.filter(
        (pl.col("end").shift(-1) <= pl.col("end")).over(TABLE)
        & (pl.col("age").shift(-1) == pl.col("age")).over(TABLE)
    )
    return (
        rows.join(wider, on=[*TABLE, "age", "n"], how="anti", nulls_equal=True, maintain_order="left")
        if wider.height
        else rows
    )


def _as_probabilities_of_dying(rows: pl.DataFrame) -> pl.DataFrame:
    survives = pl.col("measure") == "npx"
    if "nqx" in rows["measure"] or "lx" in rows["measure"]:
        return rows.filter(~survives)
    return rows.with_columns(
        pl.col("measure").replace("npx", "nqx"),
        value=pl.when(survives).then((1 - pl.col("value")).round(12)).otherwise("value"),
    )


def _without_totals(rows: pl.DataFrame, kind: str) -> pl.DataFrame:
    """The filled cells of the kind's own measures. Rates do not add up, so their totals cannot be checked."""
    is_total = pl.col("area").eq_missing(TOTAL) | pl.col("unit").eq_missing("years")
    if kind in _BY_AGE:
        is_total |= (pl.col("age") == 0) & pl.col("n").is_null() & (pl.len().over(*TABLE, "measure") > 1)
    measures = LIFE if kind == "life-table" else MEASURES_OF.get(kind, (kind,))
    rows = rows.filter(
        pl.col("value").is_not_null(), ~is_total.fill_null(False), pl.col("measure").is_in(measures)
    )
    if kind == "life-table" and (rows["form"] != "bare").any():
        return _without_wider_groups(rows)
    return rows


def _why_unusable(kind: str) -> pl.Expr:
    """The reason for a figure that is negative, or of no known sex or age."""
    value = pl.col("value")
    measure = pl.col("measure")
    by_age = kind in _BY_AGE
    return (
        pl.when((value < 0) & ~measure.is_in(["logit", "indicator"]))
        .then(worded("{measure} cannot be negative, as '{text}' is", measure=measure, text="text"))
        .when(pl.col("sex") == "unknown")
        .then(pl.lit(said("the sex is blank or unknown")))
        .when(by_age & pl.col("age").is_null())
        .then(pl.lit(said("the age is blank or unknown")))
    )


def _without_broken_ages(rows: pl.DataFrame, kind: str, problems: Problems) -> pl.DataFrame:
    """Survivors must not rise with age, and the age groups must follow one another."""
    rows = rows.sort("age", maintain_order=True)
    rises = (pl.col("measure") == "lx") & (pl.col("value").diff().over(*TABLE, "measure") > 0)
    rows = problems.screen(
        "impossible-figure", rows, pl.when(rises).then(worded("lx rises to '{text}'", text="text")), _SHOWN
    )
    table = [*TABLE, "measure"] if kind == "prevalence" else TABLE
    marked = fault_reason(rows, age_faults(rows, table, None), table, problems.set_aside)
    return problems.screen("age-groups", marked, pl.col("problem"), _SHOWN, field="age")


def _why_too_high(kind: str) -> pl.Expr:
    value = pl.col("value")
    measure = pl.col("measure")
    highest = measure.replace_strict(_HIGHEST, default=None, return_dtype=pl.Float64)
    needs_scale = worded(
        "{measure} cannot be as high as '{text}'",
        measure=measure,
        text="text",
    )
    too_high: pl.Expr = pl.when(value > highest * (1 + 1e-9)).then(needs_scale)
    if kind == "child-mortality":
        infant, child = (value.filter(measure == name).first().over(TABLE) for name in ("q0_1", "q0_5"))
        too_high = pl.coalesce(
            too_high,
            pl.when(infant > child).then(pl.lit(said("infant mortality exceeds under-five mortality"))),
        )
    return too_high


def _likely_scales(rows: pl.DataFrame) -> list[Remedy]:
    """The scales that leave the largest figure neither impossible nor tiny."""
    largest = rows.filter(pl.col("measure").is_in(list(_HIGHEST)), pl.col("measure") != "ex")["value"].max()
    fitting = [
        per for per in (100, 1000, 100_000) if isinstance(largest, float) and 0.01 < largest / per <= 2
    ]
    return [remedy(said("If the figures are per {per:,}", per=per), scale=1 / per) for per in fitting]


def _without_padding(rows: pl.DataFrame) -> pl.DataFrame:
    """Actuaries fill a table with ones up to a fixed age. Nobody outlives the first of them."""
    age = pl.col("age")
    is_q = pl.col("measure") == "nqx"
    certain = is_q & (pl.col("value") == 1) & (age >= _FEW_REACH)
    last = age.filter(certain).min().over(TABLE)
    uncertain = is_q & (age > last) & pl.col("value").is_between(0, 1, closed="none")
    return rows.filter(~((age > last) & ~uncertain.any().over(TABLE)).fill_null(False))


def _with_standard_radix(rows: pl.DataFrame) -> pl.DataFrame:
    value = pl.col("value")
    survivors = pl.col("measure") == "lx"
    radix = value.filter(survivors).first().over(TABLE)
    # A standard that starts at age 1 does not show its radix, but its size does.
    from_birth = pl.col("age").min().over(TABLE) == 0
    radix = pl.when(from_birth).then(radix).otherwise(10 ** radix.log10().ceil())
    return rows.with_columns(value=pl.when(survivors).then(value * 1e5 / radix).otherwise(value))


def checked_figures(rows: pl.DataFrame, kind: str, problems: Problems) -> pl.DataFrame:
    rows = problems.screen("bad-cell", rows, pl.col("problem"), _SHOWN)
    if kind == "life-table":
        rows = _one_table_each(rows, problems)
        rows = _without_padding(_without_blank_ends(rows, problems))
    rows = _without_totals(rows, kind)
    rows = problems.screen("bad-cell", rows, _why_unusable(kind), _SHOWN)
    twice = worded("these rows give {measure} twice for the same area, year, sex and age", measure="measure")
    rows = problems.screen(
        "repeated-rows", rows, pl.when(pl.struct(_CELL).is_duplicated()).then(twice), _SHOWN
    )
    if kind in _BY_AGE:
        rows = _without_broken_ages(rows, kind, problems)
    if kind == "life-table":
        rows = with_agreeing_columns(rows, problems)
    rows = problems.screen("impossible-figure", rows, _why_too_high(kind), _SHOWN, *_likely_scales(rows))
    if kind == "life-table" and rows.height:
        rows = with_open_last_groups(_as_probabilities_of_dying(rows), problems)
    if kind == "standard":
        rows = _with_standard_radix(rows)
    return rows.sort("source_row", maintain_order=True)
