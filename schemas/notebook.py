"""What a notebook has, as Polars frames and plain values. Neither pandas nor pyarrow is imported."""

import sys
from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.rules import require_sensible_size

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _column(values: Any) -> pl.Series:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufM":
        return pl.Series(values.to_numpy(), nan_to_null=True)
    interval = sys.modules["pandas"].Interval
    cells = (None if absent else cell for cell, absent in zip(values.tolist(), values.isna(), strict=True))
    return pl.Series(
        [str(cell) if isinstance(cell, interval) else plain(cell) for cell in cells], strict=False
    )


def _frame(frame: Any) -> pl.DataFrame:
    """The named levels of an index, such as groupby leaves, become columns."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = {str(name): _column(values) for name, values in frame.items()}
    if len(columns) < frame.shape[1]:
        raise IranlifeError("Two columns of the frame have the same name.")
    return pl.DataFrame({str(name): _column(frame.index.get_level_values(name)) for name in levels} | columns)


def plain(value: Any) -> Any:
    if pandas := sys.modules.get("pandas"):
        if isinstance(value, pandas.DataFrame):
            return _frame(value)
        if isinstance(value, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray):
            return _column(value).to_list()
    if isinstance(value, np.generic | np.ndarray) and value.ndim < 2 and value.dtype.kind in "biufUO":
        return value.tolist()
    if type(value) is dict:
        return {key: each if isinstance(each, np.ndarray) else plain(each) for key, each in value.items()}
    return type(value)(map(plain, value)) if type(value) in (list, tuple) else value


def from_notebook(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let a public function take pandas frames, and NumPy numbers and arrays.

    It also refuses a number that is too large to be a year, an age or any other of our arguments.
    """
    names = list(signature(function).parameters)

    @wraps(function)
    def called(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        positional = plain(given)
        keywords = {name: plain(value) for name, value in named.items()}
        for name, value in [*zip(names, positional, strict=False), *keywords.items()]:
            require_sensible_size(name, value)
        return function(*positional, **keywords)

    return called
