"""How well each system gives the death rates of tables it has not seen, from two of their indices."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.model_tables import VALIDATION
from iranlife.transforms.methods.arrays import Flags, Floats
from iranlife.transforms.methods.models.brass import Brass
from iranlife.transforms.methods.models.indices import INDICES
from iranlife.transforms.methods.models.logits import logit
from iranlife.transforms.methods.models.matching import Matcher
from iranlife.transforms.methods.models.modified_logit import ModifiedLogit, departures, estimate
from iranlife.transforms.methods.models.regressed import REGRESSED
from iranlife.transforms.methods.models.system import System
from iranlife.transforms.prepare.models.families import FAMILIES
from iranlife.transforms.prepare.models.library import Library
from iranlife.transforms.prepare.models.observed import columns_of, on_ages_of, pooled
from iranlife.transforms.prepare.stacks import Stack

MATCHINGS = (("5q0", "e0"), ("5q0", "45q15"))
HELD_OUT = 0.3
ESTIMATED = "Estimated from the other tables"
_PUBLISHED = (("brass", "general"), ("brass", "who"), ("modified-logit", "who"), ("log-quadratic", None))


def validate(
    tables: pl.DataFrame, keys: Sequence[str], library: Library, together: str, folds: int | None, seed: int
) -> pl.DataFrame:
    """The root mean square error of ln nmx, on the held-out tables that every system can match.

    Tables that share their `together` are held out as one. With `folds` each is held out once; without,
    30% are.
    """
    pools = dict(pooled(tables.filter(pl.col("sex") != "both"), keys))
    if not pools:
        raise IranlifeError(
            "The published systems are given by sex, so validation needs male or female tables."
        )
    fold_of = _folds(tables[together].cast(pl.String).fill_null("").unique().to_list(), folds, seed)
    rows = []
    for sex, stack in pools.items():
        fold = stack.keys[together].cast(pl.String).fill_null("").replace_strict(fold_of).to_numpy()
        held = stack.take(np.flatnonzero(fold >= 0))
        if not len(held):
            raise IranlifeError(
                "No {sex} table is among those held out. Use more tables, or --folds.", sex=sex
            )
        trained = []
        distance = np.empty(len(held))
        for number in np.unique(fold[fold >= 0]):
            tested = fold[fold >= 0] == number
            others = stack.take(np.flatnonzero(fold != number))
            standard = estimate(others.ages, columns_of(others), ESTIMATED)
            logits = logit(held["lx"][:, tested] / held["lx"][0, tested])
            distance[tested] = np.sqrt((departures(standard, held.ages, logits) ** 2).mean(axis=0))
            systems: list[System] = [Brass(standard, sex), ModifiedLogit(standard, sex)]
            systems += [
                kind.estimate(others.ages, columns_of(others), sex, ESTIMATED) for kind in REGRESSED.values()
            ]
            trained += [(np.flatnonzero(tested), system) for system in systems]
        for matching in MATCHINGS:
            rates = dict(_published(held, sex, matching, library))
            for tested, system in trained:
                own = rates.setdefault((system.name, ESTIMATED), np.empty_like(held["nmx"][:-1]))
                own[:, tested] = _rates(system, held.take(tested), matching)
            labels = {"sex": sex, "matched_on": " ".join(matching)}
            rows += [labels | row for row in _errors(held, rates, distance)]
    return VALIDATION.conform(pl.DataFrame(rows, infer_schema_length=None).fill_nan(None))


def _folds(groups: list[str], folds: int | None, seed: int) -> dict[str, int]:
    """The fold in which each group is held out, or -1. A hash shuffles alike under every NumPy."""
    if len(groups) < 2 or (folds is not None and not 2 <= folds <= len(groups)):
        raise IranlifeError(
            "Validation needs two folds or more, and a group for each. The tables form {count} groups.",
            count=len(groups),
        )
    shuffled = sorted(groups, key=lambda group: hashlib.sha256(f"{seed} {group}".encode()).digest())
    if folds is not None:
        return {group: place % folds for place, group in enumerate(shuffled)}
    return {group: 0 if place < round(HELD_OUT * len(groups)) else -1 for place, group in enumerate(shuffled)}


def _matched(system: System, held: Stack, names: Sequence[str]) -> tuple[Floats, Floats]:
    """The matched tables' rates in the held tables' closed groups, and their 5q0. NaN where none matches."""
    match = Matcher(system, [INDICES[name] for name in names]).like(held.ages, columns_of(held))
    rates = np.full(held["nmx"][:-1].shape, np.nan)
    under_five = np.full(len(held), np.nan)
    if match.found.any():
        table = system.table(match.values[:, match.found])
        rates[:, match.found] = on_ages_of(held.ages, system.ages, table).nmx
        under_five[match.found] = INDICES["5q0"].of(system.ages, table)
    return rates, under_five


def _rates(system: System, held: Stack, matching: Sequence[str]) -> Floats:
    """A system of one parameter takes the second index, or the first if it has no such table."""
    if len(system.box) == len(matching):
        return _matched(system, held, matching)[0]
    second = _matched(system, held, matching[1:])[0]
    if not np.isnan(second).any():
        return second
    return np.where(np.isnan(second), _matched(system, held, matching[:1])[0], second)


def _published(
    held: Stack, sex: str, matching: Sequence[str], library: Library
) -> Iterator[tuple[tuple[str, str], Floats]]:
    observed = INDICES["5q0"].of(held.ages, columns_of(held))
    for name in dict.fromkeys(family.system for family in FAMILIES.values()):
        # A family has one parameter, which the second index takes. 5q0 then chooses the family.
        systems = [library.families.system(one, sex) for one in FAMILIES.values() if one.system == name]
        rates, under_five = map(
            np.array, zip(*(_matched(one, held, matching[1:]) for one in systems), strict=True)
        )
        nearest = np.nan_to_num(np.abs(under_five - observed), nan=np.inf).argmin(axis=0)
        yield (name, systems[0].source), rates[nearest, :, np.arange(len(held))].T
    for name, standard in (*_PUBLISHED, *((name, None) for name in REGRESSED)):
        system = library.system(name, sex, standard)
        yield (name, system.source), _rates(system, held, matching)


def _errors(
    held: Stack, rates: dict[tuple[str, str], Floats], distance: Floats
) -> Iterator[dict[str, object]]:
    matched = {key: np.isfinite(model).all(axis=0) for key, model in rates.items()}
    # The re-estimated systems have a narrower range, which must not take tables from the others.
    common = np.all([found for (system, _), found in matched.items() if system not in REGRESSED], axis=0)
    # A group without deaths has no logarithm, and counts for no system.
    cells = (held["nmx"][:-1] > 0) & common
    third = np.full(len(held), -1)
    third[common] = 3 * distance[common].argsort(kind="stable").argsort() // max(common.sum(), 1)
    parts: dict[str, Flags] = {"rmse": cells, "rmse_from_5": cells & (held.ages[:-1, None] >= 5)}
    parts |= {
        f"rmse_{name}": cells & (third == place) for place, name in enumerate(("near", "middle", "far"))
    }
    for (system, source), model in rates.items():
        squares = np.log(model / np.where(cells, held["nmx"][:-1], np.nan)) ** 2
        found = matched[system, source]
        errors = {
            name: np.sqrt(squares[part & found].mean()) if (part & found).any() else None
            for name, part in parts.items()
        }
        counts = {"tables": int((common & found).sum()), "refused": int((~found).sum())}
        yield {"system": system, "source": source, **counts, **errors}
