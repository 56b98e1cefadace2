"""Tables against the nine families, as Koosheshi and Torkashvand Moradabadi (2017) compared them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from iranlife.schemas.model_tables import RANKING
from iranlife.transforms.methods.models.brass import conditional_line
from iranlife.transforms.methods.models.system import AGES
from iranlife.transforms.prepare.models.families import Families
from iranlife.transforms.prepare.models.observed import by_sex

# Survival is counted from five years before each band, so that a band owes nothing to the ages below it.
BANDS = ((10, 50), (55, 85))
_FEWEST_POINTS = 3
_FOUND = ("alpha", "beta", "ssr", "points", "rank", "model", "from_age", "last", "to_age")


def rank_families(
    tables: pl.DataFrame, keys: Sequence[str], families: Families, bands: Sequence[tuple[int, int]] = BANDS
) -> pl.DataFrame:
    """Brass's line against each family at the level nearest the table's e0, ranked within each band."""
    models = families.tables
    parts = []
    named = []
    for sex, stack in by_sex(tables, keys, ["lx", "ex"]):
        # Families by tables: the model table that each is set against.
        nearest = np.array(
            [
                place * len(found.levels) + found.nearest(int(stack.ages[0]), stack["ex"][0])
                for place, ((_, of), found) in enumerate(families.schedules.items())
                if of == sex
            ]
        )
        for first, last in bands:
            ages = np.intersect1d(np.arange(first - 5, last + 1, 5), np.intersect1d(stack.ages, AGES))
            if first - 5 not in ages or len(ages) <= _FEWEST_POINTS:
                continue
            own = stack["lx"][np.isin(stack.ages, ages)]
            theirs = models["lx"][np.isin(AGES, ages)]
            alpha, beta, ssr, points = conditional_line(own[:, None], theirs[:, nearest])
            kept = np.isfinite(ssr) & (points >= _FEWEST_POINTS)
            rank = 1 + (kept & (ssr < ssr[:, None])).sum(axis=1)
            columns = (alpha, beta, ssr, points, rank, nearest, first - 5, last, ages[-1])
            parts.append([np.broadcast_to(column, kept.shape)[kept] for column in columns])
            named.append(stack.keys[kept.nonzero()[1]])
    if not parts:
        return tables.select(keys).clear().hstack(RANKING.empty())
    found = pl.DataFrame(dict(zip(_FOUND, map(np.concatenate, zip(*parts, strict=True)), strict=True)))
    ranked = pl.concat(named).hstack(found).hstack(models.keys.drop("sex")[found["model"]])
    ranked = ranked.with_columns(ages=pl.format("{}-{}", pl.col("from_age") + 5, "last"))
    ranked = ranked.select(*keys, *(pl.col(name).cast(dtype) for name, dtype in RANKING.schema.items()))
    return ranked.sort(*keys, "from_age", "ages", "rank", "family")
