"""The bundled files read into the shapes that the warehouse holds."""

from collections.abc import Callable
from dataclasses import astuple
from functools import cache

import polars as pl

from iranlife.catalog.constants import bundled
from iranlife.catalog.intake.reading import Reading
from iranlife.schemas.areas import NATION
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.notes import encoded, english, note
from iranlife.schemas.tables import AREAS, COUNTS, FIGURES

_AREAS_OF_1363 = {"urban": "IR-urban", **{f"group_{i}": f"IR-urban-{i}" for i in (1, 2, 3)}}
_OTHER_AREAS = [
    (NATION, "Iran", "ایران", "country"),
    ("IR-urban", "Towns of 1363", "شهرهای ۱۳۶۳", "group"),
    ("IR-urban-1", "Towns of 1363, group 1", "شهرهای ۱۳۶۳، گروه ۱", "group"),
    ("IR-urban-2", "Towns of 1363, group 2", "شهرهای ۱۳۶۳، گروه ۲", "group"),
    ("IR-urban-3", "Towns of 1363, group 3", "شهرهای ۱۳۶۳، گروه ۳", "group"),
    ("WHO", "WHO global standard", "استاندارد جهانی سازمان جهانی بهداشت", "other"),
    ("USA", "United States", "ایالات متحده", "country"),
]


@cache
def built_in_areas() -> pl.DataFrame:
    provinces = bundled("provinces").with_columns(
        area_type=pl.lit("province"), parent=pl.lit(NATION), listed=True
    )
    others = pl.DataFrame(_OTHER_AREAS, ["area", "name_en", "name_fa", "area_type"], orient="row")
    notes = bundled("iran_1363_groups").select(
        area=pl.col("population").replace(_AREAS_OF_1363),
        note=pl.format(
            "Infant deaths {} per 1,000. In 1363: {}", "infant_deaths_per_1000", "provinces_of_1363"
        ),
    )
    others = others.join(notes, on="area", how="left", maintain_order="left").with_columns(listed=False)
    return AREAS.conform(pl.concat([others, provinces], how="diagonal"))


def built_in_groups() -> pl.DataFrame:
    groups = bundled("iran_1363_groups")
    areas = pl.col("population").replace(_AREAS_OF_1363)
    members = pl.col("areas_today").str.split(" ")
    return groups.select(area=areas, member=members).explode("member")


def _dated(rows: pl.DataFrame, period: str | pl.Expr) -> pl.DataFrame:
    rows = rows.with_columns(when=pl.lit(period) if isinstance(period, str) else period.cast(pl.String))
    known = [(text, *astuple(parse_year(text))) for text in rows["when"].unique()]
    periods = pl.DataFrame(known, ["when", "period_start", "period_end", "year", "unit"], orient="row")
    return rows.drop("year", strict=False).join(periods, on="when", maintain_order="left")


def _long(rows: pl.DataFrame, measures: list[str], **constants: object) -> pl.DataFrame:
    rows = rows.with_columns(
        pl.col(measures).cast(pl.Float64), **{k: pl.lit(v) for k, v in constants.items()}
    )
    index = [name for name in rows.columns if name not in measures]
    return rows.unpivot(measures, index=index, variable_name="measure").drop_nulls("value")


def _tables(rows: pl.DataFrame, measures: list[str], **constants: object) -> pl.DataFrame:
    width = -pl.col("age").diff(-1)
    return _long(
        rows.with_columns(n=pl.when(width > 0).then(width)), measures, kind="life-table", **constants
    )


def _constants(rows: pl.DataFrame) -> pl.DataFrame:
    """Any table of constants: its words name the series, and its numbers are the figures."""
    keys = {"source_row", "sex", "age", "n", "note"}
    if rows.schema.get("age") == pl.String:
        # A total over ages has no age.
        rows = rows.with_columns(pl.col("age").replace("total", None))
    names = [name for name, kind in rows.schema.items() if name not in keys and not kind.is_numeric()]
    series = pl.concat_str(names, separator=" / ", ignore_nulls=True) if names else pl.lit(None)
    measures = [name for name, kind in rows.schema.items() if name not in keys and kind.is_numeric()]
    return _long(rows.with_columns(series=series), measures, kind="constant")


def _iran_1363(rows: pl.DataFrame) -> Reading:
    restored = [
        [note(f"{name}-restored") for name in ("lx", "ex") if row[f"{name}_status"] != "printed"]
        for row in rows.iter_rows(named=True)
    ]
    said = {"note": pl.Series(map(english, restored)), "notes": pl.Series(map(encoded, restored))}
    rows = _dated(rows.with_columns(area=pl.col("population").replace(_AREAS_OF_1363), **said), "1363")
    return _figures(_tables(rows, ["lx", "ex"]))


