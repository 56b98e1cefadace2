"""One file read through: the path that `load`, `table` and `build` share."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.intake.advice import advising
from iranlife.catalog.intake.cells.long_rows import long_rows
from iranlife.catalog.intake.cells.periods import with_registry_days
from iranlife.catalog.intake.cells.places import Places
from iranlife.catalog.intake.cells.scales import with_confirmed_scales
from iranlife.catalog.intake.cells.sexes import require_given_sex, require_sex_of_life_table
from iranlife.catalog.intake.cells.sexes_by_figures import with_sexes_settled
from iranlife.catalog.intake.cells.value_cells import long_cells
from iranlife.catalog.intake.checks.counts import checked_counts
from iranlife.catalog.intake.checks.deaths_and_population import require_like_parts, require_like_units
from iranlife.catalog.intake.checks.exposure import notes_on_years, with_central_exposure, with_death_years
from iranlife.catalog.intake.checks.figures import checked_figures
from iranlife.catalog.intake.checks.stated_rates import basis_from_rates
from iranlife.catalog.intake.formats.containers import Unopened, sheets_in
from iranlife.catalog.intake.formats.workbooks import Rows
from iranlife.catalog.intake.layout.find_tables import tables_in
from iranlife.catalog.intake.layout.table import Found, Table
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.records.batches import RecordSheet
from iranlife.catalog.intake.records.repeats import Identities
from iranlife.catalog.intake.refusals import Refusal, Remedy, remedy
from iranlife.catalog.intake.sheet import from_rows
from iranlife.catalog.intake.vocabulary import LIFE
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import join, said, sentences
from iranlife.schemas.tables import COUNTS, FIGURES, STATED_TOTALS
from iranlife.schemas.text import key, keys

_INITIAL = re.compile(
    r"initial(ly)?.expos|expos[\w ]*\W+initial|(alive|lives) at (the )?start", re.IGNORECASE
)
_REGISTRY_HEADER = keys("y|m|prov|sex|age_group|n")


@dataclass
class Reading:
    """What a file holds. `records` are streamed, and `problems` is complete only once they have been."""

    counts: pl.DataFrame = field(default_factory=COUNTS.empty)
    figures: pl.DataFrame = field(default_factory=FIGURES.empty)
    totals: pl.DataFrame = field(default_factory=STATED_TOTALS.empty)
    # The stated totals over areas or sexes that are tables in their own right.
    total_tables: pl.DataFrame = field(default_factory=COUNTS.empty)
    records: list[RecordSheet] = field(default_factory=list)
    outlines: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The rows of a list of areas.
    area_rows: list[dict[str, Any]] = field(default_factory=list)
    problems: Problems = field(default_factory=lambda: Problems("", False))
    # Unchecked rates that stand beside the counts, where the file lacks the deaths or the people to check
    # them.
    rates: pl.DataFrame = field(default_factory=pl.DataFrame)
    # Whether the ages are bare numbers, and whether the population was given as person-years.
    bare_ages: bool = False
    person_years: bool = False
    tables: list[Table] = field(default_factory=list)
    # The names in --where that were found.
    filtered: set[str] = field(default_factory=set)
    summary: list[str] = field(default_factory=list)
    columns: list[tuple[str | None, str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def rejected(self) -> pl.DataFrame:
        return self.problems.rejected

    def checked(self, rows: pl.DataFrame, kind: str) -> pl.DataFrame:
        figures = checked_figures(rows, kind, self.problems)
        return FIGURES.conform(figures.with_columns(kind=pl.lit(kind)))


@contextmanager
def unreadable_as_error(file: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.ComputeError, pl.exceptions.NoDataError, OSError) as error:
        problem = said("{file} cannot be read: {error}.", file=file, error=str(error).splitlines()[0][:200])
        advice = said("Name its encoding with --encoding.") if "utf" in str(error).casefold() else None
        raise IranlifeError(sentences(problem, advice)) from None


def _rearranged(sheet: Unopened, file: str, rearrange: Callable[[str, Rows], Rows]) -> Unopened:
    return Unopened(
        sheet.name, lambda: from_rows(file, sheet.name, rearrange(sheet.name or "", sheet.rows()))
    )


def _keep_counts(reading: Reading, parts: pl.DataFrame, totals: pl.DataFrame) -> None:
    reading.counts = COUNTS.conform(parts)
    annual = totals.filter(~pl.any_horizontal("all_years", "all_periods"), pl.col("area") != "*")
    whole = annual.filter(pl.col("unit") == "year", pl.col("cause").is_null(), pl.col("detail").is_null())
    reading.totals = STATED_TOTALS.conform(whole.filter(pl.col("age") == 0, pl.col("n").is_null()))
    reading.total_tables = COUNTS.conform(
        annual.filter(~pl.any_horizontal("all_ages", "all_causes", "all_details"))
    )


def _set_against_population(reading: Reading, settled: bool, initial: bool) -> bool:
    """Check the deaths against the people beside them. Returns whether the file's rates confirm the two.

    `settled` is true where the years that the deaths cover are known, and `initial` where the people are
    said to be those at the start of the year.
    """
    file = reading.problems.file
    require_like_parts(reading.counts, file)
    basis = None
    if reading.rates.height:
        require_like_units(reading.counts, file, bare=False)
        basis = basis_from_rates(reading.counts, reading.rates, file, settled)
    if basis:
        reading.rates = reading.rates.clear()
        initial = initial or basis.initial
        if basis.years == 1:
            reading.counts = with_death_years(reading.counts, 1)
            reading.total_tables = with_death_years(reading.total_tables, 1)
    if initial:
        reading.problems.notes.append(
            said(
                "{file}: the exposure is that at the start of the year, so half the deaths are taken "
                "from it.",
                file=file,
            )
        )
        reading.counts = with_central_exposure(reading.counts)
        reading.total_tables = with_central_exposure(reading.total_tables)
    return basis is not None


def _years_remedies(reading: Reading) -> list[Remedy]:
    statements = [statement for table in reading.tables for statement in table.statements]
    runs = [parse_year(one.labels["year"]).years for one in statements if "year" in one.labels]
    years = max([*runs, *(one.years or 1 for one in statements)], default=1)
    summed = said(
        "If the deaths are the total of {years:g} years and the population is that of one", years=years
    )
    alike = remedy(said("If both are totals, or both are yearly averages"), death_years=1)
    return [remedy(summed, death_years=years), alike] if years > 1 else [alike]


def _read_counts(
    reading: Reading, rows: pl.DataFrame, options: Options, areas: AreaIndex, initial: bool
) -> None:
    """The counts, checked against their totals, against each other and against any rates beside them."""
    problems = reading.problems
    file = problems.file
    rows = with_confirmed_scales(rows, problems.notes, file)
    held = set(rows["measure"].unique())
    doubts = rows["doubt"].drop_nulls()
    reading.bare_ages = not {"range", "open", "above"} & set(rows["form"].unique())
    reading.person_years = "exposure" in held
    stated = rows["death_years"].count() > 0
    rows = rows.drop("may_scale", "doubt", "form", "sex_stated")
    if not stated:
        rows = rows.drop("death_years")
    parts, totals = checked_counts(rows, options, problems, areas)
    if stated:
        parts = with_death_years(parts, pl.col("death_years"))
        totals = with_death_years(totals, pl.col("death_years"))
    _keep_counts(reading, parts, totals)
    confirmed = False
    if "deaths" in held and held & {"population", "exposure"}:
        confirmed = _set_against_population(reading, stated and doubts.is_empty(), initial)
    if len(doubts) and not confirmed:
        raise Refusal(
            "unclear-years",
            said(
                "{file} says {text!r}, and does not say how many years its deaths and its population "
                "each cover.",
                file=file,
                text=doubts[0],
            ),
            remedies=_years_remedies(reading),
            fields=["deaths", "population"],
            otherwise=said("Give {options}.", options="--death-years"),
        )
    if options.months == "registry":
        reading.counts = with_registry_days(reading.counts, file)
        reading.total_tables = with_registry_days(reading.total_tables, file)
    if "deaths" in held:
        problems.notes += notes_on_years(reading.counts, file, reading.person_years)


def _take_counts(
    reading: Reading, rows: pl.DataFrame, tables: list[Table], options: Options, areas: AreaIndex
) -> pl.DataFrame:
    """Read the counts among these rows. Returns the rows that are life tables in their own right."""
    counting = any(table.kind == "counts" for table in tables)
    counted = rows["measure"].is_in(COUNTED).fill_null(counting)
    counts = rows if counted.all() else rows.filter(counted)
    others = rows.filter(~counted).filter(pl.col("measure").is_in(LIFE).fill_null(True))
    if counts.is_empty() or options.kind == "life-table":
        return others
    # Rates in a table of counts only stand beside them. A sheet of its own is a life table.
    beside = pl.col("sheet").is_in(counts["sheet"].unique().implode(), nulls_equal=True)
    reading.rates = others.filter(beside)
    if "births" in counts["measure"] and "deaths" not in counts["measure"]:
        reading.rates = reading.rates.clear()
    initial = any(_INITIAL.search(text) for table in tables for text in table.texts)
    _read_counts(reading, counts, options, areas, initial)
    return others.filter(~beside)


def _read_tables(
    reading: Reading, tables: list[Table], options: Options, areas: AreaIndex, lenient: bool
) -> None:
    """Counts and life tables are parsed together, since only their figures tell some apart."""
    kinds: dict[str, dict[str | None, list[Table]]] = {}
    for table in tables:
        kind = "life-table" if table.kind == "counts" else table.kind
        kinds.setdefault(kind, {}).setdefault(table.sheet.name, []).append(table)
    for kind, sheets in kinds.items():
        parts = [long_rows(of_sheet, areas, lenient, reading.problems) for of_sheet in sheets.values()]
        rows = pl.concat(parts, how="diagonal")
        if rows.is_empty():
            continue
        of_kind = [one for own in sheets.values() for one in own]
        rows = with_sexes_settled(rows, of_kind, reading.problems.notes)
        require_given_sex(rows, reading.problems.file, options)
        if kind == "life-table":
            rows = _take_counts(reading, rows, tables, options, areas)
        if rows.height:
            reading.figures = pl.concat([reading.figures, reading.checked(rows, kind)])
            if kind == "life-table":
                require_sex_of_life_table(rows, of_kind)


def _area_rows(tables: list[Table], problems: Problems, areas: AreaIndex) -> list[dict[str, Any]]:
    file = problems.file
    listed = pl.concat([long_cells(table, areas, problems) for table in tables], how="diagonal")
    if not {"area", "name_en", "name_fa"} & set(listed.columns):
        raise Refusal(
            "no-header", said("{file} needs a column of codes or names: area, name_en or name_fa.", file=file)
        )
    return listed.drop("problem").to_dicts()


def _explain(reading: Reading, table: Table) -> None:
    file = table.sheet.file
    layout = table.layout
    reading.columns += [(table.sheet.name, *column) for column in table.explained(reading.problems.meant)]
    if table.options.months is None and set(map(key, layout.header_rows[-1])) - {""} == _REGISTRY_HEADER:
        reading.notes.append(
            said(
                "{file} has the columns of the registry's monthly file, whose months hold 25 to 35 days of "
                "deaths. They are taken as calendar months. If it is a copy, give --months registry.",
                file=file,
            )
        )
    reading.notes += table.notes
    if unread := [repr(header) for header in layout.unknown_headers]:
        reading.notes.append(
            said("{file}: these columns are not read: {columns}.", file=file, columns=listing(unread, 12))
        )
    if table.publisher.name:
        reading.summary.append(
            said("{file} is read as a file of {publisher}.", file=file, publisher=table.publisher.name)
        )


def _notes_on_titles(tables: list[Table], file: str) -> list[str]:
    given: dict[str, dict[str, None]] = {}
    for table in tables:
        for name, text in (table.stated | table.title_labels).items():
            given.setdefault(name, {})[text] = None
    return [
        said(
            "{file}: its titles or names give the {name}: {texts}.",
            file=file,
            name=name,
            texts=listing(texts),
        )
        for name, texts in given.items()
    ]


def _notes_on_sexes(counts: pl.DataFrame, file: str) -> list[str]:
    """Deaths of one sex beside other counts of both suggest a column with a wrong header."""
    sexes = set(counts.filter(measure="deaths")["sex"])
    if sexes not in ({"male"}, {"female"}) or not {"male", "female"} <= set(counts["sex"]):
        return []
    return [
        said(
            "{file} has counts for both sexes, but deaths for only one sex ({sex}). Check each column's "
            "meaning.",
            file=file,
            sex=sexes.pop(),
        )
    ]


def _require_figures(reading: Reading, options: Options) -> None:
    if reading.counts.height or reading.figures.height or reading.records or options.kind == "areas":
        return
    file = reading.problems.file
    if reading.filtered:
        name = min(reading.filtered)
        raise Refusal(
            "option-matches-nothing",
            said(
                "{file} has no row whose {name} is {label!r}.",
                file=file,
                name=name,
                label=options.where[name],
            ),
            otherwise="",
        )
    nothing = said("{file} holds no figure that can be loaded.", file=file)
    raise reading.problems.refusal_of_all(join("\n", [*reading.notes, nothing]))


def read_as_given(
    path: Path,
    file: str,
    options: Options,
    areas: AreaIndex,
    scratch: Path,
    *,
    several: bool = False,
    labels_only: bool = False,
    seen: Identities | None = None,
    rearrange: Callable[[str, Rows], Rows] | None = None,
    found: Found | None = None,
) -> Reading:
    """As `read`, for a caller that tries the remedies of a refusal itself, on all that it does."""
    problems = Problems(file, options.set_aside)
    reading = Reading(problems=problems)
    with unreadable_as_error(file):
        sheets = list(sheets_in(path, file, scratch, options.encoding))
        if rearrange:
            sheets = [_rearranged(sheet, file, rearrange) for sheet in sheets]
        tables = tables_in(
            sheets, file, options, areas, several, labels_only, reading.notes, found or Found()
        )
        reading.tables = tables
        for table in tables:
            for role, column in table.layout.keys.items():
                problems.key_columns.setdefault((table.sheet.name, role), []).append(column.index)
        if options.kind == "areas":
            reading.area_rows = _area_rows(tables, problems, areas)
        else:
            places = Places(areas, options, labels_only)
            seen = seen or Identities()
            reading.records = [
                RecordSheet(one, places, problems, seen) for one in tables if one.kind == "records"
            ]
            tabulated = [one for one in tables if one.kind != "records"]
            _read_tables(reading, tabulated, options, areas, labels_only)
    for table in tables:
        _explain(reading, table)
        reading.filtered |= table.filtered
    reading.notes += _notes_on_titles(tables, file)
    reading.notes += _notes_on_sexes(reading.counts, file)
    _require_figures(reading, options)
    reading.notes = list(dict.fromkeys(reading.notes + problems.notes))
    return reading


def read(path: Path, file: str, options: Options, areas: AreaIndex, scratch: Path, **how: Any) -> Reading:
    """One file. New areas are added to `areas`, and a refusal has only remedies that have been tried.

    `how` may say that the file is one of `several`, or with `labels_only` that an area or a year need not be
    known or given. It may give the identities `seen` in other files, and a way to `rearrange` a sheet's rows.
    """
    known = list(areas.areas.values())
    found = Found()

    def attempt(changed: Options) -> None:
        afresh = {name: value for name, value in how.items() if name != "seen"}
        read_as_given(path, file, changed, AreaIndex(known), scratch, **afresh)

    with advising(attempt, options, [path], found.tables):
        return read_as_given(path, file, options, areas, scratch, found=found, **how)
