"""Columns of the fitted models."""

from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {}
