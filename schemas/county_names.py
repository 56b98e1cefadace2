"""A county's name as files write it, matched with the census's name."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

from iranlife.schemas.text import words

_FILLERS = frozenset(["county", "city", "shahrestan", "of", "and", "va", "o", "e", "ye", "شهرستان", "ویژه"])
_LATIN_PAIRS = {"sh": "S", "ch": "C", "kh": "X", "gh": "q", "zh": "j", "c": "k"}
_CONSONANTS = dict(zip("بپتثجچحخدذرزژسشصضطظغفقکگلمنه", "bptsjChXdzrzjsSsztzqfqkglmnh", strict=True))
# Below this likeness, a misspelt name is not taken for a county's.
_ALIKE = 0.85


class Change(NamedTuple):
    province: str
    change: str
    county: str
    name_en: str
    came_from: str


def county_key(name: str) -> str:
    """What the spellings of a name have in common."""
    return "".join(word for word in words(name) if word not in _FILLERS)


def _outline(name: str) -> str:
    """What a name has in common in Persian and in Latin letters: consonants, and a vowel at either end."""
    text = county_key(name)
    if text.isascii():
        starts = text.startswith(tuple("aeiou"))
        ends = text.endswith(("i", "y"))
        text = re.sub("|".join(_LATIN_PAIRS), lambda pair: _LATIN_PAIRS[pair[0]], text)
        text = re.sub("[aeiouvwy]", "", text)
    else:
        starts = text.startswith(("ا", "ع"))
        ends = text.endswith("ی")
        text = "".join(_CONSONANTS.get(letter, "") for letter in text)
    # Latin letters double some consonants, and a last h is silent.
    text = re.sub(r"(.)\1+", r"\1", text.removesuffix("h"))
    return f"{'a' if starts else ''}{text}{'i' if ends else ''}"


def _consonants(name: str) -> str:
    """A looser likeness, in which an h may also be silent or part of the letter before it."""
    return re.sub(r"(.)\1+", r"\1", re.sub("[aih]", "", _outline(name)).lower())


class CountyNames:
    """One province's counties at the census, by every name and code that they go by.

    A county that was formed after the census is found as the one that it came from.
    """

    def __init__(self, codes: Mapping[str, str | None], changes: Iterable[Change]) -> None:
        self._counties = {county_key(county): county for county in codes}
        self._later = set[str]()
        for change in sorted(changes, key=lambda change: change.change):
            new = county_key(change.county)
            old = county_key(change.came_from)
            if change.change == "split" and new not in self._counties:
                self._later |= {new, county_key(change.name_en)}
            if county := self._counties.get(new) or self._counties.get(old):
                self._counties.setdefault(new, county)
                self._counties.setdefault(old, county)
                self._counties.setdefault(county_key(change.name_en), county)
        self._codes = {int(code): county for county, code in codes.items() if code}

    def _alike(self, name: str) -> list[str]:
        """The known names that this one may stand for."""
        wanted = county_key(name)
        if wanted in self._counties:
            return [wanted]
        for likeness in (_outline, _consonants) if wanted.isascii() and _consonants(name) else ():
            if found := [one for one in self._counties if likeness(one) == likeness(name)]:
                return found
        return get_close_matches(wanted, self._counties, cutoff=_ALIKE)

    def find(self, name: str) -> str | None:
        """The census's name, if just one county fits."""
        if county_key(name).isdecimal():
            return self._codes.get(int(county_key(name)))
        found = {self._counties[one] for one in self._alike(name)}
        return found.pop() if len(found) == 1 else None

    def is_later(self, name: str) -> bool:
        """Whether the name is of a county that was formed after the census."""
        alike = self._alike(name)
        return bool(alike) and self._later.issuperset(alike)
