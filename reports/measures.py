"""The measures that a reader can choose, and the summary of each life table that holds them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from iranlife.reports.document import Row, identifier
from iranlife.reports.library import WarehouseWording
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.pandemic import PANDEMIC_YEARS


class Measure(NamedTuple):
    places: int
    more_is_better: bool
    # Only a cause of death has these: its name in the warehouse, and what to say under its charts.
    cause: str = ""
    note: str = ""


# By the field of a summary that holds each. Their words are under [measure], [measure_name] and [column].
MEASURES = {
    "e0": Measure(1, True),
    "e60": Measure(1, True),
    "e65": Measure(1, True),
    "q0_5_per_1000": Measure(1, False),
    "q15_45_per_1000": Measure(0, False),
}
# Rounded here, because a page carries these figures.
_SUMMARIES = """SELECT e.* EXCLUDE (e0, e0_low, e0_high, e60),
    round(COLUMNS('^(e0|e6[05]|registered$|backlog$|completeness$)'), 6),
    round(1000 * q0_5, 6) AS q0_5_per_1000, round(1000 * q15_45, 6) AS q15_45_per_1000, corrected,
    table_id IN (SELECT table_id FROM _preferred_tables() WHERE in_series) AS in_series,
    CASE WHEN table_id IN (SELECT table_id FROM _filled()) THEN true END AS filled,
    table_id IN (SELECT table_id FROM crisis_tables) AS in_crisis
FROM life_expectancy e
LEFT JOIN (SELECT table_id, ex_low AS e60_low, ex_high AS e60_high FROM life_tables WHERE age = 60)
    USING (table_id)
LEFT JOIN (SELECT table_id, ex AS e65, ex_low AS e65_low, ex_high AS e65_high FROM life_tables WHERE age = 65)
    USING (table_id)
LEFT JOIN (SELECT table_id, treatment['completeness'] AS corrected FROM _treatments()) USING (table_id)
LEFT JOIN (
    SELECT dataset, recipe, area, year, sex, max(completeness) AS completeness FROM completeness WHERE used
    GROUP BY ALL
) USING (dataset, recipe, area, year, sex)
LEFT JOIN (
    SELECT dataset, recipe, area, year, sex, max(e0) FILTER (step = 'registered') AS registered,
        sum(step_change) FILTER (step IN ('bursts', 'slow-backlogs')) AS backlog
    FROM correction_steps GROUP BY ALL HAVING count(*) > 1
) USING (dataset, recipe, area, year, sex)
WHERE area IN (SELECT unnest($areas::VARCHAR[])) AND e0 IS NOT NULL AND ({})
ORDER BY year NULLS FIRST, list_position(['both', 'male', 'female'], sex), dataset, area"""
# Selects the tables of $recipe and the published ones, within $dataset if it is given.
OF_RECIPE = """(dataset = coalesce($dataset, dataset) OR dataset = 'who-standard')
AND CASE WHEN dataset = 'iran-1382' THEN recipe = 'study-1382' ELSE recipe IS NULL OR recipe = $recipe END"""


def cause_field(cause: str) -> str:
    return f"cause-{identifier(cause)}"


def measures_of(tables: Sequence[Row]) -> dict[str, Measure]:
    """Those that any of the summaries gives."""
    held = {}
    for field, measure in MEASURES.items():
        if any(table[field] is not None for table in tables):
            held[field] = measure
    return held


def measure_named(asked: str, held: Mapping[str, Measure]) -> str:
    """The field of a measure that a user names as the warehouse does, as in e60, q0_5 or Road injuries."""
    fields = {measure.cause or field.removesuffix("_per_1000"): field for field, measure in held.items()}
    if asked in held:
        return asked
    if asked not in fields:
        raise IranlifeError(
            "These tables have no measure {measure!r}. They have: {measures}.",
            measure=asked,
            measures=listing(list(fields), 30),
        )
    return fields[asked]


def summaries(
    wording: WarehouseWording, areas: Sequence[str | None], condition: str = "true", /, **parameters: object
) -> list[Row]:
    """A row for each life table of the areas that meets the SQL `condition`, in order of year."""
    tables = wording.fetch(_SUMMARIES.format(condition), areas=areas, **parameters)
    for table in tables:
        table["name"] = wording.names[table["area"]]
        table["in_pandemic"] = table["in_crisis"] and table["year"] in PANDEMIC_YEARS
    return tables
