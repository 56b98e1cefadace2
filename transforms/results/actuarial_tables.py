"""Actuarial values by single age, for a period table or for a generation."""

from collections.abc import Callable

import numpy as np
import polars as pl

from iranlife.schemas.annuity_terms import USUAL_TERM, Terms
from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.rules import DRAWS, SEED
from iranlife.transforms.methods.ages.keeping_ex import SingleYears, single_years
from iranlife.transforms.methods.arrays import RADIX, Floats, Ints
from iranlife.transforms.methods.life_table.engine import survivors
from iranlife.transforms.methods.measures import actuarial
from iranlife.transforms.results.projection import FURTHEST, Projection

# Ours: a life expectancy printed to two decimals is kept if it moves by less.
_KEPT_WITHIN = 0.02
_FURTHEST_VALUED = 100


def _expectancy(life: SingleYears) -> Floats:
    return actuarial.for_life(1 - life.qx * (1 - life.ax), 1 - life.qx)


def period_life(table: pl.DataFrame) -> SingleYears:
    """From one life table's age, nqx, nax and ex. It ends at the first group in which everyone dies."""
    table = table.head(int((table["nqx"] >= 1).arg_max() or table.height - 1) + 1)
    ages = table["age"].to_numpy().astype(int)
    nqx, nax, ex = table["nqx", "nax", "ex"].to_numpy().T[..., None]
    if len(ages) < 2:
        raise IranlifeError("The life table needs two ages or more.")
    life = single_years(ages, nqx, np.concatenate([nax[:-1], ex[-1:]]))
    moved = np.abs(_expectancy(life)[ages - ages[0]] - ex)[:, 0]
    if moved.max() > _KEPT_WITHIN:
        warn(
            "The table's own ex cannot be kept at every age. By single years it differs by up to {most:.2f} "
            "years, at age {age}.",
            most=moved.max(),
            age=ages[moved.argmax()],
        )
    return life


def scaled(life: SingleYears, factor: float) -> SingleYears:
    """With the force of mortality multiplied at every age."""
    return life if factor == 1 else life._replace(qx=1 - (1 - life.qx) ** factor)


def forecast_lives(
    found: Projection, area: str, sex: str, year: int, cohort: bool
) -> Callable[[int], SingleYears]:
    """The lives of those who have an age in `year`: as a generation, or at that one year's rates.

    The first table of each is the central forecast, and the others are draws of it.
    """
    series = found.observed.keys.rows().index((area, sex))
    first = int(found.observed.years[found.observed.held[series]][0])
    last = int(found.last_years[series])
    furthest = last + min(found.reach, _FURTHEST_VALUED)
    if not first <= year <= furthest:
        raise IranlifeError(
            "The tables and their forecast serve the years {first} to {furthest}, not {year}.",
            first=first,
            furthest=furthest,
            year=year,
        )
    if cohort and found.reach < FURTHEST:
        raise IranlifeError(
            "A series that spans {reach} years is too short to follow a generation.", reach=found.reach
        )
    # A younger spouse may not be born for many years.
    logs = found.history(year + np.arange(2 * FURTHEST if cohort else 1))[:, series]
    table = found.observed.take(np.array([series])).tables(logs[:, None])
    periods = single_years(found.observed.ages, table.nqx[:, 0], table.nax[:, 0])

    def life(age: int) -> SingleYears:
        ages = periods.ages[min(max(age, 0), periods.ages[-1]) :]
        ahead = np.maximum(ages - age, 0) if cohort else np.zeros_like(ages)
        qx = periods.qx[ages, ahead, None]
        errors = found.errors(series, ages, year + ahead, SEED, DRAWS)
        return SingleYears(
            ages, np.hstack([qx, 1 - (1 - qx) ** np.exp(errors)]), periods.ax[ages, ahead, None]
        )

    return life


def _couple(life: SingleYears, spouse: SingleYears, gap: int, interest: float) -> dict[str, Floats]:
    ages = np.arange(life.ages[0], max(life.ages[-1], spouse.ages[-1] - gap) + 1)

    def at(one: SingleYears, wanted: Ints) -> Floats:
        return np.asarray(one.qx[np.clip(wanted - one.ages[0], 0, len(one.ages) - 1)])

    living = np.isin(life.ages + gap, spouse.ages)[:, None]
    if not living.any():
        raise IranlifeError("With --spouse-gap {gap}, the spouse has no age that is in the table.", gap=gap)
    values = actuarial.couple(at(life, ages), at(spouse, ages + gap), interest)
    return {name: np.where(living, column[: len(living)], np.nan) for name, column in values.items()}


def values(
    life: SingleYears,
    terms: Terms,
    spouse: SingleYears | None = None,
    radix: float = RADIX,
    rows: int | None = None,
) -> pl.DataFrame:
    """A row for each age, or for the first `rows`. Where `life` has draws, each value has limits."""
    ages = life.ages
    qx = life.qx[:, 0]
    lx = survivors(qx) * (radix / RADIX)
    years = np.full_like(ages, terms.term or USUAL_TERM) if terms.to_age is None else int(terms.to_age) - ages
    found = {
        "qx": life.qx,
        "ex": _expectancy(life),
        **actuarial.one_life(life.qx, terms.interest, years, terms.rising),
    }
    columns: dict[str, Floats | Ints] = {"age": ages, "lx": lx, "ndx": lx * qx}
    if spouse is not None and terms.spouse_gap is not None:
        found |= _couple(life, spouse, int(terms.spouse_gap), terms.interest)
    for name, drawn in found.items():
        columns[name] = drawn[:, 0]
        if drawn.shape[1] > 1:
            columns[f"{name}_low"], columns[f"{name}_high"] = np.quantile(
                drawn[:rows, 1:], (0.025, 0.975), axis=1
            )
    columns |= actuarial.commutation(ages, lx, qx, terms.interest) | {"term": np.maximum(years, 0)}
    frame = pl.DataFrame({name: column[:rows] for name, column in columns.items()}, nan_to_null=True)
    first = ["age", "lx", "qx", "ndx"]
    return frame.select(*first, pl.exclude(first)).cast({"age": pl.Int32, "term": pl.Int32})
