"""Place names turned into area codes."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

import polars as pl

from iranlife.catalog.intake.cells.lookup import SEPARATOR, Parser, each
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.vocabulary import TOTAL_WORDS, is_total
from iranlife.schemas.areas import NATION, Area, AreaIndex, find_country
from iranlife.schemas.errors import IranlifeError, parsed, warn
from iranlife.schemas.messages import join, said, sentences
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, plain, words

# A row for all the areas listed with it, whichever they are.
TOTAL = "*"


class Places:
    """Resolves one file's names, adding to `areas` those it may. `lenient` takes names as mere labels."""

    def __init__(self, areas: AreaIndex, options: Options, lenient: bool = False) -> None:
        self.areas, self._options, self.lenient = areas, options, lenient
        self._meant = {key(name) or name: meant for name, meant in options.values.get("area", {}).items()}

    def _add(self, name: str, area_type: str, parent: str | None = None) -> str:
        code = name if parent is None else f"{parent}/{name}"
        self.areas.add(Area(code, name, None, "other" if area_type == "area" else area_type, parent))
        return code

    def _country(self, name: str) -> str | None:
        if country := find_country(name):
            if known := self.areas.find(country.area):
                return known
            self.areas.add(country)
        return country.area if country else None

    def _unknown(self, name: str) -> ValueError:
        near = self.areas.near(name)
        if near:
            return ValueError(
                said(
                    "is not a known area. Did you mean {near}? Say what it means with --value "
                    "'area:{name}=CODE', or add it with --new-areas",
                    near=join(" or ", near),
                    name=name,
                )
            )
        return ValueError(
            said(
                "is not a known area. Say what it means with --value 'area:{name}=CODE', or add it with "
                "--new-areas",
                name=name,
            )
        )

    def named(self, name: str) -> str:
        """The area of --area. A name like no other is taken to be a new one."""
        if code := parsed(lambda text: self.areas.find(text) or self._country(text), name, "--area"):
            return code
        if (self.areas.near(name) and not self._options.new_areas) or not name.strip():
            raise IranlifeError(
                sentences("--area", said("{text!r} {error}.", text=name, error=self._unknown(name)))
            )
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
            seen.update(name for text in texts if _is_name(name := self._meaning(text.split(SEPARATOR)[0])))
            unknown = [name for name in seen if not self._knows(name)]
            # One odd name among provinces is a mistake, even where some country bears it.
            countries = levels[0] == "country" or (levels[0] == "area" and all(map(find_country, unknown)))
            free = self._options.new_areas or (
                self.lenient and len(unknown) == len(seen) and not any(map(self.areas.near, unknown))
            )
            if list(levels) == ["area"]:
                self._check_namesakes(seen.difference(unknown), free and len(unknown) > len(seen) / 2)
            parent = within or self._shared_parent(seen)
            resolve = partial(self._resolve, levels, countries, free, parent, within)
            return each(lambda text: (resolve(text),), {"area": pl.String})(texts)

        return parse_all

    def _check_namesakes(self, names: set[str], among_new: bool) -> None:
        """Most provinces have a county of the same name, which a list of counties must not give to them."""
        codes = {name: code for name in sorted(names) if (code := self._only(name))}
        parents = {self.areas.areas[code].parent for code in codes.values()}
        for name, code in ((name, code) for name, code in codes.items() if name != code):
            part = self._only(name, code)
            if part and code in parents and part not in codes.values():
                raise IranlifeError(
                    "{name!r} names both an area and one of its parts, and other parts are listed beside it. "
                    "Give --value 'area:{name}={part}' for the part, or --value 'area:{name}={whole}' for "
                    "the whole.",
                    name=name,
                    part=part,
                    whole=code,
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
        return NATION if parents <= {NATION} else parents.pop() if len(parents) == 1 else None

    def _resolve(
        self,
        levels: Sequence[str],
        countries: bool,
        free: bool,
        parent: str | None,
        within: str | None,
        text: str,
    ) -> str:
        code: str | None = None
        for level, name in zip(levels, map(self._meaning, text.split(SEPARATOR)), strict=False):
            if not _is_name(name):
                holder = code or parent
                if key(name) in TOTAL_LABELS:
                    return code or TOTAL
                if holder is None:
                    raise ValueError("leaves the area blank")
                return self.areas.left_over(holder, "unplaced")
            holder = code or (within if level == "county" else None)
            county = level == "county"
            if code and county and self.areas.find(name) == code and is_total(text.split(SEPARATOR)[-1]):
                return code
            if (
                code
                and not county
                and code in (self.areas.find(name), getattr(find_country(name), "area", None))
            ):
                # A name beside its code.
                continue
            found = self.areas.find(name, holder) or (self._country(name) if countries and not code else None)
            if found is None and code == NATION and self._options.new_areas:
                return self._add(f"{NATION}/{name}", "area")
            # The parts of a known area need no leave to be added, but Iran's provinces are a closed list.
            if found is None and not (holder not in (None, NATION) or (free and holder is None)):
                raise self._unknown(name)
            if county and holder is None and found in self.areas.of_type("province"):
                raise ValueError("is a county with a province's name. Add a province column, or give --area")
            code = found or self._add(name, level, holder)
        return code or TOTAL


def _is_name(name: str) -> bool:
    return plain(name).strip("-?") != "" and key(name) not in TOTAL_LABELS | UNKNOWN_LABELS
