"""Columns of the corrections and the further kinds of table."""

from iranlife.schemas.fields.field import Field

FIELDS: dict[str, Field] = {
    # Completeness
    "point_x": Field(
        "number", "Registered death rate (brass, ggb), age (seg, hybrid) or cohort's registered risk."
    ),
    "point_y": Field(
        "number", "Entry rate (brass), less growth (ggb); completeness (seg, hybrid); cohort's loss."
    ),
    "line_y": Field("number", "The fitted line at point_x."),
    "in_fit": Field("flag", "Whether the point was among those fitted."),
    "first_census": Field("date", "Day of the earlier census. Null for a method that uses one."),
    "second_census": Field("date", "Day of the later census."),
    "census_coverage": Field("number", "The earlier census's coverage over the later one's, as fitted."),
    # Steps and sensitivity
    "expected": Field("number", "The deaths that the area's trend and the season lead one to expect.", 0),
    "removed": Field("number", "The deaths that the recipe took out of its tables.", 0),
    "grade": Field(
        "text",
        "How far the figure can be trusted, from the width of its limits, its corrections and any break.",
        choices=("high", "medium", "low"),
    ),
    "break_kind": Field(
        "text",
        "`step` in the level of deaths, a change of `territory`, or a step at the `join` of two datasets.",
        choices=("step", "territory", "join"),
    ),
    "level_ratio": Field("number", "The level of registered deaths from this year on, over that before.", 0),
    "corrected": Field("number", "The share of the step that is corrected, from 0 to 1.", 0, 1),
    "step": Field("text", "The correction just made. The first step is `registered`."),
    "step_order": Field("integer", "The step's place in the order of corrections.", 0),
    "step_change": Field("number", "Years that this step added to e0."),
    "from_registered": Field("number", "This e0 less the one from the deaths as registered."),
    "alternative": Field("text", "The alternative assumption, as the recipe names it."),
    "assumption": Field("text", "What the alternative assumes."),
    "recipe_e0": Field("number", "e0 under the recipe's own assumptions.", 0),
    "from_recipe": Field("number", "e0 under the alternative less e0 under the recipe."),
    # Age reporting
    "age_index": Field("text", "whipple, myers or un-age-sex."),
    # Further tables
    "cause_dataset": Field("text", "The dataset that gave the causes' shares of deaths."),
    "cause_share": Field("number", "The cause's share of the deaths in the age group.", 0, 1),
    "cause_nqx": Field(
        "number", "Probability of dying of the cause within the group, other causes acting.", 0, 1
    ),
    "cause_ndx": Field("number", "Deaths from the cause in the group, of 100,000.", 0),
    "eventual_share": Field("number", "Probability that someone of this age will die of the cause.", 0),
    "deleted_nqx": Field("number", "nqx with the cause removed.", 0, 1),
    "deleted_lx": Field("number", "lx with the cause removed.", 0),
    "deleted_ex": Field(
        "number", "ex with the cause removed. Null if no other cause acts in the open group.", 0
    ),
    "years_gained": Field("number", "Years that removing the cause would add to ex."),
    "prevalence_dataset": Field("text", "The dataset that gave the prevalence of ill health."),
    "prevalence_area": Field("text", "The area that the prevalence was measured in."),
    "prevalence_year": Field("integer", "The year that the prevalence was measured in."),
    "healthy_ex": Field("number", "Years expected in good health from this age, by Sullivan's method.", 0),
    "unhealthy_ex": Field("number", "Years expected in ill health from this age."),
    "rate_basis": Field(
        "text",
        "observed in a period table, interpolated between two, or held at the last ordinary year's rates.",
        choices=("observed", "interpolated", "held"),
    ),
    "traced": Field(
        "flag", "Whether the infants' years of birth were known. If not, a separation factor served."
    ),
}
