"""A standard with its γ and θ from a set of life tables, in the form in which it is stored and read back."""

from collections.abc import Callable, Sequence

import polars as pl

from iranlife.schemas.model_tables import STANDARD
from iranlife.transforms.methods.arrays import RADIX
from iranlife.transforms.methods.models.logits import Standard, surviving
from iranlife.transforms.methods.models.modified_logit import estimate
from iranlife.transforms.methods.models.regressed import COVERED, REGRESSED
from iranlife.transforms.prepare.models.observed import columns_of, pooled
from iranlife.transforms.prepare.models.standards import SPANS


def estimate_standards(
    tables: pl.DataFrame, keys: Sequence[str], source: str, base: Callable[[str], Standard] | None = None
) -> pl.DataFrame:
    """A standard for each sex. In `source`, {tables} stands for their number."""
    parts = []
    for sex, stack in pooled(tables, keys):
        kept = None if base is None else base(sex)
        label = source.replace("{tables}", f"{len(stack):,}")
        label += " (computed)" if kept is None else f" (computed), with the lx of {kept.source}"
        found = estimate(stack.ages, columns_of(stack), label, kept)
        spans = {
            f"{name}_{end}": value
            for name, index in SPANS.items()
            for end, value in zip(("least", "most"), found.covers[index], strict=True)
        }
        columns = {"lx": RADIX * surviving(found.logits), "gamma": found.gamma, "theta": found.theta}
        labels = {"sex": sex, "age": found.ages, "tables": len(stack), "source": label}
        parts.append(pl.DataFrame(labels | columns | spans))
    return STANDARD.conform(pl.concat(parts))


def estimate_regressions(tables: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The coefficients of the re-estimated systems, with the range of the tables behind them."""
    parts = []
    for sex, stack in pooled(tables, keys):
        for name, kind in REGRESSED.items():
            system = kind.estimate(stack.ages, columns_of(stack), sex, "")
            ranges = {
                f"{stem}_{end}": value
                for index, stem in COVERED.items()
                for end, value in zip(("least", "most"), system.covers[index], strict=True)
            }
            columns = {"age": stack.ages[:-1], **dict(zip("abc", system.coefficients, strict=True))}
            parts.append(pl.DataFrame({"system": name, "sex": sex, **columns, **ranges}))
    return pl.concat(parts)
