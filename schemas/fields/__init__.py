"""Every column's type and meaning, stated once for the contracts, the views and the dictionary."""

from iranlife.schemas.fields import (
    causes,
    comparisons,
    core,
    corrections,
    models,
    planning,
    releases,
    small_areas,
)
from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {
    **core.FIELDS,
    **causes.FIELDS,
    **small_areas.FIELDS,
    **corrections.FIELDS,
    **models.FIELDS,
    **planning.FIELDS,
    **comparisons.FIELDS,
    **releases.FIELDS,
}

__all__ = ["FIELDS", "Field"]
