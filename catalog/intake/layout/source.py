"""A sheet whose header is understood: its kind of data, and what holds for all its rows."""

import re
from dataclasses import dataclass, field, replace

import polars as pl

from iranlife.catalog.intake.layout import titles
from iranlife.catalog.intake.layout.columns import RECORD_FIELDS, Column
from iranlife.catalog.intake.layout.header_rows import Layout
from iranlife.catalog.intake.layout.headers import Heading, measure_label
from iranlife.catalog.intake.layout.publishers import Publisher
from iranlife.catalog.intake.layout.title_phrases import Remark, remarks_in
from iranlife.catalog.intake.layout.titles import labels_in_name
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import Sheet, letter
from iranlife.catalog.intake.vocabulary import AREA_FIELDS, LIFE
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.kinds import COUNTED, MEASURES_OF
from iranlife.schemas.messages import join, said
from iranlife.schemas.text import key, words

_NOT_PLAIN = re.compile(
    r"\bratio|percent|%|share|distribution|excess|expected|cumulat|standardi|نسبت|درصد|توزیع|تجمعی",
    re.IGNORECASE,
)
# A bare `rate` under such a title is not a death rate.
_OTHER_SUBJECT = re.compile(
    r"fertil|birth rate|marriage|divorce|employ|inciden|prevalen|improvement|lapse|withdraw|disab|"
    r"fatality|growth|"
    r"migration|باروری|ازدواج|طلاق|بیکاری|شیوع|بروز",
    re.IGNORECASE,
)
_OTHER_DEATHS = re.compile(
    r"(?i)(?!.*(\brat(e|io)|%|percent|factor|نرخ|میزان|درصد))(?=.*(deaths|regist|فوت|مرگ|ثبت))"
    r".*(correct|adjust|\blate\b|delay|تصحیح|تعدیل|معوق|ت[اأ]خیر)"
)


@dataclass
class Source:
    """`kind` is a kind of data, with `counts` for all that are counted.

    With `several`, the file is one of many, so that its name may tell it from the others.
    """

    sheet: Sheet
    layout: Layout
    options: Options
    publisher: Publisher
    several: bool = False
    kind: str = ""
    # Labels of every row: from a name or a line such as `Year: 1395`, and from the words of a title.
    stated: dict[str, str] = field(default_factory=dict)
    titled: dict[str, str] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The names in --where that have been applied.
    filtered: set[str] = field(default_factory=set)

    @property
    def area_levels(self) -> list[str]:
        return [level for level in AREA_FIELDS if level in self.layout.keys]

    @property
    def said(self) -> list[str]:
        """Its headers, titles and footnotes."""
        columns = (*self.layout.keys.values(), *self.layout.values)
        return [
            *(column.header for column in columns),
            *dict.fromkeys(remark.text for remark in self.remarks),
        ]

    def explained(self, meant: dict[str, str]) -> list[tuple[str, str]]:
        """Each column and how it was understood. `meant` holds the measures that turned out to be others."""
        found = []
        for role, column in self.layout.keys.items():
            found.append((column, said("used to find repeats, not stored") if role == "identity" else role))
        found += [(column, _labels_in_words(column, meant)) for column in self.layout.values]
        found += [(column, said("not read")) for column in self.layout.unread if column.header]
        found.sort(key=lambda pair: pair[0].index)
        lines = [(column.name, meaning) for column, meaning in found]
        for name, text in (self.stated | self.titled).items():
            lines.append((said("(every row)"), said("{field} {label}", field=name, label=text)))
        return lines


def _labels_in_words(column: Column, meant: dict[str, str]) -> str:
    parts = []
    for name, text in column.labels.items():
        if name == "measure":
            parts.append(meant.get(text, text))
        else:
            parts.append(said("{field} {label}", field=name, label=text))
    if column.scale:
        parts.append(said("times {scale:g}", scale=column.scale))
    return join(", ", parts)


def _require_distinct_keys(source: Source) -> None:
    if not source.layout.repeated:
        return
    column = source.layout.repeated[0]
    raise IranlifeError(
        "{sheet}: both {first!r} and {column!r} look like the {role}. "
        "Leave one out with --column {letter}=ignore.",
        sheet=source.sheet,
        first=source.layout.keys[column.role or ""].name,
        column=column.name,
        role=column.role,
        letter=letter(column.index),
    )


def _require_no_unread_ages(source: Source) -> None:
    layout = source.layout
    if not layout.values or layout.has_ages or source.options.kind == "indicator":
        return
    for column in layout.unread:
        names_age = {"age", "سن", "سنی"} & set(words(column.header))
        if column.heading is None and names_age and len(set(column.body)) > 9:
            raise IranlifeError(
                "{sheet}: {column!r} seems to hold ages, and is not understood. If they are the starts of "
                "groups, in years, give --column '{column}=age'. If not, give '{column}=ignore'.",
                sheet=source.sheet,
                column=column.name,
            )


