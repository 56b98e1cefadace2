"""Standards from frames: the published ones, and those that users load in any of lx, nmx, nqx and logit."""

from dataclasses import replace

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import join, said
from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import RADIX, Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.models.logits import Standard, logit, surviving
from iranlife.transforms.methods.models.system import OPEN_AGE, Constants, from_survivors
from iranlife.transforms.prepare.stacks import Stack, stacks

_TABLE = ["series", "level", "sex"]
_MEASURES = ("lx", "logit", "nqx", "nmx")
# The indices whose range a standard is stored with, by their columns' names.
SPANS = {"q0_5": "5q0", "q15_45": "45q15"}


def from_lx(source: str, ages: Ints, lx: Floats) -> Standard:
    """From lx of any radix. Ages above 100, and those that nobody reaches, are dropped."""
    if ages[0] != 0:
        raise IranlifeError(
            "A standard starts at age 0, but {source} starts at {age}.", source=source, age=ages[0]
        )
    if not (np.isfinite(lx).all() and (lx >= 0).all() and lx[0] > 0):
        raise IranlifeError("The standard {source} has an lx that is missing or negative.", source=source)
    kept = (np.maximum.accumulate(lx[::-1])[::-1] > 0) & (ages <= OPEN_AGE)
    ages = ages[kept]
    lx = lx[kept]
    flat = np.flatnonzero(np.diff(lx) >= 0)
    if len(flat):
        raise IranlifeError(
            "A standard needs deaths at every age, but in {source} lx does not fall after {age}.",
            source=source,
            age=ages[flat[0]],
        )
    return Standard(source, ages, logit(lx / lx[0]))


def require_sex(sex: str, offered: list[str], what: str) -> None:
    if sex not in offered:
        raise IranlifeError(
            "The sex cannot be {sex}: {what} is given for {offered} only.",
            sex=sex,
            what=what,
            offered=join(" and ", offered),
        )


def _check_columns(source: str, frame: pl.DataFrame) -> None:
    absent = [name for name in ("age", "lx") if name not in frame.columns]
    if absent:
        raise IranlifeError(
            "The standard {source} needs {absent}.", source=source, absent=join(" and ", absent)
        )
    if frame.is_empty():
        raise IranlifeError("The standard {source} has no rows.", source=source)
    for name in {"age", "lx", "gamma", "theta"} & set(frame.columns):
        if not frame.schema[name].is_numeric() and frame[name].count():
            raise IranlifeError(
                "The column {name} of the standard {source} does not hold numbers.", name=name, source=source
            )
    if frame["age"].has_nulls() or (frame["age"] != frame["age"].floor()).any():
        raise IranlifeError("The ages of the standard {source} must be whole years.", source=source)


def from_frame(source: str, frame: pl.DataFrame, sex: str) -> Standard:
    """From `age` and `lx`, with `sex`, `gamma` and `theta` if it has them."""
    _check_columns(source, frame)
    if "sex" not in frame.columns:
        return _from_one_table(source, frame)
    if frame["sex"].n_unique() == 1:
        # A standard of one sex may serve the other, and its name then says so.
        if frame["sex"][0] not in (sex, "both", None):
            source = f"{source} ({frame['sex'][0]})"
        return _from_one_table(source, frame)
    if sex == "both" and set(frame["sex"]) == {"male", "female"}:
        return mixed(from_frame(source, frame, "male"), from_frame(source, frame, "female"))
    require_sex(sex, frame["sex"].unique().sort().to_list(), said("the standard {source}", source=source))
    return _from_one_table(source, frame.filter(sex=sex))


def _from_one_table(source: str, frame: pl.DataFrame) -> Standard:
    if frame["age"].is_duplicated().any():
        raise IranlifeError("The standard {source} holds more than one table for a sex.", source=source)
    frame = frame.sort("age")
    standard = from_lx(source, frame["age"].to_numpy().astype(int), frame["lx"].to_numpy() * 1.0)
    if {"gamma", "theta"} <= set(frame.columns) and frame["gamma"].count():
        return _with_gamma_and_theta(standard, frame)
    return standard


def _with_gamma_and_theta(standard: Standard, frame: pl.DataFrame) -> Standard:
    """Add the modified logit's coefficients and the ranges that they cover, from rows in order of age."""
    source = standard.source
    gamma, theta = frame.head(len(standard.ages)).select("gamma", "theta").cast(pl.Float64).to_numpy().T
    anchored = np.isin(standard.ages, (5, 60))
    if not np.isfinite((gamma + theta)[1:]).all() or gamma[anchored].any() or theta[anchored].any():
        raise IranlifeError(
            "The standard {source} needs gamma and theta at every age, and 0 at 5 and 60.", source=source
        )
    covers = {
        index: (frame[f"{name}_least"][0], frame[f"{name}_most"][0])
        for name, index in SPANS.items()
        if {f"{name}_least", f"{name}_most"} <= set(frame.columns) and frame[f"{name}_most"].count()
    }
    return replace(standard, gamma=gamma, theta=theta, covers=covers)


def mixed(male: Standard, female: Standard) -> Standard:
    """The sexes together, in their proportions at birth."""
    ages = np.intersect1d(male.ages, female.ages)
    men = surviving(male.logits[np.isin(male.ages, ages)])
    women = surviving(female.logits[np.isin(female.ages, ages)])
    alive = MALE_SHARE["both"] * men + (1 - MALE_SHARE["both"]) * women
    return Standard(f"{female.source}, the sexes mixed", ages, logit(alive / alive[0]))


def brass(constants: Constants, name: str) -> Standard:
    """`general` or `african`. Each serves either sex."""
    rows = constants["brass_standards"][constants["brass_standards"]["age"] % 1 == 0]
    ages = np.append(0, rows["age"]).astype(int)
    logits = rows[f"{name}_logit"]
    return Standard(f"Brass's {name.title()} standard (published)", ages, np.append(-np.inf, logits))


def who(constants: Constants, sex: str, percentile: bool = True) -> Standard:
    """WHO's global standard. Its authors use the 25th-percentile γ and θ for men from 65."""
    rows = pl.DataFrame(constants["who_modified_logit"]).fill_nan(None).rename({"lx_standard": "lx"})
    source = "WHO's global standard (published)"
    if percentile:
        rows = rows.with_columns(pl.coalesce(f"{name}_p25", name).alias(name) for name in ("gamma", "theta"))
    else:
        source = "WHO's global standard, central γ and θ (published)"
    summary = constants["who_life_table_set_summary"][["sex", "index", "min", "max"]].tolist()
    covers = {name: (low, high) for of, name, low, high in summary if of == sex and name in SPANS.values()}
    return replace(from_frame(source, rows, sex), covers=covers)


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
    lx = stack["lx"]
    nmx = stack["nmx"]
    with np.errstate(all="ignore"):
        if np.isnan(lx).any() and len(stack.ages) > 1:
            from_rates = engine.from_rates(stack.ages, nmx, stack.male_share, Rules(a0="cd")).lx
            for derived in (engine.survivors(stack["nqx"]), from_rates):
                lx = np.where(np.isnan(lx).any(axis=0), derived, lx)
        if np.isnan(nmx).any() and {70, 75, 80} <= set(stack.ages):
            nmx = np.where(np.isnan(nmx).any(axis=0), from_survivors(stack.ages, lx, "both").nmx, nmx)
    return {"lx": lx, "nmx": nmx}
