"""A recipe's `[model]`: every table, and every draw of it, replaced by Brass's line."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from iranlife.schemas.model_recipe import Model
from iranlife.transforms.arrays import Flags, Floats, Ints, along_ages, fit_line
from iranlife.transforms.engine import Columns
from iranlife.transforms.models.library import Library
from iranlife.transforms.models.logits import logit
from iranlife.transforms.models.relational import Brass, by_trapezoids, line_through

# A draw may lack infant deaths that its table has. Half a death in 100,000 keeps its logit finite.
_ALMOST_ALL = 1 - 5e-6


@dataclass(frozen=True)
class Remodel:
    settings: Model
    library: Library

    def _system(self, sex: str) -> Brass:
        return Brass(self.library.standard(self.settings.standard, sex), sex)

    def ages_used(self, ages: Ints, sex: str) -> Ints:
        """The ages whose logits fix the line. Empty if a table with these groups cannot."""
        shared = np.intersect1d(ages, self._system(sex).standard.ages[1:])
        if self.settings.anchors is not None:
            used = np.concatenate(self.settings.anchors.of(sex))
        else:
            first, last = self.settings.ages or (1, 100)
            used = shared[(shared >= first) & (shared <= last)]
        return used if ages[0] == 0 and len(used) > 1 and np.isin(used, shared).all() else used[:0]

    def possible(self, ages: Ints, lx: Floats, sex: str) -> Flags:
        """The tables that have a logit at each of those ages."""
        used = lx[np.isin(ages, self.ages_used(ages, sex))]
        return np.asarray(np.isfinite(logit(used / lx[0])).all(axis=0) & (len(used) > 0))

    def line(self, ages: Ints, lx: Floats, sex: str) -> Floats:
        """α and β."""
        standard, used = self._system(sex).standard, self.ages_used(ages, sex)
        own = logit(np.minimum(lx[np.searchsorted(ages, used)] / lx[0], _ALMOST_ALL))
        theirs = standard.logits[np.searchsorted(standard.ages, used)]
        if self.settings.anchors is None:
            return np.array(fit_line(along_ages(theirs, own), own))
        young = np.isin(used, self.settings.anchors.young)
        return line_through(
            *((float(theirs[part].mean()), own[part].mean(axis=0)) for part in (young, ~young))
        )

    def __call__(self, ages: Ints, tables: Columns, keys: pl.DataFrame) -> tuple[Ints, Columns]:
        """`tables` are ages by tables by draws, and all are `possible`."""
        settings, model_ages = self.settings, self._system("both").ages
        columns = np.empty((len(Columns._fields), len(model_ages), *tables.lx.shape[1:]))
        for sex in keys["sex"].unique():
            chosen, system = (keys["sex"] == sex).to_numpy(), self._system(sex)
            values = self.line(ages, tables.lx[:, chosen].reshape(len(ages), -1), sex)
            if settings.years_lived == "trapezoid":
                made = by_trapezoids(
                    model_ages, system.survivors(values), settings.a0, settings.open_expectancy
                )
            else:
                made = system.table(values)
            columns[:, :, chosen] = np.reshape(made, (*columns.shape[:2], chosen.sum(), -1))
        return model_ages, Columns(*columns)
