"""Contracts of the raw data and of life tables. Each stored one bears its table's name."""

from dataclasses import replace

import polars as pl

from iranlife.schemas.contracts import Contract

_PERIOD = {"the period ends after it starts": pl.col("period_start") <= pl.col("period_end")}

AREAS = Contract(
    "catalog_areas",
    "area name_en name_fa? area_type parent? listed created? split_from? note?",
    {"no area is its own parent": pl.col("area") != pl.col("parent")},
    unique="area",
)
COUNTS = Contract(
    "raw_counts",
    "sheet? source_row measure area county? detail? year period_start period_end unit counted_on? sex "
    "age? n? cause? birth_year? value days?",
    {
        **_PERIOD,
        "only migration is negative": (pl.col("value") >= 0) | (pl.col("measure") == "migration"),
        "the measure is a count": pl.col("measure").is_in(["deaths", "population", "births", "migration"]),
    },
)
RECORDS = Contract(
    "raw_records",
    "sheet? source_row area year? gregorian sex age? n? cause? birth_year? death_date? registered_date? "
    "detail?",
    {"registration follows death": pl.col("registered_date") >= pl.col("death_date")},
)
FIGURES = Contract(
    "raw_figures",
    "sheet? source_row kind area? year? period_start? period_end? sex? age? n? series? level? measure value "
    "note? notes?",
    _PERIOD,
)
STATED_TOTALS = Contract("raw_totals", "sheet? source_row measure area year sex age? n? value")
REJECTED = Contract("raw_rejected", "sheet? source_row reason content")
PERIODS = Contract(
    "raw_periods", "area year period_start period_end days whole_year", _PERIOD, unique="area year"
)


def _equal(left: pl.Expr, right: pl.Expr, scale: float = 1.0) -> pl.Expr:
    return (left - right).abs() <= 1e-6 * scale


_lx, _ndx, _nlx, _tx, _n = map(pl.col, ("lx", "ndx", "nlx", "tx", "n"))
_open = _n.is_null()
# Rows are in order of age, and each table ends with its open group, so the next row is the next group.
_IDENTITIES = {
    "ndx = lx·nqx": _equal(_ndx, _lx * pl.col("nqx")),
    "l(x+n) = lx - ndx": _open | _equal(_lx.shift(-1), _lx - _ndx),
    "nlx = n·l(x+n) + nax·ndx": _equal(_nlx, _n.fill_null(0) * (_lx - _ndx) + pl.col("nax") * _ndx, 10),
    "ndx = nmx·nlx": _equal(_ndx, pl.col("nmx") * _nlx, 10),
    "tx = nlx + t(x+n)": _equal(_tx, _nlx + pl.when(_open).then(0).otherwise(_tx.shift(-1)), 100),
    "tx = lx·ex": _equal(_tx, _lx * pl.col("ex"), 100),
    "everyone dies in the open group": ~_open | (pl.col("nqx") == 1),
    "nax lies within the group": pl.col("nax") <= _n,
}
_COLUMNS = "age n? nmx nqx nax lx ndx nlx tx ex"
_LIMITS = {"the limits are in order": pl.col("ex_low") <= pl.col("ex_high")}

LIFE_TABLE = Contract("life table", _COLUMNS, _IDENTITIES)
# A published table keeps its printed figures, whose rounding the exact identities would not allow.
PUBLISHED_LIFE_TABLE = Contract(
    "published life table",
    _COLUMNS,
    {
        "survivors never increase": _open | (_lx.shift(-1) <= _lx),
        "l(x+n) = lx - ndx, as rounded": _open | ((_lx.shift(-1) - _lx + _ndx).abs() <= 110),
        "ndx = lx·nqx, as rounded": (_ndx - _lx * pl.col("nqx")).abs() <= 110,
        "tx = lx·ex, as rounded": (_tx - _lx * pl.col("ex")).abs() <= 0.15 * _lx + 20,
        "tx = nlx + t(x+n), as rounded": _open | ((_tx - _nlx - _tx.shift(-1)).abs() <= 0.3 * _lx + 50),
    },
)

TABLES = Contract(
    "result_tables",
    "table_id origin area year? period_start? period_end? sex closure published_columns? extrapolated? note? "
    "notes? grade? e0_draws?",
    _PERIOD,
    unique="table_id",
)
TABLE_ROWS = Contract(
    "result_table_rows",
    f"table_id {_COLUMNS} ex_low? ex_high? deaths? exposure? note? notes? rate_origin?",
    _LIMITS,
    unique="table_id age",
)
COMPUTED_ROWS = replace(TABLE_ROWS, rules=_LIMITS | _IDENTITIES)
COMPLETENESS = Contract(
    "result_completeness",
    "area year sex method completeness? low? high? used note? notes?",
    {"no completeness above 1 is applied": ~pl.col("used") | (pl.col("completeness") <= 1)},
)
FINDINGS = Contract("result_findings", "area? year? sex? age? rule severity message value? reference? notes?")
