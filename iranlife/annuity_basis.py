"""What an actuarial table rests on, in words."""

from collections.abc import Mapping

import polars as pl

import iranlife
from iranlife.schemas.annuity_terms import USUAL_TERM, Terms
from iranlife.schemas.rules import DRAWS

_POPULATION = (
    "iranlife's tables are of the general population, not of insured lives. Insured people and pensioners "
    "usually live longer. No allowance is made for selection, expenses, lapses or profit."
)
_KINDS = {
    "period": "A period table{of_year}. Death rates stay as they are, with no future improvement.",
    "cohort": "One generation: those who reach age {age} at the start of {year}. Each row is of the "
    "year in which they have that age. --age chooses another generation, and --every-age values all ages in "
    "one year.",
    "every-age": "Each row is its own generation: those who reach that age at the start of {year}.",
}
_METHODS = {
    "Single ages": "Age groups are divided into single years so that lx and ex are kept where each group "
    "starts. An open group is carried on by a logistic curve of q that keeps its life expectancy.",
    "Payments": "Annuities are of 1 a year. Assurances pay 1 at the end of the year of death. Net premiums "
    "are paid at the start of each year. Monthly values take deaths to be spread evenly within a year.",
}
_LIMITS = (
    f"Columns that end in _low and _high are 95% limits, from {DRAWS:,} draws of the forecast. They cover "
    "the trend, the area's own swings and the level of its tables, but not chance in a small portfolio."
)
COLUMNS = {
    "age": "The exact age x.",
    "lx": "Survivors at age x.",
    "qx": "The probability of dying within a year.",
    "ndx": "Deaths within the year, lx·qx.",
    "ex": "The complete expectation of life.",
    "annuity_due": "A life annuity paid at the start of each year, Nx/Dx.",
    "annuity_immediate": "A life annuity paid at the end of each year.",
    "annuity_monthly": "A life annuity paid in twelfths at the start of each month.",
    "annuity_temporary": "An annuity-due for the term at most.",
    "annuity_deferred": "An annuity-due that starts at the end of the term.",
    "annuity_deferred_monthly": "A monthly annuity that starts at the end of the term.",
    "annuity_rising": "An annuity-due that starts at 1 and then rises at the stated rate.",
    "assurance": "A whole-life assurance, Mx/Dx.",
    "term_assurance": "1 on death within the term.",
    "pure_endowment": "1 on survival to the end of the term.",
    "endowment_assurance": "1 on death within the term, or on survival to its end.",
    "premium": "The yearly net premium of the whole-life assurance, paid for life.",
    "premium_term": "The yearly net premium of the term assurance, paid for the term.",
    "premium_endowment": "The yearly net premium of the endowment assurance, paid for the term.",
    "annuity_joint": "An annuity-due while both of the couple live.",
    "annuity_last_survivor": "An annuity-due while either of them lives.",
    "annuity_reversionary": "An annuity-due to the spouse, after the death of the person aged x.",
    "Dx": "v^x·lx, where v = 1/(1 + interest).",
    "Nx": "The sum of Dx from age x on.",
    "Sx": "The sum of Nx from age x on.",
    "Cx": "v^(x+1)·ndx.",
    "Mx": "The sum of Cx from age x on.",
    "Rx": "The sum of Mx from age x on.",
    "term": "The years that the term runs for.",
}


def basis_of(rows: pl.DataFrame, terms: Terms, facts: Mapping[str, str | None], kind: str) -> pl.DataFrame:
    """`part` is basis, method or column."""
    first, gap = rows.row(0, named=True), terms.spouse_gap
    of_year = f" of {first['year']}" if first["year"] else ""
    older = f"{abs(gap):g} years {'older' if gap > 0 else 'younger'}" if gap else "of the same age"
    basis = {
        "Population": _POPULATION,
        **facts,
        "Sex": first["sex"],
        "Mortality": _KINDS[kind].format(of_year=of_year, **first),
        "Interest": f"{100 * terms.interest:g}% a year, effective.",
        "Term": f"To age {terms.to_age}." if terms.to_age else f"{terms.term or USUAL_TERM} years.",
        "Rise of payments": None if terms.rising is None else f"{100 * terms.rising:g}% a year.",
        "Spouse": None if gap is None else f"The spouse is {older}, and the two lives are independent.",
    }
    methods = _METHODS | {
        "Limits": _LIMITS * ("ex_low" in first),
        "Made by": f"iranlife {iranlife.__version__}",
    }
    parts = {"basis": basis, "method": methods, "column": {name: COLUMNS.get(name) for name in rows.columns}}
    lines = [(part, item, text) for part, said in parts.items() for item, text in said.items() if text]
    return pl.DataFrame(lines, ["part", "item", "text"], orient="row")
