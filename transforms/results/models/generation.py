"""Model life tables for a frame of cases, each given by indices or by parameters."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, listing, suggest, warn
from iranlife.schemas.messages import join, said, sentences
from iranlife.schemas.rules import YearsLived
from iranlife.schemas.tables import LIFE_TABLE
from iranlife.transforms.methods.arrays import Flags, Floats
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.feasible import explain
from iranlife.transforms.methods.models.indices import INDICES, index_name, named_indices
from iranlife.transforms.methods.models.matching import Matcher, beyond_cover
from iranlife.transforms.methods.models.regressed import REGRESSED, Ledermann, LedermannOneEntry
from iranlife.transforms.methods.models.system import System, ageless, rising
from iranlife.transforms.prepare.models.library import Library, StandardChoice
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.prepare.table_input import known_sexes

_ROW = "\0row"
_WRITTEN = {"system", "age", "n", *Columns._fields, "origin", "source", "note"}
_LIKE_AN_INDEX = re.compile(r"\d+[qp][\do]+|[elq][\do][\d_]*", re.IGNORECASE)
_HARDLY_ANY = 1e-5
_PARAMETERS = {"alpha", "beta", "kappa", "lambda", "h", "k", "z", "w1", "w2", "w3", "level"}
_PARAMETERS |= {name for kind in REGRESSED.values() for name in kind.parameters}


class _Solved(NamedTuple):
    """`values` are parameters by cases, and NaN for a case without a table. `preferred` is as in `Match`.

    `refusal` says why the first such case has none, or is empty.
    """

    values: Floats
    preferred: Flags
    refusal: str


def is_target(column: str) -> bool:
    return index_name(column) in INDICES or column in _PARAMETERS


def model_tables(
    cases: pl.DataFrame,
    name: str,
    library: Library,
    standard: StandardChoice = None,
    years_lived: YearsLived = "un",
    summary: bool = False,
    skip_impossible: bool = False,
) -> pl.DataFrame:
    """`cases` has `sex` and a column for each index or parameter. Its other columns are carried along."""
    targets = [column for column in cases.columns if is_target(column)]
    cases = _checked(cases, targets)
    carried = [_ROW, *(column for column in cases.columns if column not in (*targets, _ROW))]
    if name == Ledermann.name and len(targets) == 1:
        name = LedermannOneEntry.name
    parts = []
    refused: list[int] = []
    first_refusal = ""
    for group in _groups(cases, targets):
        given = group.select([column for column in targets if group[column].count()])
        system = library.system(name, group["sex"][0], standard, _components(given.columns), years_lived)
        solved = _solved_or_refused(
            system, given, given.columns == targets, group.height, explained=not refused
        )
        found = ~np.isnan(solved.values[0])
        first_refusal = first_refusal or solved.refusal
        refused += group[_ROW].filter(~found).to_list()
        if found.any():
            keys = group.select(carried).filter(found)
            parts.append(_rows(system, keys, solved.values[:, found], solved.preferred[found], summary))
    if refused:
        _report(_refusal(refused, cases.height, first_refusal), bool(parts), skip_impossible)
    result = pl.concat(parts, how="diagonal").sort(_ROW, maintain_order=True)
    warn_of_notes(result, [_ROW], counted=cases.height > 1)
    result = _numbered(result, cases.height, carried)
    return result if summary else LIFE_TABLE.check(result)


def _groups(cases: pl.DataFrame, targets: Sequence[str]) -> list[pl.DataFrame]:
    """The cases that have the same sex, and leave the same targets blank."""
    blanks = pl.concat_str([pl.col(column).is_null() for column in targets]).alias("\0blanks")
    return cases.with_columns(blanks).partition_by("sex", "\0blanks")


def _components(columns: Sequence[str]) -> int:
    """How many components of the UN's families the given weights call for."""
    if "w3" in columns:
        return 3
    return 2 if "w2" in columns else 1


def _refusal(refused: list[int], cases: int, reason: str) -> str:
    """The first refusal's reason, with the rows that were refused if there are several cases."""
    if cases == 1:
        return reason
    counted = said(
        "{count:,} of {total:,} cases have no table (rows {refused})",
        count=len(refused),
        total=cases,
        refused=listing(sorted(refused)),
    )
    return said("{counted}. Row {row}: {reason}", counted=counted, row=refused[0], reason=reason)


def _report(refusal: str, others_found: bool, skip_impossible: bool) -> None:
    """Raise the refusal, or only warn if the other cases have tables and these may be skipped."""
    if not others_found:
        raise IranlifeError(refusal)
    if not skip_impossible:
        raise IranlifeError(sentences(refusal, said("--skip-impossible gives the others.")))
    warn(refusal)


def _numbered(rows: pl.DataFrame, cases: int, carried: Sequence[str]) -> pl.DataFrame:
    """The rows with a column `case` if there are several."""
    if cases > 1 and "case" not in carried:
        return rows.rename({_ROW: "case"})
    return rows.drop(_ROW)


def _warn_of_misspelt_indices(columns: Sequence[str], targets: Sequence[str]) -> None:
    for column in columns:
        if column not in targets and _LIKE_AN_INDEX.fullmatch(column):
            message = said(
                "{column} is not an index, so it is not matched. {hint}",
                column=column,
                hint=suggest(column, INDICES),
            )
            warn(message)


