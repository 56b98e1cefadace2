"""Life tables straight from files, with no warehouse."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.intake.advice import advising
from iranlife.catalog.intake.checks.life_table_identities import with_agreeing_columns
from iranlife.catalog.intake.checks.plausibility import implausible
from iranlife.catalog.intake.checks.unused_options import require_options_used
from iranlife.catalog.intake.formats.containers import files_in
from iranlife.catalog.intake.layout.table import Found
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reading import Reading, read_as_given
from iranlife.catalog.intake.records.repeats import Identities
from iranlife.catalog.intake.refusals import Refusal
from iranlife.catalog.intake.sheet import place
from iranlife.catalog.intake.summary import columns_of, summary_of
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline.datasets import area_index
from iranlife.pipeline.direct.file_counts import KEYS, counts_in, names_of, observed_counts, refuse
from iranlife.pipeline.direct.pooled_counts import pooled_counts, suggest_pooling, with_years
from iranlife.schemas.areas import LEFT_OVER, AreaIndex
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import describe, listing, warn
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import parse_sex
from iranlife.schemas.small_area_settings import pools_of
from iranlife.transforms.life_tables import life_table

_BASES = ("nmx", "nqx", "lx")
# Ours: two life expectancies of the same people differ by less, whatever rules built them.
_SAME_YEARS = 0.3
# Mortality changes too much within a group of more years than this.
_WIDE_GROUP = 10


def _joined_sheets(figures: pl.DataFrame, readings: list[Reading]) -> pl.DataFrame:
    """Several sheets may each give some columns of one life table. They must agree, and not repeat."""
    twice = figures.filter(pl.struct(*KEYS, "measure", "age").is_duplicated())
    files = listing(sorted({place(*where) for where in twice["file", "sheet"].rows()}))
    refuse(
        "repeated-rows",
        twice,
        said(
            "{files} each hold a table. Give one at a time, or a column that tells them apart, such as "
            "the sex.",
            files=files,
        ),
    )
    problems = Problems(names_of(readings), False)
    figures = with_agreeing_columns(
        figures.with_columns(text=pl.col("value").cast(pl.String), series=None, level=None), problems
    )
    for note in problems.notes:
        warn(note)
    return figures


def _as_columns(figures: pl.DataFrame) -> pl.DataFrame:
    """A row for each age group, with lx and ex filled in from dx and Tx where the file has only those."""
    wide = figures.pivot("measure", index=[*KEYS, "age", "n"], values="value").sort(*KEYS, "age")
    wide = wide.with_columns(
        pl.lit(None, pl.Float64).alias(name) for name in (*_BASES, "ex") if name not in wide.columns
    )
    n = pl.col("n")
    lx = pl.col("lx")
    if "ndx" in wide.columns:
        wide = wide.with_columns(lx=pl.coalesce(lx, pl.col("ndx").cum_sum(reverse=True).over(KEYS)))
    if "tx" in wide.columns:
        wide = wide.with_columns(ex=pl.coalesce("ex", (pl.col("tx") / lx).fill_nan(None)))
    # Where the survivors reach nought, the last of them die within their group.
    dies_out = (lx.shift(-1).over(KEYS) == 0).fill_null(False)
    wide = wide.with_columns(
        n=pl.when(~dies_out).then(n), ex=pl.coalesce("ex", pl.when(dies_out).then(n / 2))
    )
    return wide.filter(lx.ne_missing(0)).with_columns(nqx=pl.when(n.is_null()).then(1.0).otherwise("nqx"))


def _given_tables(readings: list[Reading]) -> Iterator[pl.DataFrame]:
    """Each table's most telling column that all its rows have, with what closes it."""
    figures = pl.concat(
        one.figures.filter(kind="life-table").with_columns(file=pl.lit(one.problems.file)) for one in readings
    )
    if figures.is_empty():
        return
    if figures.select("file", "sheet").n_unique() > 1:
        figures = _joined_sheets(figures, readings)
    wide = _as_columns(figures)
    basis = pl.coalesce(
        pl.when(pl.col(name).null_count().over(KEYS) == 0).then(pl.lit(name)) for name in _BASES
    )
    for (name,), rows in wide.with_columns(basis=basis).partition_by("basis", as_dict=True).items():
        if name is None and "nlx" in rows.columns and not rows["lx"].count():
            refuse(
                "no-measure",
                rows,
                said(
                    "Lx is the person-years lived, and not the survivors lx. "
                    "A life table needs a column of nmx, nqx or lx."
                ),
            )
        if name is None:
            refuse(
                "no-measure",
                rows,
                said("a life table needs deaths and population, or nmx, nqx or lx at every age."),
            )
        closing = [column for column in ("ex", "nlx") if column in rows.columns and rows[column].count()]
        yield rows.select(*KEYS, "age", "n", name, *closing)


