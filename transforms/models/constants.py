"""The published figures that the model systems are computed from."""

from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.transforms.methods.arrays import Floats


class Constants(NamedTuple):
    """Each field is named after the bundled file that fills it."""

    brass_standards: pl.DataFrame
    coale_demeny_coefficients: pl.DataFrame
    coale_demeny_old_age: pl.DataFrame
    log_quadratic: pl.DataFrame
    separation_factors: pl.DataFrame
    un1982_components: pl.DataFrame
    un1982_patterns: pl.DataFrame
    who_life_table_set_summary: pl.DataFrame
    who_modified_logit: pl.DataFrame


def of_sex(frame: pl.DataFrame, sex: str, what: str) -> pl.DataFrame:
    rows = frame.filter(pl.col("sex") == sex)
    if rows.is_empty():
        sexes = " and ".join(frame["sex"].unique().sort())
        raise IranlifeError(f"The sex cannot be {sex}: {what} is given for {sexes} only.")
    return rows


def column(frame: pl.DataFrame, name: str) -> Floats:
    """One value an age, shaped to broadcast against ages by tables."""
    return frame[name].cast(pl.Float64).to_numpy()[:, None]


class ChildhoodYears:
    """Coale and Demeny's years lived by those who die at 0 and at 1-4, as functions of q0 or m0."""

    def __init__(self, constants: Constants, family: str, sex: str, given: str) -> None:
        rows = constants.separation_factors.filter(rule="coale_demeny", family=family, sex=sex, input=given)
        self._segments = [
            rows.filter(quantity=quantity).sort("lower").select("lower", "intercept", "slope").to_numpy().T
            for quantity in ("a0", "4a1")
        ]

    def __call__(self, infant: Floats) -> Floats:
        years = []
        for lower, intercept, slope in self._segments:
            segment = np.searchsorted(lower[1:], infant, side="right")
            years.append(intercept[segment] + slope[segment] * infant)
        return np.array(years)
