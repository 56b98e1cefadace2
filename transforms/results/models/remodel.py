"""A recipe's `[model]`: every table, and every draw of it, replaced by Brass's line."""

import numpy as np

from iranlife.schemas.model_recipe import Model
from iranlife.schemas.sexes import MALE_SHARE, SEXES
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, fit_line
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.brass import Brass, line_through
from iranlife.transforms.methods.models.logits import logit
from iranlife.transforms.prepare.models.library import Library

# A draw may lack infant deaths that its table has. Half a death in 100,000 keeps its logit finite.
_ALMOST_ALL = 1 - 5e-6


class Remodel:
    """Tables are ages by tables by draws, and `male_share` tells their sexes."""

    def __init__(self, settings: Model, library: Library) -> None:
        self._settings = settings
        standards = {sex: library.standard(settings.standard, sex) for sex in SEXES}
        shared = set.intersection(*(set(one.ages) for one in standards.values()))
        self._systems = {
            sex: Brass(one.only(np.isin(one.ages, list(shared))), sex, settings.years_lived)
            for sex, one in standards.items()
        }
        self._ages = self._systems["both"].ages
        for sex, system in self._systems.items():
            for age in self._anchors(sex):
                # This refuses an anchor that the standard lacks.
                system.standard.at(age)

    @property
    def closure(self) -> str:
        return "kannisto" if self._settings.years_lived == "un" else "2.5 years"

    def _anchors(self, sex: str) -> list[int]:
        if not self._settings.anchors:
            return []
        return [age for ages in self._settings.anchors.of(sex) for age in ages]

    def _line(self, ages: Ints, alive: Floats, sex: str) -> Floats:
        """Not finite where the table lacks an age, or has no logit at it."""
        standard = self._systems[sex].standard
        first, last = self._settings.ages or (1, 100)
        shared = np.intersect1d(ages, standard.ages[1:])
        used = np.array(self._anchors(sex) or shared[(shared >= first) & (shared <= last)])
        if ages[0] != 0 or len(used) < 2 or not np.isin(used, shared).all():
            return np.full((2, alive.shape[1]), np.nan)
        own = logit(alive[np.searchsorted(ages, used)])
        theirs = standard.logits[np.searchsorted(standard.ages, used)]
        with np.errstate(invalid="ignore"):
            if self._settings.anchors is None:
                return np.array(fit_line(theirs[:, None], own))
            young = np.isin(used, self._settings.anchors.young)
            younger = (float(theirs[young].mean()), own[young].mean(axis=0))
            older = (float(theirs[~young].mean()), own[~young].mean(axis=0))
            return line_through(younger, older)

    def source(self, sex: str) -> str:
        return self._systems[sex].source

    def lines(self, ages: Ints, tables: Columns, male_share: Floats) -> Floats:
        """α and β, by tables by draws. They are NaN where a table fixes no line."""
        alive = tables.lx / tables.lx[0]
        if alive.shape[2] > 1:
            alive = np.minimum(alive, _ALMOST_ALL)
        found = np.empty_like(alive[:2])
        for sex, chosen in _by_sex(male_share):
            values = self._line(ages, alive[:, chosen].reshape(len(ages), -1), sex)
            found[:, chosen] = values.reshape(2, -1, alive.shape[2])
        return np.where(np.isfinite(found).all(axis=0) & (found[1] > 0), found, np.nan)

    def tables(self, lines: Floats, male_share: Floats) -> tuple[Ints, Columns]:
        """A draw that fixes no line gets the standard itself."""
        columns = np.empty((len(Columns._fields), len(self._ages), *lines.shape[1:]))
        lines = np.where(np.isnan(lines), [[[0.0]], [[1.0]]], lines)
        for sex, chosen in _by_sex(male_share):
            made = self._systems[sex].table(lines[:, chosen].reshape(2, -1))
            for column, part in zip(columns, made, strict=True):
                column[:, chosen] = part.reshape(len(self._ages), -1, lines.shape[2])
        return self._ages, Columns(*columns)


def _by_sex(male_share: Floats) -> list[tuple[str, Flags]]:
    """Each sex that some table has, with its tables."""
    tables = [(sex, male_share == MALE_SHARE[sex]) for sex in SEXES]
    return [(sex, chosen) for sex, chosen in tables if chosen.any()]
