"""Which estimates differ between two records, by how much and why."""

from collections import Counter
from dataclasses import dataclass

import polars as pl

from iranlife.pipeline.releases import keeping, record
from iranlife.pipeline.releases.explaining import ChangedInput, changed_inputs
from iranlife.pipeline.releases.record import Record
from iranlife.schemas.errors import warn
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database
from iranlife.sql.format import DATA_CHANGED, state

_MEASURES = ("e0", "e0_low", "e0_high", "e60", "q0_5", "q15_45")
# Two machines may differ by this much in the same calculation.
_NOISE = 1e-7
_KEY = ["from_view", "identity", "area", "year", "sex"]
_DESCRIBING = ("name_en", "name_fa", "dataset", "recipe", "origin")
_MOST_SAID = 12


@dataclass(frozen=True)
class ReleaseDiff:
    """`estimates` has a row for each that differs, and `inputs` one for each input behind them.

    `summary` says the same in a few sentences.
    """

    estimates: pl.DataFrame
    inputs: pl.DataFrame
    summary: list[str]


def _side(estimates: pl.DataFrame, suffix: str) -> pl.DataFrame:
    """A row of the series is the same estimate whichever table gives it. Other tables go by their names."""
    identity = pl.when(from_view="life_expectancy").then("table_id").alias("identity")
    rows = estimates.with_columns(identity, held=pl.lit(True))
    return rows.rename({name: f"{name}_{suffix}" for name in rows.columns if name not in _KEY})


def _has_moved(name: str) -> pl.Expr:
    before = pl.col(f"{name}_from")
    after = pl.col(f"{name}_to")
    return ((after - before).abs() > _NOISE).fill_null(before.is_null() != after.is_null())


def _differing(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    pairs = _side(old, "from").join(_side(new, "to"), _KEY, "full", coalesce=True, nulls_equal=True)
    regraded = pl.col("grade_from").ne_missing(pl.col("grade_to"))
    revision = (
        pl.when(pl.col("held_from").is_null())
        .then(pl.lit("added"))
        .when(pl.col("held_to").is_null())
        .then(pl.lit("withdrawn"))
        .when(pl.any_horizontal(regraded, *map(_has_moved, _MEASURES)))
        .then(pl.lit("moved"))
    )
    rows = pairs.with_columns(revision=revision).drop_nulls("revision")
    # The tables of the series are in life_expectancy too, and are listed once.
    series = rows.filter(from_view="series")
    listed = pl.concat([series["table_id_from"], series["table_id_to"]]).drop_nulls()
    return rows.filter(~pl.col("identity").is_in(listed.implode()).fill_null(False))


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    """The public columns. The series comes first, and in each view or dataset the largest move."""
    rows = rows.select(
        "from_view",
        "area",
        *(pl.coalesce(f"{name}_to", f"{name}_from").alias(name) for name in _DESCRIBING[:2]),
        "year",
        "sex",
        "revision",
        "e0_from",
        "e0_to",
        (pl.col("e0_to") - pl.col("e0_from")).alias("change"),
        "moved_by",
        *((pl.col(f"{name}_to") - pl.col(f"{name}_from")).alias(f"{name}_change") for name in _MEASURES[1:]),
        "grade_from",
        "grade_to",
        *(pl.coalesce(f"{name}_to", f"{name}_from").alias(name) for name in _DESCRIBING[2:]),
        table_from="table_id_from",
        table_to="table_id_to",
    )
    view = pl.col("from_view")
    return rows.sort(
        view != "series",
        view == "life_expectancy",
        view,
        pl.when(view == "life_expectancy").then(pl.concat_str("dataset", "recipe", ignore_nulls=True)),
        -pl.col("change").abs(),
        *("area", "year", "sex", "table_from", "table_to"),
        nulls_last=True,
    )


def _counts(rows: pl.DataFrame) -> list[str]:
    lines = []
    for (view,), own in rows.group_by("from_view", maintain_order=True):
        count = Counter(own["revision"])
        lines.append(
            said(
                "Estimates in {view}: {moved:,} moved, {added:,} added, {withdrawn:,} withdrawn.",
                view=view,
                moved=count["moved"],
                added=count["added"],
                withdrawn=count["withdrawn"],
            )
        )
        largest = own.row(own["change"].abs().arg_max() or 0, named=True)
        if abs(largest["change"] or 0) > _NOISE:
            lines.append(
                said(
                    "There the largest move in e0 is {change:+.3g} years, for {area}, {year}, {sex}.",
                    change=largest["change"],
                    area=largest["name_en"] or largest["area"],
                    year=largest["year"] or said("no year"),
                    sex=largest["sex"],
                )
            )
    return lines


def _summary(rows: pl.DataFrame, inputs: list[ChangedInput]) -> list[str]:
    if rows.is_empty():
        return [said("No estimate differs.")]
    lines = [*_counts(rows), *(change.sentence for change in inputs[:_MOST_SAID])]
    if len(inputs) > _MOST_SAID:
        lines.append(
            said("{count:,} more inputs changed. --inputs lists them.", count=len(inputs) - _MOST_SAID)
        )
    if rows["moved_by"].has_nulls():
        lines.append(
            said(
                "No file, setting or version explains {count:,} of the differences. The stored results "
                "may have been changed by another program.",
                count=rows["moved_by"].null_count(),
            )
        )
    return lines


def between(old: Record, new: Record) -> ReleaseDiff:
    rows = _differing(old.estimates, new.estimates)
    runs = rows.select("run_id_from", "run_id_to").rows()
    behind = {pair: changed_inputs(old, new, *pair) for pair in dict.fromkeys(sorted(runs, key=str))}
    labels = {pair: "; ".join(change.label for change in own) or None for pair, own in behind.items()}
    rows = _in_order(rows.with_columns(moved_by=pl.Series([labels[pair] for pair in runs], dtype=pl.String)))
    reach = Counter[ChangedInput]()
    for pair, count in sorted(Counter(runs).items(), key=str):
        reach.update(dict.fromkeys(behind[pair], count))
    widest_first = reach.most_common()
    texts = dict.fromkeys(("input_kind", "input", "input_from", "input_to"), pl.String)
    inputs = pl.DataFrame(
        [(*change, count) for change, count in widest_first], {**texts, "estimates": pl.Int64}, orient="row"
    )
    return ReleaseDiff(rows, inputs, _summary(rows, [change for change, _ in widest_first]))


def diff(db: Database, name: str, other: str | None) -> ReleaseDiff:
    """From the release `name` to the release `other`, or else to the warehouse as it is."""
    old = record.stored(db, keeping.find(db, name))
    if other is not None:
        return between(old, record.stored(db, keeping.find(db, other)))
    if state(db, DATA_CHANGED):
        warn(
            "Data were loaded or removed after the results were computed, so some estimates only seem "
            "withdrawn. Run `iranlife compute` first."
        )
    return between(old, record.present(db))
