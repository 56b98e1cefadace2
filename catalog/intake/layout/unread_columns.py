"""A table's unread columns must be harmless, and what was recognised by values alone must be said."""

import math
from collections.abc import Sequence
from itertools import pairwise

from iranlife.catalog.intake.layout.by_values.sample import Sample
from iranlife.catalog.intake.layout.by_values.shapes import Profile, ratio, shape_of
from iranlife.catalog.intake.layout.by_values.time_columns import ends_run_of_years
from iranlife.catalog.intake.layout.columns import Column
from iranlife.catalog.intake.layout.header_words import life_table_column
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.titles import titles_of
from iranlife.catalog.intake.refusals import Refusal, Remedy, remedy
from iranlife.schemas.errors import listing
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.languages import mentions_thousand
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import key

# Two schedules of one population's mortality differ by less than this, and those of two by less than 3 times.
_SAME_LEVEL = 1.12


def _adult_hazard(profile: Profile, measure: str) -> float:
    """The sum of mortality from 40 to 75, by which schedules of any measure can be compared."""
    adult = {age: value for age, value in profile.items() if 40 <= age <= 75}
    if measure == "lx":
        survive = ratio(adult[max(adult)], adult[min(adult)]) if adult else math.nan
        return -math.log(survive) if survive > 0 else math.nan
    if measure == "nmx":
        return sum(adult[age] * (later - age) for age, later in pairwise(adult))
    return sum(-math.log(1 - min(adult[age], 0.99)) for age, _ in pairwise(adult))


def _levels(sample: Sample, ages: Column, column: Column) -> list[float]:
    """Its adult mortality under each reading that its shape allows."""
    profile, whole = sample.by_age(ages, column)
    shape = shape_of(profile, whole)
    if shape is None or shape.measure not in ("lx", "nqx", "rate"):
        return []
    scaled = {age: value * (shape.scale or 1) for age, value in profile.items()}
    return [
        _adult_hazard(scaled, measure) for measure in (["lx"] if shape.measure == "lx" else ["nqx", "nmx"])
    ]


def _require_one_schedule(table: Table) -> None:
    """A second schedule beside a table that names no sex may be that of the other sex."""
    layout = table.layout
    read = [column for column in layout.values if column.measure in ("nqx", "nmx", "lx")]
    others = [column for column in layout.unknown if column.numeric and column.header]
    by_sex = "sex" in layout.keys or any("sex" in column.labels for column in read)
    if table.kind != "life-table" or by_sex or not read or not others or "age" not in layout.keys:
        return
    sample = Sample(table.sheet, layout.header_end)
    ours = _levels(sample, layout.keys["age"], read[0])
    differing = {}
    for column in others:
        ratios = [ratio(level, own) for level in _levels(sample, layout.keys["age"], column) for own in ours]
        nearest = min((one for one in ratios if one > 0), key=lambda one: abs(math.log(one)), default=1)
        if _SAME_LEVEL < max(nearest, 1 / nearest) < 3:
            differing[column.index] = (column, nearest)
    # The two limits of an interval lie on either side.
    sides = {times > 1 for _, times in differing.values()}
    if len(sides) != 1:
        return
    column, times = next(iter(differing.values()))
    sexes = ("female", "male") if times > 1 else ("male", "female")
    names = dict(zip(sexes, (read[0].name, column.name), strict=True))
    as_sexes = {layout.name_of(one): one.relabelled(sex=sexes[0]).meaning_as() for one in layout.values}
    as_sexes[layout.name_of(column)] = f"{sexes[1]} {read[0].measure}"
    instead = dict.fromkeys(map(layout.name_of, layout.values), "ignore") | {
        layout.name_of(column): read[0].meaning_as()
    }
    raise Refusal(
        "unread-column",
        said(
            "{sheet}: {column!r} is not understood, but holds another schedule of mortality than {first!r}.",
            sheet=table.sheet,
            column=column.name,
            first=read[0].name,
        ),
        table.cells_of(column),
        [
            remedy(
                said(
                    "If {male!r} is men and {female!r} is women",
                    male=names["male"],
                    female=names["female"],
                ),
                columns=as_sexes,
            ),
            remedy(said("To read {column!r} instead", column=column.name), columns=instead),
            table.leaving_out(column),
        ],
    )


