"""A large xlsx sheet holds few different cells.

calamine reads each once, and a grid says where they stand.
"""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.sheet import cell_text, number_text
from iranlife.schemas.messages import said

# A sheet with a formula, an error or cells written in another way is left to calamine.
_UNUSUAL = r"""t=["']e["']|<[fc][ >/]|<!"""


class Packed(NamedTuple):
    """`grid` holds each cell's index in one list: a blank, the `numbers`, then the cells of `xml`."""

    xml: bytes
    numbers: pl.Series
    grid: np.ndarray

    def texts(self, read: list[list[Any]]) -> pl.DataFrame:
        """`read` is what calamine makes of `xml`."""
        numbers = pl.select(number_text(pl.lit(self.numbers))).to_series()
        others = pl.Series([cell_text(row[0]) for row in read[1:-1]], dtype=pl.String)
        texts = pl.concat([pl.Series([""]), numbers, others], rechunk=True)
        return pl.DataFrame({f"c{at}": texts.gather(column) for at, column in enumerate(self.grid)})


def packed(part: bytes, name: str, where: str) -> Packed | None:
    """The first and last cells of the small sheet hold the part's `name`."""
    xml = pl.Series([part]).cast(pl.String, strict=False)
    cell = xml.str.split('<c r="').explode().slice(1).str.splitn('"', 2).struct.unnest()
    place = cell.to_series(0)
    rest = cell.to_series(1)
    # A cell with no closing tag is blank.
    cells = pl.DataFrame({"place": place, "cell": rest.str.splitn("</c>", 2)}).unnest("cell").drop_nulls()
    rows = cells["place"].str.slice(1).cast(pl.Int64, strict=False)
    columns = (
        cells["place"]
        .str.head(1)
        .cast(pl.Enum(list("ABCDEFGHIJKLMNOPQRSTUVWXYZ")), strict=False)
        .to_physical()
    )
    if cells.is_empty() or rows.has_nulls() or columns.has_nulls() or not (rows > 0).all():
        return None
    bodies = cells.to_series(1)
    # A number with no style cannot be a date, so it needs no calamine.
    bare = bodies.str.starts_with("><v>")
    numbers = bodies.filter(bare).str.slice(4).str.strip_suffix("</v>").cast(pl.Float64, strict=False)
    others = bodies.filter(~bare)
    distinct = others.unique()
    shape = int(columns.to_numpy().max()) + 1, int(rows.to_numpy().max())
    limits.require_within(
        shape[0] * shape[1], limits.CELLS, said("A sheet of {where} spans", where=where), "cells"
    )
    missed = xml.str.count_matches("</c>", literal=True).item() != len(bodies)
    if (
        missed
        or numbers.has_nulls()
        or len(distinct) > len(bodies) / 4
        or distinct.str.contains(_UNUSUAL).any()
    ):
        return None
    places = np.empty(len(bodies), np.uint32)
    grid = np.zeros(shape, np.uint32)
    places[bare.to_numpy()] = 1 + np.arange(len(numbers))
    places[~bare.to_numpy()] = others.cast(pl.Enum(distinct)).to_physical().cast(pl.UInt32) + 1 + len(numbers)
    grid[columns.to_numpy(), rows.to_numpy() - 1] = places
    mark = f' t="inlineStr"><is><t>{name}</t></is>'
    small = "".join(
        f'<row r="{at}"><c r="A{at}"{body}</c></row>' for at, body in enumerate([mark, *distinct, mark], 1)
    )
    return Packed(f"<worksheet><sheetData>{small}</sheetData></worksheet>".encode(), numbers, grid)
