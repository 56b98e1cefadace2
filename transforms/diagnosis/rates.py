"""Faults in registered death rates, found by rules that name no place.

A rule speaks only when a departure is both large and, by `_SURE` standard errors, beyond chance.
"""

import numpy as np
import polars as pl

from iranlife.transforms.corrections.references import expected_at_own_level, with_standard
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.methods.life_table.old_ages import with_curve
from iranlife.transforms.prepare.child_estimates import estimates_for
from iranlife.transforms.prepare.counts import abridged, regroup, summed
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.observed import TABLE
from iranlife.transforms.prepare.stacks import stacks

_SURE = 4.0
_age, _deaths, _exposure, _value, _reference = map(
    pl.col, ("age", "deaths", "exposure", "value", "reference")
)
_rate, _variance = (_deaths + 0.5) / _exposure, 1 / (_deaths + 0.5)
_times = (_value / _reference).round(2)


def _beyond(ratio: pl.Expr, variance: pl.Expr, factor: float | pl.Expr) -> pl.Expr:
    """Whether the ratio is above `factor` even at the low end of its range."""
    return ratio * (-_SURE * variance.sqrt()).exp() > factor


def _either_way(ratio: pl.Expr, variance: pl.Expr, factor: float) -> pl.Expr:
    return _beyond(ratio, variance, factor) | _beyond(1 / ratio, variance, factor)


def _sex_ratios(cells: pl.DataFrame, areas: pl.DataFrame) -> list[pl.DataFrame]:
    men = (
        cells.filter(sex="male")
        .drop("sex")
        .select("area", *PERIOD, "age", "n", reference=_rate, theirs=_variance, men="exposure")
    )
    pairs = cells.filter(sex="female").join(men, on=["area", *PERIOD, "age", "n"], nulls_equal=True)
    rates, variance = pairs.filter(_age < 70).with_columns(value=_rate), _variance + pl.col("theirs")
    # One province may truly differ from the rule, where a whole country does not.
    is_part = pl.col("area").is_in(areas.drop_nulls("parent")["area"].implode())
    usual = pl.when(is_part).then(1.2).otherwise(1.0)
    odd = rates.filter(
        _beyond(_value / _reference, variance, usual) | _beyond(_reference / _value, variance, 6)
    )
    message = pl.format(
        "The female death rate is {} times the male; below 70 it is nearly always 0.2 to 1.", _times
    )
    old = summed(pairs.filter(_age >= 85), ["area", *PERIOD], ["exposure", "men"])
    old = old.with_columns(value=pl.col("men") / _exposure, reference=1.0, age=85, sex=pl.lit("both"))
    outnumber = pl.format(
        "There are {} men to each woman at 85 and over, so men's ages may be overstated.", _times
    )
    return [
        finding(odd, "sex-ratio", "warning", message),
        finding(
            old.filter(_beyond(_value, 1 / pl.col("men") + 1 / _exposure, usual)),
            "old-age-sex-ratio",
            "warning",
            outnumber,
        ),
    ]


def _age_curve(cells: pl.DataFrame) -> pl.DataFrame:
    """From 30 to 79 log rates lie near a straight line; below that the young adult hump bends it."""
    between = cells.with_columns(
        value=_rate,
        reference=(_rate.shift(1) * _rate.shift(-1)).sqrt(),
        variance=_variance + (_variance.shift(1) + _variance.shift(-1)) / 4,
        even=(pl.col("n").shift(1) == pl.col("n")) & (pl.col("n").shift(-1) == pl.col("n")),
    )
    odd = between.filter(
        pl.col("even") & _age.is_between(30, 75) & _either_way(_value / _reference, pl.col("variance"), 1.1)
    )
    return finding(
        odd,
        "age-curve",
        "warning",
        pl.format("The death rate is {} times what its two neighbours imply.", _times),
    )


def _against_standard(cells: pl.DataFrame, areas: pl.DataFrame) -> list[pl.DataFrame]:
    compared = (
        with_standard(cells, areas).drop_nulls("standard").with_columns(expected=expected_at_own_level())
    )
    young = compared.filter(_age.is_between(1, 59)).with_columns(
        value=_deaths / _exposure, reference="standard"
    )
    relative, variance = (_deaths + 0.5) / (pl.col("expected") + 0.5), 2 / (_deaths + pl.col("expected") + 1)
    message = pl.format(
        "The death rate is {} times that of {}, far out of line with the area's other ages.",
        _times,
        "standard_area",
    )
    adults = compared.filter(_age.is_between(45, 79)).with_columns(
        reference=pl.col("standard") * _exposure, value=_deaths
    )
    adults = summed(adults, [*TABLE, "standard_area"], ["value", "reference"])
    level = pl.format(
        "Deaths at 45-79 are {} times those that the rates of {} would give.", _times, "standard_area"
    )
    odd = _either_way((_value + 0.5) / _reference, 2 / (_value + _reference), 1.5)
    return [
        finding(young.filter(_beyond(relative, variance, 2)), "excess-at-age", "warning", message),
        finding(young.filter(_beyond(1 / relative, variance, 2)), "deficit-at-age", "warning", message),
        finding(adults.filter(odd), "adult-level", "warning", level),
    ]


