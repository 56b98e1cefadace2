"""The engine against pyliferisk, and Monte Carlo limits against the bare draws. The data are simulated."""

import sys

import numpy as np
import polars as pl
from timing import best_of, peak_megabytes, row

import iranlife

AGES = np.array([0, 1, *range(5, 90, 5)])
RATES = np.append([0.015, 0.0008], 0.0004 + 3e-5 * np.exp(0.095 * (AGES[2:] + 2.5)))


def simulated(tables: int) -> pl.DataFrame:
    people = np.tile(np.diff(AGES, append=90) * 21_000 * np.exp(-((AGES / 58) ** 3)), tables)
    deaths = np.random.default_rng(1).poisson(people * np.tile(RATES, tables))
    ids = np.repeat(np.arange(tables), len(AGES))
    return pl.DataFrame({"id": ids, "age": np.tile(AGES, tables), "deaths": deaths, "population": people})


def against_pyliferisk() -> None:
    import pyliferisk

    frame = simulated(100_000)
    per_thousand = (1000 * (frame["deaths"] / frame["population"]).to_numpy()).reshape(-1, len(AGES)).tolist()

    def peer() -> None:
        for qx in per_thousand:
            # It appends to the lists it is given, and to its own defaults where it is given none.
            pyliferisk.MortalityTable(qx=[*qx[:-1], 1000], lx=[])

    ours, theirs = best_of(7, lambda: iranlife.life_table(frame, by=["id"]), peer)
    measured = f"{theirs / ours:.1f} times ({1e5 / ours:,.0f} against {1e5 / theirs:,.0f} a second)"
    row("100,000 life tables with checks, against pyliferisk", measured, "at least 10 times")


def against_bare_draws() -> None:
    frame = simulated(1000)
    means = frame["deaths"].to_numpy().reshape(-1, len(AGES), 1)
    random = np.random.default_rng(1)
    ours, bare = best_of(
        5,
        lambda: iranlife.life_table(frame, by=["id"], limits="monte-carlo"),
        lambda: random.poisson(means, (1000, len(AGES), 1000)),
    )
    measured = f"{ours / bare:.1f} times ({ours:.2f} s against {bare:.2f} s)"
    row("1,000 draws on 1,000 tables, against NumPy's Poisson draws", measured, "at most 3 times")
    few, many = (peak_megabytes(sys.executable, __file__, tables) for tables in (1000, 8000))
    row("Its peak memory on 8,000 tables and on 1,000", f"{many:.0f} MB and {few:.0f} MB", "no growth")


def main() -> None:
    against_pyliferisk()
    against_bare_draws()


if __name__ == "__main__":
    if sys.argv[1:]:
        iranlife.life_table(simulated(int(sys.argv[1])), by=["id"], limits="monte-carlo")
    else:
        main()