def settle_keys(source: Source) -> None:
    """Leave one column for each field, and drop those that mean nothing without another."""
    layout = source.layout
    _require_distinct_keys(source)
    if "age_end" in layout.keys and "age" not in layout.keys:
        layout.keys["age"] = layout.keys.pop("age_end")
    _require_no_unread_ages(source)
    # Provinces have their parent already.
    if "province" in layout.keys:
        layout.drop_key("region")
    if "area_code" in layout.keys and not source.area_levels:
        layout.keys["area"] = layout.keys.pop("area_code")
    layout.drop_key("area_code")
    if "date" in layout.keys and "death_date" not in layout.keys and not layout.values:
        layout.keys["death_date"] = layout.keys.pop("date")
    if "age" not in layout.keys or not layout.values:
        layout.drop_key("n")
    if "year" not in layout.keys:
        layout.drop_key("year_end")


def _settle_stated(source: Source, stated: dict[str, str]) -> None:
    """A title or a name speaks only where the table itself does not."""
    present = {*source.layout.keys, *(name for column in source.layout.values for name in column.labels)}
    if "area" in present or source.area_levels not in ([], ["county"]):
        present |= {"area", "country"}
    source.stated = {name: text for name, text in stated.items() if name not in present}


def _measures_named(text: str, kind: str | None, areas: AreaIndex) -> set[str]:
    remarks = remarks_in(text, areas)
    named = {remark.about for remark in remarks if remark.about}
    if _OTHER_SUBJECT.search(text):
        named -= {"nmx", "nqx"}
    if re.search(r"\(n?q_?x\)", text):
        # An actuary's `mortality rates (qx)`.
        named.discard("nmx")
    if kind == "life-table":
        if "deaths" in named and any(remark.scale and remark.scale < 1 for remark in remarks):
            named.add("nmx")
        named &= set(LIFE)
    return named


def _one_measure_in(texts: list[str], names: list[str], kind: str | None, areas: AreaIndex) -> str | None:
    """The measure that these titles agree on. `names` are those of the sheet and the file."""
    found = set()
    for text in texts:
        named = _measures_named(text, kind, areas)
        if text in names:
            measure = labels_in_name(text, areas).get("measure")
            named = {measure} if measure else named
        if len(named) == 1 and named <= {*COUNTED, *LIFE}:
            found |= named
    return found.pop() if len(found) == 1 else None


def _measure_from_context(source: Source, titles: list[str], areas: AreaIndex) -> str | None:
    """For value columns that do not name what they hold. Titles must not contradict each other."""
    sheet = source.sheet
    layout = source.layout
    kind = source.options.kind
    if kind in ("standard", "child-mortality"):
        return None
    if kind is not None and kind != "life-table":
        return MEASURES_OF.get(kind, (kind,))[0]
    if "death_date" in layout.keys:
        return "deaths"
    # A table under another keeps the measure of the one above.
    above = list(dict.fromkeys(remark.text for remark in source.remarks if remark.titled))
    names = [name for name in (sheet.name, sheet.file) if name]
    for texts in (source.publisher.titles(sheet), titles, above[:3], *([name] for name in names)):
        if any(map(_NOT_PLAIN.search, texts)):
            return None
        if measure := _one_measure_in(texts, names, kind, areas):
            source.notes.append(
                said(
                    "{sheet}: its title or name says that its figures are {measure}.",
                    sheet=sheet,
                    measure=measure,
                )
            )
            return measure
    return None


def _measures_held(source: Source) -> set[str | None]:
    """Those that the headers name, and those in a column of measures."""
    named = {column.measure for column in source.layout.values}
    if "measure" not in source.layout.keys:
        return named
    meant = {key(label): meaning for label, meaning in source.options.values.get("measure", {}).items()}
    labels = pl.col(f"c{source.layout.keys['measure'].index}").unique().head(1000)
    for cell in source.sheet.cells.select(labels).collect().to_series().drop_nulls():
        if found := measure_label(meant.get(key(cell), cell)):
            named.add(found[0])
    return named


