"""Bursts that stay are set aside while rates are smoothed and replaced, so that none is flattened.

`aside` takes their deaths out of the counts, and `back` adds them to the final rates. Neither changes e0.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from iranlife.schemas.notes import Finding, note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.methods.arrays import Floats, marked, ratio
from iranlife.transforms.mortality import Mortality, RateError, finding

# Ours. Bursts that hold this share of a year's deaths are a finding. A month entered twice is a little more.
_LARGE = 0.06


def settings(recipe: Recipe) -> bool | None:
    looks = recipe.bursts.method != "none" or recipe.registration.slow_backlogs == "remove"
    return True if looks else None


def _fit_aside(m: Mortality, inputs: Inputs, _: bool) -> dict[str, Floats]:
    return {verdict: m.on_own_groups(counts) for verdict, counts in m.registry.bursts.items()}


def _large(m: Mortality, staying: Floats) -> list[Finding]:
    shares = ratio(staying.sum(axis=0), m.deaths.sum(axis=0))
    return [
        finding(m.keys[table], "burst-kept", value=float(shares[table]), percent=round(100 * shares[table]))
        for table in marked(shares > _LARGE)
    ]


def _aside(m: Mortality, deaths: dict[str, Floats]) -> Mortality:
    if not deaths:
        return m
    codes = {"backlog": "backlog-removed", "real": "shock-kept", "unclear": "unclear-kept"}
    notes = []
    for verdict, counts in deaths.items():
        totals = counts.sum(axis=0)
        for table in marked(totals >= 0.5):
            notes.append((m.keys[table], note(codes[verdict], deaths=round(totals[table]))))
    if "real" not in deaths:
        return m.noting(notes)
    staying = np.minimum(deaths["real"] + deaths["unclear"], m.deaths)
    # Half of the draws keep an unclear burst, and the others lose more of it the further out they lie.
    lost = np.log1p(-ratio(deaths["unclear"], m.deaths).clip(0, 0.95))
    unclear = RateError(lost, [f"unclear/{key.area}" for key in m.keys], one_sided=True)
    calm = m.with_counts(m.deaths - staying, m.exposure).noting(notes, _large(m, staying), [unclear])
    return replace(calm, shocks=ratio(staying, m.exposure))


def _back(m: Mortality, shocks: Floats | None) -> Mortality:
    return m if shocks is None else replace(m, rates=m.with_shocks(shocks[:, m.tables]), shocks=None)


aside = SimpleNamespace(settings=settings, fit=_fit_aside, apply=_aside)
back = SimpleNamespace(settings=settings, fit=lambda m, *_: m.shocks, apply=_back)
