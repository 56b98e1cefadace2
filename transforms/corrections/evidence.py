"""What the corrections may draw on besides a dataset's deaths and exposure."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl


@dataclass(frozen=True)
class Evidence:
    """Counts carry their totals over areas and sexes. Whatever is absent is done without."""

    # area, sex, counted_on, age, n, population; on one set of boundaries
    censuses: pl.DataFrame | None = None
    # area, sex, the period, age, n, net_migrants
    migration: pl.DataFrame | None = None
    # area, sex, year, births
    births: pl.DataFrame | None = None
    # preference, dataset, area, year, sex, completeness, low, high
    completeness: pl.DataFrame | None = None
    # Deaths and exposure to fit the two-census methods on, if not the tables' own.
    basis: pl.DataFrame | None = None
    # The dataset that `basis` is of, if it is another from the same registry.
    lender: str | None = None
    # Deaths and exposure before the recipe smoothed or projected the population, if it did.
    as_counted: pl.DataFrame | None = None
    # Fits to this basis and these censuses, kept because a recipe's alternatives share most of them.
    fits: dict[object, Any] = field(default_factory=dict)