def _kind(source: Source) -> str:
    layout = source.layout
    options = source.options
    if not layout.values and options.kind in (None, "deaths") and RECORD_FIELDS & set(layout.keys):
        return "records"
    if options.kind is not None:
        return "counts" if options.kind in COUNTED else options.kind
    named = _measures_held(source)
    if "series" in layout.keys and named & set(MEASURES_OF["standard"]) and not named & set(COUNTED):
        return "standard"
    for kind in ("counts", "completeness", "prevalence", "child-mortality", "life-table", "standard"):
        if named & set(LIFE if kind == "life-table" else MEASURES_OF[kind]) - {"low", "high"}:
            return kind
    raise IranlifeError(
        "{sheet}: nothing says what {columns} measure. Name it with --kind, such as --kind deaths, or with "
        "--column, such as --column 'HEADER=male nqx'.",
        sheet=source.sheet,
        columns=listing(repr(column.name) for column in layout.values),
    )


def _read_as_indicators(layout: Layout) -> None:
    """Each column of numbers is a series, named by its header."""
    named = [c for c in layout.values if set(c.labels) == {"measure"} and c.measure != "value"]
    named += [c for c in layout.unread if c.numeric and c.header and c.heading is None]
    layout.unread = [column for column in layout.unread if column not in named]
    layout.values = [column for column in layout.values if column not in named]
    layout.values += [replace(c, heading=Heading(None, {"series": c.header})) for c in named]
    if "measure" in layout.keys:
        layout.keys["series"] = layout.keys.pop("measure")


def _name_unnamed_columns(source: Source, titles: list[str], areas: AreaIndex) -> None:
    layout = source.layout
    unnamed = [column for column in layout.values if column.measure in (None, "value")]
    if not unnamed or "measure" in layout.keys:
        return
    if measure := _measure_from_context(source, titles, areas):
        layout.values = [c.relabelled(measure=measure) if c in unnamed else c for c in layout.values]


def _is_bare_rate(column: Column) -> bool:
    """Whether its header says `rate` and not of what."""
    names_death = re.search("(?i)death|mort|m.?x|مرگ|فوت", column.header)
    return column.measure == "nmx" and not column.settled and not names_death


def _require_death_rates(source: Source, titles: list[str]) -> None:
    values = source.layout.values
    if not values or not all(map(_is_bare_rate, values)):
        return
    for title in filter(_OTHER_SUBJECT.search, titles[:3]):
        if re.search("(?i)improvement", title) or not re.search("(?i)death|mortality|مرگ|فوت", title):
            raise IranlifeError(
                "{sheet} says {title!r}, so its rates do not seem to be death rates.",
                sheet=source.sheet,
                title=title,
            )


def _keep_measures_of_kind(source: Source) -> None:
    """Columns of other measures are left unread."""
    layout = source.layout
    needed = MEASURES_OF.get(source.kind, (source.kind,))
    wanted = set(needed)
    if source.kind in ("counts", "life-table") and layout.has_ages:
        # Rates beside counts check them, and counts beside a life table may be its own columns.
        wanted = {*COUNTED, *LIFE}
    if "measure" in layout.keys:
        wanted.add("value")
    for column in list(layout.values):
        measure = column.measure or "value"
        if measure not in wanted:
            layout.values.remove(column)
            layout.unread.append(column.as_key(None if measure == "value" else "ignore"))
    if not layout.values and source.kind not in ("records", "areas"):
        raise IranlifeError(
            "{sheet}: no column holds {measures}. Name one with --column 'HEADER={first}', or, if each row "
            "is one death, give --kind records.",
            sheet=source.sheet,
            measures=listing(needed, 8),
            first=needed[0],
        )


def settle_measures(source: Source, titles: list[str], areas: AreaIndex, for_table: bool) -> None:
    """Decide what each column of figures measures, and so the table's kind."""
    if source.options.kind == "indicator":
        _read_as_indicators(source.layout)
    _name_unnamed_columns(source, titles, areas)
    _require_death_rates(source, titles)
    source.kind = _kind(source)
    if source.kind == "standard" and for_table:
        source.kind = "life-table"
    if source.kind != "standard":
        source.layout.drop_key("level")
    _keep_measures_of_kind(source)


def _settle_months(layout: Layout) -> None:
    """A month over the population alone is that of a census, and leaves the deaths those of a year."""
    dated = [column for column in layout.values if "month" in column.labels]
    one_month = len({column.labels["month"] for column in dated}) == 1
    if one_month and len(dated) < len(layout.values) and all(c.measure == "population" for c in dated):
        for column in dated:
            labels = {name: text for name, text in column.labels.items() if name != "month"}
            undated = replace(column, heading=Heading(None, labels, column.scale))
            layout.values[layout.values.index(column)] = undated


def _note_rivals(source: Source) -> None:
    """An unread column of counts may be the one that the user means, or a part that must be added."""
    if source.kind != "counts":
        return
    for column in source.layout.unread:
        if column.heading is None and column.numeric and _OTHER_DEATHS.search(column.header):
            source.notes.append(
                said(
                    "{sheet}: {column!r} seems to hold other deaths, and is left out. If you want it, give "
                    "--column '{column}=deaths'. The first column of deaths must then be ignored, or be "
                    "given the same meaning if the two add up.",
                    sheet=source.sheet,
                    column=column.name,
                )
            )


