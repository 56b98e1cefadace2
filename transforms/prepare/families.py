"""The deaths and people of an area's parts, set beside the area's own tables."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
import polars as pl

from iranlife.transforms.counts import Counts, regrouped
from iranlife.transforms.keys import Key, grouped, years_between
from iranlife.transforms.methods.ages.shares import shares_at
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.parts.risks import Family
from iranlife.transforms.prepare.cause_counts import placed
from iranlife.transforms.registry import Registry

# The part that holds whatever of the whole has no table of its own.
OTHERS = ""
_SEXES = {"male": 0, "female": 1}
# A census that finds nobody of some age does not show that nobody lives to it in other years.
_FEWEST_PEOPLE = 0.25
_ROUNDING = 1e-3
# For a part, year and sex: the part that its people count for, or None if they are not of the whole.
Holders = Mapping[tuple[str, int, str], str | None]


def keys_to_split(m: Mortality, area: str) -> list[Key]:
    """The area's tables of each sex, and those of both sexes in the years that have no others."""
    keys = [m.keys[table] for table in m.keys.by_area.get(area, ()) if m.has_rate[:, table].any()]
    sexed = {key.period for key in keys if key.sex != "both"}
    return sorted(
        (key for key in keys if key.sex != "both" or key.period not in sexed), key=lambda key: key[::-1]
    )


def _by_sex(
    rows: pl.DataFrame, when: str, times: Sequence[object], parts: Sequence[str], m: Mortality, shape: Floats
) -> Floats:
    """Ages by times by men, women and others by parts. Wide age groups are spread by `shape`."""
    rows = rows.filter(pl.col(when).is_in(list(times)), pl.col("part").is_in(list(parts)))
    time = pl.col(when).replace_strict(list(times), range(len(times)), return_dtype=pl.Int64)
    rows = rows.with_columns(
        number=3 * time + pl.col("sex").replace_strict(_SEXES, default=2, return_dtype=pl.Int64),
        kind=pl.col("part").replace_strict(list(parts), range(len(parts)), return_dtype=pl.Int64),
    )
    weights = np.repeat(shape[:, None], 3 * len(times), axis=1)
    found = placed(rows, m.ages, weights, len(parts))[..., :-1]
    unaged = rows.filter(pl.col("age").is_null())
    unknown = np.zeros(found.shape[1:])
    np.add.at(unknown, (unaged["number"].to_numpy(), unaged["kind"].to_numpy()), unaged["deaths"].to_numpy())
    found += unknown * np.where(
        found.any(axis=0), ratio(found, found.sum(axis=0)), (shape / shape.sum())[:, None, None]
    )
    return found.reshape(len(m.ages), len(times), 3, len(parts))


def _of_sex(counts: Floats, sex: str) -> Floats:
    """From counts whose last two axes are sexes and parts. Those of no sex are shared out at each age."""
    if sex == "both":
        return np.asarray(counts.sum(axis=-2))
    own = counts[..., _SEXES[sex], :]
    return own + counts[..., 2, :] * ratio(own, counts[..., :2, :].sum(axis=-2), 0.5)


def family_of(
    counted: Mortality,
    keys: list[Key],
    parts: list[str],
    deaths: pl.DataFrame,
    people: pl.DataFrame,
    holders: Holders,
) -> Family:
    """`deaths` has part, year, sex, age, n and deaths. `people` has counted_on and population."""
    tables = [counted.keys.position[key] for key in keys]
    years = list(grouped(keys, lambda key: key.period.year))
    days = people["counted_on"].unique().sort().to_list()
    dying = _by_sex(deaths, "year", years, parts, counted, counted.deaths[:, tables].sum(axis=1) + 1e-9)
    people = people.rename({"population": "deaths"})
    living = _by_sex(people, "counted_on", days, parts, counted, counted.exposure[:, tables].sum(axis=1))
    shape = (len(counted.ages), len(keys), len(parts))
    family = Family(
        parts, keys, np.zeros(shape), np.zeros(shape), np.zeros(shape[1:], bool), np.zeros(len(keys))
    )
    for column, (key, table) in enumerate(zip(keys, tables, strict=True)):
        starts = counted.has_rate[:, table]
        into = [holders.get((part, key.period.year, key.sex), part) for part in parts]
        moved = np.array([[holder == part for part in parts] for holder in into], dtype=float)
        own = _of_sex(living, key.sex) @ moved
        own = regrouped(own.reshape(len(starts), -1), starts[:, None]).reshape(own.shape)
        peopled = own.any(axis=(0, 1))
        own = np.maximum(own, _FEWEST_PEOPLE * np.outer(starts, peopled)[:, None])
        away = np.array([years_between(key.period.middle, day) for day in days])
        died = _of_sex(dying[:, years.index(key.period.year)], key.sex) * peopled
        family.deaths[:, column] = np.maximum(regrouped(died, starts[:, None]), 0)
        family.shares[:, column] = shares_at(counted.ages, own.swapaxes(0, 1), away)
        family.shown[column] = peopled & (np.array(parts) != OTHERS)
        family.from_count[column] = np.abs(away).min()
    return family


def _on_groups(counts: Counts, keys: Sequence[Key], counted: Mortality, whole: int) -> Floats | None:
    """These tables' counts in the whole's groups, ages by tables. None if any of them has wider groups."""
    position = {key: table for table, key in enumerate(counts.keys)}
    wide = counts.take([position[key] for key in keys]).on_rows(np.union1d(counts.ages, counted.ages))
    rows = np.searchsorted(wide.ages, counted.ages)
    starts = np.zeros((len(wide.ages), 1), dtype=bool)
    starts[rows, 0] = counted.has_rate[:, whole]
    return regrouped(wide.values, starts)[rows] if (wide.starts | ~starts).all() else None


def family_of_tables(
    counted: Mortality, registry: Registry, whole: str, areas: Sequence[str]
) -> Family | None:
    """From parts that have deaths and people in the registry itself, as the whole has."""
    parts = [*areas, OTHERS]
    own = {*areas, whole}
    counts = [
        one.take([table for table, key in enumerate(one.keys) if key.area in own])
        for one in (registry.deaths, registry.exposure.years_lived)
    ]
    keys = []
    found = []
    for key in keys_to_split(counted, whole):
        theirs = [key._replace(area=area) for area in areas]
        present = [one in counted.keys.position for one in theirs]
        wanted = [*compress(theirs, present), key]
        deaths, people = (_on_groups(one, wanted, counted, counted.keys.position[key]) for one in counts)
        if any(present) and deaths is not None and people is not None:
            cells = np.zeros((2, len(counted.ages), len(parts)))
            cells[:, :, [*present, True]] = deaths, people
            cells[..., -1] = np.maximum(cells[..., -1] - cells[..., :-1].sum(axis=-1), 0)
            # Deaths of no known place have no people of their own, and are shared among all the parts.
            cells[..., -1] *= cells[1, :, -1].sum() > _ROUNDING * cells[1].sum()
            keys.append(key)
            found.append((cells, [*present, False]))
    if not keys:
        return None
    deaths, people = np.stack([cells for cells, _ in found], axis=2)
    shares = ratio(people, people.sum(axis=2, keepdims=True))
    return Family(parts, keys, deaths, shares, np.array([shown for _, shown in found]), np.zeros(len(keys)))
