"""Columns of the counties, the towns and villages, and their outlines."""

from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {
    "residence": Field("text", "urban or rural. The unsettled count as rural.", choices=("urban", "rural")),
    "e0_urban": Field("number", "Life expectancy at birth in the towns.", 0),
    "e0_rural": Field("number", "Life expectancy at birth in the villages.", 0),
    "labels": Field("text", "The names that a file gives an outline, as a list in JSON."),
    "geometry": Field("text", "An outline, as GeoJSON."),
    "credit": Field("text", "The source that a map must name."),
}
