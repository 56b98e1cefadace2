"""The corrections in their order, and a recipe applied through them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections import (
    ages,
    bursts,
    centring,
    children,
    completeness,
    consistency,
    excess,
    gaps,
    joining,
    lapses,
    old_ages,
    population,
    shocks,
    slow_backlogs,
    smoothing,
    trends,
)
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.methods.arrays import Ints, ratio
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.mortality import OUTSIDE, UNREPORTED, Draws, Mortality, Notes, RateError


class Correction(Protocol):
    def settings(self, recipe: Recipe, /) -> Any:
        """All that `fit` needs of the recipe, or None if the recipe does not ask for this correction."""

    def fit(self, m: Mortality, inputs: Inputs, settings: Any, /) -> Any:
        """The parameters."""

    def apply(self, m: Mortality, parameters: Any, /) -> Mortality:
        """The same for the estimate and for a block of its draws."""


# Each has the name that the correction_steps view gives it. Deaths are drawn around the corrected counts.
OF_COUNTS: dict[str, Correction] = {
    "registered": ages,
    "bursts": bursts,
    "population": population,
    "slow-backlogs": slow_backlogs,
    "steps": lapses,
    "gaps": gaps,
    "shocks-aside": shocks.aside,
    "excess": excess,
}
OF_RATES: dict[str, Correction] = {
    "completeness": completeness,
    "children": children,
    "smoothing": smoothing,
    "joining": joining,
    "trends": trends,
    "centring": centring,
    "old-ages": old_ages,
    "consistency": consistency,
    "shocks-back": shocks.back,
}
UNSHOWN = ("gaps", "shocks-aside", "shocks-back")


class Applied(NamedTuple):
    settings: Any
    parameters: Any
    result: Mortality


@dataclass(frozen=True)
class Corrected:
    """The value after each correction. One that the recipe does not ask for leaves it as it was."""

    recipe: Recipe
    trail: dict[str, Applied]
    # Those of the recipe's alternatives.
    rate_errors: Sequence[RateError] = ()

    @property
    def final(self) -> Mortality:
        return next(reversed(self.trail.values())).result

    def noting(self, notes: Notes) -> "Corrected":
        """The same with notes on the final tables."""
        last = next(reversed(self.trail))
        return replace(
            self, trail=self.trail | {last: self.trail[last]._replace(result=self.final.noting(notes))}
        )

    def drawn(self, tables: Ints, draws: Draws) -> Mortality:
        """Draws of a block of tables that have the same age groups, through the same corrections."""
        origin = self.final.origin[:, tables[0]]
        counted = np.flatnonzero((origin > UNREPORTED) & (origin != OUTSIDE))
        m = self.trail[next(reversed(OF_COUNTS))].result.drawn(tables, draws, counted)
        for name, correction in OF_RATES.items():
            if self.trail[name].settings is not None:
                m = correction.apply(m, self.trail[name].parameters)
        return m.with_rate_errors([*self.final.rate_errors, *self.rate_errors])


def correct(
    m: Mortality,
    recipe: Recipe,
    inputs: Inputs,
    earlier: Corrected | None = None,
    names: Sequence[str] = (),
) -> Corrected:
    """Apply the corrections in `names`, or else all of them.

    `earlier` is another recipe's work on the same `m`. Its results are reused up to the first correction
    whose settings differ.
    """
    every = OF_COUNTS | OF_RATES
    trail: dict[str, Applied] = {}
    names = names or list(every)
    for number, name in enumerate(names):
        correction = every[name]
        settings = correction.settings(recipe)
        if earlier and earlier.trail[name].settings != settings:
            earlier = None
        if earlier:
            trail[name] = earlier.trail[name]
        elif settings is None:
            trail[name] = Applied(None, None, m)
        else:

            def later(first: Mortality, rest: Sequence[str] = names[number + 1 :]) -> Mortality:
                return correct(first, recipe, inputs, None, rest).final

            parameters = correction.fit(m, replace(inputs, corrected=later), settings)
            trail[name] = Applied(settings, parameters, correction.apply(m, parameters))
        m = trail[name].result
    return Corrected(recipe, trail)


def rate_error_of(corrected: Corrected, alternative: Corrected, name: str) -> RateError:
    """An error as large as half of the way to the alternative's rates, so that 95% limits reach them."""
    m = corrected.final
    other = alternative.final
    size = np.zeros_like(m.deaths)
    _, our_rows, their_rows = np.intersect1d(m.ages, other.ages, return_indices=True)
    shared = [key for key in m.keys if key in other.keys.position]
    ours = np.ix_(our_rows, np.array([m.keys.position[key] for key in shared], dtype=int))
    theirs = np.ix_(their_rows, np.array([other.keys.position[key] for key in shared], dtype=int))
    change = ratio(other.rates[..., 0][theirs], m.rates[..., 0][ours])
    size[ours] = np.log(np.where(change > 0, change, 1)) / Z_95
    return RateError(size, [f"alternative/{name}"] * len(m.keys))
