"""One file read through: the path that `load`, `table` and `build` share."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.intake.cells import labels
from iranlife.catalog.intake.cells.body import long_cells
from iranlife.catalog.intake.cells.long_rows import parsed
from iranlife.catalog.intake.cells.meanings import LIFE
from iranlife.catalog.intake.cells.places import Places
from iranlife.catalog.intake.cells.scales_and_periods import with_confirmed_scales
from iranlife.catalog.intake.checks import matching
from iranlife.catalog.intake.checks.counts import checked_counts
from iranlife.catalog.intake.checks.figures import checked_figures
from iranlife.catalog.intake.formats.containers import Unopened, sheets_in
from iranlife.catalog.intake.formats.workbooks import Rows
from iranlife.catalog.intake.layout.finding_tables import sources_in
from iranlife.catalog.intake.layout.source import Source
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.problems import Problems, refusal
from iranlife.catalog.intake.records.batches import RecordSheet
from iranlife.catalog.intake.records.repeats import Identities
from iranlife.catalog.intake.sheet import from_rows
from iranlife.schemas.areas import AreaIndex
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
    # The rows of a list of areas.
    area_rows: list[dict[str, Any]] = field(default_factory=list)
    problems: Problems = field(default_factory=lambda: Problems("", False))
    # Unchecked rates that stand beside the counts, where the file lacks the deaths or the people to check
    # them.
    rates: pl.DataFrame = field(default_factory=pl.DataFrame)
    # Whether the ages are bare numbers, and whether the population was given as person-years.
    bare_ages: bool = False
    person_years: bool = False
    # The columns that may tell rows apart, the likeliest first, and the names in --where that were found.
    unread: list[str] = field(default_factory=list)
    filtered: set[str] = field(default_factory=set)
    summary: list[str] = field(default_factory=list)
    columns: list[tuple[str | None, str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def rejected(self) -> pl.DataFrame:
        return self.problems.rejected

    def checked(self, rows: pl.DataFrame, kind: str) -> pl.DataFrame:
        figures = checked_figures(rows, kind, self.problems, self.unread)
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


def _read_counts(
    reading: Reading, rows: pl.DataFrame, options: Options, areas: AreaIndex, initial: bool
) -> None:
    """The counts, checked against their totals, against each other and against any rates beside them."""
    problems, file = reading.problems, reading.problems.file
    rows = with_confirmed_scales(rows, problems.notes, file)
    held, doubts = set(rows["measure"].unique()), rows["doubt"].drop_nulls()
    reading.bare_ages = not {"range", "open", "above"} & set(rows["form"].unique())
    reading.person_years = "exposure" in held
    stated = rows["death_years"].count() > 0
    rows = rows.drop("may_scale", "doubt", "form", "sex_stated", *["death_years"] * (not stated))
    parts, totals = checked_counts(rows, options, problems, areas, reading.unread)
    if stated:
        parts, totals = (matching.with_death_years(one, pl.col("death_years")) for one in (parts, totals))
    _keep_counts(reading, parts, totals)
    if "deaths" in held and held & {"population", "exposure"}:
        matching.require_like_parts(reading.counts, file)
        if reading.rates.height:
            matching.require_like_units(reading.counts, file, bare=False)
        settled, both = stated and doubts.is_empty(), [reading.counts, reading.total_tables]
        if reading.rates.height and (shown := matching.shown_by_rates(both[0], reading.rates, file, settled)):
            doubts, reading.rates, initial = doubts.clear(), reading.rates.clear(), initial or shown.initial
            both = [matching.with_death_years(one, 1) for one in both] if shown.years == 1 else both
        if initial:
            problems.notes.append(
                said(
                    "{file}: the exposure is that at the start of the year, so half the deaths are taken "
                    "from it.",
                    file=file,
                )
            )
        reading.counts, reading.total_tables = map(matching.with_central_exposure, both) if initial else both
    for text in doubts.head(1):
        raise IranlifeError(
            "{file} says {text!r}, and does not say how many years its deaths and its population each "
            "cover. If the deaths are a total over some years and the population is that of one, give their "
            "number with --death-years. If both are totals, or both are yearly averages, give --death-years "
            "1.",
            file=file,
            text=text,
        )
    if options.months == "registry":
        reading.counts = labels.with_registry_days(reading.counts, file)
        reading.total_tables = labels.with_registry_days(reading.total_tables, file)
    if "deaths" in held:
        problems.notes += matching.years_said(reading.counts, file, reading.person_years)


def _read_tables(
    reading: Reading, sources: list[Source], options: Options, areas: AreaIndex, lenient: bool
) -> None:
    """Counts and life tables are parsed together, since only their figures tell some apart."""
    problems, sheets = reading.problems, dict[tuple[str, str | None], list[Source]]()
    for source in sources:
        sheets.setdefault(
            ("life-table" if source.kind == "counts" else source.kind, source.sheet.name), []
        ).append(source)
    for kind in dict.fromkeys(kind for kind, _ in sheets):
        tables = [parsed(same, areas, lenient, problems) for (own, _), same in sheets.items() if own == kind]
        if (rows := pl.concat(tables, how="diagonal")).is_empty():
            continue
        labels.require_given_sex(rows, problems.file, options)
        if kind == "life-table":
            counting = any(source.kind == "counts" for source in sources)
            counted = rows["measure"].is_in(COUNTED).fill_null(counting)
            counts, rows = (
                (rows, rows.clear()) if counted.all() else (rows.filter(counted), rows.filter(~counted))
            )
            rows = rows.filter(pl.col("measure").is_in(LIFE).fill_null(True))
            if counts.height and options.kind != "life-table":
                # Rates in a table of counts only stand beside them. A sheet of its own is a life table.
                beside = pl.col("sheet").is_in(counts["sheet"].unique().implode(), nulls_equal=True)
                reading.rates, rows = rows.filter(beside), rows.filter(~beside)
                if "births" in counts["measure"] and "deaths" not in counts["measure"]:
                    reading.rates = reading.rates.clear()
                initial = any(_INITIAL.search(said) for one in sources for said in one.said)
                _read_counts(reading, counts, options, areas, initial)
        if rows.height:
            reading.figures = pl.concat([reading.figures, reading.checked(rows, kind)])


def _area_rows(sources: list[Source], file: str, areas: AreaIndex) -> list[dict[str, Any]]:
    listed = pl.concat([long_cells(source, areas) for source in sources], how="diagonal")
    if not {"area", "name_en", "name_fa"} & set(listed.columns):
        raise IranlifeError("{file} needs a column of codes or names: area, name_en or name_fa.", file=file)
    return listed.drop("problem").to_dicts()


def _explain(reading: Reading, source: Source) -> None:
    file, layout = source.sheet.file, source.layout
    reading.columns += [(source.sheet.name, *column) for column in source.explained(reading.problems.meant)]
    if source.options.months is None and set(map(key, layout.header_rows[-1])) - {""} == _REGISTRY_HEADER:
        reading.notes.append(
            said(
                "{file} has the columns of the registry's monthly file, whose months hold 25 to 35 days of "
                "deaths. They are taken as calendar months. If it is a copy, give --months registry.",
                file=file,
            )
        )
    reading.notes += source.notes
    if unread := [repr(header) for header in layout.unknown_headers]:
        reading.notes.append(
            said("{file}: these columns are not read: {columns}.", file=file, columns=listing(unread, 12))
        )
    if source.publisher.name:
        reading.summary.append(
            said("{file} is read as a file of {publisher}.", file=file, publisher=source.publisher.name)
        )


def read(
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
) -> Reading:
    """New areas are added to `areas`. With `labels_only`, an area or a year need not be known or given."""
    problems, seen = Problems(file, options.set_aside), seen or Identities()
    reading = Reading(problems=problems)
    with unreadable_as_error(file):
        found = list(sheets_in(path, file, scratch, options.encoding))
        found = [_rearranged(sheet, file, rearrange) for sheet in found] if rearrange else found
        sources = sources_in(found, file, options, areas, several, labels_only, reading.notes)
        splitting = (
            c
            for one in sources
            for c in (*one.layout.unread, one.layout.keys.get("series"))
            if c and c.header
        )
        reading.unread = [
            c.header
            for c in sorted(splitting, key=lambda c: (c.numeric, len(set(c.body)) < 2))
            if c.role != "ignore"
        ]
        if options.kind == "areas":
            reading.area_rows = _area_rows(sources, file, areas)
        else:
            places = Places(areas, options, labels_only)
            reading.records = [
                RecordSheet(one, places, problems, seen) for one in sources if one.kind == "records"
            ]
            _read_tables(
                reading, [one for one in sources if one.kind != "records"], options, areas, labels_only
            )
    for source in sources:
        _explain(reading, source)
    given = [label for source in sources for label in (source.stated | source.titled).items()]
    for name in dict(given):
        texts = listing(dict.fromkeys(text for field, text in given if field == name))
        reading.notes.append(
            said("{file}: its titles or names give the {name}: {texts}.", file=file, name=name, texts=texts)
        )
    reading.filtered = {name for source in sources for name in source.filtered}
    if not (reading.counts.height or reading.figures.height or reading.records or options.kind == "areas"):
        for name in reading.filtered:
            raise IranlifeError(
                "{file} has no row whose {name} is {label!r}.",
                file=file,
                name=name,
                label=options.where[name],
            )
        raise refusal(
            file,
            problems.rejected,
            join("\n", [*reading.notes, said("{file} holds no figure that can be loaded.", file=file)]),
        )
    reading.notes = list(dict.fromkeys(reading.notes + problems.notes))
    return reading


def require_filters_used(readings: list[Reading], options: Options) -> None:
    for name in set(options.where).difference(*(reading.filtered for reading in readings)):
        raise IranlifeError("--where names {name!r}, and no file has such a column.", name=name)
