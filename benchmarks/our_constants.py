"""How far the real e0 moves when each constant that we chose is made a third smaller or a half larger.

python benchmarks/our_constants.py WAREHOUSE
"""

import sys
from dataclasses import replace
from importlib import import_module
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
        "methods.bursts.signature": ["_DISASTER_MONTHS", "_LONG_MONTHS", "_FEWEST_WOMEN"],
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


def e0(real: Real, recipe: Recipe | None = None) -> Floats:
    # A new registry, because one keeps what has been worked out from it.
    return real.e0(real.corrected(replace(real.registry), recipe))


def with_scaled(real: Real, module: str, name: str, factor: float) -> Floats:
    owner = import_module(f"iranlife.transforms.{module}")
    with patch.object(owner, name, factor * getattr(owner, name)):
        return e0(real)


def with_smoothing(real: Real, name: str, factor: float) -> Floats:
    smoothing = real.recipe.smoothing
    scaled = smoothing.model_copy(update={name: factor * getattr(smoothing, name)})
    return e0(real, real.recipe.model_copy(update={"smoothing": scaled}))


def main(warehouse: Path) -> None:
    real = Real.read(warehouse)
    tried = {
        step: [
            with_scaled(real, module, name, by)
            for module, names in own.items()
            for name in names
            for by in FACTORS
        ]
        for step, own in CONSTANTS.items()
    }
    tried["Smoothing"] = [with_smoothing(real, name, by) for name in ("penalty", "years") for by in FACTORS]
    print("| Constants of | Mean change in e0, at worst | Largest change in one table |\n| --- | --- | --- |")
    for step, results in tried.items():
        moved = np.abs(np.array(results) - e0(real))
        print(f"| {step} | {moved.mean(axis=(1, 2, 3)).max():.2f} | {moved.max():.2f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
