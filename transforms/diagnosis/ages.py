"""Misreported ages in counts of people or of deaths."""

import numpy as np
import polars as pl

from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.methods.ages.indices import age_sex_accuracy, myers, whipple
from iranlife.transforms.methods.arrays import Floats, sum_groups
from iranlife.transforms.prepare.stacks import Stack, stacks

_UN_GROUPS = np.arange(0, 80, 5)
# Each index's bound for accurate data, chance's reach times the root of the count, and its meaning.
_BOUNDS = {
    "whipple": (1.05, 8.0, "Whipple's index of the {} is {}: ages ending in 0 and 5 are preferred."),
    "myers": (
        2.0,
        250.0,
        "Myers' index of the {} is {}: at least that percentage have the wrong last digit.",
    ),
    "un-age-sex": (
        20.0,
        3500.0,
        "The UN age-sex accuracy index of the {} is {}. Swings in births and migration raise it too.",
    ),
}


def age_indices(counts: pl.DataFrame, keys: list[str], measure: str) -> pl.DataFrame:
    """Each index that the ages allow, for each `keys` and sex, with the `size` of the count behind it."""
    found = [counts.clear().select(*keys, "sex", age_index=pl.lit(""), value=0.0, size=0.0)]

    def add(stack: Stack, name: str, values: Floats, size: Floats) -> None:
        rows = stack.keys.with_columns(sex=pl.lit("both")) if name == "un-age-sex" else stack.keys
        found.append(rows.select(*keys, "sex", age_index=pl.lit(name), value=values, size=size))

    for stack in stacks(counts, [*keys, "sex"], [measure]):
        singles, values = int((stack.ages == np.arange(len(stack.ages))).sum()) - 1, stack[measure]
        if singles > 62:
            add(stack, "whipple", whipple(values), values[23:63].sum(axis=0))
        # Deaths rise and then fall with age, which blending cannot cancel.
        if singles >= 70 and measure == "population":
            add(stack, "myers", myers(values, 10, min(singles // 10 * 10, 90) - 1), values[10:].sum(axis=0))
    if measure == "population":
        male, female = (
            counts.filter(sex=sex).select(*keys, "age", **{sex: measure}) for sex in ("male", "female")
        )
        pairs = male.join(female, on=[*keys, "age"], how="full", coalesce=True, nulls_equal=True)
        for stack in stacks(pairs, keys, ["male", "female"]):
            if np.isin(_UN_GROUPS, stack.ages).all():
                men, women = (
                    sum_groups(stack[sex], stack.ages, _UN_GROUPS)[:-1] for sex in ("male", "female")
                )
                add(stack, "un-age-sex", age_sex_accuracy(men, women), (men + women).sum(axis=0))
    return pl.concat(found).filter(pl.col("value").is_finite()).with_columns(measure=pl.lit(measure))


def age_findings(indices: pl.DataFrame) -> list[pl.DataFrame]:
    """The indices that pass their bound by more than chance would. Twice as far is a warning."""
    found = []
    for name, (bound, chance, text) in _BOUNDS.items():
        rows = indices.filter(age_index=name).with_columns(reference=bound)
        beyond = pl.col("value") - chance / pl.col("size").sqrt()
        serious = beyond > (2 * bound - 1 if name == "whipple" else 2 * bound)
        message = pl.format(text, "measure", pl.col("value").round(2))
        found.append(finding(rows.filter((beyond > bound) & ~serious), name, "info", message))
        found.append(finding(rows.filter(serious), name, "warning", message))
    return found
