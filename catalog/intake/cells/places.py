"""Place names turned into area codes."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import polars as pl

from iranlife.catalog.intake.cells.parse_once import SEPARATOR, Parser, each_text, with_parsed
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Refusal, UnclearLabelError, remedy
from iranlife.catalog.intake.vocabulary import AREA_FIELDS, TOTAL_WORDS, is_total
from iranlife.schemas.areas import LEFT_OVER, NATION, Area, AreaIndex, find_country
from iranlife.schemas.errors import parsed, warn
from iranlife.schemas.messages import join, said, sentences
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, plain, words

# A row for all the areas listed with it, whichever they are.
TOTAL = "*"


class _Rules(NamedTuple):
    """How the names in one table's columns of areas are resolved."""

    levels: Sequence[str]
    # Whether an unknown name may be a country's, and whether any other may be added.
    countries: bool
    may_add: bool
    # The area that holds all that are named, and the one that --area gives for a column of counties.
    parent: str | None
    within: str | None


class Places:
    """Resolves one file's names, adding to `areas` those it may. `lenient` takes names as mere labels."""

    def __init__(self, areas: AreaIndex, options: Options, lenient: bool = False) -> None:
        self.areas = areas
        self._options = options
        self.lenient = lenient
        self._meant = {key(name) or name: meant for name, meant in options.values.get("area", {}).items()}

    def _add(self, name: str, area_type: str, parent: str | None = None) -> str:
        code = name if parent is None else f"{parent}/{name}"
        area = Area(code, name, None, "other" if area_type == "area" else area_type, parent)
        self.areas.add(area)
        self.areas.mentioned[code] = area
        return code

    def _mention(self, code: str, name: str, level: str, holder: str | None = None) -> str:
        """Note what the file says of a known area, which is all that remains if a list of areas goes."""
        known = self.areas.areas[code]
        is_country = known.area_type == "country" and not known.listed
        if not is_country and known.area_type not in LEFT_OVER and known.parent != NATION:
            parent = holder if holder == known.parent else None
            area_type = "other" if level == "area" else level
            self.areas.mentioned.setdefault(code, Area(code, name, None, area_type, parent))
        return code

    def _country(self, name: str) -> str | None:
        if country := find_country(name, any_language=True):
            if known := self.areas.find(country.area):
                return known
            self.areas.add(country)
        return country.area if country else None

    def _unknown(self, name: str) -> UnclearLabelError:
        add = remedy(said("To add unknown places as new areas"), new_areas=True)
        near = self.areas.near(name)
        if not near:
            return UnclearLabelError(said("is not a known area"), add)
        nearest = remedy(
            said("If the nearest name is meant"), values={"area": {name: self.areas.near_codes(name)[0]}}
        )
        return UnclearLabelError(
            said(
                "is not a known area. Did you mean {near}? If not, check its spelling",
                near=join(" or ", near),
            ),
            nearest,
            add,
        )

    def named(self, name: str) -> str:
        """The area of --area. A name like no other is taken to be a new one."""
        if code := parsed(lambda text: self.areas.find(text) or self._country(text), name, "--area"):
            return self._mention(code, name.strip(), "area")
        if (self.areas.near(name) and not self._options.new_areas) or not name.strip():
            problem = sentences("--area", said("{text!r} {error}.", text=name, error=self._unknown(name)))
            remedies = [
                remedy(said("If the nearest name is meant"), area=code)
                for code in self.areas.near_codes(name)
            ]
            remedies.append(remedy(said("To add unknown places as new areas"), new_areas=True))
            raise Refusal("unknown-area", problem, remedies=remedies, otherwise="")
        return self._add(name.strip(), "area")

    def _knows(self, name: str) -> bool:
        try:
            return self.areas.find(name) is not None
        except ValueError:
            return True

    def parser(self, levels: Sequence[str], within: str | None = None) -> Parser:
        """For texts that join a row's names, largest area first, with SEPARATOR."""
        seen: set[str] = set()

        def parse_all(texts: pl.Series) -> pl.DataFrame:
            largest = (self._meaning(text.split(SEPARATOR)[0]) for text in texts)
            seen.update(filter(_is_name, largest))
            unknown = [name for name in seen if not self._knows(name)]
            # One odd name among provinces is a mistake, even where some country bears it.
            countries = levels[0] == "country" or (
                levels[0] == "area" and all(find_country(name, any_language=True) for name in unknown)
            )
            free = self._options.new_areas or (
                self.lenient and len(unknown) == len(seen) and not any(map(self.areas.near, unknown))
            )
            if list(levels) == ["area"]:
                self._check_namesakes(seen.difference(unknown), free and len(unknown) > len(seen) / 2)
            parent = within or self._shared_parent(seen)
            resolve = partial(self._resolve, _Rules(levels, countries, free, parent, within))
            return each_text(levels[-1], lambda text: (resolve(text),), {"area": pl.String})(texts)

        return parse_all

    def _check_namesakes(self, names: set[str], among_new: bool) -> None:
        """Most provinces have a county of the same name, which a list of counties must not give to them."""
        codes = {name: code for name in sorted(names) if (code := self._only(name))}
        parents = {self.areas.areas[code].parent for code in codes.values()}
        for name, code in codes.items():
            if name == code:
                continue
            part = self._only(name, code)
            if part and code in parents and part not in codes.values():
                raise Refusal(
                    "unclear-area",
                    said(
                        "{name!r} names both an area and one of its parts, and other parts are listed beside "
                        "it.",
                        name=name,
                    ),
                    remedies=[
                        remedy(said("If the part is meant"), values={"area": {name: part}}),
                        remedy(said("If the whole is meant"), values={"area": {name: code}}),
                    ],
                    fields=["area"],
                )
            if among_new and self.areas.areas[code].area_type == "province":
                warn(
                    "{name!r} is taken for the whole province, though most areas beside it are new. If they "
                    "are counties, name the column County, give their province with --area, and load the "
                    "file again.",
                    name=name,
                )

    def _only(self, name: str, within: str | None = None) -> str | None:
        with suppress(ValueError):
            return self.areas.find(name, within)
        return None

    def _meaning(self, name: str) -> str:
        name = self._meant.get(key(name) or name.strip(), name.strip())
        if not is_total(name) or self._knows(name):
            return name
        # The total of a named area is that area.
        rest = " ".join(word for word in words(name) if word not in TOTAL_WORDS)
        return rest if rest and self._knows(rest) else "total"

    def _shared_parent(self, names: Iterable[str]) -> str | None:
        codes = {self.areas.find(name) for name in names if self._knows(name)}
        parents = {self.areas.areas[code].parent or code for code in codes if code}
        if parents <= {NATION}:
            return NATION
        return parents.pop() if len(parents) == 1 else None

    def _resolve(self, rules: _Rules, text: str) -> str:
        """The code of the smallest area that a row names."""
        names = text.split(SEPARATOR)
        code: str | None = None
        for level, name in zip(rules.levels, map(self._meaning, names), strict=False):
            if not _is_name(name):
                return self._unnamed(name, code, rules)
            if code is not None:
                if level == "county":
                    if self.areas.find(name) == code and is_total(names[-1]):
                        return code
                elif self._is_name_of(name, code):
                    continue
            if code == NATION and self._options.new_areas and self.areas.find(name, code) is None:
                return self._add(f"{NATION}/{name}", "area")
            code = self._find_or_add(name, level, code, rules)
        return code or TOTAL

    def _unnamed(self, label: str, above: str | None, rules: _Rules) -> str:
        """The code for a cell that says `total`, says `unknown` or is blank."""
        if key(label) in TOTAL_LABELS:
            return above or TOTAL
        holder = above or rules.parent
        if holder is None:
            raise ValueError("leaves the area blank")
        return self.areas.left_over(holder, "unplaced")

    def _is_name_of(self, name: str, code: str) -> bool:
        """Whether a name only repeats the code in the column before it."""
        if self.areas.find(name) == code:
            return True
        country = find_country(name)
        return country is not None and country.area == code

    def _find_or_add(self, name: str, level: str, above: str | None, rules: _Rules) -> str:
        holder = above
        if holder is None and level == "county":
            holder = rules.within
        found = self.areas.find(name, holder)
        if found is None and rules.countries and above is None:
            found = self._country(name)
        if found is None:
            # The parts of a known area need no leave to be added, but Iran's provinces are a closed list.
            may_add = rules.may_add if holder is None else holder != NATION
            if not may_add:
                raise self._unknown(name)
            return self._add(name, level, holder)
        if level == "county" and holder is None and found in self.areas.of_type("province"):
            raise ValueError("is a county with a province's name. Add a province column, or give --area")
        return self._mention(found, name, level, holder)


def _is_name(name: str) -> bool:
    return plain(name).strip("-?") != "" and key(name) not in TOTAL_LABELS | UNKNOWN_LABELS


def with_areas(rows: pl.DataFrame, table: Table, places: Places) -> pl.DataFrame:
    options = table.options
    levels = [level for level in AREA_FIELDS if level in rows.columns]
    given = places.named(options.area) if options.area else None
    if not levels or (given and "country" in table.stated):
        return rows.drop(levels).with_columns(area=pl.lit(given, pl.String))
    within = given if levels == ["county"] else None
    path = pl.concat_str([pl.col(level).fill_null("") for level in levels], separator=SEPARATOR)
    rows = with_parsed(rows, path, places.parser(levels, within)).drop(set(levels) - {"area"})
    named = rows["area"].drop_nulls().unique()
    held = {code for area in named for code in (area, *places.areas.ancestors(area))}
    if given and held and given not in held:
        raise Refusal(
            "other-area",
            said(
                "{sheet} states its own areas, and --area {area} is not among them.",
                sheet=table.sheet,
                area=options.area,
            ),
            fields=levels,
            otherwise=said("Leave that option out."),
        )
    return rows
