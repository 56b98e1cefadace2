"""What a user has said about the files of one load."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from iranlife.catalog.intake.refusals import Remedy, merged


@dataclass(frozen=True)
class Choices:
    """`reading` has a mapping file's keys, and `about` the other options of `Warehouse.load`."""

    dataset: str
    reading: dict[str, Any] = field(default_factory=dict)
    about: dict[str, str] = field(default_factory=dict)

    @property
    def options(self) -> dict[str, Any]:
        return self.reading | self.about

    def reading_also(self, options: dict[str, Any]) -> Self:
        return replace(self, reading=merged(self.reading, options))

    def in_force(self) -> list[tuple[str, list[str]]]:
        """Each option of reading, with its words in a command."""
        return [(name, Remedy("", {name: value}).arguments) for name, value in self.reading.items()]

    def arguments(self) -> list[str]:
        words = ["--dataset", self.dataset, *Remedy("", self.reading).arguments]
        for name, value in self.about.items():
            words += [f"--{value}"] if name in ("overlap", "population_is") else [f"--{name}", value]
        return words