def _iran_1382_counts(rows: pl.DataFrame) -> Reading:
    rows = _dated(rows, "1382").with_columns(n=-pl.col("age").diff(-1))
    return Reading(counts=_counts(_long(rows, ["deaths", "population"], area=NATION, sex="both")))


def _iran_1382_under_five(rows: pl.DataFrame) -> Reading:
    rows = _dated(rows, "1382").with_columns(area=pl.lit(NATION), sex=pl.lit("both"))
    rates = _long(rows, ["m0", "m1_4"], kind="child-mortality", note="From the survey of 1379.")
    return Reading(counts=_counts(_long(rows, ["population"], age=0, n=5)), figures=FIGURES.conform(rates))


def _counts(rows: pl.DataFrame) -> pl.DataFrame:
    counted_on = pl.when(measure="population").then(pl.lit(parse_year("1382").midpoint))
    return COUNTS.conform(rows.with_columns(counted_on=counted_on))


def _figures(*parts: pl.DataFrame) -> Reading:
    return Reading(figures=pl.concat(map(FIGURES.conform, parts)))


def _child_mortality(rows: pl.DataFrame) -> Reading:
    rows = rows.with_columns(q0_1=pl.col("infant_per_1000") / 1000, q0_5=pl.col("under_five_per_1000") / 1000)
    return _figures(
        _long(_dated(rows, pl.col("year")), ["q0_1", "q0_5"], kind="child-mortality", area=NATION)
    )


def _children_by_area(rows: pl.DataFrame) -> Reading:
    rows = _dated(rows.with_columns(q0_5=pl.col("under_five_per_1000") / 1000), "1390")
    return _figures(_long(rows, ["q0_5"], kind="child-mortality", sex="both"))


def _vital_totals(rows: pl.DataFrame) -> Reading:
    """The population has no ages. It is kept as a figure, so that no table takes it as exposure."""
    rows = _dated(rows, pl.col("year")).with_columns(area=pl.lit(NATION))
    women = (pl.col("deaths") / (1 + pl.col("deaths_male_per_female"))).round()
    counts = [
        _long(rows, ["births"], sex="both", age=0),
        _long(rows.with_columns(deaths=women), ["deaths"], sex="female", age=0),
        _long(rows.with_columns(deaths=pl.col("deaths") - women), ["deaths"], sex="male", age=0),
    ]
    others = ["deaths_urban", "deaths_rural", "deaths_male_per_female", "population_thousands"]
    figures = FIGURES.conform(_long(rows, others, kind="constant"))
    return Reading(counts=pl.concat(map(_counts, counts)), figures=figures)


def _brass(rows: pl.DataFrame) -> Reading:
    whole_years = rows.filter(pl.col("age") % 1 == 0).rename(
        {"general_logit": "General", "african_logit": "African"}
    )
    logits = _long(whole_years, ["General", "African"], kind="standard", sex="both")
    return _figures(logits.with_columns(series="measure", measure=pl.lit("logit")))


_READERS: dict[str, Callable[[pl.DataFrame], Reading]] = {
    "provinces": lambda rows: Reading(),
    "iran_1363_groups": lambda rows: Reading(),
    "iran_1363_life_tables": _iran_1363,
    "iran_1382_registrations": _iran_1382_counts,
    "iran_1382_under_five": _iran_1382_under_five,
    "iran_1382_life_expectancy": lambda rows: _figures(
        _long(_dated(rows, "1382"), ["ex", "ex_low", "ex_high"], kind="life-expectancy", area=NATION)
    ),
    "iran_1390_life_tables": lambda rows: _figures(
        _tables(_dated(rows, "1390"), ["lx", "nlx", "ex"], area=NATION)
    ),
    "who_modified_logit": lambda rows: _figures(
        _tables(rows.rename({"lx_standard": "lx"}), ["lx"], area="WHO"), _constants(rows)
    ),
    "us_1959_61_life_table": lambda rows: _figures(
        _tables(_dated(rows, "1959-1961"), ["lx", "nlx", "tx", "ex"], area="USA", sex="both")
    ),
    "life_expectancy_estimates": lambda rows: _figures(
        _long(
            _dated(rows, pl.col("period")).rename({"e0": "ex", "source": "series"}),
            ["ex"],
            kind="life-expectancy",
            age=0,
        )
    ),
    "child_mortality_igme": _child_mortality,
    "iran_1390_children": _children_by_area,
    "brass_standards": _brass,
    "iran_vital_totals": _vital_totals,
}


def read_bundled(file: str) -> Reading:
    name = file.removesuffix(".csv")
    rows = bundled(name).with_row_index("source_row", 2)
    return _READERS[name](rows) if name in _READERS else _figures(_constants(rows))
