"""A sheet whose header is understood: its kind of data, and what holds for all its rows."""

import re
from dataclasses import dataclass, field, replace

import polars as pl

from iranlife.catalog.intake.layout import titles
from iranlife.catalog.intake.layout.columns import RECORD_FIELDS
from iranlife.catalog.intake.layout.header_rows import Layout
from iranlife.catalog.intake.layout.headers import Heading, measure_label
from iranlife.catalog.intake.layout.publishers import Publisher
from iranlife.catalog.intake.layout.title_phrases import Remark, remarks_in
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import Sheet, letter
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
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
_LIFE = (*MEASURES_OF["life-table"], "npx")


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
        found = [(column, role) for role, column in self.layout.keys.items()]
        found = [
            (c, said("used to find repeats, not stored") if role == "identity" else role) for c, role in found
        ]
        for column in self.layout.values:
            labels = [
                meant.get(text, text)
                if name == "measure"
                else said("{field} {label}", field=name, label=text)
                for name, text in column.labels.items()
            ]
            found.append(
                (
                    column,
                    join(
                        ", ",
                        [*labels, *([said("times {scale:g}", scale=column.scale)] if column.scale else [])],
                    ),
                )
            )
        found += [(column, said("not read")) for column in self.layout.unread if column.header]
        columns = [(column.name, meaning) for column, meaning in sorted(found, key=lambda x: x[0].index)]
        return columns + [
            (said("(every row)"), said("{field} {label}", field=name, label=text))
            for name, text in (self.stated | self.titled).items()
        ]


def _drop_key(layout: Layout, role: str) -> None:
    if role in layout.keys:
        layout.unread.append(layout.keys.pop(role).as_key("ignore"))


def _settle_keys(source: Source) -> None:
    layout = source.layout
    for column in layout.repeated:
        first = layout.keys[column.role or ""]
        raise IranlifeError(
            "{sheet}: both {first!r} and {column!r} look like the {role}. "
            "Leave one out with --column {letter}=ignore.",
            sheet=source.sheet,
            first=first.name,
            column=column.name,
            role=column.role,
            letter=letter(column.index),
        )
    if "age_end" in layout.keys and "age" not in layout.keys:
        layout.keys["age"] = layout.keys.pop("age_end")
    aged = "age" in layout.keys or any("age" in column.labels for column in layout.values)
    for column in layout.unread if layout.values and not aged and source.options.kind != "indicator" else ():
        if (
            column.heading is None
            and {"age", "سن", "سنی"} & set(words(column.header))
            and len(set(column.body)) > 9
        ):
            raise IranlifeError(
                "{sheet}: {column!r} seems to hold ages, and is not understood. If they are the starts of "
                "groups, in years, give --column '{column}=age'. If not, give '{column}=ignore'.",
                sheet=source.sheet,
                column=column.name,
            )
    # Provinces have their parent already.
    if "province" in layout.keys:
        _drop_key(layout, "region")
    if "area_code" in layout.keys and not source.area_levels:
        layout.keys["area"] = layout.keys.pop("area_code")
    _drop_key(layout, "area_code")
    if "date" in layout.keys and "death_date" not in layout.keys and not layout.values:
        layout.keys["death_date"] = layout.keys.pop("date")
    if "age" not in layout.keys or not layout.values:
        _drop_key(layout, "n")
    if "year" not in layout.keys:
        _drop_key(layout, "year_end")


def _settle_stated(source: Source, stated: dict[str, str]) -> None:
    """A title or a name speaks only where the table itself does not."""
    present = {*source.layout.keys, *(name for column in source.layout.values for name in column.labels)}
    if "area" in present or source.area_levels not in ([], ["county"]):
        present |= {"area", "country"}
    source.stated = {name: text for name, text in stated.items() if name not in present}


def _measures_named(text: str, kind: str | None, areas: AreaIndex) -> set[str]:
    remarks = remarks_in(text, areas)
    named = {remark.about for remark in remarks if remark.about}
    named -= {"nmx", "nqx"} if _OTHER_SUBJECT.search(text) else set()
    # An actuary's `mortality rates (qx)`.
    named -= {"nmx"} if re.search(r"\(n?q_?x\)", text) else set()
    if kind == "life-table":
        per = any(remark.scale and remark.scale < 1 for remark in remarks)
        named = {"nmx" if per and name == "deaths" else name for name in named} & set(_LIFE)
    return named


