"""Columns that say what each row measures, and in which unit."""

import re

import polars as pl

from iranlife.catalog.intake.cells.parse_once import each_text, with_parsed
from iranlife.catalog.intake.layout.header_words import measure_label, metric_of
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.title_phrases import scale_in
from iranlife.catalog.intake.layout.titles import header_statements
from iranlife.catalog.intake.refusals import UnclearLabelError, remedy
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import listing
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.languages import mentions_thousand
from iranlife.schemas.messages import said
from iranlife.schemas.text import key

PEOPLE_MEASURES = ("population", "exposure")
PEOPLE = pl.col("measure").is_in(PEOPLE_MEASURES)


def by_measure(values: dict[str, object], kind: type[pl.DataType]) -> pl.Expr:
    """Each row's value for its measure, and null where there is none."""
    return pl.col("measure").replace_strict(values, default=None, return_dtype=kind)


def _metric(text: str) -> tuple[float | None, bool]:
    try:
        return metric_of(text)
    except ValueError as error:
        raise UnclearLabelError(
            str(error),
            remedy(said("If the figures are plain numbers"), values={"metric": {text: "number"}}),
            remedy(said("If the figures are in thousands"), values={"metric": {text: "thousands"}}),
        ) from None


def _without_ignored_measures(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    given = table.options.values.get("measure", {})
    ignored = {key(label) for label, meaning in given.items() if meaning == "ignore"}
    texts = [text for text in rows["measure"].unique().drop_nulls() if key(text) in ignored]
    return rows.filter(~pl.col("measure").is_in(texts).fill_null(False)) if texts else rows


def _with_metrics(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A column of units gives each row's scale. Deaths per so many people are a rate."""
    parser = each_text(
        "metric", _metric, {"times": pl.Float64, "per": pl.Boolean}, table.options.values.get("metric")
    )
    units = rows["metric"].drop_nulls().unique()
    if (
        table.layout.foreign
        and len(units) == 1
        and not (re.search(r"[\d%‰万]", units[0]) or mentions_thousand(units[0]) or scale_in(units[0])[0])
    ):
        # One word for all the figures, with no number in it, is such as `persons`.
        return rows
    rows = with_parsed(rows, pl.col("metric"), parser)
    measure = pl.col("measure")
    per = pl.col("per").fill_null(False) & measure.is_in(COUNTED)
    share = (per & ((measure != "deaths") | pl.col("times").eq_missing(1e-2))).fill_null(False)
    for metric in rows.filter(share)["metric"].unique().sort():
        table.notes.append(
            said(
                "{sheet}: the rows in {metric!r} are neither counts nor rates, and are not read.",
                sheet=table.sheet,
                metric=metric,
            )
        )
    return rows.filter(~share).with_columns(
        measure=pl.when(per).then(pl.lit("nmx")).otherwise(measure), scale=pl.coalesce("times", "scale")
    )


def _without_unknown_measures(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A life table's other measures, such as margins of error, cannot change it."""
    meant = set(map(key, table.options.values.get("measure", {})))
    texts = rows["measure"].unique().drop_nulls().sort()
    others = [text for text in texts if not measure_label(text) and key(text) not in meant]
    if others:
        table.notes.append(
            said(
                "{sheet}: the rows of {labels} are not read.",
                sheet=table.sheet,
                labels=listing(map(repr, others)),
            )
        )
    return rows.filter(~pl.col("measure").is_in(others).fill_null(False))


def with_measures(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    def parse(text: str) -> tuple[str, float | None]:
        if found := measure_label(text):
            if found[0] in ("deaths", "population", "exposure"):
                table.statements[:0] = header_statements(text, found[0], AreaIndex())
            return found
        raise UnclearLabelError(
            said("is not a known measure"),
            *(
                remedy(
                    said("If {label!r} means {meaning}", label=text, meaning=name),
                    values={"measure": {text: name}},
                )
                for name in ("deaths", "population")
            ),
            remedy(said("To leave the rows of such measures out"), values={"measure": {text: "ignore"}}),
        )

    if "measure" in {*table.layout.keys, *table.layout.headed}:
        parser = each_text(
            "measure", parse, {"measure": pl.String, "times": pl.Float64}, table.options.values.get("measure")
        )
        rows = _without_ignored_measures(rows, table)
        if table.kind == "life-table":
            rows = _without_unknown_measures(rows, table)
        rows = with_parsed(rows, pl.col("measure"), parser).with_columns(scale=pl.coalesce("times", "scale"))
    return _with_metrics(rows, table) if "metric" in rows.columns else rows
