"""The constants, families and standards that the models draw on."""

from collections.abc import Callable
from functools import cache, partial

import polars as pl

from iranlife.catalog.constants import bundled
from iranlife.schemas.errors import IranlifeError, suggest, warn
from iranlife.schemas.messages import said
from iranlife.transforms.prepare.models.families import FAMILIES, Families, holds_all_families
from iranlife.transforms.prepare.models.library import PUBLISHED_STANDARDS, Library
from iranlife.transforms.prepare.models.standards import with_survivors

COMPUTED = "computed"
IRAN = "iran"
Query = Callable[..., pl.DataFrame]
_CONSTANTS = """brass_standards coale_demeny_coefficients coale_demeny_old_age log_quadratic
    reestimated_systems separation_factors un1982_components un1982_patterns who_life_table_set_summary
    who_modified_logit"""
_NO_IRANIAN_STANDARD = said(
    "The Iranian standard is estimated from the provinces' registrations, so it needs a warehouse that "
    "holds them. Run `iranlife build` with --data or --download."
)


@cache
def published_library() -> Library:
    constants = {name: bundled(name).to_numpy(structured=True) for name in _CONSTANTS.split()}
    return Library(constants, Families(constants), _no_warehouse)


def _no_warehouse(name: str) -> tuple[str, pl.DataFrame]:
    if name.lower() == IRAN:
        raise IranlifeError(_NO_IRANIAN_STANDARD)
    raise IranlifeError(
        "There is no standard {name!r}, and no warehouse to look in. {hint}",
        name=name,
        hint=suggest(name, [*PUBLISHED_STANDARDS, *FAMILIES]),
    )


def library_of(query: Query | None, families: str = "auto") -> Library:
    """Without a warehouse to query there are only the published standards and the computed families."""
    if query is None:
        if families not in ("auto", COMPUTED):
            raise IranlifeError(
                "There is no warehouse to take the families {families!r} from.", families=families
            )
        return published_library()
    chosen = choose_families(query, families)[1]
    return Library(published_library().constants, chosen, partial(_stored_standard, query))


def choose_families(query: Query, wanted: str) -> tuple[str, Families]:
    """`auto` takes the first dataset that holds all nine families, and else computes them."""
    if wanted == COMPUTED:
        return COMPUTED, published_library().families
    series = query("SELECT dataset, list(DISTINCT series) FROM standards WHERE series NOTNULL GROUP BY 1")
    holding = sorted(dataset for dataset, names in series.rows() if holds_all_families(names))
    if wanted not in ("auto", *holding):
        hint = suggest(wanted, [COMPUTED, *holding])
        raise IranlifeError("No dataset {wanted!r} holds the nine families. {hint}", wanted=wanted, hint=hint)
    for dataset in holding if wanted == "auto" else [wanted]:
        try:
            tables = with_survivors(_figures(query, dataset))
            return dataset, Families(published_library().constants, tables, dataset)
        except IranlifeError as error:
            if wanted != "auto":
                raise
            warn("{error} It is passed over.", error=error)
    return COMPUTED, published_library().families


def _figures(query: Query, dataset: str) -> pl.DataFrame:
    return query("FROM standards WHERE dataset = $dataset ORDER BY ALL", dataset=dataset)


def _stored_standard(query: Query, name: str) -> tuple[str, pl.DataFrame]:
    """The Iranian standard, a stored table, or what was loaded as DATASET[/SERIES[/LEVEL]]."""
    if name.lower() == IRAN:
        if (rows := query("FROM iranian_standard ORDER BY sex, age")).is_empty():
            raise IranlifeError(_NO_IRANIAN_STANDARD)
        return str(rows["source"][0]), rows
    if (rows := query("SELECT age, lx, origin FROM life_tables WHERE table_id = $name", name=name)).height:
        return f"{name} ({rows['origin'][0]})", rows
    if (figures := _figures(query, name.partition("/")[0])).is_empty():
        held = query("SELECT table_id FROM life_expectancy UNION SELECT dataset FROM standards").to_series()
        known = [*PUBLISHED_STANDARDS, IRAN, *FAMILIES, *(held if "/" in name else ())]
        raise IranlifeError(
            "There is no standard, stored table or file {name!r}. {hint}",
            name=name,
            hint=suggest(name, known),
        )
    level = pl.col("level").cast(pl.String).str.strip_suffix(".0")
    figures = figures.with_columns(
        name=pl.concat_str("dataset", "series", level, separator="/", ignore_nulls=True)
    )
    names = figures["name"].unique()
    if (rows := figures.filter((pl.col("name") == name) | (len(names) == 1 and "/" not in name))).is_empty():
        raise IranlifeError(
            "{name} does not name one of the dataset's standards. {hint}",
            name=name,
            hint=suggest(name, names),
        )
    return f"{name} (loaded)", with_survivors(rows)