def _measure_from_context(source: Source, titles: list[str], areas: AreaIndex) -> str | None:
    """For value columns that do not name what they hold. Titles must not contradict each other."""
    sheet, layout, kind = source.sheet, source.layout, source.options.kind
    if kind not in (None, "life-table"):
        return MEASURES_OF.get(kind, (kind,))[0] if kind not in ("standard", "child-mortality") else None
    if "death_date" in layout.keys:
        return "deaths"
    # A table under another keeps the measure of the one above.
    above = list(dict.fromkeys(remark.text for remark in source.remarks if remark.titled))
    names = [name for name in (sheet.name, sheet.file) if name]
    for texts in (source.publisher.titles(sheet), titles, above[:3], *([name] for name in names)):
        if any(map(_NOT_PLAIN.search, texts)):
            return None
        told = {text: _measures_named(text, kind, areas) for text in texts}
        told |= {
            text: {found}
            for text in texts
            if text in names and (found := titles.named(text, areas).get("measure"))
        }
        single = {min(named) for named in told.values() if len(named) == 1 and named <= {*COUNTED, *_LIFE}}
        if len(single) == 1:
            [measure] = single
            source.notes.append(
                said(
                    "{sheet}: its title or name says that its figures are {measure}.",
                    sheet=sheet,
                    measure=measure,
                )
            )
            return measure
    return None


def _kind(source: Source) -> str:
    layout, options = source.layout, source.options
    if not layout.values and options.kind in (None, "deaths") and RECORD_FIELDS & set(layout.keys):
        return "records"
    if options.kind is not None:
        return "counts" if options.kind in COUNTED else options.kind
    named = {column.measure for column in layout.values}
    if "measure" in layout.keys:
        meant = {key(label): meaning for label, meaning in options.values.get("measure", {}).items()}
        cells = source.sheet.cells.select(
            pl.col(f"c{layout.keys['measure'].index}").unique().head(1000)
        ).collect()
        labelled = (measure_label(meant.get(key(cell), cell)) for cell in cells.to_series().drop_nulls())
        named |= {found[0] for found in labelled if found}
    if "series" in layout.keys and named & set(MEASURES_OF["standard"]) and not named & set(COUNTED):
        return "standard"
    for kind in ("counts", "completeness", "prevalence", "child-mortality", "life-table", "standard"):
        if named & set(_LIFE if kind == "life-table" else MEASURES_OF[kind]) - {"low", "high"}:
            return kind
    raise IranlifeError(
        "{sheet}: nothing says what {columns} measure. Name it with --kind, such as --kind deaths, or with "
        "--column, such as --column 'HEADER=male nqx'.",
        sheet=source.sheet,
        columns=listing(repr(column.name) for column in layout.values),
    )


def _settle_values(source: Source, titles: list[str], areas: AreaIndex, for_table: bool) -> None:
    layout, options = source.layout, source.options
    if options.kind == "indicator":
        named = [c for c in layout.values if set(c.labels) == {"measure"} and c.measure != "value"]
        named += [c for c in layout.unread if c.numeric and c.header and c.heading is None]
        layout.unread = [column for column in layout.unread if column not in named]
        layout.values = [column for column in layout.values if column not in named]
        layout.values += [replace(c, heading=Heading(None, {"series": c.header})) for c in named]
        if "measure" in layout.keys:
            layout.keys["series"] = layout.keys.pop("measure")
    unnamed = [column for column in layout.values if column.measure in (None, "value")]
    if unnamed and "measure" not in layout.keys and (measure := _measure_from_context(source, titles, areas)):
        layout.values = [c.relabelled(measure=measure) if c in unnamed else c for c in layout.values]
    vague = [
        c
        for c in layout.values
        if c.measure == "nmx" and not c.settled and not re.search("(?i)death|mort|m.?x|مرگ|فوت", c.header)
    ]
    for title in filter(_OTHER_SUBJECT.search, titles[:3] if len(vague) == len(layout.values) > 0 else ()):
        if re.search("(?i)improvement", title) or not re.search("(?i)death|mortality|مرگ|فوت", title):
            raise IranlifeError(
                "{sheet} says {title!r}, so its rates do not seem to be death rates.",
                sheet=source.sheet,
                title=title,
            )
    source.kind = _kind(source)
    if source.kind == "standard" and for_table:
        source.kind = "life-table"
    if source.kind != "standard":
        _drop_key(layout, "level")
    needed = wanted = MEASURES_OF.get(source.kind, (source.kind,))
    if source.kind in ("counts", "life-table") and (
        "age" in layout.keys or any("age" in column.labels for column in layout.values)
    ):
        # Rates beside counts check them, and counts beside a life table may be its own columns.
        wanted = (*COUNTED, *_LIFE)
    wanted += ("value",) * ("measure" in layout.keys)
    for column in [column for column in layout.values if (column.measure or "value") not in wanted]:
        layout.values.remove(column)
        layout.unread.append(column.as_key(None if column.measure in (None, "value") else "ignore"))
    if not layout.values and source.kind not in ("records", "areas"):
        raise IranlifeError(
            "{sheet}: no column holds {measures}. Name one with --column 'HEADER={first}', or, if each row "
            "is one death, give --kind records.",
            sheet=source.sheet,
            measures=listing(needed, 8),
            first=needed[0],
        )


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
    for column in source.layout.unread if source.kind == "counts" else ():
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


