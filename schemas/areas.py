"""Areas, their hierarchy, and the many spellings of their names."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from iranlife.schemas.errors import IranlifeError, parsed
from iranlife.schemas.languages import country_codes
from iranlife.schemas.messages import join, said, sentences
from iranlife.schemas.text import key, words

NATION = "IR"
# These hold what a stated total leaves over, or what could not be placed. They add up but have no table.
LEFT_OVER = ("rest", "unplaced")

_FILLERS = frozenset(["and", "va", "o", "e", "i", "ye", "of", "the", "province", "ostan", "و", "استان"])
_SAME_WORD = {
    spelling: spellings[0]
    for spellings in map(
        str.split,
        (
            "azerbaijan azarbaijan azarbayjan azarbayejan azerbayjan azarbaidjan azerbaidjan",
            "east eastern sharqi sharghi",
            "west western gharbi",
            "north northern shomali",
            "south southern jonubi jonoubi jonoobi",
            "khorasan khorassan khurasan",
            "isfahan esfahan",
            "khuzestan khuzistan khouzestan khoozestan khozestan",
            "kurdistan kordestan kurdestan kordistan",
            "hamadan hamedan",
            "gilan guilan",
            "qom ghom qum",
            "qazvin ghazvin",
            "ardabil ardebil",
            "bushehr boushehr booshehr bushire",
            "lorestan luristan loristan",
            "golestan gulistan",
            "ilam eilam",
            "tehran teheran",
            "baluchestan baluchistan balouchestan balochistan baloochestan",
            "chahar chahaar",
            "mahal mahaal mahall",
            "chaharmahal chaharmahaal charmahal",
            "bakhtiari bakhtiyari bakhtyari",
            "kohgiluyeh kohkiluyeh kohgilouyeh kohgiloyeh kohgilooyeh",
            "boyer buyer boyr",
            "boyerahmad buyerahmad",
            "کهگیلویه کهکیلویه",
        ),
    )
    for spelling in spellings
}
_OTHER_NAMES = {
    NATION: ("IRN", "Islamic Republic of Iran", "national", "whole country", "کل کشور", "کشور"),
    "IR-05": ("Bakhtaran", "باختران"),
}
# Names in common use that neither ISO nor Unicode's locale data give.
_OTHER_COUNTRIES = {
    key(name): code
    for code, names in {
        "GBR": "UK",
        "TUR": "Turkey",
        "KOR": "Republic of Korea|Korea, Rep.",
        "COD": "DR Congo|Democratic Republic of the Congo|Congo, Dem. Rep.",
        "CIV": "Ivory Coast",
        "SWZ": "Swaziland",
        "MKD": "Macedonia",
        "MMR": "Burma",
        "TLS": "East Timor",
        "PSE": "Palestine|State of Palestine",
        "USA": "USA",
        "ARE": "UAE",
    }.items()
    for name in names.split("|")
}


class Area(NamedTuple):
    area: str
    name_en: str
    name_fa: str | None = None
    area_type: str = "other"
    parent: str | None = None
    listed: bool = False


@lru_cache(maxsize=10_000)
def _name_keys(name: str) -> set[str]:
    """Keys that forgive spacing, word order and transliteration, and never a different name."""
    parts = [_SAME_WORD.get(word, word) for word in words(name) if word not in _FILLERS]
    return {key(name), "".join(parts), " ".join(sorted(parts))} - {""}


class AreaIndex:
    """Finds areas by code or name."""

    def __init__(self, areas: Iterable[Area] = ()) -> None:
        self.areas: dict[str, Area] = {}
        # The areas that a file of data has named, as that file alone describes them.
        self.mentioned: dict[str, Area] = {}
        self._codes: dict[str, set[str]] = {}
        for area in areas:
            self.add(area)

    def add(self, area: Area) -> None:
        self.areas[area.area] = area
        if area.area_type in LEFT_OVER:
            return
        for name in (area.area, area.name_en, area.name_fa, *_OTHER_NAMES.get(area.area, ())):
            for name_key in _name_keys(name or ""):
                self._codes.setdefault(name_key, set()).add(area.area)

    def find(self, name: str, within: str | None = None) -> str | None:
        """The code for a name. Where a county shares its province's name, the larger area is meant."""
        found = {code for name_key in _name_keys(name) for code in self._codes.get(name_key, ())}
        if name in self.areas:
            found = {name} if within is None else found | {name}
        if within is not None:
            found = {code for code in found if within in self.ancestors(code)}
        depths = {code: len(self.ancestors(code)) for code in found}
        highest = sorted(code for code in found if depths[code] == min(depths.values()))
        if len(highest) > 1:
            raise ValueError(said("names more than one area: write {codes}", codes=join(" or ", highest)))
        return highest[0] if highest else None

    def code_of(self, name: str) -> str:
        """As `find`, but a name that is not known is an error."""
        code = parsed(self.find, name)
        if code is None and (country := find_country(name, any_language=True)):
            code = self.find(country.area)
        if code is None:
            near = join(" or ", self.near(name))
            raise IranlifeError(
                sentences(
                    said("There is no area {name!r}.", name=name),
                    near and said("Did you mean {near}?", near=near),
                )
            )
        return code

    def near_codes(self, name: str) -> list[str]:
        """The known areas whose names resemble this one, the nearest first."""
        wanted = key(name)
        close = get_close_matches(wanted, self._codes, n=6, cutoff=0.8)
        close += [known for known in self._codes if len(wanted) > 3 and wanted in known.split()]
        codes = dict.fromkeys(code for name_key in close for code in sorted(self._codes[name_key]))
        return list(codes)[:3]

    def near(self, name: str) -> list[str]:
        """As `near_codes`, with each area's name in the same script."""
        persian = re.search(r"[\u0600-\u06ff]", name)
        areas = [self.areas[code] for code in self.near_codes(name)]
        return [f"{(persian and area.name_fa) or area.name_en} ({area.area})" for area in areas]

    def left_over(self, parent: str, area_type: str) -> str:
        """The code for the `rest` of an area, or for what is `unplaced` within it."""
        whole = self.areas[parent]
        english, persian = {"rest": ("Rest of", "بقیهٔ"), "unplaced": ("Unplaced in", "نامشخص در")}[area_type]
        names = f"{english} {whole.name_en}", f"{persian} {whole.name_fa or whole.name_en}"
        code = f"{parent}-{area_type}"
        self.add(Area(code, *names, area_type, parent))
        return code

    def of_type(self, area_type: str) -> list[str]:
        return [code for code, area in self.areas.items() if area.area_type == area_type]

    def ancestors(self, code: str) -> list[str]:
        """The areas that hold this one, nearest first."""
        found: list[str] = []
        while code in self.areas:
            parent = self.areas[code].parent
            if not parent or parent in found:
                break
            found.append(parent)
            code = parent
        return found


@lru_cache(maxsize=10_000)
def find_country(name: str | int, any_language: bool = False) -> Area | None:
    """A country by its official or everyday name, its ISO alpha-3 code or, as an integer, its ISO number."""
    import pycountry

    wanted = f"{name:03}" if isinstance(name, int) else re.sub(r"(?i)^the ", "", name.strip())
    if (len(wanted) < 3 and wanted.isascii() and key(wanted) not in _OTHER_COUNTRIES) or (
        wanted.isdecimal() and isinstance(name, str)
    ):
        return None
    # The UN writes Bolivia (Plurinational State of) where ISO has a comma.
    spellings = [_OTHER_COUNTRIES.get(key(wanted), wanted), re.sub(r" \((.*)\)$", r", \1", wanted)]
    for spelling in chain(spellings, _everyday_code(wanted, any_language)):
        with suppress(LookupError):
            country = pycountry.countries.lookup(spelling)
            return Area(
                country.alpha_3, getattr(country, "common_name", None) or country.name, area_type="country"
            )
    return None


def _everyday_code(name: str, any_language: bool) -> Iterator[str]:
    """Lazily, since most names are found without the locale data."""
    if code := country_codes(any_language).get(key(name.replace("&", "and"))):
        yield code