def _mark_added_columns(source: Source) -> None:
    """Columns that the user gives one meaning add up, as current and late registrations do."""
    values = source.layout.values
    named = set(map(key, source.options.columns))
    chosen = [c for c in values if {key(c.header), key(letter(c.index))} & named]
    added = [c for c in chosen if sum(other.labels == c.labels for other in chosen) > 1]
    source.layout.values = [c.relabelled(detail=c.name) if c in added else c for c in values]


def _with_total_labels(column: Column, values: list[Column]) -> Column:
    """Where other columns of its measure have a label, such as a sex, one without it is their total."""
    fields = {name for other in values if other.measure == column.measure for name in other.labels}
    lacking = fields - {*column.labels, "unknown", "measure"}
    labels = column.labels | dict.fromkeys(lacking, "unknown" if "unknown" in column.labels else "total")
    labels.pop("unknown", None)
    return replace(column, heading=Heading(None, labels, column.scale))


def _keep_distinct_columns(source: Source) -> None:
    kept: list[Column] = []
    for column in source.layout.values:
        twin = next((other for other in kept if other.labels == column.labels), None)
        if twin is None:
            kept.append(column)
        elif source.kind == "counts" and column.measure not in COUNTED:
            source.layout.unread.append(column.as_key("ignore"))
        else:
            raise IranlifeError(
                "{sheet}: {first!r} and {column!r} seem to hold the same thing. "
                "Say what one is with --column, or leave it out with --column '{column}=ignore'.",
                sheet=source.sheet,
                first=twin.name,
                column=column.name,
            )
    source.layout.values = kept


def _require_no_key_across(source: Source, across: set[str]) -> None:
    keyed = {"area" if role in AREA_FIELDS else role for role in source.layout.keys}
    for column in source.layout.values:
        if set(column.labels) & across & keyed:
            raise IranlifeError(
                "{sheet}: {column!r} conflicts with a key column. Name it with --column.",
                sheet=source.sheet,
                column=column.name,
            )


def _require_no_stray_column(source: Source, across: set[str]) -> None:
    first = min(column.index for column in source.layout.values)
    for column in source.layout.unread:
        if column.header and not column.heading and column.numeric and column.index >= first - 1:
            raise IranlifeError(
                "{sheet}: {column!r} stands among columns by {fields} but is not understood. "
                "Say what it holds with --column, or leave it out with --column '{column}=ignore'.",
                sheet=source.sheet,
                column=column.name,
                fields=listing(sorted(across)),
            )


def settle_labels(source: Source) -> None:
    """Give each column of figures a full set of labels, unlike that of any other."""
    layout = source.layout
    _settle_months(layout)
    _mark_added_columns(source)
    layout.values = [_with_total_labels(column, layout.values) for column in layout.values]
    _keep_distinct_columns(source)
    across = {name for column in layout.values for name in column.labels} - {"measure", "series"}
    if across:
        _require_no_key_across(source, across)
        _require_no_stray_column(source, across)
    _note_rivals(source)


def understand(source: Source, areas: AreaIndex, above: list[Remark], for_table: bool) -> Source:
    """`above` is what was said of the table above this one. `for_table` is true where nothing is stored."""
    sheet = source.sheet
    layout = source.layout
    options = source.options
    if options.kind == "records" and any(column.measure for column in layout.values) and source.several:
        # The population that comes with a list of deaths.
        options = source.options = options.model_copy(update={"kind": None})
    if options.kind == "areas":
        return replace(source, kind="areas")
    settle_keys(source)
    stated = titles.stated_labels(sheet, layout, options, areas, source.several)
    _settle_stated(source, stated | source.publisher.labels(sheet))
    headings = [*source.publisher.titles(sheet), *titles.titles_of(layout)]
    # The name of a workbook's sheet is a title too. That of a file, in a zip or not, is too often a mere
    # name.
    all_titles = list(headings)
    if sheet.name and not sheet.separator and sheet.first_row:
        all_titles.append(sheet.name.rpartition("/")[2])
    source.remarks = titles.title_remarks(all_titles, areas, above)
    settle_measures(source, headings, areas, for_table)
    source.remarks = titles.column_remarks(layout, areas) + source.remarks
    settle_labels(source)
    part = {"age_months", "age_days", "day"} & set(layout.keys)
    if part and source.kind != "records":
        raise IranlifeError(
            "{sheet}: {column!r} suits individual deaths. A table needs ages in years.",
            sheet=sheet,
            column=layout.keys[min(part)].name,
        )
    return source
