"""Columns of the comparisons."""

from iranlife.schemas.fields.field import Field, with_limits

FIELDS: dict[str, Field] = {
    # Series and groups
    "registry": Field("text", "The dataset, or the first of several that are drawn from one register."),
    "members": Field("text", "The codes of the areas that were pooled, joined with +."),
    "year_from": Field("integer", "The earlier, or first, Solar Hijri year. 0 is any year before."),
    "year_to": Field("integer", "The later, or last, Solar Hijri year."),
    # Ranks
    "rank_low": Field("integer", "Best rank within the central 95% of draws.", 1),
    "rank_high": Field("integer", "Worst rank within the central 95% of draws.", 1),
    "in_series": Field("flag", "Whether this was found among the tables of the view series."),
    "provinces": Field("integer", "Number of provinces compared.", 0),
    **with_limits("from_nation", "The area's e0 less the nation's, in years."),
    **with_limits("from_parent", "The area's e0, or its trend, less that of the area that holds it."),
    # Changes
    **with_limits("trend", "Years of e0 gained in a year, by least squares."),
    "years": Field("integer", "Number of years used.", 0),
    "table_from": Field("text", "The earlier life table."),
    "table_to": Field("text", "The later life table."),
    "e0_from": Field("number", "The earlier e0, on the age groups that both tables have.", 0),
    "e0_to": Field("number", "The later e0, on the age groups that both tables have.", 0),
    **with_limits("change", "The later e0 less the earlier, in years, on common age groups."),
    "standing": Field(
        "text",
        "Whether the area gained more or less than its parent. It is null unless that holds under every "
        "alternative of the recipe, allowing for the number of areas compared.",
        choices=("more", "less"),
    ),
    "regrouped": Field("flag", "Whether age groups were merged to make the tables alike."),
    "contribution": Field("number", "Years of the difference in e0 that are due to the age group."),
    "nmx_from": Field("number", "The earlier central death rate.", 0),
    "nmx_to": Field("number", "The later central death rate.", 0),
    # Convergence
    "spread_from": Field("number", "Standard deviation of the provinces' e0 in the earlier year.", 0),
    "spread_to": Field("number", "Standard deviation of the provinces' e0 in the later year.", 0),
    **with_limits("spread_change", "The later standard deviation less the earlier, in years."),
    "verdict": Field(
        "text",
        "For a spread: converging or diverging. For a trend: rising or falling. For either: no clear change, "
        "or no limits. For a burst: backlog, real or unclear.",
    ),
    "range_from": Field("number", "The highest province's e0 less the lowest's, in the earlier year.", 0),
    "range_to": Field("number", "The highest province's e0 less the lowest's, in the later year.", 0),
    # Excess deaths
    "baseline_from": Field("integer", "First of the years whose rates give the expected deaths."),
    "baseline_to": Field("integer", "Last of the years whose rates give the expected deaths."),
    "expected_deaths": Field("number", "The exposure times the baseline's registered rates.", 0),
    **with_limits("excess", "Registered deaths less expected deaths."),
    **with_limits("excess_percent", "The excess as a percentage of the expected deaths."),
    "expected_rate": Field("number", "The standardised rate that the baseline expects.", 0),
    **with_limits("excess_rate", "The standardised rate less the expected one, per 100,000 a year."),
    "month_from": Field("integer", "The first month, in year_from.", 1, 12),
    "month_to": Field("integer", "The last month, in year_to.", 1, 12),
    "months": Field("integer", "Number of months covered.", 1),
    "excess_in_open_group": Field("number", "The part of the excess that is at open_age and over."),
    # Summary measures
    "crude_rate": Field("number", "Registered deaths per 100,000 person-years.", 0),
    **with_limits("standardised_rate", "Deaths per 100,000 in WHO's world standard population."),
    "life_disparity": Field("number", "Mean years of life still expected at death (e-dagger).", 0),
    "life_table_entropy": Field("number", "Life disparity over e0: Keyfitz's entropy.", 0),
    "lifespan_sd": Field("number", "Standard deviation of the age at death, in years.", 0),
    "lifespan_gini": Field("number", "Gini coefficient of the age at death.", 0, 1),
    # Indicators
    "indicator_dataset": Field("text", "The dataset that gave the indicator."),
    "indicator_year": Field("integer", "The year the indicator was measured in. Null if it is undated."),
    "indicator_origin": Field("text", "The indicator's own origin."),
    "areas": Field("integer", "Number of areas.", 0),
    **with_limits("correlation", "Pearson's correlation of e0 with the indicator, across areas."),
    "rank_correlation": Field("number", "Spearman's correlation of e0 with the indicator."),
    **with_limits("e0_per_unit", "Years of e0 for each unit of the indicator, by least squares."),
    # Forecasts
    "kt": Field(
        "number", "Lee and Carter's index of the level of mortality. In a coherent forecast, the common one."
    ),
    "explained": Field("number", "Share of the variance in ln nmx that the model takes up.", 0, 1),
    "e0_low80": Field("number", "Lower 80% limit of e0."),
    "e0_high80": Field("number", "Upper 80% limit of e0."),
    "own_share": Field(
        "number", "Share of the pace that is from the series itself. The rest is the UN's.", 0, 1
    ),
    **{
        f"{name}_by_age": Field("numbers", f"The {name} of each age group.")
        for name in ("start", "nmx", "nqx", "nax", "lx", "ex", "ex_low", "ex_high")
    },
    "forecastable": Field("flag", "Whether the series has a forecast. If not, the note says why."),
}
