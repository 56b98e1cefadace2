"""A recipe's `[model]`: every table, and every draw of it, replaced by Brass's line."""

import numpy as np
import polars as pl

from iranlife.schemas.model_recipe import Model
from iranlife.schemas.sexes import SEXES
from iranlife.transforms.methods.arrays import Floats, Ints, fit_line
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.brass import Brass, line_through
from iranlife.transforms.methods.models.logits import logit
from iranlife.transforms.prepare.models.library import Library

KEY = ["area", "year", "sex"]
_LINES = {"area": pl.String, "year": pl.Int32, "sex": pl.String, "alpha": pl.Float64, "beta": pl.Float64}
# A draw may lack infant deaths that its table has. Half a death in 100,000 keeps its logit finite.
_ALMOST_ALL = 1 - 5e-6


class Remodel:
    """Called with tables of ages by tables by draws, it returns the model's in their place.

    It cannot drop a table that fixes no line. It returns the standard for it and lists it in `unfitted`,
    for the caller to take out.
    """

    def __init__(self, settings: Model, library: Library) -> None:
        self._settings = settings
        standards = {sex: library.standard(settings.standard, sex) for sex in SEXES}
        shared = set.intersection(*(set(one.ages) for one in standards.values()))
        self._systems = {
            sex: Brass(one.only(np.isin(one.ages, list(shared))), sex, settings.years_lived)
            for sex, one in standards.items()
        }
        self._ages = self._systems["both"].ages
        self._found = [pl.DataFrame(schema=_LINES | {"source": pl.String})]
        for sex, system in self._systems.items() if settings.anchors else ():
            for age in self._anchors(sex):
                system.standard.at(age)

    @property
    def closure(self) -> str:
        return "kannisto" if self._settings.years_lived == "un" else "2.5 years"

    @property
    def lines(self) -> pl.DataFrame:
        """α and β of each table, as first met: its alternatives come later."""
        return pl.concat(self._found).unique(KEY, keep="first", maintain_order=True)

    @property
    def unfitted(self) -> pl.DataFrame:
        return pl.concat(self._found).filter(pl.col("alpha").is_nan()).select(KEY).unique().sort(KEY)

    def _anchors(self, sex: str) -> list[int]:
        return (
            [age for ages in self._settings.anchors.of(sex) for age in ages] if self._settings.anchors else []
        )

    def _line(self, ages: Ints, alive: Floats, sex: str) -> Floats:
        """Not finite where the table lacks an age, or has no logit at it."""
        standard, (first, last) = self._systems[sex].standard, self._settings.ages or (1, 100)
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
            return line_through(
                *((float(theirs[part].mean()), own[part].mean(axis=0)) for part in (young, ~young))
            )

    def __call__(self, ages: Ints, tables: Columns, keys: pl.DataFrame) -> tuple[Ints, Columns]:
        draws = tables.lx.shape[2]
        columns = np.empty((len(Columns._fields), len(self._ages), *tables.lx.shape[1:]))
        sexes = keys["sex"].to_numpy()
        for sex in np.unique(sexes):
            chosen, system = sexes == sex, self._systems[sex]
            alive = (tables.lx[:, chosen] / tables.lx[0, chosen]).reshape(len(ages), -1)
            values = self._line(ages, alive if draws == 1 else np.minimum(alive, _ALMOST_ALL), sex)
            values[:, ~(np.isfinite(values).all(axis=0) & (values[1] > 0))] = np.nan
            if draws == 1:
                line = keys.filter(chosen).select(KEY).with_columns(alpha=values[0], beta=values[1])
                self._found.append(line.cast(pl.Schema(_LINES)).with_columns(source=pl.lit(system.source)))
            made = system.table(np.where(np.isnan(values), [[0.0], [1.0]], values))
            for column, part in zip(columns, made, strict=True):
                column[:, chosen] = part.reshape(len(self._ages), -1, draws)
        return self._ages, Columns(*columns)
