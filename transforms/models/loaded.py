"""Standards as users load them, in any one of lx, nmx, nqx and logit."""

import numpy as np
import polars as pl

from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.arrays import RADIX, Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.models.logits import surviving
from iranlife.transforms.models.system import from_survivors
from iranlife.transforms.prepare.stacks import Stack, stacks

_TABLE = ["series", "level", "sex"]
_MEASURES = ("lx", "logit", "nqx", "nmx")


def with_survivors(figures: pl.DataFrame) -> pl.DataFrame:
    """Rows of the `standards` view as series, level, sex, age, lx and nmx, derived where absent."""
    given = {name: pl.col("value").filter(pl.col("measure") == name).first() for name in _MEASURES}
    rows = figures.with_columns(pl.col("sex").fill_null("both")).group_by(*_TABLE, "age").agg(**given)
    rows = rows.with_columns(
        lx=pl.coalesce("lx", pl.Series(RADIX * surviving(rows["logit"].to_numpy()), nan_to_null=True))
    )
    # Survival from birth is often printed from age 1.
    births = rows.filter(pl.col("age").min().over(_TABLE) == 1, pl.col("lx") < RADIX, age=1)
    rows = pl.concat([births.select(*_TABLE, age=0, lx=RADIX), rows], how="diagonal_relaxed")
    found = stacks(rows.sort(*_TABLE, "age"), _TABLE, ["lx", "nqx", "nmx"])
    return pl.concat(stack.frame(_completed(stack)) for stack in found)


def _completed(stack: Stack) -> dict[str, Floats]:
    lx, nmx = stack["lx"], stack["nmx"]
    with np.errstate(all="ignore"):
        if np.isnan(lx).any() and len(stack.ages) > 1:
            from_rates = engine.from_rates(stack.ages, nmx, stack.male_share, Rules(a0="cd")).lx
            for derived in (engine.survivors(stack["nqx"]), from_rates):
                lx = np.where(np.isnan(lx).any(axis=0), derived, lx)
        if np.isnan(nmx).any() and {70, 75, 80} <= set(stack.ages):
            nmx = np.where(np.isnan(nmx).any(axis=0), from_survivors(stack.ages, lx, "both").nmx, nmx)
    return {"lx": lx, "nmx": nmx}
