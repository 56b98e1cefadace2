"""Faults in registered death rates, found by rules that name no place.

A finding needs a departure that is both large and, by `_SURE` standard errors, beyond chance.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from iranlife.transforms.corrections.standard import expected_deaths, standard_of
from iranlife.transforms.diagnosis.findings import findings_of
from iranlife.transforms.methods.life_table.old_ages import with_curve
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.arrays import PERIOD, TABLE, observed_frame
from iranlife.transforms.prepare.child_estimates import estimates_for
from iranlife.transforms.prepare.counts import summed
from iranlife.transforms.prepare.stacks import stacks

_SURE = 4.0
_age, _n, _deaths, _exposure = map(pl.col, ("age", "n", "deaths", "exposure"))
_value = pl.col("value")
_reference = pl.col("reference")
_rate = (_deaths + 0.5) / _exposure
_variance = 1 / (_deaths + 0.5)
_ratio = _value / _reference
Found = Iterator[pl.DataFrame]


def _beyond(ratio: pl.Expr, variance: pl.Expr, factor: float | pl.Expr) -> pl.Expr:
    """Whether the ratio is above `factor` even at the low end of its range."""
    return ratio * (-_SURE * variance.sqrt()).exp() > factor


def _either_way(ratio: pl.Expr, variance: pl.Expr, factor: float) -> pl.Expr:
    return _beyond(ratio, variance, factor) | _beyond(1 / ratio, variance, factor)


def _raised(code: str, rows: pl.DataFrame, odd: pl.Expr, **values: str) -> pl.DataFrame:
    """A finding for each `odd` row, which states the ratio of its `value` to its `reference`."""
    return findings_of(rows.filter(odd), code, ratio=_ratio.round(2), **values)


def _sex_ratios(cells: pl.DataFrame, areas: pl.DataFrame) -> Found:
    place = ["area", *PERIOD]
    men = cells.filter(sex="male").select(
        *place, "age", "n", reference=_rate, theirs=_variance, men="exposure"
    )
    pairs = cells.filter(sex="female").join(men, on=[*place, "age", "n"], nulls_equal=True)
    # One province may truly differ from the rule, where a whole country does not.
    is_part = pl.col("area").is_in(areas.drop_nulls("parent")["area"].implode())
    usual = pl.when(is_part).then(1.2).otherwise(1.0)
    variance = _variance + pl.col("theirs")
    odd = _beyond(_ratio, variance, usual) | _beyond(1 / _ratio, variance, 6)
    yield _raised("sex-ratio", pairs, (_age < 70) & odd)
    old = summed(pairs.filter(_age >= 85), place, ["exposure", "men"])
    old = old.with_columns(value=pl.col("men") / _exposure, reference=1.0, age=85, sex=pl.lit("both"))
    yield _raised("old-age-sex-ratio", old, _beyond(_value, 1 / pl.col("men") + 1 / _exposure, usual))


def _age_curve(cells: pl.DataFrame) -> pl.DataFrame:
    """From 30 to 79 log rates lie near a straight line; below that the young adult hump bends it."""
    between = cells.with_columns(reference=(_rate.shift(1) * _rate.shift(-1)).sqrt())
    variance = _variance + (_variance.shift(1) + _variance.shift(-1)) / 4
    even = (_n.shift(1) == _n) & (_n.shift(-1) == _n)
    return _raised("age-curve", between, even & _age.is_between(30, 75) & _either_way(_ratio, variance, 1.1))


def _against_standard(cells: pl.DataFrame) -> Found:
    compared = cells.drop_nulls("standard")
    young = compared.filter(_age.is_between(1, 59)).with_columns(
        value=_deaths / _exposure, reference="standard"
    )
    relative = (_deaths + 0.5) / (pl.col("expected") + 0.5)
    variance = 2 / (_deaths + pl.col("expected") + 1)
    yield _raised("excess-at-age", young, _beyond(relative, variance, 2), area="standard_area")
    yield _raised("deficit-at-age", young, _beyond(1 / relative, variance, 2), area="standard_area")
    adults = compared.with_columns(value=_deaths, reference=pl.col("standard") * _exposure)
    adults = summed(adults.filter(_age.is_between(45, 79)), [*TABLE, "standard_area"], ["value", "reference"])
    odd = _either_way((_value + 0.5) / _reference, 2 / (_value + _reference), 1.5)
    yield _raised("adult-level", adults, odd, area="standard_area")


def _against_last_year(cells: pl.DataFrame) -> Found:
    same = ["area", "sex", "age", "n"]
    earlier = pl.col("earlier")
    before = cells.select(*same, year=pl.col("year") + 1, reference=_rate, earlier="deaths")
    pairs = cells.join(before, on=[*same, "year"], nulls_equal=True)
    if pairs.is_empty():
        return
    totals = pairs.with_columns(_value * _exposure, _reference * _exposure)
    totals = summed(totals, TABLE, ["value", "reference", "earlier"])
    overall = totals.filter(_either_way(_ratio, 1 / _value + 1 / earlier, 1.08))
    yield findings_of(overall, "year-change", ratio=_ratio.round(2))
    at_age = _either_way(_ratio, _variance + 1 / (earlier + 0.5), 1.15)
    yield _raised("year-change-at-age", pairs.join(overall, on=TABLE, how="anti"), at_age)


def _infants(cells: pl.DataFrame, areas: pl.DataFrame, children: pl.DataFrame) -> Found:
    infants = cells.filter(age=0, n=1).with_columns(value=_rate / (1 + 0.85 * _rate))
    older = cells.filter(age=1, n=4).select(*TABLE, q1=1 - (-4 * _rate).exp(), theirs=_variance)
    q5 = _value + (1 - _value) * pl.col("q1")
    # The higher child mortality is, the more of it falls after infancy.
    least = 0.72 - 0.3 * ((q5 - 0.02) / 0.13).clip(0, 1)
    shares = infants.join(older, on=TABLE).with_columns(value=_value / q5, reference=least)
    few = _beyond(_reference / (1 - _reference) * (1 - _value) / _value, _variance + pl.col("theirs"), 1)
    yield findings_of(
        shares.filter(few), "infant-to-child", value=_value.round(2), reference=_reference.round(2)
    )
    # Only an area's own estimate can show a deficit.
    infants = infants.filter(pl.col("area").is_in(children["area"].implode()) if children.height else False)
    if infants.height:
        outside = estimates_for(infants, children, areas)
        infants = infants.with_columns(reference=outside["q0_1"], source=outside["dataset"])
        low = (pl.col("area") == outside["area"]) & _beyond(1 / _ratio, _variance, 1.25)
        yield _raised("infant-deficit", infants, low, dataset="source")


def _oldest(cells: pl.DataFrame) -> Found:
    """The oldest rate against a Kannisto curve through 70-84, which itself allows for some levelling off."""
    for stack in stacks(cells, TABLE, ["deaths", "value"]):
        ages = stack.ages
        deaths = stack["deaths"] + 0.5
        if np.isin([70, 75, 80, 85], ages).all():
            curve = with_curve(ages, stack["value"], "kannisto", 70, 85)[-1]
            reach = (ages[-1] + 3 - 77.5) / 10 * (1 - curve.clip(0, 1))
            variance = reach**2 * (1 / deaths[ages == 70] + 1 / deaths[ages == 80])[0] + 1 / deaths[-1]
            rows = stack.keys.with_columns(age=int(ages[-1]), value=stack["value"][-1], reference=curve)
            yield _raised("old-age-overstatement", rows, _beyond(1 / _ratio, pl.lit(variance), 1.1))


def _cells(observed: Mortality) -> pl.DataFrame:
    """Each sex, or both together where the sexes are not given, in abridged groups, with their standards."""
    age = observed.ages[:, None]
    by_sex = {(k.area, k.period) for k in observed.keys if k.sex != "both"}
    wanted = np.array(
        [k.sex != "both" or (k.area, k.period) not in by_sex for k in observed.keys], dtype=bool
    )
    abridged = (((age == 1) | (age % 5 == 0)) & (age <= 95)) | (age == observed.first_age)
    m = observed.regrouped(observed.has_rate & abridged & wanted)
    m = m.regrouped(m.starts & (~m.starts | (m.exposure > 0)).all(axis=0))
    standard = standard_of(m, m.starts)
    cells = observed_frame(m, standard=standard.rates, expected=expected_deaths(m, standard))
    holders = pl.Series([key.area for key in m.keys], dtype=pl.String)
    return cells.with_columns(
        standard_area=holders.gather(standard.table.repeat(m.starts.sum(axis=0))), value=_rate
    )


def diagnose(observed: Mortality, areas: pl.DataFrame, children: pl.DataFrame) -> list[pl.DataFrame]:
    cells = _cells(observed)
    return [
        *_infants(cells, areas, children),
        *_sex_ratios(cells, areas),
        _age_curve(cells),
        *_against_standard(cells),
        *_against_last_year(cells),
        *_oldest(cells),
    ]
