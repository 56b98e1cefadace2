"""Present values of payments of 1 that depend on survival, from single years' q. The last q is 1.

With interest i, v = 1/(1 + i) and p = 1 - q:

    Dx = v^x·lx    Nx = ΣD    Sx = ΣN    Cx = v^(x+1)·lx·qx    Mx = ΣC    Rx = ΣM
    äx = Nx/Dx = 1 + v·px·ä(x+1)         Ax = Mx/Dx = v·qx + v·px·A(x+1)         nEx = D(x+n)/Dx

A value for n years is the whole-life value less nEx times that value at x + n. Assurances are paid at the end
of the year of death, and net premiums at the start of each year. For monthly payments, deaths are spread
evenly within each year of age. The two lives of a couple are independent.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, sum_above

_MONTHS = np.arange(12) / 12


def commutation(ages: Ints, lx: Floats, qx: Floats, interest: float) -> dict[str, Floats]:
    living = lx / (1 + interest) ** ages.astype(float)
    dying = living * qx / (1 + interest)
    nx = sum_above(living)
    mx = sum_above(dying)
    return {"Dx": living, "Nx": nx, "Sx": sum_above(nx), "Cx": dying, "Mx": mx, "Rx": sum_above(mx)}


def for_life(paid: Floats | float, carried: Floats) -> Floats:
    """V(x) = paid(x) + carried(x)·V(x+1): what this year pays, and then what the survivors are owed."""
    values = paid + np.zeros_like(carried)
    for age in range(len(values) - 2, -1, -1):
        values[age] += carried[age] * values[age + 1]
    return values


def _pure_endowment(carried: Floats, terms: Ints) -> Floats:
    values = np.ones_like(carried)
    for year in range(min(int(terms.max()), len(carried))):
        rows = np.flatnonzero(terms[: len(carried) - year] > year)
        values[rows] *= carried[rows + year]
    return values


def one_life(qx: Floats, interest: float, terms: Ints, rising: float | None = None) -> dict[str, Floats]:
    """`terms` has a number of years for each age. Values for a term are NaN where it is not above 0."""
    v = 1 / (1 + interest)
    carried = v * (1 - qx)
    instalments = v**_MONTHS / 12
    due = for_life(1.0, carried)
    assurance = for_life(v * qx, carried)
    monthly = for_life(instalments.sum() - qx * (instalments @ _MONTHS), carried)
    endowment = np.where(along_ages(terms, qx) > 0, _pure_endowment(carried, terms), np.nan)
    end = np.clip(np.arange(len(qx)) + terms, 0, len(qx) - 1)
    temporary = due - endowment * due[end]
    term_assurance = assurance - endowment * assurance[end]
    values = {
        "annuity_due": due,
        "annuity_immediate": due - 1,
        "annuity_monthly": monthly,
        "annuity_temporary": temporary,
        "annuity_deferred": endowment * due[end],
        "annuity_deferred_monthly": endowment * monthly[end],
        "assurance": assurance,
        "term_assurance": term_assurance,
        "pure_endowment": endowment,
        "endowment_assurance": term_assurance + endowment,
        "premium": assurance / due,
        "premium_term": term_assurance / temporary,
        "premium_endowment": (term_assurance + endowment) / temporary,
    }
    if rising is not None:
        values["annuity_rising"] = for_life(1.0, (1 + rising) * carried)
    return values


def couple(qx: Floats, spouse_qx: Floats, interest: float) -> dict[str, Floats]:
    """Each row is one year for both lives. The arrays run on, with q = 1, until both have died."""
    v = 1 / (1 + interest)
    own = for_life(1.0, v * (1 - qx))
    spouse = for_life(1.0, v * (1 - spouse_qx))
    joint = for_life(1.0, v * (1 - qx) * (1 - spouse_qx))
    return {
        "annuity_joint": joint,
        "annuity_last_survivor": own + spouse - joint,
        "annuity_reversionary": spouse - joint,
    }
