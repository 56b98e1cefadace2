"""A life table checked against itself. Each column sets bounds on q, and all the bounds must meet.

    from l:  q = 1 - l(x+n)/l(x)        from m:  q = n·m / (1 + (n - a)·m)
    from d:  q = d/l                    from L:  q = (n - L/l) / (n - a)
    from e:  q = (n + e(x+n) - e(x)) / (n + e(x+n) - a), where e may be T/l

The bounds allow for the last printed digit, and for any likely a, the years lived by those who die.
Where a column disagrees, its other interpretations are tried before the table is refused.
The constants are ours.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import polars as pl

from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import worded
from iranlife.catalog.intake.refusals import Refusal, rereading
from iranlife.schemas.messages import said

Floats = npt.NDArray[np.float64]
Bounds = tuple[Floats, Floats]

TABLE = ["series", "level", "area", "year", "sex"]
_SLACK = 0.02
# a/n in a single year, in a wider group, and in the first group of life.
_LIVED = {"single": (0.38, 0.56), "wider": (0.2, 0.65), "first": (0.02, 0.6)}
# Past this n·m, published tables follow rules of their own.
_HIGHEST_HAZARD = 1.2
_SCALES = (1.0, 1e-2, 1e-3, 1e-5)
_RATES = ("nmx", "nqx", "npx")
_YEARLY = "yearly"


class _Interpretation(NamedTuple):
    """A column taken as `measure`, after it is multiplied by `times` and `plus` is added."""

    measure: str
    times: float = 1.0
    plus: float = 0.0


def rounded(values: Floats) -> Bounds:
    """What each figure may have been before it was rounded."""
    unit = np.zeros_like(values)
    for places in range(9, -1, -1):
        unit[np.abs(values - values.round(places)) <= 1e-12 * np.abs(values)] = 10.0**-places
    # A nought shows no digits, and is no coarser than the figures beside it.
    usual = np.median(unit[values > 0]) if (values > 0).any() else 0
    unit = np.where(values == 0, usual, unit)
    return np.maximum(values - 0.51 * unit, 0), values + 0.51 * unit


def lived_bounds(age: Floats, n: Floats) -> list[Floats]:
    choices = zip(_LIVED["first"], _LIVED["single"], _LIVED["wider"], strict=True)
    return [
        n * np.where(age == 0, first, np.where(n == 1, single, wider)) for first, single, wider in choices
    ]


def from_rates(rates: Bounds, n: Floats, lived: list[Floats]) -> Bounds:
    low, high = (n * m / (1 + (n - a) * m) for m, a in zip(rates, lived, strict=True))
    extreme = n * rates[1] > _HIGHEST_HAZARD
    return np.where(extreme, np.minimum(low, 0.5), low), np.where(extreme, np.inf, high)


def apart(one: Bounds, other: Bounds, slack: float = _SLACK) -> npt.NDArray[np.bool_]:
    return (one[0] > other[1] * (1 + slack) + 1e-9) | (other[0] > one[1] * (1 + slack) + 1e-9)


class _Table:
    """Any number of tables, one below another."""

    def __init__(self, wide: pl.DataFrame, measures: list[str]) -> None:
        follows = (pl.col("age").shift(-1) == pl.col("age") + pl.col("n")).over(TABLE)
        self.age, self.n = wide.select("age", pl.when(follows).then("n")).cast(pl.Float64).to_numpy().T
        self.printed = {name: rounded(wide[name].to_numpy().astype(float)) for name in measures}
        self.lived = lived_bounds(self.age, self.n)

    def bounds(self, column: str, interpretation: _Interpretation) -> Bounds:
        """The least and the greatest q that the column allows at each age."""
        n = self.n
        low, high = (side * interpretation.times + interpretation.plus for side in self.printed[column])
        least, most = self.printed.get("lx", (n * np.nan, n * np.nan))
        least = np.where(least > 0, least, np.nan)
        if interpretation.measure == "tx":
            low = low / most
            high = high / least
        found: list[Floats]
        if interpretation.measure in ("ex", "tx"):
            ends = product((low - _SLACK, high + _SLACK), (np.roll(low, -1), np.roll(high, -1)), self.lived)
            found = [(n + later - now) / (n + later - a) for now, later, a in ends]
        elif interpretation.measure == "nlx":
            found = [(n - share) / (n - a) for share in (low / most, high / least) for a in self.lived]
        elif interpretation.measure == "nmx":
            found = [*from_rates((low, high), n, self.lived)]
        elif interpretation.measure == _YEARLY:
            # A group's mortality lies between that of its first year and that of the next group's.
            yearly = [np.where(self.age >= 30, side, np.nan) for side in (0.7 * low, 1.3 * np.roll(high, -1))]
            found = [-np.expm1(-n * rate) for rate in yearly]
        else:
            found = {
                "nqx": [low, high],
                "npx": [1 - low, 1 - high],
                "lx": [1 - np.roll(high, -1) / least, 1 - np.roll(low, -1) / most],
                "ndx": [low / most, high / least],
            }[interpretation.measure]
        # Adding 0·n leaves no bounds where no group follows, since n is NaN there.
        return np.min(found, axis=0) + 0 * n, np.max(found, axis=0) + 0 * n

    def interpretations(self, column: str) -> Iterator[_Interpretation]:
        """As its header says, and then otherwise."""
        yield _Interpretation(column)
        if column in _RATES:
            others = [column, *(name for name in _RATES if name != column)]
            if (self.n > 1).any():
                others.append(_YEARLY)
            yield from (_Interpretation(name, times) for name, times in product(others, _SCALES))
        elif column == "ex":
            yield _Interpretation("ex", plus=0.5)


def _note_on(file: str, column: str, interpretation: _Interpretation, anchor: str) -> str:
    if interpretation.measure == _YEARLY:
        return said(
            "{file}: {column} is of single years and the ages are further apart, so {anchor} is read "
            "instead.",
            file=file,
            column=column,
            anchor=anchor,
        )
    if interpretation.plus:
        return said(
            "{file}: {anchor} shows that ex counts whole years only, so half a year is added to it.",
            file=file,
            anchor=anchor,
        )
    if interpretation.times != 1:
        return said(
            "{file}: {anchor} shows that the column read as {column} is {measure} per {per:,.0f}.",
            file=file,
            anchor=anchor,
            column=column,
            measure=interpretation.measure,
            per=1 / interpretation.times,
        )
    return said(
        "{file}: {anchor} shows that the column read as {column} is {measure}.",
        file=file,
        anchor=anchor,
        column=column,
        measure=interpretation.measure,
    )


def _best_interpretation(
    table: _Table, column: str, known: Bounds
) -> tuple[_Interpretation, npt.NDArray[np.bool_]]:
    """The interpretation of a column that disagrees with the `known` bounds at the fewest ages, and those."""
    faults = {}
    for interpretation in table.interpretations(column):
        bounds = table.bounds(column, interpretation)
        if interpretation != _Interpretation(column) and np.isfinite(bounds[0] + known[0]).sum() < 3:
            continue
        wrong = apart(bounds, known)
        if not wrong.any():
            return interpretation, wrong
        # The bounds from single years are so wide that they count only if all are met.
        if interpretation.measure != _YEARLY:
            faults[interpretation] = wrong
    return min(faults.items(), key=lambda fault: fault[1].sum())


def _disagreement(wrong: pl.DataFrame, anchor: str, problems: Problems) -> Refusal:
    reason = worded(
        "{measure} is {text} at age {age}, which does not agree with {anchor}",
        measure="measure",
        text="text",
        age="age",
        anchor=pl.lit(anchor),
    )
    remedies = [
        rereading(said("If {measure} is the wrong one", measure=name), **{name: "ignore"})
        for name in (wrong["measure"][0], anchor)
    ]
    return problems.refusal("columns-disagree", wrong.head(3).with_columns(reason=reason), remedies)


def _reinterpreted(
    rows: pl.DataFrame, column: str, best: _Interpretation, problems: Problems
) -> pl.DataFrame:
    others = rows.filter(pl.col("measure") != column)
    if best.measure == _YEARLY or (best.measure != column and best.measure in rows["measure"]):
        problems.meant[column] = "not read"
        return others
    problems.meant[column] = best.measure
    mended = rows.filter(measure=column).with_columns(
        value=pl.col("value") * best.times + best.plus, measure=pl.lit(best.measure)
    )
    return pl.concat([others, mended])


def with_agreeing_columns(rows: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """The rows under the interpretation in which all their columns agree with the first that is held."""
    held = [name for name in ("lx", "ex", "nqx", "nmx", "npx", "ndx", "nlx", "tx") if name in rows["measure"]]
    if len(held) < 2 or held[0] not in ("lx", "ex", *_RATES):
        return rows
    anchor, *others = held
    wide = rows.pivot("measure", index=[*TABLE, "age", "n"], values="value", aggregate_function="first")
    wide = wide.sort(*TABLE, "age")
    basis = next((name for name in ("nmx", "nqx", "lx") if name in held), anchor)
    if anchor in _RATES and wide.select(pl.col(anchor).max() > (10 if anchor == "nmx" else 1)).item():
        return rows
    with np.errstate(all="ignore"):
        table = _Table(wide, held)
        known = table.bounds(anchor, _Interpretation(anchor))
        fits = {column: _best_interpretation(table, column, known) for column in others}
    for column, (best, faults) in fits.items():
        wrong = rows.filter(measure=column).join(
            wide.filter(faults), on=[*TABLE, "age"], how="semi", nulls_equal=True
        )
        if wrong.height:
            # A misprint in a column that the table is not built from changes nothing.
            if basis in (column, anchor) or wrong.height > max(2, wide.height / 20):
                raise _disagreement(wrong, anchor, problems)
            problems.notes.append(
                said(
                    "{file}: at age {age}, {column} does not agree with the other columns.",
                    file=problems.file,
                    age=wrong["age"][0],
                    column=column,
                )
            )
        if best != _Interpretation(column):
            problems.notes.append(_note_on(problems.file, column, best, anchor))
            rows = _reinterpreted(rows, column, best, problems)
    return rows
