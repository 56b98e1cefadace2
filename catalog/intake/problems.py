"""Rows that cannot be loaded: refused with their place, or set aside and counted."""

from collections.abc import Iterable, Sequence

import polars as pl

from iranlife.catalog.intake.reasons import message_of, particulars_of
from iranlife.catalog.intake.refusals import CORRECT_THE_FILE, Cell, Refusal, Remedy, merged, remedy
from iranlife.catalog.intake.sheet import letter, place
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import join, said
from iranlife.schemas.tables import REJECTED

ROW = ["sheet", "source_row"]
_SHOWN = 8
_MOST_CELLS = 1000
_MOST_REMEDIED = 30


def _lines(file: str, wrong: pl.DataFrame) -> list[str]:
    """Rows with the same reason are named together."""
    by_reason = wrong.group_by("sheet", "reason", maintain_order=True)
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
    return lines


def _remedies_of(reasons: Iterable[str]) -> list[Remedy]:
    """Those of several cells are joined where they have one condition, so that one command mends them all."""
    joined: dict[str, Remedy] = {}
    for reason in reasons:
        for one in particulars_of(reason).remedies:
            earlier = joined.get(one.condition, one)
            joined[one.condition] = Remedy(one.condition, merged(earlier.options, one.options))
    return list(joined.values())


class Problems:
    """Collects one file's bad rows."""

    def __init__(self, file: str, set_aside: bool) -> None:
        self.file = file
        self.set_aside = set_aside
        self.notes: list[str] = []
        # The measures that were found to be others, as when a `mortality rate` is nqx.
        self.meant: dict[str, str] = {}
        # For a sheet and a field, such as the age, the columns that hold it.
        self.key_columns: dict[tuple[str | None, str], list[int]] = {}
        self._messages: dict[str, str] = {}
        self._rejected = [REJECTED.empty()]

    def _cell(self, row: dict[str, object], field: str | None) -> Cell:
        """The cell of the field that the reason is about, or else that of the row's figure."""
        sheet = row["sheet"]
        number = row["source_row"]
        figure = row.get("source_column")
        assert isinstance(sheet, str | None) and isinstance(number, int) and isinstance(figure, int | None)
        keys = self.key_columns.get((sheet, particulars_of(str(row["reason"])).field or field or ""), [])
        # Of tables side by side, the figure's own has the nearest key to its left.
        before = [index for index in keys if figure is None or index < figure]
        index = max(before or keys, default=figure)
        return Cell(self.file, sheet, number, None if index is None else letter(index))

    def refusal(
        self,
        code: str,
        wrong: pl.DataFrame,
        remedies: Sequence[Remedy] = (),
        field: str | None = None,
        otherwise: str = CORRECT_THE_FILE,
    ) -> Refusal:
        """`wrong` has sheet, source_row and reason. `field` is the one at fault, if the figure is not."""
        wrong = wrong.sort(ROW, maintain_order=True)
        cells = dict.fromkeys(self._cell(row, field) for row in wrong.head(_MOST_CELLS).rows(named=True))
        own = _remedies_of(wrong["reason"].unique(maintain_order=True).head(_MOST_REMEDIED))
        problem = join("\n", _lines(self.file, wrong))
        return Refusal(code, problem, cells, [*own, *remedies], otherwise=otherwise)

    def refuse_any(
        self, code: str, wrong: pl.DataFrame, reason: pl.Expr, *remedies: Remedy, field: str | None = None
    ) -> None:
        if wrong.height:
            raise self.refusal(code, wrong.with_columns(reason=reason), remedies, field)

    def screen(
        self,
        code: str,
        rows: pl.DataFrame,
        reason: pl.Expr,
        shown: list[str],
        *remedies: Remedy,
        field: str | None = None,
    ) -> pl.DataFrame:
        """The rows for which `reason` is null. One bad cell takes its whole row with it."""
        if not rows.select(reason.is_not_null().any()).item():
            return rows
        wrong = rows.with_columns(reason=reason).drop_nulls("reason")
        if not self.set_aside:
            keep_out = remedy(said("To keep such rows out"), set_aside=True)
            offered = any("set_aside" in one.options for one in remedies)
            raise self.refusal(code, wrong, remedies if offered else [*remedies, keep_out], field)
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

    def refusal_of_all(self, verdict: str) -> Refusal:
        """For a file of which every row was set aside."""
        wrong = pl.concat(self._rejected).sort(ROW)
        cells = [Cell(self.file, *row) for row in wrong.head(_MOST_CELLS).select(ROW).rows()]
        return Refusal("nothing-left", join("\n", [*_lines(self.file, wrong), verdict]), cells)
