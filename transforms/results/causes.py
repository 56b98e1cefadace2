"""Life tables by cause, and what each cause costs, from finished life tables and deaths by cause."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.notes import Note, note
from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.methods.life_table.causes import deleted_ex
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.measures import causes as measures
from iranlife.transforms.methods.measures.causes import PREMATURE, Estimate, Evidence
from iranlife.transforms.prepare.cause_counts import (
    SOURCE,
    CauseDeaths,
    members,
    nearest,
    placed,
    shares_of,
)
from iranlife.transforms.prepare.hierarchy import ancestry
from iranlife.transforms.prepare.observed import yearly_totals
from iranlife.transforms.prepare.stacks import Stack, stacks
from iranlife.transforms.results.recipe_tables import note_columns

_CELL = ["area", "year", "sex", "residence"]
# Ages times tables times kinds in one block of work.
_BLOCK = 500_000
# As in the view standardised_rates, which the causes' rates add up to.
_STANDARD_OPEN_AGE = 80
# Ours: above this share of deaths without a usable cause, a table's figures carry a note.
_MANY_UNUSABLE = 0.2
# Blank causes are said sooner. They are often all of one kind, such as injuries that await a coroner.
_MANY_MISSING = 0.05


class Standards(NamedTuple):
    """`population` has age and percent, and `life_table` has the age and ex that years are lost against."""

    population: pl.DataFrame
    life_table: pl.DataFrame


class Found(NamedTuple):
    """A row for each table and cause, and a row for each table that has SDG 3.4.1."""

    causes: pl.DataFrame
    ncd: pl.DataFrame


def with_sources(tables: pl.DataFrame, deaths: CauseDeaths, areas: pl.DataFrame, own: bool) -> pl.DataFrame:
    """The tables that some causes fit, with their source and its `first` and `last` year.

    `tables` has table_id, area, year, sex, residence, first and last. If the causes are the tables' `own`
    deaths, every table's area is whole in them.
    """
    known = deaths.rows.drop_nulls(["kind", "age", "year"]).filter(pl.col("deaths") > 0)
    known = known.group_by("area", "year", "sex").agg(pl.col("deaths").sum())
    if known.is_empty():
        return tables.clear().with_columns(source_area="area", source_year="year", source_sex="sex")
    # One province's causes must not pass for the nation's, nor one sex's for both.
    whole = yearly_totals(known, areas, "deaths").select("area", "year", "sex")
    if own:
        whole = pl.concat([whole, tables.select("area", "year", "sex")], how="vertical_relaxed")
    within = known.join(ancestry(areas), on="area").select("year", "sex", area="ancestor")
    within = pl.concat([within, within.with_columns(sex=pl.lit("both"))])
    sources = whole.join(within, on=["area", "year", "sex"], how="semi")
    sources = sources.select(source_area="area", source_year="year", source_sex="sex")
    same_year = pl.col("year") == pl.col("source_year")
    return tables.join(nearest(tables, sources, areas, []), on="table_id").with_columns(
        first=pl.when(same_year).then("first").otherwise("source_year"),
        last=pl.when(same_year).then("last").otherwise("source_year"),
    )


def _standard_weights(ages: Ints, people: Floats, standard: pl.DataFrame) -> Floats:
    """Each group's people in a standard of 100,000. Groups that share one of its groups go by `people`."""
    starts = ages[(ages % 5 == 0) & (ages <= _STANDARD_OPEN_AGE)]
    if not len(starts) or starts[0] > 0:
        return np.full_like(people, np.nan)
    theirs = np.searchsorted(starts, standard["age"].to_numpy(), side="right") - 1
    weights = 1e5 * np.bincount(theirs, standard["percent"].to_numpy()) / float(standard["percent"].sum())
    group = np.searchsorted(starts, ages, side="right") - 1
    totals = np.add.reduceat(people, np.searchsorted(ages, starts))
    return weights[group, None] * ratio(people, totals[group])


def _columns(name: str, estimate: Estimate) -> dict[str, Floats]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))


def _flat(columns: dict[str, Floats]) -> list[pl.Series]:
    return [pl.Series(name, values.ravel(), nan_to_null=True) for name, values in columns.items()]


