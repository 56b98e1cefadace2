"""pandera contracts: what may enter the warehouse and what a transform may return.

A contract's `pandera` schema says all that is checked. pandera validates it one column and one check at a
time, which is too slow for the hundreds of frames in a build. So `holds` first evaluates the schema's own
checks in one pass, and pandera validates only a frame that fails, to give its failure cases.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from threading import RLock
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.fields import FIELDS
from iranlife.schemas.messages import said

if TYPE_CHECKING:
    from pandera.errors import SchemaError, SchemaErrors
    from pandera.polars import Check, Column, DataFrameSchema, PolarsData

DTYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "integer": pl.Int32(),
    "count": pl.Int64(),
    "number": pl.Float64(),
    "date": pl.Date(),
    "time": pl.Datetime("us"),
    "flag": pl.Boolean(),
    "numbers": pl.List(pl.Float32()),
    "exact numbers": pl.List(pl.Float64()),
}
# Files are read in several threads, and pandera sets itself up on first use.
_ONE_AT_A_TIME = RLock()
# Streaming takes longer to start, and then keeps its work in the processor's cache.
_STREAMED_ROWS = 100_000


class Failure(NamedTuple):
    """A check that a frame failed.

    `column` is None for a check of whole rows. `rows` counts the rows that fail, and `first_row` is the
    position of the first, from 0. Both are None where a column is absent or of the wrong type.
    """

    check: str
    column: str | None
    rows: int | None = None
    first_row: int | None = None


class ContractError(IranlifeError):
    """A frame that breaks its contract. The message gives the first of its `failures`.

    `failure_cases` is pandera's own table, with a row for each value or row that fails a check.
    """

    failures: tuple[Failure, ...] = ()
    failure_cases: pl.DataFrame | None = None


def _field_rules(name: str) -> dict[str, pl.Expr]:
    """What the field's definition demands of each value."""
    known = FIELDS[name]
    column = pl.col(name)
    rules = {}
    if known.type == "number":
        # Polars puts NaN above infinity, and compares faster than it tests with is_finite.
        finite = column < inf
        if known.least is None:
            finite = finite & (column > -inf)
        rules[f"{name} is finite"] = finite
    if known.least is not None:
        rules[f"{name} is at least {known.least}"] = column >= known.least
    if known.most is not None:
        rules[f"{name} is at most {known.most}"] = column <= known.most
    if known.choices:
        rules[f"{name} is one of {', '.join(known.choices)}"] = column.is_in(known.choices)
    return rules


def _named_checks(rules: Mapping[str, pl.Expr]) -> list["Check"]:
    """A check for each rule. It keeps the rule among its statistics, for `Contract.holds`."""
    import pandera.polars as pa

    def evaluate(data: "PolarsData", rule: pl.Expr) -> pl.LazyFrame:
        return data.lazyframe.select(rule.fill_null(True))

    return [pa.Check(evaluate, name=name, rule=rule) for name, rule in rules.items()]


