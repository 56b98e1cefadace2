"""The file of our own estimates: a zip of Parquet tables, with the draws of e0 beside them."""

from collections.abc import Mapping
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from iranlife.catalog.constants import BUNDLED

DATASET = "iran-estimates"
RECIPE = "adjusted"
SOURCE = "civil-registration-monthly"
YEARS = range(1389, 1401)
FILE = BUNDLED / "iran_estimates.zip"
# A draw is kept to this many years, which moves a limit by a few hundredths at most.
_STEP = 0.04
Draws = NDArray[np.float64]


def packed(frames: Mapping[str, pl.DataFrame], decimals: Mapping[str, int], errors: Draws) -> bytes:
    """Numbers keep their column's `decimals`. `errors` are tables by draws, each less its table's e0."""
    members = {}
    for name, rows in frames.items():
        rounded = {
            column: f"{column}@{decimals[column]}" for column in rows.select(pl.col(pl.Float64)).columns
        }
        rows = rows.with_columns(
            (pl.col(one) * 10 ** decimals[one]).round().cast(pl.Int64) for one in rounded
        )
        content = BytesIO()
        rows.rename(rounded).write_parquet(content, compression_level=19, statistics=False)
        members[f"{name}.parquet"] = content.getvalue()
    # Neighbouring years share most of their error, so the differences between them nearly always fit a byte.
    steps = (np.diff(np.round(errors / _STEP), axis=0, prepend=0) + 128).astype("<i2")
    members["draws"] = steps.view(np.uint8).reshape(-1, 2).T.tobytes()
    content = BytesIO()
    with ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(ZipInfo(name), member, ZIP_DEFLATED, 9)
    return content.getvalue()


def _unscaled(column: str) -> pl.Expr:
    """A column named as ex@2 holds hundredths of ex."""
    name, _, places = column.partition("@")
    return (pl.col(column) / 10 ** int(places)).alias(name) if places else pl.col(column)


def unpacked() -> tuple[dict[str, pl.DataFrame], Draws]:
    frames = {}
    with ZipFile(FILE) as archive:
        for name in archive.namelist():
            if name.endswith(".parquet"):
                rows = pl.read_parquet(BytesIO(archive.read(name)))
                frames[name.removesuffix(".parquet")] = rows.select(map(_unscaled, rows.columns))
        steps = np.frombuffer(archive.read("draws"), np.uint8).reshape(2, -1).T.copy().view("<i2") - 128
    return frames, _STEP * steps.reshape(frames["result_tables"].height, -1).cumsum(axis=0)
