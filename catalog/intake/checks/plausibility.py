"""Life tables that no human population could have, and what likely went wrong. The limits are ours.

The highest national life expectancy is below 89 years. Outside famines and wars, the lowest is above 20.
"""

import polars as pl

from iranlife.schemas.errors import describe
from iranlife.schemas.messages import said

_KEYS = ["area", "year", "sex"]
# Those who have reached an age may expect to die a little later than the newborn.
_LONGEST_LIFE = 90
_GAIN_WITH_AGE = 0.06
_SHORTEST_LIFE = 20
_HIGHEST_RATE = 0.15


def _doubt(fault: str, table: str, age: int, ex: float) -> str:
    if fault == "long":
        return said(
            "For {table}, life expectancy at age {age} is {ex:.1f} years, which no population has reached. "
            "The deaths may be incomplete, or of part of a year, of one cause or of part of the people. "
            "Or the population may be a total over several years, or the probabilities of single years may "
            "stand for wider groups.",
            table=table,
            age=age,
            ex=ex,
        )
    if fault == "short":
        return said(
            "For {table}, life expectancy at age {age} is only {ex:.1f} years, which no population has. "
            "The deaths may be of several years, the population of part of the people, or the rates per 100 "
            "or per 1,000.",
            table=table,
            age=age,
            ex=ex,
        )
    if fault == "steep":
        return said(
            "For {table}, the death rates at 60 to 79 are higher than in any population, though life "
            "expectancy at age {age} is {ex:.1f} years. Probabilities of dying may have been taken for "
            "rates: give --column 'HEADER=nqx'.",
            table=table,
            age=age,
            ex=ex,
        )
    return said(
        "For {table}, mortality does not rise in old age, though life expectancy at age {age} is {ex:.1f} "
        "years. The columns may be shares or running totals, or the deaths and the population may be in "
        "different age groups.",
        table=table,
        age=age,
        ex=ex,
    )


def implausible(tables: pl.DataFrame) -> list[str]:
    """`tables` has area, year, sex, age, nmx and ex, in order of age."""
    age = pl.col("age")
    rate = pl.col("nmx")
    old = rate.filter(age.is_between(65, 90)).mean()
    middle = rate.filter(age.is_between(25, 45)).mean()
    first = tables.group_by(_KEYS, maintain_order=True).agg(
        age.first(),
        pl.col("ex").first(),
        flat=old < 1.5 * middle,
        steep=rate.filter(age.is_between(60, 79)).mean() > _HIGHEST_RATE,
    )
    young = age <= 65
    life = age + pl.col("ex")
    faults = {
        "long": young & (life > _LONGEST_LIFE + _GAIN_WITH_AGE * age),
        "short": young & (pl.col("ex") < _SHORTEST_LIFE * (1 - age / 85)),
        "steep": pl.col("steep"),
        "flat": pl.col("flat"),
    }
    return [
        _doubt(name, describe(row, _KEYS), row["age"], row["ex"])
        for name, fault in faults.items()
        for row in first.filter(fault).head(3).rows(named=True)
    ]
