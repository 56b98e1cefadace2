"""What a user may tell the reader, on the command line or in a mapping file."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_validator

from iranlife.catalog.intake.refusals import merged
from iranlife.schemas.calendar import DateOrder
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.kinds import Kind
from iranlife.schemas.numbers import DecimalMark
from iranlife.schemas.settings import Settings

Labelled = Literal[
    "area", "sex", "age", "age_unit", "year", "month", "week", "cause", "detail", "measure", "metric"
]


class Options(Settings):
    kind: Kind | None = None
    year: str | None = None
    area: str | None = None
    sex: str | None = None
    date: str | None = None
    sheets: tuple[str, ...] = ()
    header_row: int | None = Field(None, ge=0)
    cells: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    calendar: Literal["solar", "gregorian"] = "solar"
    months: Literal["calendar", "registry"] | None = None
    weeks: Literal["iso", "cdc"] | None = None
    running_totals: Literal["yes", "no"] | None = None
    death_years: float | None = Field(None, ge=0.01, le=100)
    scale: float | None = Field(None, gt=0)
    rounded_to: float = Field(0, ge=0)
    missing: Literal["refuse", "zero"] = "refuse"
    totals: Literal["check", "ignore"] = "check"
    new_areas: bool = False
    set_aside: bool = False
    # A column's header, or its letter or its number, and what it holds.
    columns: dict[str, str] = Field(default_factory=dict)
    # A column's header or field, and the label of the rows to read.
    where: dict[str, str] = Field(default_factory=dict)
    # For a field, labels and what each stands for.
    values: dict[Labelled, dict[str, str]] = Field(default_factory=dict)
    # What a mapping file explains. It serves many files, so its columns and labels need not all occur in one.
    _mapped: dict[str, Any] = PrivateAttr(default_factory=dict)

    @field_validator("year", "date", "sex", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> str | None:
        return None if value is None else str(value)

    @classmethod
    def chosen(cls, mapping: Path | str | None = None, /, **given: object) -> "Options":
        """A mapping file's options, overridden by those given."""
        saved: dict[str, Any] = {}
        if mapping is not None:
            try:
                text = Path(mapping).read_text(encoding="utf-8")
            except (OSError, UnicodeError) as error:
                raise IranlifeError(
                    "The mapping file {mapping} cannot be read: {error}", mapping=mapping, error=error
                ) from None
            saved = cls.from_toml(text, str(mapping)).model_dump()
        options = cls.from_values(merged(saved, given), "Options")
        options._mapped = saved
        return options

    def changed(self, changes: dict[str, Any]) -> "Options":
        options = self.from_values(merged(self.model_dump(), changes), "Options")
        options._mapped = self._mapped
        return options

    def explaining(self, labels: dict[Any, dict[str, str]]) -> "Options":
        """With these meanings of labels too, where the user gives none."""
        return (
            self.model_copy(update={"values": merged(labels, dict(self.values.items()))}) if labels else self
        )

    def required_labels(self) -> list[tuple[str, str]]:
        """Each field and label of `values` that must occur in the files."""
        given = [(name, label) for name, labels in self.values.items() for label in labels]
        mapped = self._mapped.get("values", {})
        return [(name, label) for name, label in given if label not in mapped.get(name, ())]

    def required_columns(self) -> list[str]:
        return [name for name in self.columns if name not in self._mapped.get("columns", ())]

    def as_json(self) -> str:
        return self.model_dump_json(exclude_defaults=True)