def _require_no_end_of_period(table: Table) -> None:
    layout = table.layout
    years = layout.keys.get("year")
    for column in layout.unknown:
        if (
            years
            and column.index == years.index + 1
            and column.body != years.body
            and ends_run_of_years(years, column)
        ):
            raise Refusal(
                "unread-column",
                said(
                    "{sheet}: {column!r} is not understood, but holds years.",
                    sheet=table.sheet,
                    column=column.name,
                ),
                table.cells_of(column),
                [
                    table.reading_as(said("If they end each row's period"), column, "year_end"),
                    table.leaving_out(column),
                ],
            )


def _require_no_unread_thousands(table: Table, shown: list[Column]) -> None:
    counts = [column for column in shown if column.measure in COUNTED and not column.scale]
    if not counts or table.options.scale or any(statement.scale for statement in table.statements):
        return
    for title in filter(mentions_thousand, titles_of(table.layout)):
        raise Refusal(
            "unclear-scale",
            said("{sheet} says {text!r}, so its figures may be in thousands.", sheet=table.sheet, text=title),
            table.cells_saying(title),
            [
                remedy(said("If the figures are in thousands"), scale=1000),
                remedy(said("If the figures are plain numbers"), scale=1),
            ],
        )


def _require_leave_to_guess(table: Table, shown: list[Column]) -> None:
    """An English or Persian header that is not understood may well name something else than it seems to."""
    layout = table.layout
    guessed = [one for one in shown if one.holds_figures and not one.shape and "age" not in one.labels]
    titled = {statement.about for statement in table.statements if statement.in_title}
    named = titled if all("area" in one.labels for one in guessed) else set()
    doubtful = [one for one in guessed if not life_table_column(one.header)[0] and one.measure not in named]
    if not doubtful or layout.foreign or table.options.kind:
        return
    kind = "life-table" if table.kind == "life-table" else doubtful[0].measure
    by_header = {layout.name_of(one): one.meaning_as() for one in guessed}
    explicit = all(
        "area" not in one.labels and key(one.labels.get("sex", "both")) in SEX_WORDS for one in guessed
    )
    if_so = said("If they are")
    raise Refusal(
        "no-measure",
        said(
            "{sheet}: the headers {columns} are not understood. Their figures look like {measures}.",
            sheet=table.sheet,
            columns=listing(repr(column.name) for column in doubtful),
            measures=listing(dict.fromkeys(column.measure for column in doubtful)),
        ),
        table.cells_of(*doubtful),
        [remedy(if_so, columns=by_header) if explicit else remedy(if_so, kind=kind)],
        otherwise=said("Name its column with --column."),
    )


def ways_to_complete(tables: Sequence[Table]) -> list[Remedy]:
    """Where the deaths or the people are lacking, an unread column may have their shape."""
    held = {column.measure for table in tables for column in table.layout.values}
    lacking = {"deaths", "population"} - held - ({"population"} if "exposure" in held else set())
    found = []
    for table in tables:
        ages = table.layout.keys.get("age")
        if ages is None or table.kind != "counts":
            continue
        sample = Sample(table.sheet, table.layout.header_end)
        for column in (one for one in table.layout.unknown if one.numeric):
            shape = shape_of(*sample.by_age(ages, column))
            if shape and shape.measure in lacking:
                condition = said("If {label!r} means {meaning}", label=column.name, meaning=shape.measure)
                found.append(table.reading_as(condition, column, shape.measure))
    return found


def require_harmless_columns(table: Table) -> None:
    shown = [column for column in table.layout.columns if column.shown and column.index in table.layout.read]
    _require_leave_to_guess(table, shown)
    _require_no_unread_thousands(table, shown)
    _require_no_end_of_period(table)
    _require_one_schedule(table)
    if shown:
        table.notes.append(
            said(
                "{sheet}: these columns are known only by their values, so check how they are read: "
                "{columns}.",
                sheet=table.sheet,
                columns=listing((repr(column.name) for column in shown), 8),
            )
        )
