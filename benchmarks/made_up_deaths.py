"""Made-up death records at known rates and causes, for any population by county, residence, sex and age.

The truth is worked out here by single years of age, with none of iranlife's own code.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

import iranlife

AGES = np.arange(101)
SEXES = ("male", "female")
RESIDENCES = ("urban", "rural")
# Each code with its name in WHO's list, its weight at ages 0, 5, 20, 40, 60 and 85, and its only sex.
CAUSES = {
    "I21.9": ("Ischaemic heart disease", (0, 0, 4, 20, 30, 30), None),
    "I64": ("Cerebrovascular diseases", (0, 1, 2, 7, 12, 16), None),
    "I11.0": ("Hypertensive diseases", (0, 0, 0, 2, 5, 9), None),
    "C16.9": ("Stomach cancer", (0, 0, 1, 4, 6, 3), None),
    "C34.9": ("Lung cancer", (0, 0, 1, 3, 5, 2), None),
    "C50.9": ("Breast cancer", (0, 0, 2, 12, 5, 1), "female"),
    "C61": ("Prostate cancer", (0, 0, 0, 0, 3, 4), "male"),
    "C91.0": ("Leukaemia", (1, 12, 4, 2, 1, 0.3), None),
    "E11.9": ("Diabetes mellitus", (0, 0, 1, 3, 7, 4), None),
    "J44.9": ("Chronic lower respiratory diseases", (0, 1, 1, 2, 4, 6), None),
    "J18.9": ("Pneumonia", (6, 6, 2, 2, 3, 5), None),
    "N18.9": ("Kidney failure and other genitourinary diseases", (0, 2, 2, 2, 3, 3), None),
    "P07.3": ("Perinatal conditions", (55, 0, 0, 0, 0, 0), None),
    "Q24.9": ("Congenital anomalies", (25, 10, 1, 0, 0, 0), None),
    "V89.2": ("Road injuries", (1, 25, 30, 12, 3, 0.6), None),
    "V23.4": ("Road injuries", (0, 5, 14, 3, 0.5, 0), None),
    "W74": ("Drowning", (1, 10, 4, 1, 0, 0), None),
    "X70": ("Intentional self-harm", (0, 0, 10, 4, 0.5, 0), None),
    "R99": ("Symptoms and ill-defined conditions", (4, 4, 4, 4, 5, 12), None),
}
NCD = [code for code in CAUSES if code[0] in "ICE" or code == "J44.9"]
_KNOTS = (0, 5, 20, 40, 60, 85)


def usual_rates(sex: str) -> np.ndarray:
    """By single age. They give an e0 of about 74 for men and 78 for women."""
    male = sex == "male"
    hump = (0.0009 if male else 0.0002) * np.exp(-(np.log((AGES + 0.5) / 24) ** 2) * 5)
    ageing = (3.4e-5 if male else 1.3e-5) * np.exp((0.096 if male else 0.105) * (AGES + 0.5))
    return (0.013 if male else 0.011) * np.exp(-2.8 * AGES) + 0.0003 + hump + ageing / (1 + ageing)


def cause_shares(sex: str) -> np.ndarray:
    """Ages by codes."""
    weights = np.array(
        [np.interp(AGES, _KNOTS, own) * (only in (None, sex)) for _, own, only in CAUSES.values()]
    ).T
    # No code is given at an age for which it is impossible.
    weights[1:, list(CAUSES).index("P07.3")] = 0
    weights[:10, list(CAUSES).index("X70")] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def with_rates(people: pl.DataFrame, seed: int, rates: dict[str, np.ndarray] | None = None) -> pl.DataFrame:
    """`people` has county, year, residence, sex, age and population. Each gets its true `rate`.

    Counties differ by about 10% in their level and in their age pattern. Villages have a third more deaths
    among the young than towns have, and a tenth more among the old.
    """
    rates = rates or {sex: usual_rates(sex) for sex in SEXES}
    counties = people["county"].unique().sort()
    level, slope = np.random.default_rng(seed).normal(0, 0.1, (2, len(counties)))
    by_age = pl.concat(pl.DataFrame({"sex": sex, "age": AGES, "usual": rates[sex]}) for sex in SEXES)
    youth = 1 - pl.col("age") / 85
    rural = (pl.col("residence") == "rural") * (0.1 + 0.2 * youth)
    return (
        people.cast({"age": pl.Int64})
        .join(pl.DataFrame({"county": counties, "level": level, "slope": slope}), on="county")
        .join(by_age, on=["sex", "age"])
        .with_columns(rate=pl.col("usual") * (pl.col("level") + pl.col("slope") * youth + rural).exp())
        .select(*people.columns, "rate")
        .sort("county", "year", "residence", "sex", "age")
    )


def records(cells: pl.DataFrame, seed: int, registered: float = 1.0) -> pl.DataFrame:
    """A row for each registered death, with the cells' labels, a `date` and a `cause`."""
    random = np.random.default_rng(seed)
    counts = random.poisson(registered * (cells["rate"] * cells["population"]).to_numpy())
    rows = cells.drop("rate", "population")[np.repeat(np.arange(cells.height), counts)]
    below = np.array([cause_shares(sex).cumsum(axis=1) for sex in SEXES])
    # One search serves all sexes and ages, since each has a stretch of its own from 0 to 1.
    stretch = (rows["sex"] == "female").to_numpy() * len(AGES) + rows["age"].to_numpy()
    ends = (below.reshape(-1, len(CAUSES)) + np.arange(2 * len(AGES))[:, None]).ravel()
    causes = np.searchsorted(ends, stretch + random.uniform(1e-9, 1 - 1e-9, rows.height)) % len(CAUSES)
    month, day = (pl.Series(random.integers(1, most + 1, rows.height)) for most in (12, 29))
    return rows.with_columns(
        date=pl.format("{}/{}/{}", "year", month, day), cause=pl.Series(list(CAUSES)).gather(causes)
    ).drop("year")


