"""Later counts of the population that are worse than none, since the earlier ones can be carried on."""

import polars as pl

from iranlife.schemas.notes import Finding, note
from iranlife.transforms.prepare.open_groups import LATE_ENOUGH

# These constants are ours. Cohorts are carried on from this many counts.
_FEWEST_COUNTS = 2
# No area grows or shrinks by this factor between two counts.
_IMPOSSIBLE_CHANGE = 8
_COUNT = ["area", "year", "counted_on"]


def _outlines(people: pl.DataFrame) -> pl.DataFrame:
    return people.group_by(_COUNT).agg(open_age=pl.col("age").max(), people=pl.col("population").sum())


def without_odd_counts(people: pl.DataFrame, earlier: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """A count is left out if it ends in an early open group, or is of quite another size than the last.

    Both frames have area, year, counted_on, age and population. `earlier` is not judged itself.
    """
    every = pl.concat([_outlines(earlier), _outlines(people)], how="vertical_relaxed")
    judged = set(people.select("area", "counted_on").unique().rows())
    unused = []
    findings = []
    for counts in every.drop_nulls().sort("area", "counted_on").partition_by("area"):
        sound: list[float] = []
        for area, year, day, open_age, size in counts.rows():
            said = None
            if len(sound) >= _FEWEST_COUNTS and (area, day) in judged:
                if not sound[-1] / _IMPOSSIBLE_CHANGE < size < sound[-1] * _IMPOSSIBLE_CHANGE:
                    said = note("population-of-another-size", counted_on=day)
                elif open_age < LATE_ENOUGH:
                    said = note("population-ends-early", counted_on=day, age=open_age)
            if said:
                unused.append((area, day))
                findings.append(Finding(area, year, None, None, None, None, said))
            elif open_age >= LATE_ENOUGH:
                sound.append(size)
    unwanted = pl.DataFrame(unused, people.select("area", "counted_on").schema, orient="row")
    return people.join(unwanted, on=unwanted.columns, how="anti", maintain_order="left"), findings
