"""Lines of equal e0, 45q15 and 20q60 over the modified logit's (l5, l60) plane."""

import numpy as np
import polars as pl

from iranlife.transforms.methods.arrays import RADIX
from iranlife.transforms.methods.models.indices import INDICES
from iranlife.transforms.methods.models.logits import logit, logit_of_dying, surviving
from iranlife.transforms.methods.models.modified_logit import ModifiedLogit
from iranlife.transforms.methods.models.system import rising

_VALUES = {
    "e0": np.arange(40.0, 86, 5),
    "45q15": np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6]),
    "20q60": np.arange(3, 10) / 10,
}
_L5 = surviving(np.linspace(logit(np.array(0.7)), logit(np.array(0.997)), 50))
_DYING_5_TO_60 = np.linspace(logit_of_dying(np.array(0.02)), logit_of_dying(np.array(0.75)), 150)


def isoclines(system: ModifiedLogit) -> pl.DataFrame:
    """Points in drawing order. A line ends where lx would rise, and `line` numbers its pieces."""
    child, adult = np.meshgrid(logit(_L5), _DYING_5_TO_60, indexing="ij")
    table = system.table(system.from_box(np.array([child.ravel(), adult.ravel()])))
    sound = ~rising(table).any(axis=0)
    parts = []
    for name, values in _VALUES.items():
        index = INDICES[name]
        surface = np.where(sound, index.straightened(index.of(system.ages, table)), np.nan)
        gap = surface.reshape(child.shape) - index.straightened(values)[:, None, None]
        # The lowest adult mortality at which each column of the grid crosses each value.
        crosses = gap[..., :-1] * gap[..., 1:] <= 0
        value, point = np.nonzero(crosses.any(axis=2))
        step = crosses.argmax(axis=2)[value, point]
        before = gap[value, point, step]
        after = gap[value, point, step + 1]
        l5 = RADIX * _L5[point]
        place = adult[0, step] + np.diff(adult[0])[step] * before / (before - after)
        lines = {"indicator": name, "value": values[value], "point": point, "l5": l5}
        parts.append(pl.DataFrame(lines | {"l60": l5 * surviving(place)}))
    breaks = (pl.col("point").diff().fill_null(0) != 1).cum_sum().over("indicator", "value")
    points = pl.concat(parts).with_columns(line=breaks, sex=pl.lit(system.sex), source=pl.lit(system.source))
    points = points.with_columns(point=pl.int_range(1, pl.len() + 1).over("indicator", "value", "line"))
    return points.filter(pl.len().over("indicator", "value", "line") > 1)
