"""pandera contracts: what may enter the warehouse and what a transform may return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from threading import Lock
from typing import TYPE_CHECKING

import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.fields import FIELDS
from iranlife.schemas.messages import said

if TYPE_CHECKING:
    from pandera.polars import DataFrameSchema

DTYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "integer": pl.Int32(),
    "count": pl.Int64(),
    "number": pl.Float64(),
    "date": pl.Date(),
    "time": pl.Datetime("us"),
    "flag": pl.Boolean(),
    "numbers": pl.List(pl.Float32()),
}
# Files are read in several threads, and pandera sets itself up on first use.
_ONE_AT_A_TIME = Lock()
# Streaming takes longer to start, and then keeps its work in the processor's cache.
_STREAMED_ROWS = 100_000


class ContractError(IranlifeError):
    """A frame that breaks its contract."""


def _field_rules(name: str) -> dict[str, pl.Expr]:
    known = FIELDS[name]
    column = pl.col(name)
    rules = {}
    if known.type == "number":
        # Polars puts NaN above infinity, and compares faster than it tests with is_finite.
        rules[f"{name} is finite"] = (column < inf) & (column > -inf if known.least is None else True)
    if known.least is not None:
        rules[f"{name} is at least {known.least}"] = column >= known.least
    if known.most is not None:
        rules[f"{name} is at most {known.most}"] = column <= known.most
    if known.choices:
        rules[f"{name} is one of {', '.join(known.choices)}"] = column.is_in(known.choices)
    return rules


@dataclass(frozen=True)
class Contract:
    """`columns` are field names with spaces between; a trailing ? allows nulls.

    Each rule is true for a good row, and passes where it is null.
    """

    name: str
    columns: str
    rules: Mapping[str, pl.Expr] = field(default_factory=dict)
    unique: str = ""

    @cached_property
    def schema(self) -> dict[str, pl.DataType]:
        return {name: DTYPES[FIELDS[name].type] for name in self.columns.replace("?", "").split()}

    @cached_property
    def _all_rules(self) -> dict[str, pl.Expr]:
        required = (name for name in self.columns.split() if not name.endswith("?"))
        rules = {f"{name} is not null": pl.col(name).is_not_null() for name in required}
        rules |= {text: rule for name in self.schema for text, rule in _field_rules(name).items()}
        if self.unique:
            rules[f"no two rows share their {self.unique}"] = pl.struct(self.unique.split()).is_unique()
        return rules | dict(self.rules)

    @cached_property
    def _pandera(self) -> "DataFrameSchema":
        # Importing pandera takes longer than a build that has nothing to do.
        import pandera.polars as pa

        holds = [rule.all().alias(text) for text, rule in self._all_rules.items()] or [pl.lit(True)]

        def kept(data: pa.PolarsData) -> bool:
            typed = self.schema.items() <= dict(data.lazyframe.collect_schema()).items()
            large = data.lazyframe.select(pl.len()).collect(engine="in-memory").item() > _STREAMED_ROWS
            return typed and all(
                data.lazyframe.select(holds).collect(engine="streaming" if large else "in-memory").row(0)
            )

        # One check for all types and rules: pandera would copy the schema and make a pass for each column.
        return pa.DataFrameSchema(checks=[pa.Check(kept, name="types and rules")], name=self.name)

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly the contract's columns, in its types and checked. An absent column is all null."""
        if frame.is_empty():
            return self.empty()
        given = frame.schema
        typed = {
            name: (pl.col(name) if name in given else pl.lit(None)).cast(dtype)
            for name, dtype in self.schema.items()
            if given.get(name) != dtype
        }
        return self.check((frame.with_columns(**typed) if typed else frame)[list(self.schema)])

    def check(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame itself, if it keeps the contract. It may have further columns."""
        if not isinstance(frame, pl.DataFrame):
            raise TypeError("pandera skips the values of a LazyFrame: collect it first")
        with _ONE_AT_A_TIME:
            from pandera.errors import SchemaError

            try:
                self._pandera.validate(frame)
            except SchemaError as error:
                raise ContractError(
                    "The {name} failed a check: {problem}",
                    name=self.name,
                    problem=self._broken(frame) or error,
                ) from None
        return frame

    def _broken(self, frame: pl.DataFrame) -> str | None:
        for name, dtype in self.schema.items():
            if (found := frame.schema.get(name)) != dtype:
                return said(
                    "the column {name} must be {dtype}, and is {found}.",
                    name=name,
                    dtype=dtype,
                    found=found or "absent",
                )
        for text, rule in self._all_rules.items():
            if (rows := frame.filter(~rule)).height:
                first = rows.row(0, named=True)
                shown = ", ".join(f"{name}={value}" for name, value in first.items() if value is not None)
                return said(
                    "'{text}' is false in {count:,} of its rows. The first has {shown}.",
                    text=text,
                    count=rows.height,
                    shown=shown[:400],
                )
        return None
