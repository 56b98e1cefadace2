"""When COVID-19 struck Iran."""

# These Solar Hijri years only give a crisis its name. Whether a year is one of crisis comes from the data.
PANDEMIC_YEARS = range(1399, 1402)
