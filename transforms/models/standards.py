"""Standards: the survival curves that the relational systems bend."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from iranlife.schemas.ages import abridged_ages
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.models.constants import Constants, of_sex
from iranlife.transforms.models.logits import logit, surviving
from iranlife.transforms.models.system import OPEN_AGE


@dataclass(frozen=True)
class Standard:
    """`logits` has one for each age, and is minus infinity at the first. γ and θ come together."""

    source: str
    ages: Ints
    logits: Floats
    gamma: Floats | None = None
    theta: Floats | None = None
    covers: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def at(self, age: int) -> float:
        if age not in self.ages[1:]:
            raise IranlifeError(
                f"The standard ({self.source}) has no logit at age {age}. "
                f"Its ages are {listing(self.ages[1:], 25)}."
            )
        return float(self.logits[np.searchsorted(self.ages, age)])

    def only(self, kept: Flags) -> "Standard":
        gamma, theta = (None if values is None else values[kept] for values in (self.gamma, self.theta))
        return replace(self, ages=self.ages[kept], logits=self.logits[kept], gamma=gamma, theta=theta)

    def abridged(self) -> "Standard":
        return self.only(np.isin(self.ages, [self.ages[0], *abridged_ages(OPEN_AGE)]))

    def conditional(self, age: int) -> "Standard":
        """The survival of those who reach `age`."""
        if age == self.ages[0]:
            return self
        self.at(age)
        alive = surviving(self.logits[self.ages >= age])
        return Standard(self.source, self.ages[self.ages >= age], logit(alive / alive[0]))


def from_survivors(source: str, ages: Ints, lx: Floats) -> Standard:
    """From lx of any radix. Ages above 100, and those that nobody reaches, are dropped."""
    if ages[0] != 0:
        raise IranlifeError(f"A standard starts at age 0, but {source} starts at {ages[0]}.")
    if not (np.isfinite(lx).all() and (lx >= 0).all() and lx[0] > 0):
        raise IranlifeError(f"The standard {source} has an lx that is missing or negative.")
    kept = (np.maximum.accumulate(lx[::-1])[::-1] > 0) & (ages <= OPEN_AGE)
    ages, lx = ages[kept], lx[kept]
    if len(flat := np.flatnonzero(np.diff(lx) >= 0)):
        raise IranlifeError(
            f"A standard needs deaths at every age, but in {source} lx does not fall after {ages[flat[0]]}."
        )
    return Standard(source, ages, logit(lx / lx[0]))


def from_frame(source: str, frame: pl.DataFrame, sex: str) -> Standard:
    """From `age` and `lx`, with `sex`, `gamma` and `theta` if it has them."""
    if absent := [name for name in ("age", "lx") if name not in frame.columns]:
        raise IranlifeError(f"The standard {source} needs {' and '.join(absent)}.")
    if frame.is_empty():
        raise IranlifeError(f"The standard {source} has no rows.")
    for name in {"age", "lx", "gamma", "theta"} & set(frame.columns):
        if not frame.schema[name].is_numeric() and frame[name].count():
            raise IranlifeError(f"The column {name} of the standard {source} does not hold numbers.")
    if frame["age"].has_nulls() or (frame["age"] != frame["age"].floor()).any():
        raise IranlifeError(f"The ages of the standard {source} must be whole years.")
    if "sex" in frame.columns and frame["sex"].n_unique() > 1:
        if sex == "both" and set(frame["sex"]) == {"male", "female"}:
            return mixed(*(from_frame(source, frame, one) for one in ("male", "female")))
        frame = of_sex(frame, sex, f"the standard {source}")
    elif "sex" in frame.columns and frame["sex"][0] not in (sex, "both", None):
        source = f"{source} ({frame['sex'][0]})"
    if frame["age"].is_duplicated().any():
        raise IranlifeError(f"The standard {source} holds more than one table for a sex.")
    frame = frame.sort("age")
    standard = from_survivors(source, frame["age"].to_numpy().astype(int), frame["lx"].to_numpy() * 1.0)
    if not {"gamma", "theta"} <= set(frame.columns) or not frame["gamma"].count():
        return standard
    gamma, theta = frame.head(len(standard.ages)).select("gamma", "theta").cast(pl.Float64).to_numpy().T
    anchored = np.isin(standard.ages, (5, 60))
    if not np.isfinite((gamma + theta)[1:]).all() or gamma[anchored].any() or theta[anchored].any():
        raise IranlifeError(f"The standard {source} needs gamma and theta at every age, and 0 at 5 and 60.")
    covers = {
        index: (frame[f"{name}_least"][0], frame[f"{name}_most"][0])
        for name, index in (("q0_5", "5q0"), ("q15_45", "45q15"))
        if {f"{name}_least", f"{name}_most"} <= set(frame.columns) and frame[f"{name}_most"].count()
    }
    return replace(standard, gamma=gamma, theta=theta, covers=covers)


def mixed(male: Standard, female: Standard) -> Standard:
    """The sexes together, in their proportions at birth."""
    ages = np.intersect1d(male.ages, female.ages)
    men, women = (surviving(one.logits[np.isin(one.ages, ages)]) for one in (male, female))
    alive = MALE_SHARE["both"] * men + (1 - MALE_SHARE["both"]) * women
    return Standard(f"{female.source}, the sexes mixed", ages, logit(alive / alive[0]))


def brass(constants: Constants, name: str) -> Standard:
    """`general` or `african`. Each serves either sex."""
    rows = constants.brass_standards.filter(pl.col("age") == pl.col("age").floor())
    ages, logits = np.append(0, rows["age"].to_numpy()).astype(int), rows[f"{name}_logit"].to_numpy()
    return Standard(f"Brass's {name.title()} standard (published)", ages, np.append(-np.inf, logits))


def who(constants: Constants, sex: str, percentile: bool = True) -> Standard:
    """WHO's global standard. Its authors use the 25th-percentile γ and θ for men from 65."""
    rows = constants.who_modified_logit.rename({"lx_standard": "lx"})
    source = "WHO's global standard (published)"
    if percentile:
        rows = rows.with_columns(pl.coalesce(f"{name}_p25", name).alias(name) for name in ("gamma", "theta"))
    else:
        source = "WHO's global standard, central γ and θ (published)"
    summary = constants.who_life_table_set_summary.filter(pl.col("index").is_in(["5q0", "45q15"]), sex=sex)
    covers = {index: (least, most) for index, least, most in summary.select("index", "min", "max").rows()}
    return replace(from_frame(source, rows, sex), covers=covers)