def _lists(name: str, values: Floats) -> pl.Series:
    """A list by age for each table and cause."""
    flat = pl.Series(name, values.transpose(1, 2, 0).ravel(), nan_to_null=True)
    return flat.reshape((-1, len(values))).arr.to_list()


class _Block:
    """Tables with the same age groups, and their deaths by kind with "not stated" last."""

    def __init__(self, stack: Stack, counts: Floats, fallback: Floats) -> None:
        self.stack = stack
        self._counts = counts
        self._fallback = fallback
        self.table = Columns(*(stack[name][..., None] for name in Columns._fields))
        self.deaths = self.table.nmx * stack["exposure"][..., None]
        width = stack["ex_high"][0] - stack["ex_low"][0]
        self._error = measures.error_of_corrections(self.table, stack["deaths"], width)

    @cached_property
    def people(self) -> Floats:
        """What weighs age groups together: exposure, or nLx where that is modelled or lacking."""
        stack = self.stack
        oldest = stack.ages[stack.ages <= _STANDARD_OPEN_AGE].max(initial=0)
        modelled = (stack.ages >= oldest)[:, None] & (stack.keys["closure"] != "1/m").to_numpy()
        return np.where(modelled | np.isnan(stack["exposure"]).any(axis=0), stack["nlx"], stack["exposure"])

    def evidence(self, causes: Floats) -> Evidence:
        """`causes` is kinds by causes, with 1 where a kind counts for a cause."""
        counts = self._counts[..., :-1] @ causes
        shares = shares_of(counts, self._fallback[..., :-1] @ causes)
        return Evidence(shares, counts.sum(axis=2, keepdims=True), self._error)

    def share(self, evidence: Evidence) -> Estimate:
        """Of the corrected deaths, or of those counted where a table has no exposure."""
        unknown = np.isnan(self.deaths).any(axis=0)
        return measures.share_of_deaths(np.where(unknown, evidence.counted, self.deaths), evidence)

    def notes(self, usable: Floats) -> list[pl.Series]:
        totals = self._counts.sum(axis=0)
        unusable = 1 - ratio(totals[:, :-1] @ usable, totals.sum(axis=1))
        is_many = (unusable > _MANY_UNUSABLE) | (ratio(totals[:, -1], totals.sum(axis=1)) > _MANY_MISSING)
        found: list[tuple[Note, ...]] = []
        for row, share, many in zip(
            self.stack.keys.iter_rows(named=True), unusable.tolist(), is_many, strict=True
        ):
            notes = []
            area, year, sex = (row[name] for name in SOURCE)
            if (area, year, sex) != (row["area"], row["year"], row["sex"]):
                code = "causes-from" if sex == row["sex"] else "causes-from-both-sexes"
                notes.append(note(code, area=area, year=year))
            if many:
                notes.append(note("causes-unusable", percent=round(100 * share)))
            found.append(tuple(notes))
        return note_columns(found)


