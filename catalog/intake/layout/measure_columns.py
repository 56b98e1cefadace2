"""What a table's columns of figures measure, and so which kind of data it holds."""

import re
from dataclasses import replace

import polars as pl

from iranlife.catalog.intake.layout.columns import RECORD_FIELDS, Column, Layout
from iranlife.catalog.intake.layout.header_words import Heading, measure_label
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.title_phrases import statements_in
from iranlife.catalog.intake.layout.titles import labels_in_name
from iranlife.catalog.intake.refusals import Refusal, Remedy, remedy, rereading
from iranlife.catalog.intake.vocabulary import LIFE
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import listing
from iranlife.schemas.kinds import COUNTED, MEASURES_OF
from iranlife.schemas.messages import said
from iranlife.schemas.text import key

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


def _measures_named(text: str, kind: str | None, areas: AreaIndex) -> set[str]:
    statements = statements_in(text, areas)
    named = {statement.about for statement in statements if statement.about}
    if _OTHER_SUBJECT.search(text):
        named -= {"nmx", "nqx"}
    if re.search(r"\(n?q_?x\)", text):
        # An actuary's `mortality rates (qx)`.
        named.discard("nmx")
    if kind == "life-table":
        if "deaths" in named and any(statement.scale and statement.scale < 1 for statement in statements):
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


def _measure_from_context(table: Table, titles: list[str], areas: AreaIndex) -> str | None:
    """For value columns that do not name what they hold. Titles must not contradict each other."""
    sheet = table.sheet
    layout = table.layout
    kind = table.options.kind
    if kind in ("standard", "child-mortality"):
        return None
    if kind is not None and kind != "life-table":
        return MEASURES_OF.get(kind, (kind,))[0]
    if "death_date" in layout.keys:
        return "deaths"
    # A table under another keeps the measure of the one above.
    above = list(dict.fromkeys(statement.text for statement in table.statements if statement.in_title))
    names = [name for name in (sheet.name, sheet.file) if name]
    for texts in (table.publisher.titles(sheet), titles, above[:3], *([name] for name in names)):
        if any(map(_NOT_PLAIN.search, texts)):
            return None
        if measure := _one_measure_in(texts, names, kind, areas):
            table.notes.append(
                said(
                    "{sheet}: its title or name says that its figures are {measure}.",
                    sheet=sheet,
                    measure=measure,
                )
            )
            return measure
    return None


def _measures_held(table: Table) -> set[str | None]:
    """Those that the headers name, and those in a column of measures."""
    named = {column.measure for column in table.layout.values}
    if "measure" not in table.layout.keys:
        return named
    meant = {key(label): meaning for label, meaning in table.options.values.get("measure", {}).items()}
    labels = pl.col(f"c{table.layout.keys['measure'].index}").unique().head(1000)
    for cell in table.sheet.cells.select(labels).collect().to_series().drop_nulls():
        if found := measure_label(meant.get(key(cell), cell)):
            named.add(found[0])
    return named


def _likely_measures(table: Table) -> list[Remedy]:
    """Those that the shape of the figures allows."""
    layout = table.layout
    shapes = {column.shape.labels["measure"] for column in layout.values if column.shape}
    shaped = [replace(column, heading=column.shape or column.heading) for column in layout.values]
    conditions = {"nqx": said("If they are probabilities of dying"), "nmx": said("If they are death rates")}
    rates = [
        remedy(condition, columns={layout.name_of(column): column.meaning_as(measure) for column in shaped})
        for measure, condition in conditions.items()
    ]
    if shapes == {"value"}:
        return rates
    kinds = [kind if kind in COUNTED else "life-table" for kind in sorted(shapes)] or ["deaths", "population"]
    return [remedy(said("If they are {kind}", kind=kind), kind=kind) for kind in kinds] + (
        [] if shapes else rates
    )