def _built(rows: pl.DataFrame, options: Options, choices: dict[str, Any]) -> pl.DataFrame:
    rows = rows.filter(sex=parse_sex(options.sex)) if options.sex else rows
    rows = rows.with_columns(pl.col("area").replace("", None), pl.col("year").replace(0, None)).sort(
        *KEYS, "age"
    )
    if rows.is_empty():
        return pl.DataFrame()
    too_wide = rows.filter(pl.col("n") > _WIDE_GROUP)
    if too_wide.height:
        age, n = too_wide.sort("n")["age", "n"].row(-1)
        if n > 2 * _WIDE_GROUP:
            raise Refusal(
                "age-groups",
                said(
                    "The age group {age}-{last} is too wide for a life table. Give narrower groups.",
                    age=age,
                    last=age + n - 1,
                ),
                fields=["age"],
                otherwise="",
            )
        warn(
            "The age group {age}-{last} is wide, so life expectancy is only rough.", age=age, last=age + n - 1
        )
    tables = life_table(rows, KEYS, **choices)
    if "ex" in rows.columns:
        first = rows.unique(KEYS, keep="first").join(
            tables, on=[*KEYS, "age"], nulls_equal=True, suffix="_ours"
        )
        differing = first.filter((pl.col("ex") - pl.col("ex_ours")).abs() > _SAME_YEARS)
        if differing.height:
            row = differing.row(0, named=True)
            warn(
                "For {table}, the file gives a life expectancy of {ex:.2f}, and its other columns give "
                "{ours:.2f}.",
                table=describe(row, KEYS),
                ex=row["ex"],
                ours=row["ex_ours"],
            )
    if "exposure" not in rows.columns:
        return tables
    tables = tables.join(
        rows.select(*KEYS, "years").unique(), on=KEYS, nulls_equal=True, maintain_order="left"
    )
    return tables.insert_column(6, (pl.col("exposure") / pl.col("years")).alias("population")).drop("years")


def _together(counted: pl.DataFrame, given: list[pl.DataFrame]) -> pl.DataFrame:
    """Where counts and a life table are of the same people, they must agree, and the counts serve."""
    given = [rows for rows in given if rows.height]
    if counted.is_empty():
        return pl.concat(given, how="diagonal_relaxed").sort(*KEYS, "age") if given else pl.DataFrame()
    tables = [counted]
    for rows in given:
        both = rows.join(counted, on=[*KEYS, "age"], nulls_equal=True).unique(KEYS, keep="first")
        rivals = both.filter((pl.col("ex") - pl.col("ex_right")).abs() > _SAME_YEARS)
        refuse(
            "columns-disagree",
            rivals,
            said("the counts and the life table in the files do not agree. Give one at a time."),
        )
        tables.append(rows.join(counted, on=KEYS, how="anti", nulls_equal=True))
    return pl.concat(tables, how="diagonal_relaxed").sort(*KEYS, "age")


def _observed(readings: list[Reading], options: Options, index: AreaIndex) -> pl.DataFrame | None:
    """Deaths beside their exposure. Where the files lack either, their rates are read as life tables."""
    left_over = [code for code, area in index.areas.items() if area.area_type in LEFT_OVER]
    counts = counts_in(readings, left_over)
    has_deaths = "deaths" in counts["measure"] or any(reading.records for reading in readings)
    counted = has_deaths and "population" in counts["measure"]
    for reading in readings:
        if not counted and reading.rates.height:
            reading.figures = pl.concat([reading.figures, reading.checked(reading.rates, "life-table")])
            reading.counts = reading.counts.clear()
        notes = [*columns_of(reading), *summary_of(reading), *reading.notes, *reading.problems.notes]
        for note in dict.fromkeys(notes):
            warn(note)
    return observed_counts(readings, counts, options, left_over) if counted else None


def _chosen(rows: pl.DataFrame, options: Options, index: AreaIndex) -> pl.DataFrame:
    """Where the files hold several years or areas, --year and --area choose among them."""
    if options.year and (year := parse_year(options.year).year) in rows["year"]:
        rows = rows.filter(year=year)
    area = index.find(options.area) if options.area else None
    areas = rows["area"].drop_nulls().unique()
    if area in areas and not any(area in index.ancestors(other) for other in areas):
        rows = rows.filter(area=area)
    return rows


def read_tables(
    files: list[tuple[Path, str]],
    options: Options,
    scratch: Path,
    found: Found,
    pool: Sequence[str] = (),
    **choices: Any,
) -> tuple[list[Reading], pl.DataFrame]:
    """As `tables_from_files`, with the readings too, and with no trial of a refusal's remedies."""
    pools = pools_of(pool)
    index = area_index(built_in_areas())
    seen = Identities()
    several = len(files) > 1
    readings = [
        read_as_given(
            path, name, options, index, scratch, several=several, labels_only=True, seen=seen, found=found
        )
        for path, name in files
    ]
    observed = _observed(readings, options, index)
    require_options_used(found.tables, options)
    given = [_built(rows, options, choices) for rows in _given_tables(readings)]
    if observed is None and not given:
        raise Refusal(
            "no-measure",
            said(
                "A life table needs deaths and population, or nmx, nqx or lx. Give both files if they "
                "are apart, and name any column that was not read with --column."
            ),
            otherwise="",
        )
    if pools:
        observed = pooled_counts(observed, pools)
        given = []
    elif observed is not None:
        suggest_pooling(observed)
    for reading in readings:
        if reading.rejected.height:
            warn(
                "{count:,} rows are set aside. The first: {reason}.",
                count=reading.rejected.height,
                reason=reading.problems.reasons[0],
            )
    tables = _together(pl.DataFrame() if observed is None else _built(observed, options, choices), given)
    if tables.is_empty():
        raise Refusal(
            "other-sex",
            said("The files hold no table for --sex {sex}.", sex=options.sex),
            fields=["sex"],
            otherwise=said("Leave that option out."),
        )
    tables = _chosen(tables, options, index)
    for note in implausible(tables):
        warn(note)
    return readings, with_years(tables, pools)


def tables_from_files(paths: Iterable[Path | str], options: Options, **choices: Any) -> pl.DataFrame:
    """One table for each area, year and sex in the files. `choices` are `pool` and those of `life_table`."""
    files = files_in(paths)
    found = Found()
    with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:

        def attempt(changed: Options) -> None:
            read_tables(files, changed, Path(scratch), Found(), **choices)

        with advising(attempt, options, [path for path, _ in files], found.tables):
            return read_tables(files, options, Path(scratch), found, **choices)[1]
