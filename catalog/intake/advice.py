"""Advice is tried before it is given: the files are read again with each remedy of a refusal."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import IntEnum
from pathlib import Path

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.telling_apart import ways_to_tell_apart
from iranlife.catalog.intake.layout.unread_columns import ways_to_complete
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Cell, Refusal, Remedy, as_refusal, merged
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said, sentences

Attempt = Callable[[Options], object]
_MOST_TRIED = 8


def _with_columns_named(proposed: Remedy, tables: Sequence[Table]) -> Remedy:
    columns = {
        table.layout.name_of(column): meaning if meaning == "ignore" else column.meaning_as(meaning)
        for table in tables
        for taken_for, meaning in proposed.rereads.items()
        for column in table.layout.holding(taken_for)
    }
    options = merged(proposed.options, {"columns": columns}) if columns else proposed.options
    return Remedy(proposed.condition, options)


def _cells_at_fault(refusal: Refusal, tables: Sequence[Table]) -> list[Cell]:
    """The refusal's cells, or else the headers of its fields."""
    headers = (
        table.header_cell(column)
        for table in tables
        for name in refusal.fields
        for column in table.layout.holding(name)
    )
    return refusal.cells or list(dict.fromkeys(headers))


def _outcome(attempt: Attempt, options: Options) -> Refusal | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            attempt(options)
        except IranlifeError as error:
            return as_refusal(error)
    return None


def _proposed(refusal: Refusal, options: Options, tables: Sequence[Table]) -> list[Remedy]:
    """The refusal's remedies that would change the options."""
    proposed = [_with_columns_named(one, tables) for one in refusal.remedies]
    if refusal.code == "repeated-rows":
        files = {cell.file for cell in refusal.cells}
        proposed = (
            ways_to_tell_apart([one for one in tables if one.sheet.file in files or not files]) + proposed
        )
    if refusal.code == "no-measure" and not proposed:
        proposed = ways_to_complete(tables)
    return [one for one in proposed if options.changed(one.options) != options][:_MOST_TRIED]


class _Reach(IntEnum):
    """How far a remedy takes its user."""

    NOWHERE = 0
    ANOTHER_FAULT = 1
    THE_END_WITH_ONE_MORE = 2
    THE_END = 3


def _reach(
    remedy: Remedy, refusal: Refusal, attempt: Attempt, options: Options, tables: Sequence[Table]
) -> _Reach:
    changed = options.changed(remedy.options)
    later = _outcome(attempt, changed)
    if later is None:
        return _Reach.THE_END
    if later.problem == refusal.problem:
        return _Reach.NOWHERE
    further = _proposed(later, changed, tables)
    # Only the user knows such things as the area, so that refusal has no remedy to try.
    asks_user = later.code in ("no-area", "no-year")
    if asks_user or any(_outcome(attempt, changed.changed(one.options)) is None for one in further):
        return _Reach.THE_END_WITH_ONE_MORE
    is_new = later.code != refusal.code or further
    return _Reach.ANOTHER_FAULT if is_new and "set_aside" not in remedy.options else _Reach.NOWHERE


def _working(refusal: Refusal, attempt: Attempt, options: Options, tables: Sequence[Table]) -> list[Remedy]:
    """The remedies that lead to the end. Those with one condition are rivals, and the best is kept."""
    best: dict[str, tuple[_Reach, Remedy]] = {}
    for one in _proposed(refusal, options, tables):
        earlier = best[one.condition][0] if one.condition in best else _Reach.NOWHERE
        reach = earlier if earlier == _Reach.THE_END else _reach(one, refusal, attempt, options, tables)
        if reach > earlier:
            best[one.condition] = reach, replace(one, settles=reach == _Reach.THE_END)
    useful = [one for reach, one in best.values() if reach > _Reach.ANOTHER_FAULT]
    # A file may have several faults. That is no reason to hide the cure of the first.
    return useful or [one for _, one in best.values()]


@contextmanager
def advising(
    attempt: Attempt, options: Options, paths: Sequence[Path], tables: Sequence[Table]
) -> Iterator[None]:
    """An error within is raised as a Refusal that has only remedies that work.

    `attempt` reads the same files with other options, and changes nothing. `tables` are those found so far.
    """
    try:
        yield
    except IranlifeError as error:
        refusal = as_refusal(error)
        problem = refusal.problem
        if sum(path.stat().st_size for path in paths) <= limits.TRIED_BYTES:
            remedies = _working(refusal, attempt, options, tables)
        elif remedies := _proposed(refusal, options, tables):
            problem = sentences(problem, said("The files are large, so the advice below has not been tried."))
        cells = _cells_at_fault(refusal, tables) or [Cell(path.name) for path in paths]
        raise Refusal(refusal.code, problem, cells, remedies, otherwise=refusal.otherwise) from None