def true_rates(cells: pl.DataFrame) -> np.ndarray:
    """By single age, for all these cells together. An age that nobody has takes the cells' mean rate."""
    people = pl.col("population") + 1e-9
    return (
        cells.group_by("age").agg((people * pl.col("rate")).sum() / people.sum()).sort("age").to_numpy()[:, 1]
    )


def true_e0(cells: pl.DataFrame) -> float:
    rates = true_rates(cells)
    alive = np.exp(-np.cumsum(np.append(0, rates[:-1])))
    lived = alive * np.append(-np.expm1(-rates[:-1]), 1) / rates
    return float(lived.sum())


def _deaths_by_code(cells: pl.DataFrame) -> np.ndarray:
    """Ages by codes."""
    found = np.zeros((len(AGES), len(CAUSES)))
    for (sex,), own in cells.group_by("sex"):
        deaths = np.bincount(own["age"], own["rate"] * own["population"], len(AGES))
        found += deaths[:, None] * cause_shares(str(sex))
    return found


def true_shares(cells: pl.DataFrame) -> dict[str, float]:
    deaths = _deaths_by_code(cells).sum(axis=0)
    shares: dict[str, float] = {}
    for (name, _, _), share in zip(CAUSES.values(), deaths / deaths.sum(), strict=True):
        shares[name] = shares.get(name, 0) + float(share)
    return shares


def true_q30_70(cells: pl.DataFrame) -> float:
    deaths = _deaths_by_code(cells)[:, [code in NCD for code in CAUSES]].sum(axis=1)
    people = np.bincount(cells["age"], cells["population"], len(AGES))
    return float(-np.expm1(-(deaths[30:70] / people[30:70]).sum()))


def census_people(
    house: iranlife.Warehouse, years: Sequence[int], province: str | None = None
) -> pl.DataFrame:
    """The counties of the census of 1395, each age group growing as it did in its province since 1390."""
    counted = house.sql(
        """SELECT area AS province, county, year, sex, age, sum(value) AS population,
            CASE detail WHEN 'urban' THEN 'urban' ELSE 'rural' END AS residence
        FROM counts
        WHERE starts_with(dataset, 'census-') AND age IS NOT NULL AND area = coalesce($province, area)
        GROUP BY ALL ORDER BY ALL""",
        province=province,
    )
    people = pl.col("population")
    change = people.filter(year=1395).sum() / people.filter(year=1390).sum()
    rows = counted.with_columns(change=change.over("province", "sex", pl.col("age") // 5)).filter(year=1395)
    return pl.concat(
        rows.with_columns(people * pl.col("change") ** ((year - 1395) / 5), year=year) for year in years
    ).drop("change")
