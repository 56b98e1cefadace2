"""Columns of the corrections and the further kinds of table."""

from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {}
