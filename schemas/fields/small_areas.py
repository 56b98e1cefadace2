"""Columns of the counties, the towns and villages, and their outlines."""

from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {
    "residence": Field("text", "urban or rural. The unsettled count as rural.", choices=("urban", "rural")),
    "e0_urban": Field("number", "Life expectancy at birth in the towns.", 0),
    "e0_rural": Field("number", "Life expectancy at birth in the villages.", 0),
    "difference": Field("number", "The e0 of the second table less that of the first, in years."),
    "difference_low": Field("number", "The lower 95% limit of difference."),
    "difference_high": Field("number", "The upper 95% limit of difference."),
    "table_a": Field("text", "The first of two life tables."),
    "table_b": Field("text", "The second of two life tables."),
    "labels": Field("text", "The names that a file gives an outline, as a list in JSON."),
    "geometry": Field("text", "An outline, as GeoJSON."),
    "credit": Field("text", "The source that a map must name."),
}
