"""Labels parsed once each, however many rows carry them."""

from collections.abc import Callable, Mapping

import polars as pl

from iranlife.catalog.intake.reasons import packed
from iranlife.catalog.intake.refusals import UnclearLabelError
from iranlife.schemas.messages import said
from iranlife.schemas.text import key, plain

# Joins the cells that are parsed together, such as an age and its unit.
SEPARATOR = "\x1f"
Parser = Callable[[pl.Series], pl.DataFrame]


def each_text(
    field: str | None,
    parse: Callable[[str], tuple[object, ...]],
    schema: Mapping[str, pl.DataType | type[pl.DataType]],
    given_meanings: Mapping[str, str] | None = None,
) -> Parser:
    """A parser of distinct texts from a function of one.

    `field` is None for the figures themselves. `given_meanings` are those of --value.
    """
    meant = {key(label) or plain(label): meaning for label, meaning in (given_meanings or {}).items()}

    def parsed(text: str) -> tuple[object, ...]:
        try:
            return *parse(meant.get(key(text) or plain(text), text) if meant else text), None
        except ValueError as error:
            shown = " / ".join(filter(None, text.strip().split(SEPARATOR)))[:80]
            remedies = error.remedies if isinstance(error, UnclearLabelError) else ()
            reason = said("{text!r} {error}", text=shown, error=error)
            return *[None] * len(schema), packed(reason, field, remedies)

    return lambda texts: pl.DataFrame(map(parsed, texts), {**schema, "problem": pl.String}, orient="row")


class Lookup:
    """Gives each row its text's parsed columns and `problem`, remembering texts from batch to batch."""

    def __init__(self, parser: Parser) -> None:
        self._parser = parser
        self.texts = pl.Series(dtype=pl.String)
        self._known = pl.Enum(self.texts)
        self.table = parser(self.texts)

    def positions(self, texts: pl.Series) -> pl.Series:
        """Each text's row in `table`."""
        texts = texts.fill_null("")
        codes = texts.cast(self._known, strict=False).to_physical().cast(pl.UInt32)
        if codes.has_nulls():
            lacking = codes.is_null()
            unknown = texts.filter(lacking)
            new = unknown.unique().sort()
            self.table = pl.concat([self.table, self._parser(new)], rechunk=True)
            self.texts = pl.concat([self.texts, new.alias("")])
            self._known = pl.Enum(self.texts)
            found = unknown.cast(self._known).to_physical().cast(pl.UInt32)
            codes = found if lacking.all() else codes.scatter(lacking.arg_true(), found)
        return codes


def with_parsed(rows: pl.DataFrame, texts: pl.Expr, parser: Parser) -> pl.DataFrame:
    """The rows with the parsed columns added. Their `problem` keeps the first one found."""
    lookup = Lookup(parser)
    positions = lookup.positions(rows.with_columns(parsed_text=texts)["parsed_text"])
    parsed = lookup.table[positions]
    return rows.with_columns(*parsed.drop("problem"), problem=pl.coalesce("problem", parsed["problem"]))
