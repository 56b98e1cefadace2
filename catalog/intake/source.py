"""A sheet whose header is understood: its kind of data, and what holds for all its rows."""

import re
from dataclasses import dataclass, field, replace

from iranlife.catalog.intake.context import HMD_TITLE, stated_labels
from iranlife.catalog.intake.headers import Heading, measure_in
from iranlife.catalog.intake.layout import RECORD_FIELDS, Column, Layout
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import Sheet, letter
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.kinds import COUNTED, MEASURES_OF
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import key, plain, words

_NOT_COUNTS = re.compile(r"rate|ratio|percent|%|probab|نرخ|میزان|نسبت|درصد|احتمال", re.IGNORECASE)
_WHO_LONG = {"gho", "publishstate", "numeric"}


@dataclass
class Source:
    """`kind` is a kind of data, with `counts` for all that are counted."""

    sheet: Sheet
    layout: Layout
    kind: str = ""
    stated: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    who_export: bool = False
    footnotes: list[str] = field(default_factory=list)

    @property
    def area_levels(self) -> list[str]:
        return [level for level in AREA_FIELDS if level in self.layout.keys]

    def explained(self) -> list[tuple[str, str]]:
        """Each column and how it was understood."""
        found = [(column, role) for role, column in self.layout.keys.items()]
        found = [(c, "used to find repeats, not stored" if role == "identity" else role) for c, role in found]
        for column in self.layout.values:
            labels = [text if name == "measure" else f"{name} {text}" for name, text in column.labels.items()]
            found.append(
                (column, ", ".join([*labels, *([f"times {column.scale:g}"] if column.scale else [])]))
            )
        found += [(column, "not read") for column in self.layout.unread if column.header]
        columns = [(column.name, meaning) for column, meaning in sorted(found, key=lambda x: x[0].index)]
        return columns + [("(every row)", f"{name} {text}") for name, text in self.stated.items()]


def _relabelled(column: Column, **labels: str) -> Column:
    return replace(column, heading=Heading(None, column.labels | labels, column.scale))


def _drop_key(layout: Layout, role: str) -> None:
    if role in layout.keys:
        layout.unread.append(replace(layout.keys.pop(role), heading=Heading("ignore")))


def _settle_keys(source: Source) -> None:
    layout = source.layout
    source.who_export = {key(cell) for cell in layout.header_rows[-1]} >= _WHO_LONG
    if layout.repeated:
        column = layout.repeated[0]
        role = (column.heading and column.heading.role) or ""
        raise IranlifeError(
            f"{source.sheet}: both {layout.keys[role].name!r} and {column.name!r} look like the {role}. "
            f"Leave one out with --column {letter(column.index)}=ignore."
        )
    # Provinces have their parent already, and WHO's regions are not its countries' parents.
    if "province" in layout.keys or source.who_export:
        _drop_key(layout, "region")
    if "area_code" in layout.keys and not source.area_levels:
        layout.keys["area"] = layout.keys.pop("area_code")
    _drop_key(layout, "area_code")
    if "date" in layout.keys and "death_date" not in layout.keys and not layout.values:
        layout.keys["death_date"] = layout.keys.pop("date")
    body = source.sheet.head[layout.header_end - source.sheet.first_row + 1 :]
    for column in layout.unread if "sex" not in layout.keys else ():
        below = [row[column.index] for row in body]
        if column.heading is None and {"male", "female"} <= {SEX_WORDS.get(key(cell)) for cell in below}:
            raise IranlifeError(
                f"{source.sheet}: {column.name!r} seems to hold the sex. "
                f"Give --column {letter(column.index)}=sex, or {letter(column.index)}=ignore."
            )
    if "n" in layout.keys and "age" not in layout.keys:
        _drop_key(layout, "n")


def _settle_stated(source: Source, stated: dict[str, str]) -> None:
    """A title or a name speaks only where the table itself does not."""
    present = {*source.layout.keys, *(name for column in source.layout.values for name in column.labels)}
    if "area" in present or source.area_levels not in ([], ["county"]):
        present |= {"area", "country"}
    source.stated = {name: text for name, text in stated.items() if name not in present}


def _measure_from_context(source: Source, options: Options) -> str | None:
    """For value columns that do not name what they count."""
    if options.kind is not None:
        measures = MEASURES_OF.get(options.kind, (options.kind,))
        return measures[0] if options.kind not in ("life-table", "standard", "child-mortality") else None
    titles = " ".join(
        cell for row in [*source.layout.titles, *source.layout.header_rows[:-1]] for cell in row
    )
    if (hmd := HMD_TITLE.match(plain(titles))) and (measure := measure_in(hmd[2])):
        return measure
    for text in () if _NOT_COUNTS.search(titles) else (titles, source.sheet.name or "", source.sheet.file):
        named = {measure_in(word) for word in words(text)} & set(COUNTED)
        if len(named) == 1 and not _NOT_COUNTS.search(text):
            source.notes.append(
                f"{source.sheet}: its figures are taken as {min(map(str, named))}, from {text.strip()!r}."
            )
            return named.pop()
    return None


def _kind(source: Source, options: Options) -> str:
    layout = source.layout
    if not layout.values and options.kind in (None, "deaths") and RECORD_FIELDS & set(layout.keys):
        return "records"
    if options.kind is not None:
        return "counts" if options.kind in COUNTED else options.kind
    named = {column.labels.get("measure") for column in layout.values}
    if "measure" in layout.keys:
        named |= {measure_in(row[layout.keys["measure"].index]) for row in source.sheet.head}
    if "series" in layout.keys and named & set(MEASURES_OF["standard"]):
        return "standard"
    for kind in ("counts", "completeness", "prevalence", "child-mortality", "life-table", "standard"):
        if named & set(MEASURES_OF[kind]) - {"low", "high"}:
            return kind
    raise IranlifeError(
        f"{source.sheet}: nothing says what "
        f"{listing(repr(column.name) for column in layout.values)} measure. "
        "Name it with --kind, such as --kind deaths, or with --column."
    )


