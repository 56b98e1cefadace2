"""How far the real e0 moves when each constant that we chose is made a third smaller or a half larger.

    python benchmarks/our_constants.py WAREHOUSE

The two bounds on women's share of a real shock are varied in their distance from one half. A third less would
put them below women's share of ordinary deaths.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
from planted_faults import Real

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.methods.arrays import Floats

FACTORS = (2 / 3, 1.5)
CONSTANTS = {
    "Finding bursts": {
        "methods.bursts.baseline": ["_LEVEL_YEARS", "_LEVEL_DEATHS"],
        "methods.bursts.detection": ["_ADULT_NOISE", "_CHILD_NOISE", "_SEX_NOISE", "_WAVE_ERROR"],
        "methods.bursts.runs": ["_COST_OF_A_RUN"],
    },
    "Classing bursts": {
        "methods.bursts.signature": [
            "_MOST_WOMEN",
            "_MOST_WOMEN_IN_A_DISASTER",
            "_WOMEN_MARGIN",
            "_FEWEST_WOMEN",
            "_WOMEN_IN_A_WAR",
            "_ERRORS",
            "_ERRORS_IN_A_CAMPAIGN",
            "_DISASTER_MONTHS",
            "_EPIDEMIC_MONTHS",
            "_LONG_MONTHS",
            "_ACCIDENT_MONTHS",
            "_MOST_CHILDREN_IN_A_DISASTER",
            "_MOST_CHILDREN_IN_AN_EPIDEMIC",
            "_MOST_CHILDREN_IN_A_WAR",
            "_FEWEST_OLD_IN_AN_EPIDEMIC",
            "_STRUCK",
            "_STRUCK_SHARE",
        ],
        "methods.bursts.splitting": ["_LEAST_SCORE"],
    },
    "Failed registers": {"methods.completeness.mixture": ["_FIT_SHARE", "_FIT_CORRELATION", "_PRIOR_PARTS"]},
    "Children": {
        "methods.completeness.child_levels": ["_SLOPES", "_UNEXPLAINED"],
        "corrections.children_levels": ["_PUBLISHED_ERROR"],
    },
    "Neighbouring years": {"methods.ages.neighbouring_years": ["_ORDINARY", "_EVIDENCE"]},
    "Old ages": {"corrections.old_ages_coherent": ["_LEAST_RISE", "_OTHERS_SHARE"]},
}
FROM_ONE_HALF = ("_MOST_WOMEN", "_MOST_WOMEN_IN_A_DISASTER")


def e0(real: Real, recipe: Recipe | None = None) -> Floats:
    # A new registry, because one keeps what has been worked out from it.
    return real.e0(real.corrected(replace(real.registry), recipe))


def with_scaled(real: Real, module: str, name: str, factor: float) -> Floats:
    owner = import_module(f"iranlife.transforms.{module}")
    origin = 0.5 if name in FROM_ONE_HALF else 0
    with patch.object(owner, name, origin + factor * (getattr(owner, name) - origin)):
        return e0(real)


def with_smoothing(real: Real, name: str, factor: float) -> Floats:
    smoothing = real.recipe.smoothing
    scaled = smoothing.model_copy(update={name: factor * getattr(smoothing, name)})
    return e0(real, real.recipe.model_copy(update={"smoothing": scaled}))


def trials(real: Real) -> Iterator[tuple[str, str, Floats]]:
    """The step, the change that was made, and the e0 that it gives."""
    for step, modules in CONSTANTS.items():
        for module, names in modules.items():
            for name, factor in product(names, FACTORS):
                yield step, f"`{name}` × {factor:.2f}", with_scaled(real, module, name, factor)
    for name, factor in product(("penalty", "years"), FACTORS):
        yield "Smoothing", f"`{name}` × {factor:.2f}", with_smoothing(real, name, factor)


def main(warehouse: Path) -> None:
    real = Real.read(warehouse)
    unchanged = e0(real)
    moves: dict[str, dict[str, Floats]] = defaultdict(dict)
    for step, change, result in trials(real):
        moves[step][change] = np.abs(result - unchanged)
    print("| Constants of | Mean change in e0, at worst | Largest change in one table | Made by |")
    print("| --- | --- | --- | --- |")
    for step, by_change in moves.items():
        mean = max(moved.mean() for moved in by_change.values())
        largest, change = max((moved.max(), change) for change, moved in by_change.items())
        print(f"| {step} | {mean:.2f} | {largest:.2f} | {change} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
