"""Columns of the provisional years and of population projections."""

from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {
    "totals_dataset": Field("text", "The dataset that gave the year's total deaths."),
    "in_crisis": Field("flag", "Whether the year is one of crisis, which trends and forecasts leave out."),
}