def _column(name: str, nullable: bool) -> "Column":
    import pandera.polars as pa

    return pa.Column(
        DTYPES[FIELDS[name].type],
        checks=_named_checks(_field_rules(name)),
        nullable=nullable,
        description=FIELDS[name].meaning,
    )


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
    def pandera(self) -> "DataFrameSchema":
        """The columns, with their fields' types and checks, and the checks of whole rows."""
        with _ONE_AT_A_TIME:
            # Importing pandera takes longer than a build that has nothing to do.
            import pandera.polars as pa

            columns = {}
            for word in self.columns.split():
                name = word.removesuffix("?")
                columns[name] = _column(name, nullable=word.endswith("?"))
            return pa.DataFrameSchema(
                columns, checks=_named_checks(self.rules), unique=self.unique.split() or None, name=self.name
            )

    @cached_property
    def _all_rules_hold(self) -> list[pl.Expr]:
        """For each demand that the pandera schema makes of values, whether all rows meet it."""
        rules = []
        for name, column in self.pandera.columns.items():
            if not column.nullable:
                rules.append(pl.col(name).is_not_null())
            rules.extend(check.statistics["rule"] for check in column.checks)
        if self.pandera.unique:
            rules.append(pl.struct(self.pandera.unique).is_unique())
        rules.extend(check.statistics["rule"] for check in self.pandera.checks)
        return [rule.all().alias(str(number)) for number, rule in enumerate(rules)]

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
        typed = {}
        for name, dtype in self.schema.items():
            if name not in given:
                typed[name] = pl.lit(None).cast(dtype)
            elif given[name] != dtype:
                typed[name] = pl.col(name).cast(dtype)
        if typed:
            frame = frame.with_columns(**typed)
        return self.check(frame[list(self.schema)])

    def holds(self, frame: pl.DataFrame) -> bool:
        """Whether pandera would accept the frame, found in one pass over it."""
        if not self.schema.items() <= dict(frame.schema).items():
            return False
        if not self._all_rules_hold:
            return True
        query = frame.lazy().select(self._all_rules_hold)
        results = query.collect(engine="streaming" if frame.height > _STREAMED_ROWS else "in-memory")
        return all(results.row(0))

    def check(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame itself, if it keeps the contract. It may have further columns."""
        if not isinstance(frame, pl.DataFrame):
            raise TypeError("pandera skips the values of a LazyFrame: collect it first")
        if not self.holds(frame):
            self._validate(frame)
        return frame

    def _validate(self, frame: pl.DataFrame) -> None:
        """Have pandera run every check, and raise what it finds."""
        with _ONE_AT_A_TIME:
            from pandera.config import ValidationDepth, config_context
            from pandera.errors import SchemaErrors

            # A program may have switched pandera off for its own schemas.
            with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
                try:
                    self.pandera.validate(frame, lazy=True)
                except SchemaErrors as errors:
                    raise self._error(frame, errors) from None

    def _error(self, frame: pl.DataFrame, errors: "SchemaErrors") -> ContractError:
        found = [self._failure(frame, error) for error in errors.schema_errors]
        failures = [failure for failure in found if failure is not None]
        # A column that is absent or of the wrong type comes first, since it may explain the rest.
        failures.sort(key=lambda failure: (failure.rows is not None, failure.column is None))
        problem = self._in_words(frame, failures[0]) if failures else str(errors)
        error = ContractError("The {name} failed a check: {problem}", name=self.name, problem=problem)
        error.failures = tuple(failures)
        error.failure_cases = errors.failure_cases
        return error

    def _failure(self, frame: pl.DataFrame, error: "SchemaError") -> Failure | None:
        """None for a check that could not run, as when its column is absent."""
        reason = error.reason_code.name
        column = error.schema.name if error.schema.name in self.schema else None
        if reason == "COLUMN_NOT_IN_DATAFRAME":
            return Failure(f"{error.failure_cases} is present", error.failure_cases)
        if reason == "WRONG_DATATYPE":
            return Failure(f"{column} has its type", column)
        if reason == "DUPLICATES" and set(self.unique.split()) <= set(frame.columns):
            name = f"no two rows share their {self.unique}"
            failing = frame.select(self.unique.split()).is_duplicated()
        elif reason == "SERIES_CONTAINS_NULLS":
            name = f"{column} is not null"
            # pandera counts NaN as null too. The check that the column is finite reports that.
            failing = frame[str(column)].is_null()
        elif reason == "DATAFRAME_CHECK":
            name = error.check.name
            failing = ~error.check_output.to_series()
        else:
            return None
        positions = failing.arg_true()
        if positions.is_empty():
            return None
        return Failure(name, column, len(positions), positions[0])

    def _in_words(self, frame: pl.DataFrame, failure: Failure) -> str:
        if failure.first_row is None:
            name = str(failure.column)
            return said(
                "the column {name} must be {dtype}, and is {found}.",
                name=name,
                dtype=self.schema[name],
                found=frame.schema.get(name) or "absent",
            )
        first = frame.row(failure.first_row, named=True)
        shown = ", ".join(f"{name}={value}" for name, value in first.items() if value is not None)
        return said(
            "'{text}' is false in {count:,} of its rows. The first has {shown}.",
            text=failure.check,
            count=failure.rows,
            shown=shown[:400],
        )