def _settle_values(source: Source, options: Options) -> None:
    layout = source.layout
    given, meant = {column.header for column in layout.values}, {}
    if "Lx" in given and not {"lx", "Ix", "Tx"} & given:
        meant["Lx"] = "lx"
    if "lx" in given:
        # In a life table, person-years are those of its cohort.
        meant |= {header: "nlx" for header in given if key(header) == "personyears"}
    if {"Nx", "Ex", "Px"} & given:
        meant["Dx"] = "deaths"
    layout.values = [_relabelled(c, measure=m) if (m := meant.get(c.header)) else c for c in layout.values]
    if options.kind == "indicator":
        named = [c for c in layout.values if set(c.labels) == {"measure"} and c.labels["measure"] != "value"]
        named += [c for c in layout.unread if c.numeric and c.header and c.heading is None]
        layout.unread = [column for column in layout.unread if column not in named]
        layout.values = [column for column in layout.values if column not in named]
        layout.values += [replace(c, heading=Heading(None, {"series": c.header})) for c in named]
        if "measure" in layout.keys:
            layout.keys["series"] = layout.keys.pop("measure")
    unnamed = [c for c in layout.values if c.labels.get("measure", "value") == "value"]
    if unnamed and "measure" not in layout.keys and (measure := _measure_from_context(source, options)):
        layout.values = [_relabelled(c, measure=measure) if c in unnamed else c for c in layout.values]
    source.kind = _kind(source, options)
    if source.kind != "standard":
        _drop_key(layout, "level")
    wanted = (*MEASURES_OF.get(source.kind, (source.kind,)), *(["value"] * ("measure" in layout.keys)))
    for column in [column for column in layout.values if column.labels.get("measure", "value") not in wanted]:
        layout.values.remove(column)
        known = column.labels.get("measure", "value") != "value"
        layout.unread.append(replace(column, heading=Heading("ignore") if known else None))
    if not layout.values and source.kind not in ("records", "areas"):
        raise IranlifeError(
            f"{source.sheet}: no column holds {listing(wanted, 8)}. "
            f"Name one with --column 'HEADER={wanted[0]}', "
            "or, if each row is one death, give --kind records."
        )


def _settle_across(source: Source, options: Options) -> None:
    """Columns that lay a field across the sheet: the one without a label is their total."""
    layout, settled = source.layout, []
    # Columns that the user gives one meaning add up, as current and late registrations do.
    named = set(map(key, options.columns))
    chosen = [c for c in layout.values if {key(c.header), key(letter(c.index))} & named]
    added = [c for c in chosen if sum(other.labels == c.labels for other in chosen) > 1]
    layout.values = [_relabelled(c, detail=c.name) if c in added else c for c in layout.values]
    for column in layout.values:
        same = [c for c in layout.values if c.labels.get("measure") == column.labels.get("measure")]
        lacking = {name for c in same for name in c.labels} - {*column.labels, "unknown", "measure"}
        labels = dict.fromkeys(lacking, "unknown" if "unknown" in column.labels else "total")
        heading = Heading(None, column.labels | labels, column.scale)
        heading.labels.pop("unknown", None)
        settled.append(replace(column, heading=heading))
        if twin := next((c for c in settled[:-1] if c.labels == heading.labels), None):
            raise IranlifeError(
                f"{source.sheet}: {twin.name!r} and {column.name!r} seem to hold the same thing. "
                f"Say what one is with --column, or leave it out with --column '{column.name}=ignore'."
            )
    layout.values = settled
    across = {name for column in settled for name in column.labels} - {"measure", "series"}
    keyed = {"area" if role in AREA_FIELDS else role for role in layout.keys}
    if clash := next((c for c in settled if set(c.labels) & across & keyed), None):
        raise IranlifeError(
            f"{source.sheet}: {clash.name!r} conflicts with a key column. Name it with --column."
        )
    first = min((column.index for column in settled), default=0)
    strays = [c for c in layout.unread if not c.heading and c.numeric and c.index >= first - 1 and c.header]
    if across and strays:
        raise IranlifeError(
            f"{source.sheet}: {strays[0].name!r} stands among columns by "
            f"{listing(sorted(across))} but is not "
            f"understood. Say what it holds with --column, "
            f"or leave it out with --column '{strays[0].name}=ignore'."
        )


def understand(sheet: Sheet, layout: Layout, options: Options, areas: AreaIndex, several: bool) -> Source:
    """`several` says that the file is one of many, so that its name may tell it from the others."""
    source = Source(sheet, layout)
    if options.kind == "records" and any("measure" in column.labels for column in layout.values) and several:
        # The population that comes with a list of deaths.
        options = options.model_copy(update={"kind": None})
    if options.kind == "areas":
        return replace(source, kind="areas")
    _settle_keys(source)
    _settle_stated(source, stated_labels(sheet, layout, options, areas, several))
    _settle_values(source, options)
    _settle_across(source, options)
    if source.kind != "records" and (part := {"age_months", "age_days", "day"} & set(layout.keys)):
        raise IranlifeError(f"{sheet}: {layout.keys[min(part)].name!r} suits individual deaths, not a table.")
    return source
