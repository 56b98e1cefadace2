"""Columns of the comparisons."""

from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {}
