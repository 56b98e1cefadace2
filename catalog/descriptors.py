"""What the catalog knows of each dataset, whether or not it is loaded."""

from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import Field

from iranlife.catalog.intake.options import Options
from iranlife.schemas.rules import AxRule, Closure, Rules
from iranlife.schemas.settings import Name, Settings


class SourceFile(Settings):
    """Pinned by `sha256`, or by `git_blob` where only the mirror's listing was seen."""

    name: str
    sha256: str | None = None
    git_blob: str | None = None
    url: str | None = None


class TableRules(Settings):
    """How the columns that a source leaves out of its life tables are derived."""

    ax: AxRule = "un"
    a0: float | None = None
    a1_4: float | None = None
    closure: Closure = "1/m"

    @property
    def rules(self) -> Rules:
        return Rules(self.ax, self.a0, self.a1_4, self.closure)


class Descriptor(Settings):
    dataset: Name
    availability: Literal["bundled", "downloadable", "user"] = "user"
    origin: Literal["published", "reconstructed", "computed", "model"] = "published"
    title_en: str
    title_fa: str | None = None
    citation: str | None = None
    terms: str | None = None
    period: str | None = None
    coverage: str | None = None
    caveats: tuple[str, ...] = ()
    caveats_fa: tuple[str, ...] = ()
    # The populations that its deaths belong with, and the datasets drawn from the same register.
    population: tuple[str, ...] = ()
    same_registry: tuple[str, ...] = ()
    # A user's dataset may hold more years of another's register, or come first in the series of its areas.
    continues: Name | None = None
    preferred: bool = False
    # What the user said of the population in each file.
    population_kinds: dict[str, Literal["census", "estimate"]] = Field(default={})
    # Deaths without ages are kept for comparison, and no recipe is applied to them.
    totals_only: bool = False
    # A build is useful without it, so its absence shares one note with the others'.
    optional: bool = False
    reader: Literal["intake", "census", "bundled", "seasons", "stacked", "wpp", "estimates", "outlines"] = (
        "intake"
    )
    # For our own estimates: the checksum and name of the recipe, and of each file that it read.
    made_from: tuple[str, ...] = ()
    options: Options = Options()
    tables: TableRules = TableRules()
    files: tuple[SourceFile, ...] = ()


@cache
def descriptors() -> dict[str, Descriptor]:
    paths = sorted((Path(__file__).parent / "datasets").glob("*.toml"))
    found = (Descriptor.from_toml(path.read_text(encoding="utf-8"), path.name) for path in paths)
    return {descriptor.dataset: descriptor for descriptor in found}
