"""Advice is tried before it is given: the files are read again with each remedy of a refusal."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.telling_apart import ways_to_tell_apart
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import CORRECT_THE_FILE, Cell, Refusal, Remedy, as_refusal, merged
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


def _leads_on(later: Refusal, options: Options) -> bool:
    """Whether the user has something new to try after this later refusal."""
    new = any(one.rereads or options.changed(one.options) != options for one in later.remedies)
    return new or later.otherwise not in (CORRECT_THE_FILE, "")


def _working(refusal: Refusal, proposed: list[Remedy], attempt: Attempt, options: Options) -> list[Remedy]:
    """The remedies that get past the refusal. Those with one condition are rivals, and the best is kept."""
    useful: dict[str, Remedy] = {}
    dead_ends = []
    for one in proposed[:_MOST_TRIED]:
        if one.condition in useful and useful[one.condition].settles:
            continue
        changed = options.changed(one.options)
        later = _outcome(attempt, changed)
        if later is None:
            useful[one.condition] = replace(one, settles=True)
        elif later.problem != refusal.problem and _leads_on(later, changed):
            useful.setdefault(one.condition, replace(one, settles=False))
        elif later.code != refusal.code and "set_aside" not in one.options:
            dead_ends.append(replace(one, settles=False))
    # A file may have a second fault that no option mends. That is no reason to hide the cure of the first.
    return list(useful.values()) or dead_ends[:1]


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
        proposed = [_with_columns_named(one, tables) for one in refusal.remedies]
        if refusal.code == "repeated-rows":
            files = {cell.file for cell in refusal.cells}
            proposed = (
                ways_to_tell_apart([table for table in tables if table.sheet.file in files or not files])
                + proposed
            )
        remedies = [one for one in proposed if options.changed(one.options) != options]
        if sum(path.stat().st_size for path in paths) <= limits.TRIED_BYTES:
            remedies = _working(refusal, remedies, attempt, options)
        elif remedies:
            problem = sentences(problem, said("The files are large, so the advice below has not been tried."))
        cells = _cells_at_fault(refusal, tables) or [Cell(path.name) for path in paths]
        raise Refusal(refusal.code, problem, cells, remedies, otherwise=refusal.otherwise) from None