def _settle_across(source: Source) -> None:
    """Columns that lay a field across the sheet: the one without a label is their total."""
    layout, settled = source.layout, []
    # Columns that the user gives one meaning add up, as current and late registrations do.
    named = set(map(key, source.options.columns))
    chosen = [c for c in layout.values if {key(c.header), key(letter(c.index))} & named]
    added = [c for c in chosen if sum(other.labels == c.labels for other in chosen) > 1]
    layout.values = [c.relabelled(detail=c.name) if c in added else c for c in layout.values]
    for column in layout.values:
        same = [c for c in layout.values if c.labels.get("measure") == column.labels.get("measure")]
        lacking = {name for c in same for name in c.labels} - {*column.labels, "unknown", "measure"}
        labels = dict.fromkeys(lacking, "unknown" if "unknown" in column.labels else "total")
        heading = Heading(None, column.labels | labels, column.scale)
        heading.labels.pop("unknown", None)
        settled.append(replace(column, heading=heading))
        twin = next((c for c in settled[:-1] if c.labels == heading.labels), None)
        if twin and source.kind == "counts" and column.measure not in COUNTED:
            layout.unread.append(settled.pop().as_key("ignore"))
        elif twin:
            raise IranlifeError(
                "{sheet}: {first!r} and {column!r} seem to hold the same thing. "
                "Say what one is with --column, or leave it out with --column '{column}=ignore'.",
                sheet=source.sheet,
                first=twin.name,
                column=column.name,
            )
    layout.values = settled
    across = {name for column in settled for name in column.labels} - {"measure", "series"}
    keyed = {"area" if role in AREA_FIELDS else role for role in layout.keys}
    if clash := next((c for c in settled if set(c.labels) & across & keyed), None):
        raise IranlifeError(
            "{sheet}: {column!r} conflicts with a key column. Name it with --column.",
            sheet=source.sheet,
            column=clash.name,
        )
    first = min((column.index for column in settled), default=0)
    strays = [c for c in layout.unread if not c.heading and c.numeric and c.index >= first - 1 and c.header]
    if across and strays:
        raise IranlifeError(
            "{sheet}: {column!r} stands among columns by {fields} but is not understood. "
            "Say what it holds with --column, or leave it out with --column '{column}=ignore'.",
            sheet=source.sheet,
            column=strays[0].name,
            fields=listing(sorted(across)),
        )


def understand(source: Source, areas: AreaIndex, above: list[Remark], for_table: bool) -> Source:
    """`above` is what was said of the table above this one. `for_table` is true where nothing is stored."""
    sheet, layout, options = source.sheet, source.layout, source.options
    if options.kind == "records" and any(column.measure for column in layout.values) and source.several:
        # The population that comes with a list of deaths.
        options = source.options = options.model_copy(update={"kind": None})
    if options.kind == "areas":
        return replace(source, kind="areas")
    _settle_keys(source)
    stated = titles.stated_labels(sheet, layout, options, areas, source.several)
    _settle_stated(source, stated | source.publisher.labels(sheet))
    headings = [*source.publisher.titles(sheet), *titles.titles_of(layout)]
    # The name of a workbook's sheet is a title too. That of a file, in a zip or not, is too often a mere
    # name.
    tab = [sheet.name.rpartition("/")[2]] if sheet.name and not sheet.separator and sheet.first_row else []
    source.remarks = titles.title_remarks([*headings, *tab], areas, above)
    _settle_values(source, headings, areas, for_table)
    source.remarks = titles.column_remarks(layout, areas) + source.remarks
    _settle_months(layout)
    _settle_across(source)
    _note_rivals(source)
    if source.kind != "records" and (part := {"age_months", "age_days", "day"} & set(layout.keys)):
        raise IranlifeError(
            "{sheet}: {column!r} suits individual deaths. A table needs ages in years.",
            sheet=sheet,
            column=layout.keys[min(part)].name,
        )
    return source
