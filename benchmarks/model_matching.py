"""Time 10,000 modified-logit matches on 5q0 and e0, from a frame of cases to a frame of checked tables."""

import time
import warnings

import numpy as np
import polars as pl
from timing import row

from iranlife import IranlifeWarning, models

CASES = 10_000


def simulated_cases() -> pl.DataFrame:
    """Pairs that have a table, over the levels of mortality that populations have had."""
    random = np.random.default_rng(1)
    child = np.exp(random.uniform(np.log(0.008), np.log(0.25), CASES))
    adult = (0.12 + 1.3 * child) * random.uniform(0.95, 1.4, CASES)
    cases = {"sex": random.choice(["male", "female"], CASES), "5q0": child, "45q15": adult}
    return models.model_table("modified-logit", cases, summary=True).select("sex", "5q0", "e0")


def main() -> None:
    warnings.simplefilter("ignore", IranlifeWarning)
    cases, seconds = simulated_cases(), []
    for _ in range(3):
        start = time.perf_counter()
        tables = models.model_table("modified-logit", cases)
        seconds.append(time.perf_counter() - start)
    miss = float(np.abs(tables.filter(age=0)["ex"].to_numpy() - cases["e0"].to_numpy()).max())
    row(f"{CASES:,} modified-logit matches", f"{np.median(seconds):.2f} s, e0 within {miss:.0e}", "under 1 s")


if __name__ == "__main__":
    main()
