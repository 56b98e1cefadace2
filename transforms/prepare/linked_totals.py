"""Total deaths, put on the scale of an area's life tables. The method is ours.

A register's total is not the number of deaths that a corrected table implies. The link is the mean log ratio
of the two in the years that have both. Without such a year, totals of the tables' own register are linked by
the share of the tables' deaths that was registered.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.notes import Finding, Note, note

_LATEST_SHARED_YEARS = 6
_LATEST_OWN_YEARS = 3
# Totals outside this range of the tables' deaths are of another population.
_PLAUSIBLE = (0.5, 1.5)
# The yearly error of a link before its own years are seen, and the years that this belief counts for.
_USUAL_ERROR = 0.01
_AS_IF_YEARS = 2
# Iran's later totals differ by about this much from its deaths by age.
_ERROR_WITHOUT_SHARED_YEARS = 0.02


class Total(NamedTuple):
    """`deaths` are as `dataset` gives them, and `linked` on the tables' scale, with the relative `error`."""

    dataset: str
    deaths: float
    linked: float
    error: float
    note: Note


class _Link(NamedTuple):
    share: float
    error: float
    note: Note


def _link(
    dataset: str, totals: Mapping[int, float], implied: Mapping[int, float], registered: list[float]
) -> _Link | Note:
    shared = sorted(totals.keys() & implied.keys())[-_LATEST_SHARED_YEARS:]
    if not shared and not registered:
        return note("totals-unlinked", dataset=dataset)
    if not shared:
        share = float(np.mean(registered[-_LATEST_OWN_YEARS:]))
        return _Link(share, _ERROR_WITHOUT_SHARED_YEARS, note("linked-by-register", dataset=dataset))
    logs = np.log([max(totals[year], 0.5) / implied[year] for year in shared])
    share = float(np.exp(logs.mean()))
    if not _PLAUSIBLE[0] < share < _PLAUSIBLE[1]:
        return note("totals-of-others", dataset=dataset, percent=round(100 * share))
    variance = (len(logs) * logs.var() + _AS_IF_YEARS * _USUAL_ERROR**2) / (len(logs) - 1 + _AS_IF_YEARS)
    error = float(np.sqrt(variance * (1 + 1 / len(logs))))
    return _Link(share, error, note("linked-on-years", dataset=dataset, first=shared[0], last=shared[-1]))


def linked_totals(
    totals: pl.DataFrame, implied: Mapping[int, float], registered: list[float]
) -> tuple[dict[int, Total], list[Finding]]:
    """One series' totals in the years that have no table, and why any dataset could not be linked.

    `totals` has area, sex, dataset, same_register, year and deaths, with the preferred datasets first.
    `implied` are the tables' deaths by year, and `registered` the shares of them that were registered.
    """
    found: dict[int, Total] = {}
    findings = []
    for rows in totals.partition_by("dataset", maintain_order=True):
        area, sex, dataset, same_register = rows.select("area", "sex", "dataset", "same_register").row(0)
        own = dict(rows.select("year", "deaths").rows())
        wanted = [year for year in own if year > min(implied) and year not in implied and year not in found]
        if not wanted:
            continue
        link = _link(dataset, own, implied, registered if same_register else [])
        if isinstance(link, Note):
            findings.append(Finding(area, None, sex, None, None, None, link))
            continue
        for year in wanted:
            found[year] = Total(dataset, own[year], own[year] / link.share, link.error, link.note)
    return found, findings
