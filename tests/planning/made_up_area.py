"""A made-up population whose cohorts are followed month by month, apart from the product's own arithmetic."""

import numpy as np
import polars as pl

AGES = np.array([0, 1, *range(5, 90, 5)])
LABELS = ["0", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "85+"]
_STEPS = 12
_EXACT = (np.arange(110 * _STEPS) + 0.5) / _STEPS
_GROUP = np.searchsorted(AGES, _EXACT, side="right") - 1


def hazard(sex, years_on=0.0, shock=0.0):
    usual = 0.03 * np.exp(-2 * _EXACT) + 4e-4 + 3e-5 * 1.1**_EXACT
    return usual * (1.3 if sex == "male" else 1) * np.exp(-0.015 * years_on + shock * (_EXACT > 25))


def counts(area, years, births=50_000, shocks=None, migration=0.0, seed=None):
    """Deaths and mid-year populations. The old cohorts are much smaller, so the deaths grow with ageing."""
    random = np.random.default_rng(seed)
    rows = []
    for sex in ("male", "female"):
        people = births / 2 / _STEPS * np.exp(-hazard(sex).cumsum() / _STEPS - 0.03 * (_EXACT - 30).clip(0))
        moving = np.exp(migration * ((_EXACT > 18) & (_EXACT < 40)) / _STEPS)
        for year in range(years[0], years[-1] + 1):
            rates = hazard(sex, year - years[0], (shocks or {}).get(year, 0.0))
            deaths, lived = np.zeros((2, len(_EXACT)))
            for _ in range(_STEPS):
                dying = people * -np.expm1(-rates / _STEPS)
                deaths += dying
                lived += (people - dying / 2) / _STEPS
                people = np.append(births / 2 / _STEPS, ((people - dying) * moving)[:-1])
            deaths = np.bincount(_GROUP, deaths)
            deaths = deaths.round() if seed is None else random.poisson(deaths)
            cells = zip(LABELS, deaths, np.bincount(_GROUP, lived).round(), strict=True)
            rows += [(area, year, sex, label, float(dead), alive) for label, dead, alive in cells]
    frame = pl.DataFrame(rows, ["area", "year", "sex", "age", "deaths", "population"], orient="row")
    return frame.filter(pl.col("year").is_in(list(years)))


def load(house, rows, dataset, **options):
    path = house.path.with_name(f"{dataset}-{len(list(house.path.parent.iterdir()))}.csv")
    rows.write_csv(path)
    house.load(path, dataset, **options)