@dataclass(frozen=True, eq=False)
class CauseTables:
    """If `shared`, the deaths of unusable causes are shared out in every figure, and not only beside them."""

    deaths: CauseDeaths
    areas: pl.DataFrame
    standards: Standards
    shared: bool = False

    @cached_property
    def _names(self) -> pl.DataFrame:
        kinds = self.deaths.kinds.filter(pl.col("usable") | (not self.shared))
        return kinds.select(cause="name", cause_fa="name_fa").unique("cause").sort("cause")

    @cached_property
    def _usable(self) -> Floats:
        return self.deaths.kinds["usable"].to_numpy().astype(float)

    @cached_property
    def _cells(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Each area, year, sex and residence with a number, and the deaths by that number."""
        cells = self.deaths.rows.select(_CELL).unique().sort(_CELL).with_row_index("cell")
        rows = self.deaths.rows.join(cells, on=_CELL, nulls_equal=True, maintain_order="left")
        return cells, rows.drop(_CELL)

    def _both_ways(self, block: _Block, causes: Floats) -> tuple[Evidence, Evidence]:
        """The evidence that the figures rest on, and that of the usable causes alone."""
        usable = block.evidence(causes * self._usable[:, None])
        return usable if self.shared else block.evidence(causes), usable

    def _causes(self, block: _Block) -> pl.DataFrame:
        ages = block.stack.ages
        table = block.table
        belongs = self.deaths.kinds["name"].to_numpy()[:, None] == self._names["cause"].to_numpy()
        evidence, usable = self._both_ways(block, belongs.astype(float))
        without = deleted_ex(ages, table, evidence.shares)
        gain = without[0] - table.ex[0] if ages[0] == 0 else np.full_like(without[0], np.nan)
        standard = _standard_weights(ages, block.people, self.standards.population)[..., None]
        reference = self.standards.life_table
        years_left = np.interp(ages[:, None, None] + table.nax, reference["age"], reference["ex"])
        columns = (
            _columns("deaths", measures.weighted_sum(block.deaths, evidence))
            | _columns("share", block.share(evidence))
            | _columns("standardised_rate", measures.weighted_sum(standard * table.nmx, evidence))
            | _columns("yll", measures.weighted_sum(block.deaths * years_left, evidence))
            | _columns("e0_gain", measures.gain_with_limits(gain, table, evidence))
        )
        columns["share_redistributed"] = np.where(usable.known[:, None], block.share(usable).value, np.nan)
        columns["counted_deaths"] = (evidence.counted * evidence.shares).sum(axis=0)
        tables = block.stack.keys.select("table_id").with_columns(
            *block.notes(self._usable), known=evidence.known
        )
        rows = tables.join(self._names, how="cross", maintain_order="left_right").with_columns(
            *_flat(columns), _lists("share_by_age", evidence.shares), _lists("deleted_ex_by_age", without)
        )
        return rows.filter("known")

    def _ncd(self, block: _Block) -> pl.DataFrame:
        ncd = self.deaths.kinds["ncd"]
        if ncd.has_nulls() or not set(PREMATURE) <= set(block.stack.ages):
            return pl.DataFrame()
        inside = ncd.to_numpy().astype(float)
        evidence, usable = self._both_ways(block, np.column_stack([inside, 1 - inside]))
        arguments = (block.stack.ages, block.table.nmx, block.people[..., None])
        columns = _columns("q30_70", measures.premature_probability(*arguments, evidence))
        redistributed = measures.premature_probability(*arguments, usable).value
        columns["q30_70_redistributed"] = np.where(usable.known[:, None], redistributed, np.nan)
        first = {name: values[:, 0] for name, values in columns.items()}
        rows = block.stack.keys.select("table_id").with_columns(*_flat(first), *block.notes(self._usable))
        return rows.filter(pl.Series(evidence.known))

    def _of_all_areas(self, ages: Ints) -> Floats:
        """Ages by men, women and both by kinds, over all areas and years."""
        rows = self.deaths.rows.group_by("sex", "age", "n", "kind").agg(pl.col("deaths").sum())
        rows = rows.sort("sex", "age", "n", "kind")
        number = pl.col("sex").replace_strict({"male": 0, "female": 1}, default=2)
        rows = rows.with_columns(number=number)
        found = placed(rows, ages, np.ones((len(ages), 3)), self.deaths.kinds.height)
        found[:, 2] = found.sum(axis=1)
        return found

    def of(self, tables: pl.DataFrame, rows: pl.DataFrame) -> Iterator[Found]:
        """`tables` are from `with_sources`, and `rows` are their life tables."""
        cells, deaths = self._cells
        kinds = self.deaths.kinds.height
        wanted = [*Columns._fields, "deaths", "exposure", "ex_low", "ex_high"]
        for whole in stacks(rows.join(tables, on="table_id", how="semi"), ["table_id"], wanted):
            everywhere = self._of_all_areas(whole.ages)
            for chosen in np.array_split(np.arange(len(whole)), -(-whole["nmx"].size * kinds // _BLOCK)):
                part = whole.take(chosen)
                keys = part.keys.join(tables, on="table_id", maintain_order="left").with_row_index("number")
                own = members(keys, cells, self.areas).sort("number", "cell")
                own = own.join(deaths, on="cell", maintain_order="left_right")
                weights = np.where(np.isnan(part["exposure"]), part["ndx"], part["nmx"] * part["exposure"])
                sexes = keys["source_sex"].replace_strict({"male": 0, "female": 1, "both": 2}).to_numpy()
                counts = placed(own, part.ages, weights, kinds)
                block = _Block(Stack(keys, part.ages, part.values), counts, everywhere[:, sexes])
                yield Found(self._causes(block), self._ncd(block))
