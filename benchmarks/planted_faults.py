"""Faults planted in the real counts, and how much of each `adjusted` undoes. The results are not estimates.

python benchmarks/planted_faults.py WAREHOUSE [bursts | epidemics | lapses | registers]
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from iranlife.pipeline import recipes
from iranlife.pipeline.compute.recipe_inputs import Sources
from iranlife.pipeline.compute.registries import Holdings
from iranlife.schemas.recipe import Limits, Recipe
from iranlife.sql.format import reading
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.order import Corrected, correct
from iranlife.transforms.counts import Counts
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import percentile_limits
from iranlife.transforms.mortality import Draws, Mortality
from iranlife.transforms.registry import Months, Registry
from iranlife.transforms.results.recipe_tables import RecipeTables

SEXES = ("male", "female")
YEAR = 1395
ORDINARY_MONTHS = 120
REGISTERED = Recipe(name="registered", limits=Limits(method="none"))
# The ages that a burst strikes, and whether it does so in proportion to the people or to their usual deaths.
BACKLOG_AGES = {
    "infants": (0, 0, "people"),
    "children": (0, 14, "people"),
    "young adults": (15, 49, "people"),
    "all ages": (0, 99, "people"),
    "the usual ages at death": (0, 99, "deaths"),
}
# For each shock: its ages, the range of women's share, and its longest run in months.
SHOCKS = {
    "earthquake": ((0, 99, "people"), (0.45, 0.58), 2),
    "epidemic": ((30, 99, "deaths"), (0.38, 0.52), 4),
    "war": ((15, 49, "people"), (0.0, 0.2), 3),
}


@dataclass
class Real:
    """The monthly file's tables and what the corrections need, held in memory."""

    registry: Registry
    months: Months
    inputs: Inputs
    recipe: Recipe

    @classmethod
    def read(cls, warehouse: Path) -> "Real":
        with reading(warehouse) as db:
            recipe = recipes.find(db, "adjusted")[0]
            m, inputs = Sources(Holdings(db), "civil-registration-monthly", [recipe]).read()
            months = m.registry.months()
        assert months is not None
        registry = replace(m.registry, months=lambda: months)
        return cls(
            registry,
            months,
            inputs,
            recipe.model_copy(update={"limits": REGISTERED.limits}),
        )

    def corrected(self, registry: Registry, recipe: Recipe | None = None) -> Corrected:
        return correct(Mortality.of(registry), recipe or self.recipe, self.inputs)

    def e0(self, corrected: Corrected) -> Floats:
        """Provinces by sexes by years."""
        e0 = dict(zip((key.place for key in corrected.final.keys), RecipeTables(corrected).e0, strict=True))
        years = range(1389, 1401)
        return np.array([[[e0[area, y, sex] for y in years] for sex in SEXES] for area in self.months.areas])

    @cached_property
    def adjusted(self) -> Mortality:
        return self.corrected(self.registry).final

    @cached_property
    def unaltered(self) -> tuple[Floats, Floats]:
        return self.both(self.registry)

    def both(self, registry: Registry) -> tuple[Floats, Floats]:
        """e0 as registered and as adjusted."""
        return self.e0(self.corrected(registry, REGISTERED)), self.e0(self.corrected(registry))

    @cached_property
    def people(self) -> Floats:
        """Provinces by sexes by the ages of the monthly file."""
        m = Mortality.of(self.registry)
        tables = {key.place: table for table, key in enumerate(m.keys)}
        return m.exposure.T[[[tables[area, YEAR, sex] for sex in SEXES] for area in self.months.areas]]

    def _added(self, counts: Counts, change: dict[tuple[str, int, str], Floats]) -> Counts:
        """Each change goes to its own table, to both sexes, and to the nation."""
        values = counts.values.copy()
        tables = {key.place: table for table, key in enumerate(counts.keys)}
        for (area, year, sex), amount in change.items():
            for place in ((a, year, s) for a in (area, "IR") for s in (sex, "both")):
                values[:, tables[place]] += amount
        return replace(counts, values=values)

    def with_deaths(self, deaths: Floats) -> Registry:
        months = self.months._replace(deaths=deaths)
        years = np.array(self.months.dates)[:, 0]
        change = {
            (area, year, sex): (deaths - self.months.deaths)[a, s][:, years == year].sum(axis=-1)
            for a, area in enumerate(months.areas)
            for s, sex in enumerate(SEXES)
            for year in range(1389, 1401)
        }
        return replace(self.registry, deaths=self._added(self.registry.deaths, change), months=lambda: months)

    def thinned(self, areas: Sequence[int], kept: float, sexes: Sequence[int], seed: int) -> Registry:
        deaths = self.months.deaths.copy()
        cells = np.ix_(areas, sexes)
        deaths[cells] = np.random.default_rng(seed).binomial(deaths[cells].astype(int), kept)
        return self.with_deaths(deaths)

    def _spared(self, place: tuple[str, str], ages: Ints, kept: float) -> Floats:
        """The gain in each cohort's ln survival between the censuses, if rates are `kept` times as high."""
        m = Mortality.of(self.registry)
        own = [table for table in m.keys.by_area_and_sex[place] if 1391 <= m.keys[table].period.year <= YEAR]
        rates = m.deaths[:, own].sum(axis=1) / m.exposure[:, own].sum(axis=1)
        rates /= self.adjusted.completeness[own[0]]
        path = (ages[:, None] + np.arange(5) + 1).clip(None, m.ages[-1])
        hazard = rates[np.searchsorted(m.ages, path, side="right") - 1].sum(axis=1)
        return (1 - kept) * hazard

    def healthier(self, area: int, kept: float, seed: int) -> Registry:
        """The deaths are thinned, and the first census loses those who would have had to die."""
        m = Mortality.of(self.registry)
        code = self.months.areas[area]

        def reduced(censuses: Counts) -> Counts:
            change = {}
            first = min(key.period for key in censuses.keys)
            for table, key in enumerate(censuses.keys):
                if key.area == code and key.period == first and key.sex != "both":
                    spared = self._spared(key[:2], censuses.ages, kept)
                    change[key.place] = censuses.values[:, table] * np.expm1(-spared)
            return self._added(censuses, change)

        registry = self.thinned([area], kept, [0, 1], seed).with_censuses(reduced)
        # Fewer people have fewer deaths again, or the rates would not be `kept` times what they were.
        now = Mortality.of(registry)
        fewer = now.deaths * (now.exposure / m.exposure - 1)
        change = {k.place: fewer[:, t] for t, k in enumerate(m.keys) if k.area == code and k.sex != "both"}
        return replace(registry, deaths=self._added(registry.deaths, change))


