"""Columns of the releases, their differences and the exported draws."""

from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {
    "release": Field("text", "The name that the release was saved under."),
    "saved_at": Field("time", "When the release was saved, in UTC."),
    "from_view": Field("text", "The view that holds the figure, such as series."),
    "input_kind": Field("text", "file, options, description, recipe, setting, version, areas or code."),
    "input": Field("text", "The dataset and file, the setting, or whatever else a result rested on."),
    "input_value": Field("text", "The file's SHA-256, or the setting's value as JSON."),
    "input_from": Field("text", "The input's earlier checksum or value. Null if it is new."),
    "input_to": Field("text", "The input's later checksum or value. Null if it has gone."),
    "revision": Field(
        "text",
        "Whether the estimate moved, was added or was withdrawn.",
        choices=("moved", "added", "withdrawn"),
    ),
    "moved_by": Field("text", "The inputs of the estimate that differ."),
    "estimates": Field("integer", "Number of estimates that differ.", 0),
    "grade_from": Field("text", "The earlier grade."),
    "grade_to": Field("text", "The later grade."),
    **{
        f"{name}_change": Field("number", f"The later {name} less the earlier.")
        for name in ("e0_low", "e0_high", "e60", "q0_5", "q15_45")
    },
    "draw": Field("integer", "The Monte Carlo draw's number, from 1.", 1),
}