def _kind(table: Table) -> str:
    layout = table.layout
    options = table.options
    if not layout.values and options.kind in (None, "deaths") and RECORD_FIELDS & set(layout.keys):
        return "records"
    if options.kind is not None:
        return "counts" if options.kind in COUNTED else options.kind
    named = _measures_held(table)
    if "series" in layout.keys and named & set(MEASURES_OF["standard"]) and not named & set(COUNTED):
        return "standard"
    for kind in ("counts", "completeness", "prevalence", "child-mortality", "life-table", "standard"):
        if named & set(LIFE if kind == "life-table" else MEASURES_OF[kind]) - {"low", "high"}:
            return kind
    raise Refusal(
        "no-measure",
        said(
            "{sheet}: nothing says what {columns} measure.",
            sheet=table.sheet,
            columns=listing(repr(column.name) for column in layout.values),
        ),
        table.cells_of(*layout.values),
        _likely_measures(table),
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


def _name_unnamed_columns(table: Table, titles: list[str], areas: AreaIndex) -> None:
    layout = table.layout
    unnamed = [column for column in layout.values if column.measure in (None, "value")]
    if not unnamed or "measure" in layout.keys:
        return
    if measure := _measure_from_context(table, titles, areas):
        layout.values = [c.relabelled(measure=measure) if c in unnamed else c for c in layout.values]
    elif table.options.kind == "life-table" or layout.foreign or not titles:
        # A title that we can read, and that names no measure of ours, may well name another.
        layout.values = [replace(c, heading=c.shape, shown=True) if c.shape else c for c in layout.values]


def _is_bare_rate(column: Column) -> bool:
    """Whether its header says `rate` and not of what."""
    names_death = re.search("(?i)death|mort|m.?x|مرگ|فوت", column.header)
    return column.measure == "nmx" and not column.settled and not names_death


def _require_death_rates(table: Table, titles: list[str]) -> None:
    values = table.layout.values
    if not values or not all(map(_is_bare_rate, values)):
        return
    for title in filter(_OTHER_SUBJECT.search, titles[:3]):
        if re.search("(?i)improvement", title) or not re.search("(?i)death|mortality|مرگ|فوت", title):
            raise Refusal(
                "not-death-rates",
                said(
                    "{sheet} says {title!r}, so its rates do not seem to be death rates.",
                    sheet=table.sheet,
                    title=title,
                ),
                table.cells_saying(title),
                [rereading(said("If they are death rates"), nmx="nmx")],
            )


def _keep_measures_of_kind(table: Table) -> None:
    """Columns of other measures are left unread."""
    layout = table.layout
    needed = MEASURES_OF.get(table.kind, (table.kind,))
    wanted = set(needed)
    if table.kind in ("counts", "life-table") and layout.has_ages:
        # Rates beside counts check them, and counts beside a life table may be its own columns.
        wanted = {*COUNTED, *LIFE}
    if "measure" in layout.keys:
        wanted.add("value")
    for column in list(layout.values):
        measure = column.measure or "value"
        if measure not in wanted:
            layout.values.remove(column)
            layout.unread.append(column.as_key(None if measure == "value" else "ignore"))
    if not layout.values and table.kind not in ("records", "areas"):
        raise Refusal(
            "no-measure",
            said("{sheet}: no column holds {measures}.", sheet=table.sheet, measures=listing(needed, 8)),
            table.cells_of(),
            [
                *(
                    table.reading_as(
                        said("If {label!r} means {meaning}", label=one.name, meaning=needed[0]),
                        one,
                        needed[0],
                    )
                    for one in layout.unread
                    if one.numeric
                ),
                remedy(said("If each row is one death"), kind="records"),
            ],
            otherwise=said("Name its column with --column."),
        )


def settle_measures(table: Table, titles: list[str], areas: AreaIndex, for_table: bool) -> None:
    """Decide what each column of figures measures, and so the table's kind."""
    if table.options.kind == "indicator":
        _read_as_indicators(table.layout)
    _name_unnamed_columns(table, titles, areas)
    _require_death_rates(table, titles)
    table.kind = _kind(table)
    if table.kind == "standard" and for_table:
        table.kind = "life-table"
    if table.kind != "standard":
        table.layout.drop_key("level")
    _keep_measures_of_kind(table)
