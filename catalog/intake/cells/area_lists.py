"""A user's own areas: parts of a larger area, or groups of known ones."""

import polars as pl

from iranlife.catalog.intake.problems import refusal
from iranlife.schemas.areas import NATION, Area, AreaIndex, find_country
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import join, said


def add_areas(rows: pl.DataFrame, file: str, areas: AreaIndex) -> list[tuple[str, str]]:
    """Add the listed areas to the index. Returns each group and member.

    A parent's listed parts are taken to be all of its parts. An area that has its parent already, such as a
    province, joins the named one as a member of a group.
    """
    if not {"area", "name_en", "name_fa"} & set(rows.columns):
        raise IranlifeError("{file} needs a column of codes or names: area, name_en or name_fa.", file=file)
    listed = rows.to_dicts()
    code_of = {id(row): row.get("area") or row.get("name_en") or row.get("name_fa") for row in listed}
    parents = {row.get("parent") for row in listed}
    members, seen = [], set()
    # Parents that are themselves listed go first, whatever the order of the rows.
    for row in sorted(
        listed, key=lambda row: (code_of[id(row)] not in parents, row.get("parent") is not None)
    ):
        try:
            code, parent = code_of[id(row)], row.get("parent")
            if code is None or (code, parent) in seen:
                raise ValueError("has no code or name, or repeats an earlier row")
            seen.add((code, parent))
            holder = _parent(parent, set(code_of.values()), areas)
            known = areas.find(code, holder) or (
                areas.find(code) if "area" in row or holder not in areas.areas else None
            )
            if known and holder and areas.areas[known].parent not in (None, holder):
                if areas.areas.get(holder, Area("", "", area_type="group")).area_type != "group":
                    raise ValueError(said("lies in {parent} already", parent=areas.areas[known].parent))
                areas.add(areas.areas.get(holder) or Area(holder, holder, area_type="group"))
                members.append((holder, known))
            elif not (known and areas.areas[known].area_type in ("country", "province", "group")):
                _add(row, known or code, holder, areas, named_by_code="area" in row or known is not None)
        except ValueError as error:
            raise refusal(
                file,
                pl.DataFrame([row]).with_columns(
                    reason=pl.lit(said("{text!r} {error}", text=code_of[id(row)], error=error))
                ),
            ) from None
    return members


def _parent(name: str | None, listed: set[str | None], areas: AreaIndex) -> str | None:
    if name is None or (known := areas.find(name)):
        return name and known
    if country := find_country(name):
        areas.add(country)
        return country.area
    if name not in listed and (near := areas.near(name)):
        raise ValueError(
            said(
                "has the unknown parent {name!r}. Did you mean {near}? If not, list it too",
                name=name,
                near=join(" or ", near),
            )
        )
    return name


def _add(
    row: dict[str, str | None], code: str, parent: str | None, areas: AreaIndex, named_by_code: bool
) -> None:
    if parent == NATION:
        raise ValueError("cannot be a part of Iran, whose parts are its provinces. Leave its parent blank")
    if parent is not None and code in (parent, *areas.ancestors(parent)):
        raise ValueError("would lie within itself")
    if parent is not None and parent not in areas.areas:
        areas.add(Area(parent, parent))
    name = row.get("name_en") or row.get("name_fa") or code
    code = code if named_by_code or parent is None else f"{parent}/{code}"
    area_type = "county" if parent and areas.areas[parent].area_type == "province" else "other"
    areas.add(Area(code, name, row.get("name_fa"), row.get("area_type") or area_type, parent, listed=True))
