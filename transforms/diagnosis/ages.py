"""Misreported ages in counts of people or of deaths."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from iranlife.transforms.diagnosis.findings import findings_of
from iranlife.transforms.methods.ages.indices import age_sex_accuracy, myers, whipple
from iranlife.transforms.methods.arrays import Floats, sum_groups
from iranlife.transforms.prepare.stacks import stacks

_UN_GROUPS = np.arange(0, 80, 5)
# For each index: its bound for accurate data, its bound for a warning, and k, where chance alone can add k/√n
# to the index of n people.
_BOUNDS = {"whipple": (1.05, 1.1, 8.0), "myers": (2.0, 4.0, 250.0), "un-age-sex": (20.0, 40.0, 3500.0)}


def _index_rows(
    tables: pl.DataFrame, keys: list[str], name: str, values: Floats, size: Floats
) -> pl.DataFrame:
    return tables.select(*keys, "sex", age_index=pl.lit(name), value=values, size=size)


def _heaping_indices(counts: pl.DataFrame, keys: list[str], measure: str) -> Iterator[pl.DataFrame]:
    """Whipple's and Myers' indices, for each sex."""
    for stack in stacks(counts, [*keys, "sex"], [measure]):
        singles = int((stack.ages == np.arange(len(stack.ages))).sum()) - 1
        values = stack[measure]
        if singles > 62:
            yield _index_rows(stack.keys, keys, "whipple", whipple(values), values[23:63].sum(axis=0))
        # Deaths rise and then fall with age, which blending cannot cancel.
        if singles >= 70 and measure == "population":
            last = min(singles // 10 * 10, 90) - 1
            yield _index_rows(stack.keys, keys, "myers", myers(values, 10, last), values[10:].sum(axis=0))


def _age_sex_indices(counts: pl.DataFrame, keys: list[str]) -> Iterator[pl.DataFrame]:
    """The UN's index of a population, which takes both sexes."""
    male = counts.filter(sex="male").select(*keys, "age", male="population")
    female = counts.filter(sex="female").select(*keys, "age", female="population")
    pairs = male.join(female, on=[*keys, "age"], how="full", coalesce=True, nulls_equal=True)
    for stack in stacks(pairs, keys, ["male", "female"]):
        if np.isin(_UN_GROUPS, stack.ages).all():
            men = sum_groups(stack["male"], stack.ages, _UN_GROUPS)[:-1]
            women = sum_groups(stack["female"], stack.ages, _UN_GROUPS)[:-1]
            both = stack.keys.with_columns(sex=pl.lit("both"))
            yield _index_rows(
                both, keys, "un-age-sex", age_sex_accuracy(men, women), (men + women).sum(axis=0)
            )


def age_indices(counts: pl.DataFrame, keys: list[str], measure: str) -> pl.DataFrame:
    """Each index that the ages allow, for each `keys` and sex, with the `size` of the count behind it."""
    found = [counts.clear().select(*keys, "sex", age_index=pl.lit(""), value=0.0, size=0.0)]
    found += _heaping_indices(counts, keys, measure)
    if measure == "population":
        found += _age_sex_indices(counts, keys)
    return pl.concat(found).filter(pl.col("value").is_finite()).with_columns(measure=pl.lit(measure))


def age_findings(indices: pl.DataFrame) -> list[pl.DataFrame]:
    """The indices that pass their bound by more than chance would. Twice as far is a warning."""
    found = []
    values = {"measure": pl.col("measure"), "value": pl.col("value").round(2)}
    for name, (bound, far, chance) in _BOUNDS.items():
        beyond = pl.col("value") - chance / pl.col("size").sqrt()
        rows = indices.filter(beyond > bound, age_index=name).with_columns(reference=bound, far=beyond > far)
        found.append(findings_of(rows.filter(~rows["far"]), name, "info", **values))
        found.append(findings_of(rows.filter(rows["far"]), name, None, **values))
    return found
