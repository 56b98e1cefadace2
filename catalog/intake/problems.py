"""Rows that cannot be loaded: refused with their place, or set aside and counted."""

import polars as pl

from iranlife.catalog.intake.reasons import message_of
from iranlife.catalog.intake.sheet import place
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.messages import join, said
from iranlife.schemas.tables import REJECTED

ROW = ["sheet", "source_row"]
_SHOWN = 8


def refusal(file: str, wrong: pl.DataFrame, advice: str = "") -> IranlifeError:
    """`wrong` has sheet, source_row and reason. Rows with the same reason are named together."""
    by_reason = wrong.sort(ROW).group_by("sheet", "reason", maintain_order=True)
    row = pl.col("source_row")
    grouped = by_reason.agg(rows=row.unique(maintain_order=True).head(4), count=row.n_unique())
    lines = []
    for sheet, reason, rows, count in grouped.head(_SHOWN).rows():
        numbers = listing(rows)
        where = place(file, sheet)
        why = message_of(reason)
        if count > len(rows):
            numbers = said("{first} and {rest:,} more", first=numbers, rest=count - len(rows))
        lines.append(
            said("{where}, rows {rows}: {why}.", where=where, rows=numbers, why=why)
            if count > 1
            else said("{where}, row {row}: {why}.", where=where, row=numbers, why=why)
        )
    if grouped.height > _SHOWN:
        lines.append(said("There are {count:,} more problems.", count=grouped.height - _SHOWN))
    return IranlifeError(join("\n", filter(None, [*lines, advice])))


def refuse_any(file: str, wrong: pl.DataFrame, reason: pl.Expr) -> None:
    if wrong.height:
        raise refusal(file, wrong.with_columns(reason=reason))


class Problems:
    """Collects one file's bad rows."""

    def __init__(self, file: str, set_aside: bool) -> None:
        self.file = file
        self.set_aside = set_aside
        self.notes: list[str] = []
        # The measures that were found to be others, as when a `mortality rate` is nqx.
        self.meant: dict[str, str] = {}
        self._messages: dict[str, str] = {}
        self._rejected = [REJECTED.empty()]

    def screen(self, rows: pl.DataFrame, reason: pl.Expr, shown: list[str]) -> pl.DataFrame:
        """The rows for which `reason` is null. One bad cell takes its whole row with it."""
        if not rows.select(reason.is_not_null().any()).item():
            return rows
        wrong = rows.with_columns(reason=reason).drop_nulls("reason")
        if not self.set_aside:
            raise refusal(self.file, wrong, said("Correct the file, or keep such rows out with --set-aside."))
        content = pl.struct(name for name in shown if name in rows.columns).struct.json_encode()
        kept_out = wrong.unique(ROW, keep="first", maintain_order=True).with_columns(content=content)
        for unread in kept_out["reason"].unique(maintain_order=True):
            self._messages[unread] = message_of(unread)
        self._rejected.append(REJECTED.conform(kept_out))
        return rows.join(kept_out, on=ROW, how="anti", nulls_equal=True, maintain_order="left")

    @property
    def rejected(self) -> pl.DataFrame:
        return pl.concat(self._rejected).with_columns(pl.col("reason").replace(self._messages))

    @property
    def reasons(self) -> list[str]:
        """The messages that say why rows were set aside."""
        return list(self._messages.values())

    def refusal_of_all(self, advice: str) -> IranlifeError:
        """For a file of which every row was set aside."""
        return refusal(self.file, pl.concat(self._rejected), advice)
