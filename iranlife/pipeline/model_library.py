"""The constants, families and standards that the models draw on."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Protocol

import polars as pl

from iranlife.catalog.constants import bundled
from iranlife.schemas.errors import IranlifeError, IranlifeWarning, suggest
from iranlife.transforms.models.constants import Constants
from iranlife.transforms.models.families import FAMILIES, Families, holds_all_families
from iranlife.transforms.models.library import PUBLISHED_STANDARDS, Library
from iranlife.transforms.models.loaded import with_survivors

COMPUTED = "computed"
IRAN = "iran"
_NO_IRANIAN_STANDARD = (
    "The Iranian standard is estimated from the provinces' registrations, so it needs a warehouse that holds "
    "them. Run `iranlife build` with --data or --download."
)


class Query(Protocol):
    def __call__(self, sql: str, /, **parameters: object) -> pl.DataFrame: ...


@cache
def published_library() -> Library:
    constants = Constants(*map(bundled, Constants._fields))
    return Library(constants, Families(constants), _no_warehouse)


def _no_warehouse(name: str) -> tuple[str, pl.DataFrame]:
    if name.lower() == IRAN:
        raise IranlifeError(_NO_IRANIAN_STANDARD)
    raise IranlifeError(
        f"There is no standard {name!r}, and no warehouse to look in. "
        + suggest(name, [*PUBLISHED_STANDARDS, *FAMILIES])
    )


def library_of(query: Query | None, families: str = "auto") -> Library:
    """Without a warehouse to query there are only the published standards and the computed families."""
    if query is None:
        if families not in ("auto", COMPUTED):
            raise IranlifeError(f"There is no warehouse to take the families {families!r} from.")
        return published_library()
    chosen = choose_families(query, families)[1]
    return Library(published_library().constants, chosen, cache(partial(_stored_standard, query)))


def choose_families(query: Query, wanted: str) -> tuple[str, Families]:
    """`auto` takes the first dataset that holds all nine families, and else computes them."""
    if wanted == COMPUTED:
        return COMPUTED, published_library().families
    series = query("SELECT dataset, list(DISTINCT series) FROM standards WHERE series NOTNULL GROUP BY 1")
    holding = sorted(dataset for dataset, names in series.rows() if holds_all_families(names))
    if wanted != "auto":
        if wanted not in holding:
            hint = suggest(wanted, [COMPUTED, *holding])
            raise IranlifeError(f"No dataset {wanted!r} holds the nine families. {hint}")
        return wanted, _loaded_families(query, wanted)
    for dataset in holding:
        try:
            return dataset, _loaded_families(query, dataset)
        except IranlifeError as error:
            warnings.warn(f"{error} It is passed over.", IranlifeWarning, stacklevel=2)
    return COMPUTED, published_library().families


def _figures(query: Query, dataset: str) -> pl.DataFrame:
    return query("FROM standards WHERE dataset = $dataset ORDER BY ALL", dataset=dataset)


def _loaded_families(query: Query, dataset: str) -> Families:
    return Families(published_library().constants, with_survivors(_figures(query, dataset)), dataset)


def _iranian(query: Query, name: str) -> tuple[str, pl.DataFrame] | None:
    if name.lower() != IRAN:
        return None
    if (rows := query("FROM iranian_standard ORDER BY sex, age")).is_empty():
        raise IranlifeError(_NO_IRANIAN_STANDARD)
    return str(rows["source"][0]), rows


def _life_table(query: Query, name: str) -> tuple[str, pl.DataFrame] | None:
    rows = query("SELECT age, lx, origin FROM life_tables WHERE table_id = $name", name=name)
    return (f"{name} ({rows['origin'][0]})", rows) if rows.height else None


def _loaded(query: Query, name: str) -> tuple[str, pl.DataFrame] | None:
    """DATASET, DATASET/SERIES or DATASET/SERIES/LEVEL."""
    if (figures := _figures(query, name.partition("/")[0])).is_empty():
        return None
    level = pl.col("level").cast(pl.String).str.strip_suffix(".0")
    figures = figures.with_columns(
        name=pl.concat_str("dataset", "series", level, separator="/", ignore_nulls=True)
    )
    names = figures["name"].unique()
    if (rows := figures.filter((pl.col("name") == name) | (len(names) == 1 and "/" not in name))).is_empty():
        raise IranlifeError(f"{name} does not name one of the dataset's standards. {suggest(name, names)}")
    return f"{name} (loaded)", with_survivors(rows)


def _stored_standard(query: Query, name: str) -> tuple[str, pl.DataFrame]:
    finders: tuple[Callable[[Query, str], tuple[str, pl.DataFrame] | None], ...] = (
        _iranian,
        _life_table,
        _loaded,
    )
    for find in finders:
        if found := find(query, name):
            return found
    held = query("SELECT table_id FROM life_expectancy UNION SELECT dataset FROM standards").to_series()
    known = [*PUBLISHED_STANDARDS, IRAN, *FAMILIES, *(held if "/" in name else ())]
    raise IranlifeError(f"There is no standard, stored table or file {name!r}. {suggest(name, known)}")