def _against_last_year(cells: pl.DataFrame) -> list[pl.DataFrame]:
    before = cells.select(
        "area", "sex", "age", "n", year=pl.col("year") + 1, reference=_rate, earlier="deaths"
    )
    pairs = cells.join(before, on=["area", "sex", "year", "age", "n"], nulls_equal=True).with_columns(
        value=_rate
    )
    at_age = pairs.filter(_either_way(_value / _reference, _variance + 1 / (pl.col("earlier") + 0.5), 1.15))
    totals = pairs.with_columns(value=_value * _exposure, reference=_reference * _exposure)
    totals = summed(totals, TABLE, ["value", "reference", "earlier"])
    overall = totals.filter(_either_way(_value / _reference, 1 / _value + 1 / pl.col("earlier"), 1.08))
    return [
        finding(
            overall,
            "year-change",
            "warning",
            pl.format("Deaths are {} times those that last year's rates would give.", _times),
        ),
        finding(
            at_age.join(overall, on=TABLE, how="anti"),
            "year-change-at-age",
            "warning",
            pl.format("The death rate is {} times last year's.", _times),
        ),
    ]


def _infants(cells: pl.DataFrame, areas: pl.DataFrame, children: pl.DataFrame) -> list[pl.DataFrame]:
    infants = cells.filter(age=0, n=1).with_columns(q0=_rate / (1 + 0.85 * _rate))
    older = cells.filter(age=1, n=4).select(*TABLE, q1=1 - (-4 * _rate).exp(), theirs=_variance)
    q0, q5 = pl.col("q0"), pl.col("q0") + (1 - pl.col("q0")) * pl.col("q1")
    # The higher child mortality is, the more of it falls after infancy.
    least = 0.72 - 0.3 * ((q5 - 0.02) / 0.13).clip(0, 1)
    shares = infants.join(older, on=TABLE).with_columns(value=q0 / q5, reference=least)
    few = _beyond(_reference / (1 - _reference) * (1 - _value) / _value, _variance + pl.col("theirs"), 1)
    share = pl.format(
        "Infancy holds {} of the risk under five, not {} or more: infants are missed or put at 1-4.",
        _value.round(2),
        _reference.round(2),
    )
    found = [finding(shares.filter(few), "infant-to-child", "warning", share)]
    if infants.height and children.height:
        outside = estimates_for(infants, children, areas)
        own = infants.with_columns(value="q0", reference=outside["q0_1"], source=outside["dataset"]).filter(
            pl.col("area") == outside["area"]
        )
        deficit = pl.format("Registered infant mortality is {} of the estimate in {}.", _times, "source")
        found.append(
            finding(
                own.filter(_beyond(_reference / _value, _variance, 1.25)),
                "infant-deficit",
                "warning",
                deficit,
            )
        )
    return found


def _oldest(cells: pl.DataFrame) -> list[pl.DataFrame]:
    """The oldest rate against a Kannisto curve through 70-84, which itself allows for some levelling off."""
    found = []
    message = pl.format(
        "The death rate is only {} of what ages 70-84 lead to: ages are probably overstated.", _times
    )
    for stack in stacks(cells, TABLE, ["deaths", "exposure"]):
        ages, deaths = stack.ages, stack["deaths"] + 0.5
        if ages[-1] >= 85 and np.isin([70, 75, 80, 85], ages).all():
            curve = with_curve(ages, deaths / stack["exposure"], "kannisto", 70, 85)
            reach = (ages[-1] + 3 - 77.5) / 10 * (1 - curve[-1].clip(0, 1))
            slope = reach**2 * (1 / deaths[ages == 70] + 1 / deaths[ages == 80])[0]
            rows = stack.keys.with_columns(
                age=int(ages[-1]),
                value=deaths[-1] / stack["exposure"][-1],
                reference=curve[-1],
                variance=slope + 1 / deaths[-1],
            )
            found.append(
                finding(
                    rows.filter(_beyond(_reference / _value, pl.col("variance"), 1.1)),
                    "old-age-overstatement",
                    "warning",
                    message,
                )
            )
    return found


def diagnose(observed: pl.DataFrame, areas: pl.DataFrame, children: pl.DataFrame) -> list[pl.DataFrame]:
    """Findings for each sex, or for both together where the sexes are not given."""
    both = pl.col("sex") == "both"
    reported = observed.drop_nulls("deaths").filter(~both | both.all().over("area", *PERIOD))
    cells = regroup(reported, TABLE, ["deaths", "exposure"], abridged(95)).filter(
        (_exposure > 0).all().over(TABLE)
    )
    return [
        *_infants(cells, areas, children),
        *_sex_ratios(cells, areas),
        _age_curve(cells),
        *_against_standard(cells, areas),
        *_against_last_year(cells),
        *_oldest(cells),
    ]
