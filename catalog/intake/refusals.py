"""A refusal as data: its code, the cells concerned, and the options that would settle it.

A check states the problem and proposes remedies. It never names an option in its own words, because
advice.py first tries each remedy, and only those that work are shown.
"""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import join, said, sentences

CORRECT_THE_FILE = said("Correct the file.")
_FLAGS = {"columns": "--column", "values": "--value", "sheets": "--sheet"}


class Cell(NamedTuple):
    """`row` is numbered as in a spreadsheet, and `column` is a letter. None stands for all of them."""

    file: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None


def merged(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Options with others laid over them. Tables such as `columns` are joined, and not replaced."""
    joined = dict(options)
    for name, value in changes.items():
        earlier = joined.get(name)
        joined[name] = (
            merged(earlier, value) if isinstance(earlier, dict) and isinstance(value, dict) else value
        )
    return joined


def _values_of(option: Any) -> Iterator[str]:
    """An option's value as the command line takes it, once for each time that the option is given."""
    if isinstance(option, dict):
        for name, value in option.items():
            separator = ":" if isinstance(value, dict) else "="
            yield from (f"{name}{separator}{text}" for text in _values_of(value))
    elif isinstance(option, list | tuple):
        yield from option
    elif isinstance(option, float):
        yield f"{option:.7f}".rstrip("0").rstrip(".")
    else:
        yield str(option)


@dataclass(frozen=True)
class Remedy:
    """Options that are right if the `condition` holds. They have the keys of a mapping file.

    `settles` is True if the files are then read, False if another refusal follows, and None if untried.
    `rereads` gives a new meaning to the columns that were taken for a measure or a field. It becomes part of
    the options once those columns are known.
    """

    condition: str
    options: dict[str, Any] = field(default_factory=dict)
    rereads: dict[str, str] = field(default_factory=dict)
    settles: bool | None = None

    @property
    def arguments(self) -> list[str]:
        """The options as words of a command."""
        found = []
        for name, option in self.options.items():
            flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
            if option is True:
                found.append(flag)
            else:
                found += [word for text in _values_of(option) for word in (flag, text)]
        return found

    @property
    def advice(self) -> str:
        quoted = (
            f"'{word}'" if "=" in word and "'" not in word else shlex.quote(word) for word in self.arguments
        )
        return said("{condition}, give {options}.", condition=self.condition, options=" ".join(quoted))


def remedy(condition: str, /, **options: Any) -> Remedy:
    return Remedy(condition, options)


def rereading(condition: str, /, **meanings: str) -> Remedy:
    return Remedy(condition, rereads=meanings)


class Refusal(IranlifeError):
    """Why files were not read. Programs read its `code`, `cells` and `remedies`, and people its message.

    `fields` are the measures or fields whose columns are at fault. `otherwise` is said if no remedy is left.
    """

    def __init__(
        self,
        code: str,
        problem: str,
        cells: Iterable[Cell] = (),
        remedies: Iterable[Remedy] = (),
        fields: Iterable[str] = (),
        otherwise: str = CORRECT_THE_FILE,
    ) -> None:
        self.code = code
        self.problem = problem
        self.cells = list(cells)
        self.remedies = list(remedies)
        self.fields = list(fields)
        self.otherwise = otherwise
        advice = [one.advice for one in self.remedies if one.options]
        super().__init__(join("\n", [problem, *advice]) if advice else sentences(problem, otherwise))

    def __reduce__(self) -> tuple[Any, ...]:
        return Refusal, (self.code, self.problem, self.cells, self.remedies, self.fields, self.otherwise)


def as_refusal(error: IranlifeError) -> Refusal:
    """An error that has no code of its own is about a file that cannot be opened, or about an option."""
    return error if isinstance(error, Refusal) else Refusal("unreadable", str(error), otherwise="")


class UnclearLabelError(ValueError):
    """A cell that cannot be parsed, with the options that would give it a meaning."""

    def __init__(self, reason: str, *remedies: Remedy) -> None:
        super().__init__(reason)
        self.remedies = remedies
