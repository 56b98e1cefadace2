"""What a dataset's labels of causes mean: their codes, their groups and whether they can be believed."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas import icd10
from iranlife.schemas.causes import INVALID_CODES, OTHER_CAUSES, PERSIAN_OF_LEFT_OVER, CauseList
from iranlife.schemas.text import key
from iranlife.transforms.methods.arrays import Flags, Ints

# Indicator 3.4.1 of the Sustainable Development Goals.
NCD = "I00-I99 C00-C97 E10-E14 J30-J98"
# The ill-defined conditions of ICD-10's rules for the underlying cause. R95 is sudden infant death.
ILL_DEFINED = "I46.1 I46.9 I95.9 I99 J96.0 J96.9 P28.5 R00-R94 R96-R99"
# These exist, but name no disease or injury.
_NO_CAUSE = "U82-U85 Z00-Z99"
_ONLY_OF_SEX = {
    "female": "A34 C51-C58 D06 D07.0-D07.3 D25-D28 D39 E28 F53 M83.0 N70-N98 O00-O99 Q50-Q52",
    "male": "C60-C63 D07.4-D07.6 D29 D40 E29 N40-N51 Q53-Q55",
}
# Ours: the youngest and the oldest age at which a cause is believed.
_ONLY_AT_AGES = {
    "O00-O99 A34 F53": (10, 59),
    "P00-P96": (0, 4),
    "A33": (0, 0),
    "R95": (0, 1),
    "X60-X84": (5, None),
    "F00-F03 G30 C61": (15, None),
    "R54": (50, None),
}
# Labels of causes that are given in words.
_ILL_DEFINED_WORDS = ("illdefined", "garbage", "بدتعریف")
_MOST_LABELS = 20
_SCHEMA = {
    "cause": pl.String,
    "code": pl.String,
    "fault": pl.String,
    "only_sex": pl.String,
    "youngest": pl.Int32,
    "oldest": pl.Int32,
}


class _Meaning(NamedTuple):
    """A label's code, if it is a single one, and the positions of all the valid codes that it covers."""

    code: icd10.Code | None
    positions: Ints


@cache
def _within(codes: str) -> Flags:
    """Whether each position is among these codes."""
    inside = np.zeros(icd10.POSITIONS, dtype=bool)
    for first, last in icd10.spans_in(codes):
        inside[first : last + 1] = True
    return inside


@cache
def _valid() -> Flags:
    return _within(" ".join(icd10.categories()))


def _meaning(label: str) -> _Meaning:
    if icd10.holds_range(label):
        return _Meaning(None, np.flatnonzero(_within(label) & _valid()))
    code = icd10.parse_code(label)
    if code is None or code.category not in icd10.categories():
        return _Meaning(None, np.zeros(0, dtype=int))
    return _Meaning(code, np.array([code.position]))


def _owners(cause_list: CauseList) -> Ints:
    """For each position, its place among the list's groups and then those set apart, or -1."""
    owners = np.full(icd10.POSITIONS, -1)
    for place, group in enumerate((*cause_list.groups, *cause_list.apart)):
        owners[_within(group.codes)] = place
    return owners


class Labels:
    """One dataset's labels of causes, each with its deaths. They are `coded` if half the deaths are."""

    def __init__(self, deaths: Mapping[str, float]) -> None:
        self.deaths = dict(sorted(deaths.items()))
        self._meanings = {label: _meaning(label) for label in self.deaths}
        valid = sum(deaths[label] for label, meaning in self._meanings.items() if len(meaning.positions))
        self.coded = valid > 0 and valid >= sum(deaths.values()) / 2

    def _fault(self, label: str) -> str | None:
        if not self.coded:
            return "ill-defined" if any(word in key(label) for word in _ILL_DEFINED_WORDS) else None
        positions = self._meanings[label].positions
        if _within(_NO_CAUSE)[positions].all():
            return "invalid"
        return "ill-defined" if _within(ILL_DEFINED)[positions].mean() > 0.5 else None

    def _is_within(self, label: str, codes: str) -> bool:
        positions = self._meanings[label].positions
        return self.coded and len(positions) > 0 and bool(_within(codes)[positions].all())

    def checks(self) -> pl.DataFrame:
        """Each label's code, its fault, and the sex and ages that it is confined to."""
        rows = []
        for label, (code, _) in self._meanings.items():
            sexes = (sex for sex, codes in _ONLY_OF_SEX.items() if self._is_within(label, codes))
            ages = (ages for codes, ages in _ONLY_AT_AGES.items() if self._is_within(label, codes))
            written = str(code) if code and self.coded else None
            rows.append((label, written, self._fault(label), next(sexes, None), *next(ages, (None, None))))
        return pl.DataFrame(rows, _SCHEMA, orient="row")

    def are_ncd(self) -> list[bool] | None:
        """Whether each label counts for SDG 3.4.1. None if some cannot be told, as a chapter cannot."""
        inside = [_within(NCD)[meaning.positions] for meaning in self._meanings.values()]
        if not self.coded or any(own.any() and not own.all() for own in inside):
            return None
        return [bool(own.any()) for own in inside]

    def groups_in(self, cause_list: CauseList) -> list[str | None]:
        """Each label's group in the list. It is None for a range that lies in several."""
        owners = _owners(cause_list)
        names = [group.cause for group in (*cause_list.groups, *cause_list.apart)] + [OTHER_CAUSES]
        found: list[str | None] = []
        for meaning in self._meanings.values():
            places = set(owners[meaning.positions].tolist())
            if not places:
                found.append(INVALID_CODES)
            else:
                found.append(names[places.pop()] if len(places) == 1 else None)
        return found

    def _as_written(self, persian: Mapping[str, str]) -> list[str]:
        """One name for all the spellings of a label: its code, a built-in name, or else the commonest."""
        names = {key(name): english for english in persian for name in (english, persian[english])}
        for label in sorted(self.deaths, key=lambda label: -self.deaths[label]):
            names.setdefault(key(label) or label, label)
        return [
            str(code) if code and self.coded else names[key(label) or label]
            for label, (code, _) in self._meanings.items()
        ]

    def grouped(
        self, cause_list: CauseList | None, most: int | None, persian: Mapping[str, str]
    ) -> pl.DataFrame:
        """Each label with the `name` and `name_fa` of its cause. `persian` has the built-in names.

        Beyond the `most` commonest, causes are merged, but never those that the list sets apart.
        """
        names = self._as_written(persian)
        kept = set[str]()
        persian = {**persian, **PERSIAN_OF_LEFT_OVER}
        if cause_list and self.coded:
            faults = map(self._fault, self.deaths)
            groups = zip(self.groups_in(cause_list), names, faults, strict=True)
            names = [INVALID_CODES if fault == "invalid" else group or own for group, own, fault in groups]
            kept = {group.cause for group in cause_list.apart}
            persian |= {group.cause: group.cause_fa for group in cause_list.groups if group.cause_fa}
        else:
            most = most or _MOST_LABELS
        totals: dict[str, float] = defaultdict(float)
        for name, deaths in zip(names, self.deaths.values(), strict=True):
            totals[name] += deaths
        kept |= {name for name, _ in Counter(totals).most_common(most)}
        names = [name if name in kept else OTHER_CAUSES for name in names]
        columns = {"cause": list(self.deaths), "name": names, "name_fa": list(map(persian.get, names))}
        return pl.DataFrame(columns, dict.fromkeys(columns, pl.String))
