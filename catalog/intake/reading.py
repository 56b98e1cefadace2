"""One file read through: the path that `load`, `table` and `build` share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import polars as pl

from iranlife.catalog.intake import labels
from iranlife.catalog.intake.amounts import with_amounts
from iranlife.catalog.intake.area_lists import add_areas
from iranlife.catalog.intake.body import long_cells
from iranlife.catalog.intake.containers import Unopened, sheets_in
from iranlife.catalog.intake.context import require_plain_figures
from iranlife.catalog.intake.counts import PEOPLE, checked_counts
from iranlife.catalog.intake.figures import checked_figures, precise_rows
from iranlife.catalog.intake.layout import Layout, find_layout
from iranlife.catalog.intake.lookup import each, with_parsed
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.places import Places
from iranlife.catalog.intake.problems import Problems, refusal
from iranlife.catalog.intake.records import RecordSheet
from iranlife.catalog.intake.repeats import Identities
from iranlife.catalog.intake.sheet import Sheet, error_in, from_rows
from iranlife.catalog.intake.source import Source, understand
from iranlife.catalog.intake.workbooks import Rows
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.schemas.numbers import decimal_marks, parse_number
from iranlife.schemas.tables import COUNTS, FIGURES, REJECTED, STATED_TOTALS
from iranlife.schemas.text import key, keys

_DATA_SHEETS = keys("data|داده|داده ها")
_CONTENTS_SHEETS = keys("contents|table of contents|index|notes|فهرست|فهرست جداول|فهرست مطالب|توضیحات")
_REGISTRY_HEADER = keys("y|m|prov|sex|age_group|n")
_OPTIONAL = ("cause", "detail", "birth_year", "series", "level")


@dataclass
class Reading:
    """What a file holds. `records` are streamed, and `problems` is complete only once they have been."""

    counts: pl.DataFrame = field(default_factory=COUNTS.empty)
    figures: pl.DataFrame = field(default_factory=FIGURES.empty)
    totals: pl.DataFrame = field(default_factory=STATED_TOTALS.empty)
    # The stated totals over areas or sexes that are tables in their own right.
    total_tables: pl.DataFrame = field(default_factory=COUNTS.empty)
    records: list[RecordSheet] = field(default_factory=list)
    groups: list[tuple[str, str]] = field(default_factory=list)
    problems: Problems | None = None
    columns: list[tuple[str | None, str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def rejected(self) -> pl.DataFrame:
        return self.problems.rejected if self.problems else REJECTED.empty()


@contextmanager
def unreadable_as_error(file: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.ComputeError, pl.exceptions.NoDataError, OSError) as error:
        advice = " Name its encoding with --encoding." if "utf" in str(error).casefold() else ""
        raise IranlifeError(f"{file} cannot be read: {str(error).splitlines()[0][:200]}.{advice}") from None


def _holds_figures(sheet: Sheet) -> bool:
    if key(PurePosixPath(sheet.name or "").name) in _CONTENTS_SHEETS:
        return False
    return sum(sum(bool(decimal_marks(cell)) for cell in row if cell) > 1 for row in sheet.head) > 4


def _no_header(sheet: Sheet) -> IranlifeError:
    widest = max(sheet.head[:10], key=lambda row: sum(map(bool, row)), default=[])
    return IranlifeError(
        f"{sheet}: no header is recognised among "
        f"{listing((repr(cell[:40]) for cell in widest if cell), 12)}. "
        "Say what the columns hold, as in --column 'HEADER=age' --column 'HEADER=deaths'. "
        "If each row is one death, give --kind records. To read other sheets only, give --sheet."
    )


def _require_sound_header(sheet: Sheet, layout: Layout) -> None:
    """A column whose header is an error would be left out."""
    if any(cell.startswith(("#", "Err:")) for row in layout.header_rows for cell in row):
        header = sheet.cells.filter(pl.col("source_row") <= layout.header_end).tail(len(layout.header_rows))
        for error in header.select(error_in(range(len(sheet.head[0])))).collect().to_series().drop_nulls():
            raise IranlifeError(f"{sheet}: {error}.")


def _rearranged(sheet: Unopened, file: str, rearrange: Callable[[str, Rows], Rows]) -> Unopened:
    return Unopened(
        sheet.name, lambda: from_rows(file, sheet.name, rearrange(sheet.name or "", sheet.rows()))
    )


def _sources(
    found: list[Unopened], file: str, options: Options, areas: AreaIndex, several: bool, notes: list[str]
) -> list[Source]:
    names = [PurePosixPath(sheet.name or file).name for sheet in found]
    if several and [sheet.name for sheet in found] == [None]:
        # --sheet is for the workbooks among the files.
        options = options.model_copy(update={"sheets": ()})
    if absent := [name for name in options.sheets if key(name) not in map(key, names)]:
        raise IranlifeError(f"{file} has no sheet {absent[0]!r}. {suggest(absent[0], names)}")
    wanted = set(map(key, options.sheets)) or _DATA_SHEETS & set(map(key, names))
    sheets = [one.open() for one, name in zip(found, names, strict=True) if not wanted or key(name) in wanted]
    if not options.sheets and len(sheets) < len(found):
        notes.append(f"{file}: only its data sheet is read. Choose others with --sheet.")
    sheets = [sheet for sheet in sheets if any(map(any, sheet.head))]
    sources = []
    for sheet in sheets:
        if layout := find_layout(sheet, options, areas):
            _require_sound_header(sheet, layout)
            sources.append(understand(sheet, layout, options, areas, several))
        elif _holds_figures(sheet):
            raise _no_header(sheet)
        else:
            notes.append(f"{sheet} holds no table and is not read.")
    if not sources:
        raise _no_header(sheets[0]) if sheets else IranlifeError(f"{file} holds no table.")
    return sources


def _parsed(source: Source, options: Options, places: Places, labels_only: bool) -> pl.DataFrame:
    rows = long_cells(source, places.areas)
    rows = precise_rows(rows) if source.who_export else rows
    if "country" in source.stated and "year" in rows.columns:
        # HMD gives a year twice where the territory changed: before (-) and after (+).
        year = pl.col("year")
        rows = rows.filter(~year.str.ends_with("-")).with_columns(year.str.strip_suffix("+"))
    if rows.is_empty():
        raise IranlifeError(f"{source.sheet} has a header but no rows.")
    rows = rows.with_columns(**{name: pl.lit(text) for name, text in source.stated.items()})
    rows = labels.with_measures(rows, source, options)
    rows = labels.with_areas(rows, source, options, places)
    rows = labels.with_sexes(labels.with_periods(rows, source, options), source, options)
    for name, blank in (("area", rows["area"].count() == 0), ("year", rows["unit"].count() == 0)):
        optional = source.kind in ("standard", *(("indicator", "prevalence") if name == "year" else ()))
        if blank and not optional and not rows["problem"].count():
            if not labels_only:
                raise IranlifeError(
                    f"{source.sheet} names no {name}. Give it with --{name}, or its column with --column."
                )
            rows = labels.undated(rows) if name == "year" else rows.with_columns(area=pl.lit(""))
    rows = labels.with_ages(rows, source, options)
    parsers = {
        "cause": each(labels.open_label, {"cause": pl.String}, options.values.get("cause")),
        "detail": each(labels.open_label, {"detail": pl.String}),
        "birth_year": each(labels.birth_year, {"birth_year": pl.Int32}),
        "level": each(lambda text: (parse_number(text) if text else None,), {"level": pl.Float64}),
    }
    for name in sorted(parsers.keys() & rows.columns):
        rows = with_parsed(rows, pl.col(name), parsers[name])
    rows = with_amounts(rows, options.decimal, source.sheet.separator == ";", source.kind == "counts")
    kinds = COUNTS.schema | FIGURES.schema
    absent = (pl.lit(None, kinds[name]).alias(name) for name in _OPTIONAL if name not in rows.columns)
    if "country" in source.stated:
        # HMD's populations are those of 1 January.
        rows = rows.with_columns(counted_on=pl.when(measure="population").then("period_start"))
    return _scaled(rows.with_columns(absent), source, options)


def _scaled(rows: pl.DataFrame, source: Source, options: Options) -> pl.DataFrame:
    """Among counts, --scale is for the population, or for the measure that --kind names."""
    meant = pl.lit(True)
    if source.kind == "counts":
        meant = pl.when(PEOPLE.any()).then(PEOPLE).otherwise(pl.col("measure") == (options.kind or ""))
        remarks = [cell for row in source.layout.titles for cell in row if cell] + source.footnotes
        scaled = options.scale is not None or rows["scale"].count() > 0
        events = rows.filter(~PEOPLE)
        require_plain_figures(source.sheet, remarks, scaled, events.filter(unit="year").is_empty())
    scale = pl.coalesce(pl.when(meant).then(pl.lit(options.scale, pl.Float64)), "scale", 1.0)
    # A cell such as 12% has scaled itself.
    rows = rows.with_columns(scale=pl.when(pl.col("text").str.contains("[%٪]")).then(1.0).otherwise(scale))
    return rows.with_columns(value=pl.col("value") * pl.col("scale"))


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
    problems = Problems(file, options.set_aside)
    reading, places = Reading(problems=problems), Places(areas, options, labels_only)
    with unreadable_as_error(file):
        found = list(sheets_in(path, file, scratch, options.encoding))
        found = [_rearranged(sheet, file, rearrange) for sheet in found] if rearrange else found
        sources = _sources(found, file, options, areas, several, reading.notes)
        for kind in dict.fromkeys(source.kind for source in sources):
            same = [source for source in sources if source.kind == kind]
            if kind == "records":
                seen = seen or Identities()
                reading.records = [RecordSheet(source, options, places, problems, seen) for source in same]
            elif kind == "areas":
                listed = pl.concat([long_cells(source, areas) for source in same], how="diagonal")
                reading.groups = add_areas(listed, file, areas)
            else:
                rows = pl.concat([_parsed(one, options, places, labels_only) for one in same], how="diagonal")
                if kind == "counts":
                    unread = [header for source in same for header in source.layout.unknown_headers]
                    _keep_counts(reading, *checked_counts(rows, options, problems, areas, unread))
                else:
                    figures = checked_figures(rows, kind, problems).with_columns(kind=pl.lit(kind))
                    reading.figures = pl.concat([reading.figures, FIGURES.conform(figures)])
    if options.months == "registry":
        reading.counts = labels.with_registry_days(reading.counts, file)
        reading.total_tables = labels.with_registry_days(reading.total_tables, file)
    for source in sources:
        if options.months is None and set(map(key, source.layout.header_rows[-1])) - {""} == _REGISTRY_HEADER:
            source.notes.append(
                f"{file} has the columns of the registry's monthly file, whose months hold 25 to 35 days of "
                "deaths. They are taken as calendar months. If it is a copy, give --months registry."
            )
        reading.columns += [(source.sheet.name, *explained) for explained in source.explained()]
        reading.notes += source.notes
        if unread := [repr(header) for header in source.layout.unknown_headers]:
            reading.notes.append(f"{file}: these columns are not read: {listing(unread, 12)}.")
        if stated := [f"{name} {text}" for name, text in source.stated.items()]:
            reading.notes.append(f"{source.sheet}: its title or name gives {' and '.join(stated)}.")
    if not (reading.counts.height or reading.figures.height or reading.records or options.kind == "areas"):
        raise refusal(file, problems.rejected, f"{file} holds no figure that can be loaded.")
    reading.notes = list(dict.fromkeys(reading.notes + problems.notes))
    return reading


def _keep_counts(reading: Reading, parts: pl.DataFrame, totals: pl.DataFrame) -> None:
    reading.counts = COUNTS.conform(parts)
    annual = totals.filter(~pl.any_horizontal("all_years", "all_periods"), pl.col("area") != "*")
    whole = annual.filter(pl.col("unit") == "year", pl.col("cause").is_null(), pl.col("detail").is_null())
    reading.totals = STATED_TOTALS.conform(whole.filter(pl.col("age") == 0, pl.col("n").is_null()))
    reading.total_tables = COUNTS.conform(
        annual.filter(~pl.any_horizontal("all_ages", "all_causes", "all_details"))
    )
