"""Tables against the nine families, as Koosheshi and Torkashvand Moradabadi (2017) compared them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from iranlife.schemas.model_tables import RANKING
from iranlife.schemas.sexes import SEXES
from iranlife.transforms.methods.arrays import fit_line
from iranlife.transforms.models.families import AGES, FAMILIES, Families
from iranlife.transforms.models.logits import logit
from iranlife.transforms.models.observed import by_sex
from iranlife.transforms.prepare.stacks import Stack

# Survival is counted from five years before each band, so that a band owes nothing to the ages below it.
BANDS = ((10, 50), (55, 85))
_FEWEST_POINTS = 3


def rank_families(
    tables: pl.DataFrame, by: Sequence[str], families: Families, bands: Sequence[tuple[int, int]] = BANDS
) -> pl.DataFrame:
    """Brass's line against each family at the level nearest the table's e0, ranked within each band."""
    keys = list(dict.fromkeys([*by, "sex"]))
    each = (
        _fitted(stack, sex, families, band)
        for sex, stack in by_sex(tables, by, ["lx", "ex"])
        for band in bands
    )
    if not (parts := [part for part in each if part is not None]):
        return tables.select(keys).clear().hstack(RANKING.empty())
    fits = pl.concat(parts).filter(pl.col("ssr").is_finite(), pl.col("points") >= _FEWEST_POINTS)
    ranked = fits.with_columns(rank=pl.col("ssr").rank("min").over(*keys, "ages"))
    ranked = ranked.select(*keys, *(pl.col(name).cast(dtype) for name, dtype in RANKING.schema.items()))
    return RANKING.check(ranked.sort(*keys, "from_age", "ages", "rank", "family"))


def _fitted(stack: Stack, sex: str, families: Families, band: tuple[int, int]) -> pl.DataFrame | None:
    """The arrays here are ages by families by tables."""
    from_age = band[0] - 5
    ages = np.intersect1d(np.arange(from_age, band[1] + 1, 5), np.intersect1d(stack.ages, AGES))
    if from_age not in ages or len(ages) <= _FEWEST_POINTS:
        return None
    schedules = [families.schedules(family, sex) for family in FAMILIES.values()]
    family = np.arange(len(schedules))[:, None]
    level = np.array([one.nearest(int(stack.ages[0]), stack["ex"][0]) for one in schedules])
    own = stack["lx"][np.isin(stack.ages, ages), None]
    model = np.stack([one.lx[np.isin(AGES, ages)] for one in schedules], axis=1)[:, family, level]
    with np.errstate(divide="ignore", invalid="ignore"):
        observed, standard = logit(own[1:] / own[0]), logit(model[1:] / model[0])
        usable = np.isfinite(observed) & np.isfinite(standard)
        alpha, beta = fit_line(standard, observed, usable.astype(np.float64))
        residuals = np.where(usable, observed - alpha - beta * standard, 0.0)
    labels = pl.DataFrame(
        {
            "system": [one.system for one in FAMILIES.values() for _ in schedules[0].levels],
            "family": [one.title for one in FAMILIES.values() for _ in schedules[0].levels],
            "level": np.concatenate([one.levels for one in schedules]),
            "source": [source for one in schedules for source in one.sources],
        }
    )
    ssr = np.where(np.isnan(beta), np.nan, (residuals**2).sum(axis=0))
    figures = {"alpha": alpha, "beta": beta, "ssr": ssr, "points": usable.sum(axis=0)}
    columns = (
        stack.keys[np.tile(np.arange(len(stack)), len(schedules))],
        labels[(family * len(schedules[0].levels) + level).ravel()],
        pl.DataFrame({name: values.ravel() for name, values in figures.items()}),
    )
    return pl.DataFrame([column for part in columns for column in part]).with_columns(
        ages=pl.lit(f"{band[0]}-{band[1]}"), from_age=from_age, to_age=int(ages[-1])
    )


def family_schedules(families: Families) -> pl.DataFrame:
    """Every table that `rank_families` compares with."""
    parts = []
    for family in FAMILIES.values():
        for sex in SEXES:
            found = families.schedules(family, sex)
            keys = pl.DataFrame({"level": found.levels, "source": found.sources}).with_columns(
                system=pl.lit(family.system), family=pl.lit(family.title), sex=pl.lit(sex)
            )
            columns = {"nmx": found.nmx, "lx": found.lx}
            parts.append(Stack(keys, AGES, columns).frame(columns))
    return pl.concat(parts)
