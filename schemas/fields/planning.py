"""Columns of the provisional years and of population projections."""

from iranlife.schemas.fields.field import Field

_PROJECTED = {
    "aged_65_plus": "People aged 65 and over.",
    "under_15": "People under 15.",
    "dependency_ratio": "People under 15, or 65 and over, for each 100 aged 15-64.",
    "old_age_dependency": "People aged 65 and over for each 100 aged 15-64.",
    "total_fertility": "Children a woman, at the year's fertility rates.",
}
_WITH_LIMITS = (*_PROJECTED, "population", "births", "deaths")

FIELDS: dict[str, Field] = {
    "totals_dataset": Field("text", "The dataset that gave the year's total deaths."),
    "in_crisis": Field("flag", "Whether the year is one of crisis, which trends and forecasts leave out."),
    **{name: Field("number", meaning, 0) for name, meaning in _PROJECTED.items()},
    **{f"{name}_low": Field("number", f"Lower 95% limit of {name}.", 0) for name in _WITH_LIMITS},
    **{f"{name}_high": Field("number", f"Upper 95% limit of {name}.", 0) for name in _WITH_LIMITS},
    **{
        f"{name}_by_age": Field("numbers", f"The {name} of each age group.")
        for name in ("population", "population_low", "population_high")
    },
    "ratio": Field("number", "Actual deaths over expected deaths.", 0),
    "ratio_low": Field("number", "Lower exact 95% limit of ratio.", 0),
    "ratio_high": Field("number", "Upper exact 95% limit of ratio.", 0),
    "credibility": Field("number", "The weight that the row's own ratio has in its factor.", 0, 1),
    "factor": Field("number", "What the life table's death rates are multiplied by.", 0),
    "base_year": Field(
        "integer", "The last year in which the population was counted. A projection starts there."
    ),
    "last_table": Field(
        "integer", "The year of the last life table of the series. Later years are projected."
    ),
}
