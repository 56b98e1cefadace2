"""Users' lists of areas, applied to the areas that are known without them.

A parent's listed parts are taken to be all of its parts. An area that has another parent already, such as a
province, joins the named one as a member of a group.
"""

from collections.abc import Iterable
from typing import Any

import polars as pl

from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import because
from iranlife.schemas.areas import NATION, Area, AreaIndex, find_country
from iranlife.schemas.errors import warn
from iranlife.schemas.messages import join, said

# A row of a list: its sheet and source_row, and any of area, name_en, name_fa, area_type and parent.
Row = dict[str, Any]
_FIXED_TYPES = ("country", "province", "group")


def label_of(row: Row) -> str | None:
    """The row's code, or else its name."""
    return row.get("area") or row.get("name_en") or row.get("name_fa")


class Hierarchy:
    """The areas and groups that result as lists are applied, one after another.

    `mentioned` are the codes of those `known` areas that only files of data describe. A list may say more
    of these, whatever their type.
    """

    def __init__(self, known: Iterable[Area], mentioned: Iterable[str]) -> None:
        self.index = AreaIndex(known)
        self.groups: dict[str, list[str]] = {}
        # For each area and each group's members, the dataset whose list last described them.
        self.area_datasets: dict[str, str] = {}
        self.group_datasets: dict[str, str] = {}
        self._mentioned = set(mentioned)

    def apply(self, rows: list[Row], file: str, dataset: str, new: bool) -> None:
        """A wrong row refuses a `new` list. In one that was accepted earlier, it is skipped with a note."""
        before = dict(self.index.areas)
        labels = {label_of(row) for row in rows}
        parents = {row.get("parent") for row in rows}
        members: dict[str, list[str]] = {}
        seen = set()
        # Parents that are themselves listed go first, whatever the order of the rows.
        for row in sorted(
            rows, key=lambda row: (label_of(row) not in parents, row.get("parent") is not None)
        ):
            label = label_of(row)
            try:
                if label is None or (label, row.get("parent")) in seen:
                    raise ValueError("has no code or name, or repeats an earlier row")
                seen.add((label, row.get("parent")))
                parent = self._parent(
                    row.get("parent"), check_spelling=new and row.get("parent") not in labels
                )
                self._apply_row(row, label, parent, members)
            except ValueError as error:
                reason = said("{text!r} {error}", text=label, error=error)
                if new:
                    wrong = pl.DataFrame([row]).with_columns(reason=because(reason))
                    raise Problems(file, set_aside=False).refusal("bad-cell", wrong) from None
                warn(
                    "{file}: a row no longer fits the other areas, and is skipped: {reason}.",
                    file=file,
                    reason=reason,
                )
        self.groups |= members
        self.group_datasets |= dict.fromkeys(members, dataset)
        for code, area in self.index.areas.items():
            if before.get(code) != area:
                self.area_datasets[code] = dataset

    def _parent(self, name: str | None, check_spelling: bool) -> str | None:
        """The parent's code, which need not be known yet."""
        if name is None:
            return None
        if known := self.index.find(name):
            return known
        if country := find_country(name):
            self.index.add(country)
            return country.area
        near = self.index.near(name)
        if near and check_spelling:
            raise ValueError(
                said(
                    "has the unknown parent {name!r}. Did you mean {near}? If not, list it too",
                    name=name,
                    near=join(" or ", near),
                )
            )
        return name

    def _known(self, row: Row, label: str, parent: str | None) -> Area | None:
        """The known area that a row means. The same name under another parent is another area."""
        code = self.index.find(label, parent)
        if code is None and ("area" in row or parent not in self.index.areas):
            code = self.index.find(label)
        if code is None:
            unplaced = (self.index.areas[one] for one in self._mentioned)
            code = AreaIndex(area for area in unplaced if area.parent is None).find(label)
        return None if code is None else self.index.areas[code]

    def _apply_row(self, row: Row, label: str, parent: str | None, members: dict[str, list[str]]) -> None:
        known = self._known(row, label, parent)
        if known is None:
            code = label if "area" in row or parent is None else f"{parent}/{label}"
            self._list(row, code, label, parent)
        elif parent is not None and known.parent not in (None, parent):
            self._require_group(parent, known)
            members.setdefault(parent, []).append(known.area)
        elif known.area in self._mentioned or known.area_type not in _FIXED_TYPES:
            # A blank parent says nothing, so it does not undo another list.
            self._list(row, known.area, known.area, parent or known.parent)

    def _require_group(self, code: str, member: Area) -> None:
        holder = self.index.areas.get(code)
        if holder is not None and holder.area_type == "group":
            return
        has_parts = any(area.parent == code for area in self.index.areas.values())
        if holder is not None and (code not in self._mentioned or holder.parent or has_parts):
            raise ValueError(said("lies in {parent} already", parent=member.parent))
        self.index.add(Area(code, code, area_type="group"))
        self._mentioned.discard(code)

    def _list(self, row: Row, code: str, label: str, parent: str | None) -> None:
        area_type = "other"
        if parent == NATION:
            raise ValueError(
                "cannot be a part of Iran, whose parts are its provinces. Leave its parent blank"
            )
        if parent is not None:
            if label in (parent, *self.index.ancestors(parent)):
                raise ValueError("would lie within itself")
            if parent not in self.index.areas:
                self.index.add(Area(parent, parent))
            if self.index.areas[parent].area_type == "province":
                area_type = "county"
        name = row.get("name_en") or row.get("name_fa") or label
        self.index.add(
            Area(code, name, row.get("name_fa"), row.get("area_type") or area_type, parent, listed=True)
        )
        self._mentioned.discard(code)
