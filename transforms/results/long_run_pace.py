"""What the coherent forecast takes from the UN's death rates."""

import numpy as np
import polars as pl

from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.measures.li_lee import pace_of


def _smoothed(values: Floats) -> Floats:
    """Each group from age 5 with its neighbours, since one series gives a rough variance. Ours."""
    return np.append(values[:2], np.convolve(np.pad(values[2:], 2, mode="edge"), np.ones(5) / 5, "valid"))


def long_run_pace(rates: pl.DataFrame, area: str) -> pl.DataFrame:
    """The pace of one area by age, men and women alike, beside the variance of the median country.

    `rates` has nmx for every area, sex, age and year.
    """
    areas = np.unique(rates["area"])
    ages = np.unique(rates["age"])
    years = np.unique(rates["year"])
    logs = np.log(rates.sort("age", "area", "sex", "year")["nmx"].to_numpy())
    pace = pace_of(years.astype(float), logs.reshape(len(ages), len(areas), -1, len(years)).mean(axis=2))
    own = areas.tolist().index(area)
    return pl.DataFrame(
        {
            "age": ages,
            "fall": pace.fall[:, own],
            "variance": _smoothed(pace.variance[:, own]),
            "typical_variance": np.median(pace.variance, axis=1),
            "years": pace.years,
        }
    )
