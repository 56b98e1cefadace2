"""The survival of a projection's parts: their own tables as far as those go, and then the forecast."""

import numpy as np
import polars as pl

from iranlife.schemas.forecast_settings import Forecasting
from iranlife.schemas.notes import Note, note
from iranlife.schemas.rules import SEED
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.prepare.forecast_rates import Panel
from iranlife.transforms.results.population.draws import DRAWS, with_central
from iranlife.transforms.results.projection import Projection, at_long_run_pace, project


class Forecasts:
    """Each series' coherent forecast. One that is too short for it falls at the long-run pace."""

    def __init__(self, observed: Panel, settings: Forecasting, long_run: pl.DataFrame, borrows: bool) -> None:
        self.observed = observed
        coherent = project(observed, settings, long_run, borrows)[0]
        self.models = [] if coherent is None else [coherent]
        self._forecast = set() if coherent is None else set(coherent.observed.keys.rows())
        others = np.flatnonzero([key not in self._forecast for key in observed.keys.rows()])
        if len(others):
            self.models.append(at_long_run_pace(observed.take(others), settings, long_run))

    def note_on(self, area: str) -> Note:
        has_forecast = any(own == area for own, _ in self._forecast)
        return note("mortality-forecast" if has_forecast else "mortality-long-run")


def _places_in(model: Projection, keys: list[tuple[str, str]]) -> tuple[Ints, Ints]:
    """The positions of the keys that the model has: among the keys, and in the model."""
    number = {key: series for series, key in enumerate(model.observed.keys.rows())}
    own = [position for position, key in enumerate(keys) if key in number]
    return np.array(own, dtype=int), np.array([number[keys[position]] for position in own], dtype=int)


class Survival:
    """`series` is sexes by parts. A step runs from the middle of one of the `years` to that of the next."""

    def __init__(self, forecasts: Forecasts, series: Ints, years: Ints) -> None:
        observed = forecasts.observed.take(series.ravel())
        singles = np.arange(observed.ages[-1] + 1)
        logs = np.empty((len(observed.ages), series.size, len(years)))
        deviation = np.empty((len(singles), series.size))
        paths = np.empty((2, series.size, len(years) - 1, DRAWS))
        for model in forecasts.models:
            own, theirs = _places_in(model, observed.keys.rows())
            if len(own):
                logs[:, own] = model.history(years)[:, theirs]
                deviation[:, own] = model.age_deviation(singles)[:, None]
                paths[:, own] = model.paths(theirs, years[1:], SEED, DRAWS)
        ratios = observed.survival((logs[..., 1:] + logs[..., :-1]) / 2)
        self._log_ratios = np.log(ratios).reshape(len(singles), *series.shape, -1).astype(np.float32)
        self._deviation = deviation.reshape(len(singles), *series.shape, 1).astype(np.float32)
        self._common, self._alike = with_central(paths).reshape(2, *series.shape, len(years) - 1, -1)

    def ratios(self, step: int) -> Floats:
        """Ages by sexes by parts by draws."""
        factor = self._deviation * self._common[..., step, :]
        factor += self._alike[..., step, :]
        np.exp(factor, out=factor)
        factor *= self._log_ratios[..., step, None]
        return np.asarray(np.exp(factor, out=factor))
