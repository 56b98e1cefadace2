"""Which inputs lie behind an estimate that differs between two records."""

from collections.abc import Iterable
from typing import NamedTuple

from iranlife.pipeline.releases.record import Input, Inputs, Record
from iranlife.schemas.messages import said

_ORDER = ("file", "options", "recipe", "setting", "version", "description", "areas", "code")
# These sections of a recipe only make further results from its life tables.
_AFTER_THE_TABLES = ("causes.", "cohorts.", "fit.")
_SHOWN_DIGITS = 12


class ChangedInput(NamedTuple):
    """`before` is None for an input that is new, and `after` for one that has gone."""

    kind: str
    name: str
    before: str | None
    after: str | None

    @property
    def label(self) -> str:
        """A few words for a table's cell."""
        if self.kind in ("file", "options"):
            return self.name
        if self.kind == "version":
            return f"iranlife {self.after}"
        return f"{self.kind} {self.name}" if self.kind != self.name else self.name

    @property
    def sentence(self) -> str:
        name = self.name
        if self.kind == "file":
            return self._of_file()
        if self.kind == "options":
            return said("The file {name} was read with other options.", name=name)
        if self.kind == "description":
            return said("The description of the dataset {name} changed.", name=name)
        if self.kind == "recipe" and self.after:
            return said("The recipe {name} is now used.", name=name)
        if self.kind == "recipe":
            return said("The recipe {name} is no longer used.", name=name)
        if self.kind == "areas":
            return said("The list of areas changed.")
        if self.kind == "code":
            return said("The code of iranlife changed, though its version number did not.")
        before = self.before or said("not set")
        after = self.after or said("not set")
        if self.kind == "version":
            return said("iranlife changed from version {before} to {after}.", before=before, after=after)
        return said(
            "The setting {name} changed from {before} to {after}.", name=name, before=before, after=after
        )

    def _of_file(self) -> str:
        if self.before is None:
            return said("The file {name} was added.", name=self.name)
        if self.after is None:
            return said("The file {name} is no longer used.", name=self.name)
        before = set(self.before.split()) - set(self.after.split())
        after = set(self.after.split()) - set(self.before.split())
        if not before:
            return said("The file {name} was added.", name=self.name)
        if not after:
            return said("The file {name} is no longer used.", name=self.name)
        return said(
            "The file {name} changed. Its checksum began {before} and now begins {after}.",
            name=self.name,
            before=min(before)[:_SHOWN_DIGITS],
            after=min(after)[:_SHOWN_DIGITS],
        )


def _differing(before: Inputs, after: Inputs, among: Iterable[Input]) -> list[ChangedInput]:
    changes = [ChangedInput(*one, before.get(one), after.get(one)) for one in among]
    changes = [change for change in changes if change.before != change.after]
    files = {change.name for change in changes if change.kind == "file"}
    kinds = {change.kind for change in changes}

    def adds_nothing(change: ChangedInput) -> bool:
        is_one_sided = None in (change.before, change.after)
        if change.kind == "options":
            return change.name in files
        if change.kind == "setting":
            came_with_a_version = is_one_sided and "version" in kinds
            return "recipe" in kinds or came_with_a_version or change.name.startswith(_AFTER_THE_TABLES)
        return change.kind == "description" and is_one_sided

    kept = [change for change in changes if not adds_nothing(change)]
    return sorted(kept, key=lambda change: (_ORDER.index(change.kind), change.name))


def _of_kinds(inputs: Iterable[Input], *kinds: str) -> set[Input]:
    return {one for one in inputs if one[0] in kinds}


def _of_runs(old: Record, new: Record, run_from: str | None, run_to: str | None) -> list[ChangedInput]:
    # An estimate that is only on one side is explained by what happened to its run.
    run_from = run_from or run_to
    run_to = run_to or run_from
    if run_from is None:
        return []
    before = old.inputs.get(run_from)
    after = new.inputs.get(run_to)
    if before is not None and after is not None:
        changes = _differing(before, after, before.keys() | after.keys())
        # A run may begin or cease to read a file that the warehouse held all along. That is no cause.
        held_throughout = {one for one, _ in old.inputs[None].items() & new.inputs[None].items()}
        causes = [one for one in changes if one.kind != "file" or (one.kind, one.name) not in held_throughout]
        return causes or changes
    own = before or after or {}
    return _differing(old.inputs[None], new.inputs[None], _of_kinds(own, "file", "options", "recipe"))


def changed_inputs(old: Record, new: Record, run_from: str | None, run_to: str | None) -> list[ChangedInput]:
    """The run's own inputs that differ. Failing those, the warehouse's files, and then its areas and code."""
    found = _of_runs(old, new, run_from, run_to)
    before = old.inputs[None]
    after = new.inputs[None]
    everything = before.keys() | after.keys()
    is_same_run = run_from is not None and run_from == run_to
    if not found and not is_same_run:
        # One dataset's tables may give way to another's.
        found = _differing(before, after, _of_kinds(everything, "file", "options", "recipe"))
    return found or _differing(before, after, _of_kinds(everything, "areas", "code"))
