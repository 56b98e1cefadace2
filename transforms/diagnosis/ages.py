"""Misreported ages in counts of people or of deaths."""

import numpy as np
import polars as pl

from iranlife.transforms.diagnosis.findings import findings_of
from iranlife.transforms.methods.ages.indices import age_sex_accuracy, myers, whipple
from iranlife.transforms.methods.arrays import Floats, sum_groups
from iranlife.transforms.prepare.stacks import Stack, stacks

_UN_GROUPS, _SEXES = np.arange(0, 80, 5), ("male", "female")
# Each index's bounds for accurate data and for a warning, and chance's reach times the root of the count.
_BOUNDS = {"whipple": (1.05, 1.1, 8.0), "myers": (2.0, 4.0, 250.0), "un-age-sex": (20.0, 40.0, 3500.0)}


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
        male, female = (counts.filter(sex=s).select(*keys, "age", **{s: measure}) for s in _SEXES)
        pairs = male.join(female, on=[*keys, "age"], how="full", coalesce=True, nulls_equal=True)
        for stack in stacks(pairs, keys, _SEXES):
            if np.isin(_UN_GROUPS, stack.ages).all():
                men, women = (sum_groups(stack[sex], stack.ages, _UN_GROUPS)[:-1] for sex in _SEXES)
                add(stack, "un-age-sex", age_sex_accuracy(men, women), (men + women).sum(axis=0))
    return pl.concat(found).filter(pl.col("value").is_finite()).with_columns(measure=pl.lit(measure))


def age_findings(indices: pl.DataFrame) -> list[pl.DataFrame]:
    """The indices that pass their bound by more than chance would. Twice as far is a warning."""
    found, values = [], {"measure": pl.col("measure"), "value": pl.col("value").round(2)}
    for name, (bound, far, chance) in _BOUNDS.items():
        beyond = pl.col("value") - chance / pl.col("size").sqrt()
        rows = indices.filter(beyond > bound, age_index=name).with_columns(reference=bound, far=beyond > far)
        found.append(findings_of(rows.filter(~rows["far"]), name, "info", **values))
        found.append(findings_of(rows.filter(rows["far"]), name, None, **values))
    return found
