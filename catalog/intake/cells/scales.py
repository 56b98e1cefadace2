"""Figures in thousands or per 1,000 brought to plain units, by what titles and options say."""

import re
from math import log

import polars as pl

from iranlife.catalog.intake.cells.measures import PEOPLE, PEOPLE_MEASURES, by_measure
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.title_phrases import Statement
from iranlife.catalog.intake.refusals import Refusal, remedy
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import said

RATES = ("nmx", "nqx", "npx", "yearly_qx")
# Ours: deaths a year for each person. It need only be right to a factor of thirty.
_USUAL_CRUDE_RATE = 0.007


def _require_counts(table: Table, measure: str, statement: Statement) -> None:
    """`Deaths per 100,000` above a table of deaths, with no column of rates that it could mean."""
    layout = table.layout
    scale = table.options.scale
    rated = any(re.search(r"(?i)rate|ratio|per\b|percent|%|نرخ|میزان|درصد", c.header) for c in layout.unread)
    rated |= layout.foreign and any(column.numeric for column in layout.unknown)
    if rated or any(column.measure in RATES for column in layout.values) or "metric" in layout.keys:
        return
    if measure in PEOPLE_MEASURES and scale is None and statement.about:
        raise Refusal(
            "unclear-scale",
            said(
                "{sheet} says {text!r}, so its population may not be a count of people.",
                sheet=table.sheet,
                text=statement.text,
            ),
            table.cells_saying(statement.text),
            [
                remedy(said("If the figures are in thousands"), scale=1000),
                remedy(said("If the figures are plain numbers"), scale=1),
            ],
        )
    if measure not in PEOPLE_MEASURES and scale != 1:
        raise Refusal(
            "not-counts",
            said(
                "{sheet} says {text!r}, so its {measure} are rates or shares, and not counts.",
                sheet=table.sheet,
                text=statement.text,
                measure=measure,
            ),
            table.cells_saying(statement.text),
            [
                remedy(said("If they are death rates"), kind="life-table"),
                remedy(said("If the figures are plain numbers"), scale=1),
            ],
        )


def _stated_scale(table: Table, measure: str, own: list[Statement]) -> Statement | None:
    """The first of the statements about a count that gives it a unit, such as thousands."""
    told = next((statement for statement in own if statement.scale), None)
    if told is None or told.scale is None:
        return None
    if told.scale < 1:
        _require_counts(table, measure, told)
        return None
    if table.options.scale is None:
        table.notes.append(
            said(
                "{sheet} says {text!r}, which is read as a scale of {scale:,.0f}.",
                sheet=table.sheet,
                text=told.text,
                scale=told.scale,
            )
        )
    return told


def _count_scales(table: Table, measure: str, alone: bool) -> tuple[float | None, float | None]:
    """The scale that is surely meant for a count, and one that may be. `alone` means with no population."""
    options = table.options
    is_people = measure in PEOPLE_MEASURES
    kin = PEOPLE_MEASURES if is_people else (measure,)
    own = [statement for statement in table.statements if statement.about in (*kin, None)]
    told = _stated_scale(table, measure, own)
    stated = options.scale or (told.scale if told else None)
    nearby = next(filter(None, (statement.scale_nearby for statement in own)), None)
    if is_people:
        return stated, nearby
    if told and told.about:
        return stated, None
    if alone and options.scale and options.kind == measure:
        return stated, None
    if alone and table.several and not nearby:
        # Among several files, --scale is for the one with the population.
        return None, None
    return None, options.scale or nearby


def _rate_scale(table: Table, measure: str, largest: dict[str, float]) -> float | None:
    """Of two columns of rates, a scale is for those that cannot be right without it."""
    too_large = {name for name in RATES if largest.get(name, 0) > (2 if name == "nmx" else 1)}
    if too_large and measure not in too_large:
        return None
    told = (
        r.scale for r in table.statements if r.scale and r.scale < 1 and (too_large or r.about == measure)
    )
    return table.options.scale or next(told, None)


def with_scales(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """`value` in plain units. `may_scale` is a scale that the file's other figures must confirm."""
    options = table.options
    unscaled = pl.col("scale").is_null() | pl.lit(table.options.scale is not None)
    largest = dict(
        rows.drop_nulls("measure")
        .group_by("measure")
        .agg(pl.col("value").filter(unscaled).max().fill_null(0))
        .rows()
    )
    sure: dict[str, object] = {}
    maybe: dict[str, object] = {}
    for measure in largest:
        if measure in COUNTED:
            sure[measure], maybe[measure] = _count_scales(
                table, measure, not set(PEOPLE_MEASURES) & set(largest)
            )
        elif table.kind not in ("counts", "life-table", "standard") or measure == "logit":
            sure[measure] = options.scale
        elif measure in RATES and table.kind != "counts":
            sure[measure] = _rate_scale(table, measure, largest)
        elif measure in RATES:
            sure[measure] = next(
                (r.scale for r in table.statements if r.scale and r.scale < 1 and largest[measure] > 1), None
            )
    ours = by_measure(sure, pl.Float64)
    own = pl.col("scale")
    # --scale overrules a header's own, but in a table of counts it is meant for the population.
    keep_their_own = []
    if table.kind == "counts" and options.kind != "deaths":
        keep_their_own = ["deaths", *RATES]
    overruled = ~pl.col("measure").is_in(keep_their_own)
    scale = pl.coalesce(pl.when(overruled & pl.lit(options.scale is not None)).then(ours), own, ours)
    rows = rows.with_columns(
        may_scale=pl.when(scale.is_null()).then(by_measure(maybe, pl.Float64)), scale=scale.fill_null(1.0)
    )
    if table.kind != "counts" or set(largest) - set(COUNTED):
        # A cell such as 12% has scaled itself.
        rows = rows.with_columns(
            scale=pl.when(pl.col("text").str.contains("[%٪]")).then(1.0).otherwise("scale")
        )
    return rows.with_columns(value=pl.col("value") * pl.col("scale"))


def with_confirmed_scales(rows: pl.DataFrame, notes: list[str], file: str) -> pl.DataFrame:
    """A scale of the population is that of the deaths too, if the death rate is impossible otherwise."""
    if not rows["may_scale"].count():
        return rows
    scale = pl.col("may_scale").fill_null(1.0)

    def distance(value: pl.Expr) -> float:
        usual = (
            value.filter(side).sum() / pl.struct("area", "year").filter(side).n_unique()
            for side in (~PEOPLE, PEOPLE)
        )
        events, people = rows.select(one.alias(str(at)) for at, one in enumerate(usual)).row(0)
        return abs(log(events / people / _USUAL_CRUDE_RATE)) if events > 0 and people > 0 else 0

    if distance(pl.col("value") * scale) > distance(pl.col("value")):
        return rows
    for measure, times in (
        rows.drop_nulls("may_scale").select("measure", "may_scale").unique().sort("measure").rows()
    ):
        if times != 1:
            notes.append(
                said(
                    "{file}: the scale of {times:,g} is applied to the {measure}.",
                    file=file,
                    times=times,
                    measure=measure,
                )
            )
    return rows.with_columns(pl.col("value", "scale") * scale)