def _checked(cases: pl.DataFrame, targets: Sequence[str]) -> pl.DataFrame:
    if not targets:
        raise IranlifeError(
            "No column is an index ({indices}). The columns are {columns}.",
            indices=", ".join(INDICES),
            columns=listing(cases.columns, 20),
        )
    if cases.is_empty():
        raise IranlifeError("There are no cases.")
    if "sex" not in cases.columns:
        raise IranlifeError("Say which sex, with --sex or a column named sex.")
    taken = _WRITTEN & set(cases.columns)
    if taken:
        raise IranlifeError(
            "The result has its own {taken}. Rename that column of the cases.", taken=listing(sorted(taken))
        )
    for column in targets:
        if not cases.schema[column].is_numeric() and cases[column].count():
            raise IranlifeError(
                "{column} holds {dtype}, not numbers.", column=column, dtype=cases.schema[column]
            )
    _warn_of_misspelt_indices(cases.columns, targets)
    typed = cases.with_columns(pl.col(targets).cast(pl.Float64).fill_nan(None), sex=known_sexes(cases["sex"]))
    return typed.with_row_index(_ROW, 1)


def _from_parameters(system: System, given: pl.DataFrame) -> _Solved:
    values = given.select(system.parameters).to_numpy().T.copy()
    with np.errstate(all="ignore"):
        table = system.table(values)
    wrong = rising(table).any(axis=0) | ~(table.nqx[0] < 0.99) | ~np.isfinite(table.ex).all(axis=0)
    wrong |= ~system.admits(values)
    refusal = ""
    if wrong.any():
        first = given.row(int(wrong.argmax()), named=True)
        refusal = said(
            "With {asked}, {system} gives no life table: lx would rise, or a parameter is out of its range.",
            asked=join(" and ", (f"{name} = {value:g}" for name, value in first.items())),
            system=system.name,
        )
    return _Solved(np.where(wrong, np.nan, values), np.zeros(len(wrong), dtype=bool), refusal)


def _from_indices(system: System, given: pl.DataFrame, explained: bool) -> _Solved:
    """A refusal takes a search to explain, so it is left empty unless it is to be `explained`."""
    if _PARAMETERS & set(given.columns):
        raise IranlifeError(
            "Give {system} either indices or its own parameters ({parameters}), not {columns}.",
            system=system.name,
            parameters=join(" and ", system.parameters),
            columns=join(" and ", given.columns),
        )
    matcher = Matcher(system, named_indices(given.columns))
    targets = np.array(
        [index.given(row) for index, row in zip(matcher.indices, given.to_numpy().T, strict=True)]
    )
    match = matcher(targets)
    refusal = ""
    if explained and not match.found.all():
        refusal = explain(matcher, targets[:, match.found.argmin()])
    return _Solved(match.values, match.preferred, refusal)


def _solved_or_refused(
    system: System, given: pl.DataFrame, filled: bool, cases: int, explained: bool
) -> _Solved:
    """Columns that fix no table are an error if every target is `filled`, and otherwise a refusal."""
    try:
        if set(given.columns) == set(system.parameters):
            return _from_parameters(system, given)
        return _from_indices(system, given, explained)
    except IranlifeError as error:
        if filled:
            raise
        return _Solved(np.full((1, cases), np.nan), np.zeros(0, bool), str(error))


def cautions(system: System, values: Floats, table: Columns) -> dict[str, Flags]:
    """What a reader should be told, and of which tables."""
    notes = {
        said(
            "{name} lies outside {low:.3g} to {high:.3g}, the range that the system is known to serve.",
            name=name,
            low=system.covers[name][0],
            high=system.covers[name][1],
        ): beyond
        for name, beyond in beyond_cover(system, values, table).items()
    }
    edge = said("Hardly anyone dies in some age group: the table is at the edge of what the system allows.")
    notes[said("The old live longer than any population's have.")] = ageless(system.ages, table)
    return notes | {edge: table.nmx.min(axis=0) < _HARDLY_ANY}


def joined(notes: dict[str, Flags]) -> pl.Series:
    """Each table's notes as one text. A bit for each note tells the few combinations apart."""
    codes = pl.Series("note", 2 ** np.arange(len(notes)) @ np.array(list(notes.values())))
    texts = {
        code: sentences(*(text for bit, text in enumerate(notes) if code >> bit & 1)) or None
        for code in codes.unique()
    }
    return codes.replace_strict(texts, return_dtype=pl.String)


def warn_of_notes(rows: pl.DataFrame, keys: Sequence[str], counted: bool = True) -> None:
    for (note,), noted in rows.drop_nulls("note").group_by("note", maintain_order=True):
        count = noted.select(keys).n_unique()
        warn(said("{text} ({count:,} of the tables)", text=note, count=count) if counted else note)


def _rows(
    system: System, keys: pl.DataFrame, values: Floats, preferred: Flags, summary: bool
) -> pl.DataFrame:
    table = system.table(values)
    rival = said(
        "Another table has the same indices, but lies outside the range that the system is known to serve."
    )
    labels: dict[str, pl.Expr | pl.Series] = {
        "origin": pl.lit("model"),
        "source": pl.Series(system.labels(table.ex[0])),
        "note": joined(cautions(system, values, table) | {rival: preferred}),
    }
    keys = keys.with_columns(system=pl.lit(system.name))
    if summary:
        offered = [index for index in INDICES.values() if {index.start, index.end or 0} <= set(system.ages)]
        figures = dict(zip(system.parameters, values, strict=True))
        figures |= {index.name: index.of(system.ages, table) for index in offered}
        return keys.hstack(pl.DataFrame(figures)).with_columns(**labels)
    rows = Stack(keys.with_columns(**labels), system.ages, table._asdict()).frame()
    return rows.select(pl.exclude(labels), *labels)