def _burst(
    real: Real, random: np.random.Generator, area: int, ages: tuple[int, int, str], women: float, length: int
) -> Floats:
    """Sexes by ages by months. Its size is 3% to 60% of the province's deaths in a year."""
    months = real.months
    youngest, oldest, like = ages
    weights = real.people[area] if like == "people" else months.deaths[area].sum(axis=-1)
    weights = weights * ((months.ages >= youngest) & (months.ages <= oldest))
    weights = weights / weights.sum(axis=1, keepdims=True) * [[1 - women], [women]]
    size = (
        np.exp(random.uniform(np.log(0.03), np.log(0.6)))
        * 12
        * np.median(months.deaths[area].sum(axis=(0, 1)))
    )
    start = random.integers(ORDINARY_MONTHS - length + 1)
    over_time = np.zeros(len(months.dates))
    over_time[start : start + length] = random.dirichlet(np.full(length, 3.0))
    return random.poisson(size * weights[..., None] * over_time) * 1.0


def planted_bursts(real: Real, seed: int) -> pl.DataFrame:
    """Five backlogs and three shocks, each in a province of its own, and what each does to e0."""
    random = np.random.default_rng(seed)
    deaths = real.months.deaths.copy()
    plants = []
    for area, kind in zip(random.permutation(len(deaths)), [*BACKLOG_AGES, *SHOCKS], strict=False):
        ages, women, longest = SHOCKS.get(kind) or (BACKLOG_AGES[kind], (0.5, 1.0), 12)
        share = random.uniform(*women)
        length = int(random.integers(1, longest + 1))
        added = _burst(real, random, area, ages, share, length)
        deaths[area] += added
        years = np.unique(np.flatnonzero(added.any(axis=(0, 1))) // 12)
        plants.append((area, years, kind, share, length))
    registered_before, adjusted_before = real.unaltered
    registered_after, adjusted_after = real.both(real.with_deaths(deaths))
    rows = []
    for area, years, kind, share, length in plants:
        raw = (registered_before - registered_after)[area][:, years]
        left = (adjusted_before - adjusted_after)[area][:, years]
        if kind not in SHOCKS:
            # Removing too much of a backlog is as much an error as removing too little.
            left = np.abs(left)
        rows.append((kind, kind in SHOCKS, share, length, raw.sum(), left.sum()))
    return pl.DataFrame(rows, ["kind", "shock", "women", "months", "registered", "adjusted"], orient="row")


def _limits(real: Real, corrected: Corrected, area: int) -> tuple[Floats, Floats]:
    """Those of e0 in YEAR, by sex. The recipe's alternatives, which widen them, are left out."""
    position = {key.place: table for table, key in enumerate(corrected.final.keys)}
    m = corrected.drawn(
        np.array([position[real.months.areas[area], YEAR, sex] for sex in SEXES]),
        Draws(1000, 1, quantiles=True),
    )
    return percentile_limits(
        engine.from_rates(m.ages, m.rates, m.male_share[:, None], real.recipe.table.rules).ex[0]
    )


def failed_registers(
    real: Real, groups: Sequence[Sequence[int]], kept: float, sexes: Sequence[int] = (0, 1)
) -> tuple[float, float]:
    """The share of the error in e0 that is removed, and how often the limits hold the unthinned value."""
    raw = []
    left = []
    held = []
    year = YEAR - 1389
    for seed, areas in enumerate(groups):
        registry = real.thinned(areas, kept, sexes, seed)
        cells = (*np.ix_(areas, sexes), year)
        corrected = real.corrected(registry)
        raw.append((real.e0(real.corrected(registry, REGISTERED)) - real.unaltered[0])[cells])
        left.append((real.e0(corrected) - real.unaltered[1])[cells])
        for area in areas:
            low, high = _limits(real, corrected, area)
            truth = real.unaltered[1][area, :, year]
            held.extend(((low <= truth) & (truth <= high))[list(sexes)])
    return 1 - np.abs(left).sum() / np.abs(raw).sum(), float(np.mean(held))


def advantage_kept(real: Real, areas: Sequence[int], kept: float = 0.7) -> tuple[float, float]:
    """The gain in adjusted e0 where every rate is `kept` times as high.

    It is given as a share of the true gain, and as a share of the gain in registered e0.
    """
    m = real.adjusted
    gains = np.zeros(3)
    position = {key.place: table for table, key in enumerate(m.keys)}
    for area in areas:
        tables = [position[real.months.areas[area], YEAR, sex] for sex in SEXES]
        true = engine.from_rates(
            m.ages, kept * m.rates[:, tables, 0], m.male_share[tables], real.recipe.table.rules
        )
        e0 = np.array([*real.both(real.healthier(area, kept, area))])[:, area, :, YEAR - 1389]
        gains += (
            np.vstack([e0, true.ex[0]]) - np.array(real.unaltered)[[0, 1, 1], area, :, YEAR - 1389]
        ).sum(axis=1)
    return float(gains[1] / gains[2]), float(gains[1] / gains[0])


def epidemic_kept(real: Real, areas: Sequence[int], first_month: int) -> float:
    """Deaths at 45+ double for two months. The fall in adjusted e0, as a share of that in registered e0."""
    deaths = real.months.deaths.copy()
    deaths[np.ix_(areas, [0, 1], real.months.ages >= 45, [first_month, first_month + 1])] *= 2
    falls = np.array(real.unaltered) - np.array(real.both(real.with_deaths(deaths)))
    registered, adjusted = falls[:, areas, :, first_month // 12].sum(axis=(0, 2))
    return float(adjusted / registered)


def lapse_removed(real: Real, areas: Sequence[int], kept: Floats, seed: int) -> float:
    """The share of the error in e0 that is removed, where each year keeps its share of the deaths."""
    deaths = real.months.deaths.copy()
    by_month = np.append(kept, kept[-1])[np.array(real.months.dates)[:, 0] - 1389]
    deaths[areas] = np.random.default_rng(seed).binomial(deaths[areas].astype(int), by_month)
    raw, left = (np.array(real.both(real.with_deaths(deaths))) - np.array(real.unaltered))[:, areas]
    return float(1 - np.abs(left).sum() / np.abs(raw).sum())


def _epidemic_rows(real: Real) -> Iterator[str]:
    random = np.random.default_rng(0)
    kept = [
        epidemic_kept(real, random.permutation(31)[:2].tolist(), 12 * year + 4) for year in (2, 5, 6, 7, 8, 9)
    ]
    yield f"A two-month epidemic keeps {np.mean(kept):.0%} of its fall, and at least {min(kept):.0%}."


def _lapse_rows(real: Real) -> Iterator[str]:
    years = np.arange(1389, 1401)
    yield "| Deaths kept | Error removed |\n| --- | --- |"
    for name, kept in {
        "70% in 1396-1398": np.where((years >= 1396) & (years <= 1398), 0.7, 1),
        "70% in 1393": np.where(years == 1393, 0.7, 1),
        "80% from 1395 on": np.where(years >= 1395, 0.8, 1),
        "80% up to 1393": np.where(years <= 1393, 0.8, 1),
        "75% in 1389, rising to 100% in 1398": np.interp(years, (1389, 1398), (0.75, 1)),
    }.items():
        groups = np.random.default_rng(1).permutation(31)[:9].reshape(3, 3).tolist()
        removed = [lapse_removed(real, areas, kept, seed) for seed, areas in enumerate(groups)]
        yield f"| {name} | {np.mean(removed):.0%} |"


def _burst_rows(real: Real) -> Iterator[str]:
    plants = pl.concat(planted_bursts(real, seed) for seed in range(1000, 1030))
    yield (
        "| Planted | Cases | Mean effect on registered e0 | Share of it left in `adjusted` |\n"
        + "| --- " * 4
        + "|"
    )
    kinds = [(f"Backlogs at {kind}", plants.filter(kind=kind)) for kind in BACKLOG_AGES]
    kinds += [
        ("All backlogs", plants.filter(shock=False)),
        *((f"Real: {kind}", plants.filter(kind=kind)) for kind in SHOCKS),
    ]
    for name, rows in [*kinds, ("All real shocks", plants.filter(shock=True))]:
        raw = rows["registered"].to_numpy()
        left = rows["adjusted"].to_numpy()
        yield f"| {name} | {rows.height} | {raw.mean():.2f} | {left.sum() / raw.sum():.0%} |"


def _register_rows(real: Real) -> Iterator[str]:
    random = np.random.default_rng(0)
    alone = [[area] for area in range(31)]
    sixes = [random.permutation(31)[:6].tolist() for _ in range(10)]
    yield "| Deaths kept | Error removed | Limits hold |\n" + "| --- " * 3 + "|"
    for name, case in {
        "70%, in each province in turn": (alone, 0.7),
        "70%, in six provinces together": (sixes, 0.7),
        "85%": (alone, 0.85),
        "50%": (alone, 0.5),
        "70% of women's": (alone, 0.7, [1]),
    }.items():
        yield "| {} | {:.0%} | {:.0%} |".format(name, *failed_registers(real, *case))
    true, registered = advantage_kept(real, range(31))
    yield f"\nA healthier province keeps {true:.0%} of its true gain and {registered:.0%} of the registered."


_PARTS = {
    "bursts": _burst_rows,
    "epidemics": _epidemic_rows,
    "lapses": _lapse_rows,
    "registers": _register_rows,
}

if __name__ == "__main__":
    data = Real.read(Path(sys.argv[1]))
    for part, rows in _PARTS.items():
        if len(sys.argv) == 2 or part in sys.argv[2:]:
            for line in rows(data):
                print(line, flush=True)
