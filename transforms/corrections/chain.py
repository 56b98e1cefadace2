"""The corrections in their order. A table and each of its draws go through the same chain."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np
import polars as pl

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.centring import centring
from iranlife.transforms.methods.ages.topals import Smoothed, topals
from iranlife.transforms.methods.arrays import Flags, Floats, midpoints, ratio
from iranlife.transforms.methods.life_table.limits import draw_deaths, stream
from iranlife.transforms.methods.life_table.old_ages import curve_ages, with_curve
from iranlife.transforms.prepare.stacks import Stack


@dataclass(frozen=True)
class Drawn:
    """Registered deaths (ages by tables by draws), and factors (tables by draws) from age 5 and below it."""

    deaths: Floats
    adults: Floats
    children: Floats


@dataclass(frozen=True)
class Chain:
    """The stack has deaths, exposure, and `outside` and `standard` rates, which all its tables have or lack.

    Its keys have each table's completeness, its errors, and the `top` and `source_area` that share them.
    """

    stack: Stack
    recipe: Recipe

    @cached_property
    def male_share(self) -> Floats:
        return self.stack.male_share[:, None]

    @cached_property
    def outside(self) -> Flags:
        return np.isfinite(self.stack["outside"][:, 0])

    @cached_property
    def curve_ages(self) -> tuple[int, int] | None:
        old = self.recipe.old_ages
        return None if old.curve == "none" else curve_ages(self.stack.ages, old.fit_from, old.replace_from)

    @cached_property
    def smoothed_ages(self) -> Flags:
        ages, last = self.stack.ages, self.curve_ages[1] if self.curve_ages else np.inf
        chosen: Flags = (ages >= 5) & (ages < last) & np.isfinite(self.stack["standard"][:, 0])
        return chosen

    @cached_property
    def smoothed(self) -> Smoothed:
        stack, ages, settings = self.stack, self.smoothed_ages, self.recipe.smoothing
        deaths, expected = stack["deaths"][ages], (stack["standard"] * stack["exposure"])[ages]
        # A table whose only deaths are in the open group has no level to fit.
        deaths = deaths + 0.5 * expected / expected.sum(axis=0) * (deaths.sum(axis=0) == 0)
        return topals(midpoints(stack.ages)[ages], deaths, expected, settings.knots, settings.penalty)

    @cached_property
    def centring(self) -> Floats:
        stack = self.stack
        rates = ratio(stack["deaths"], stack["exposure"] * stack.keys["completeness"].to_numpy())
        return centring(stack.ages, rates, stack["exposure"], stack.keys["shift"].to_numpy())

    def _column(self, name: str, block: slice) -> Floats:
        return self.stack.keys[name].to_numpy()[block, None]

    @cached_property
    def own_rates(self) -> Floats:
        """The rates, as one draw, before any table is adjusted to another."""
        *_, (_, rates) = self.steps(self.as_observed())
        return rates

    def as_observed(self) -> Drawn:
        factors = 1 / self._column("completeness", slice(None))
        return Drawn(self.stack["deaths"][..., None], factors, np.ones_like(factors))

    def _normal(self, names: list[str], cache: dict[str, Floats]) -> Floats:
        """Draws that depend on the name alone, so that an error is the same wherever it recurs."""
        limits = self.recipe.limits

        def named(name: str) -> Floats:
            if name.endswith("/both"):
                return (named(name[:-4] + "male") + named(name[:-4] + "female")) / sqrt(2)
            if name not in cache:
                cache[name] = stream(limits.seed, name.encode()).standard_normal(limits.draws)
            return cache[name]

        return np.array([named(name) for name in names])

    def draw(self, block: slice, cache: dict[str, Floats]) -> Drawn:
        """Completeness is drawn by area and sex and not by year, so it cancels in a change over time."""
        keys, limits, counted = self.stack.keys[block], self.recipe.limits, ~self.outside
        tables = keys.select("area", "year", "sex", "top", "source_area").rows()
        labels = [f"{area}/{year}/{sex}" for area, year, sex, *_ in tables]
        deaths = np.zeros((len(counted), len(tables), limits.draws))
        deaths[counted] = draw_deaths(self.stack["deaths"][counted, block], limits.draws, limits.seed, labels)

        def error(size: Floats, pattern: str) -> Floats:
            names = [pattern.format(*table) for table in tables]
            return size * self._normal(names, cache) if size.any() else np.zeros_like(size)

        adults, children = -np.log(self._column("completeness", block)), np.zeros((len(tables), 1))
        if self.recipe.completeness.in_limits:
            adults = adults + error(self._column("error", block), "own/{0}/{2}")
            adults = np.maximum(adults + error(self._column("shared", block), "shared/{3}/{2}"), 0)
        if self.outside.any():
            children = error(children + self.recipe.children.error, "source/{4}/children")
            children = children + error(self._column("child_error", block), "own/{0}/children")
            children = children + error(self._column("child_chance", block), "chance/{0}/{1}")
        return Drawn(deaths, np.exp(adults), np.exp(children))

    def steps(self, drawn: Drawn, block: slice = slice(None)) -> Iterator[tuple[str, Floats]]:
        """The death rates after each correction. One array is yielded again and again: copy it to keep it."""
        stack = self.stack
        with np.errstate(invalid="ignore"):
            rates = drawn.deaths / stack["exposure"][:, block, None]
        rates[stack.ages >= 5] *= drawn.adults
        rates[self.outside] = stack["outside"][self.outside, block, None] * drawn.children
        yield "children", rates
        if (ages := self.smoothed_ages).any():
            fit = Smoothed(self.smoothed.ratio[:, block], self.smoothed.response[block])
            change = drawn.deaths[ages] - stack["deaths"][ages, block, None]
            rates[ages] = fit.redrawn(change) * stack["standard"][ages, block, None] * drawn.adults
        yield "smoothing", rates
        if self.recipe.ages.centred:
            rates *= self.centring[:, block, None]
        yield "centring", rates
        if (curve := self.recipe.old_ages.curve) != "none" and self.curve_ages:
            rates = with_curve(stack.ages, rates, curve, *self.curve_ages)
        yield "old-ages", rates

    def notes(self) -> pl.Expr:
        """What a reader should know of each table."""
        old, open_age = self.recipe.old_ages, self.stack.ages[-1]
        notes = [pl.col("note")]
        if self.smoothed_ages.any():
            notes.append(
                pl.format("Rates from 5 are smoothed toward the age pattern of {}.", "standard_area")
            )
        if self.curve_ages:
            notes.append(pl.lit("Rates from {1} are modelled on those from {0}.".format(*self.curve_ages)))
        elif old.curve != "none":
            notes.append(pl.lit(f"The age groups, open from {open_age}, allow no curve at the oldest ages."))
        joined = pl.concat_str(notes, separator=" ", ignore_nulls=True)
        return pl.when(joined != "").then(joined)
