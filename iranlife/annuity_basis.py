"""What an actuarial table rests on, in words."""

from collections.abc import Mapping

import polars as pl

import iranlife
from iranlife.schemas.annuity_terms import USUAL_TERM, Terms
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.rules import DRAWS

_POPULATION = said(
    "iranlife's tables are of the general population, not of insured lives. Insured people and pensioners "
    "usually live longer. No allowance is made for selection, expenses, lapses or profit."
)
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
    "factor": "What the table's death rates are multiplied by.",
    "term": "The years that the term runs for.",
}


def _mortality(kind: str, age: int, year: int | None) -> str:
    if kind == "cohort":
        return said(
            "One generation: those who reach age {age} at the start of {year}. Each row is of the year in "
            "which they have that age. --age chooses another generation, and --every-age values all ages in "
            "one year.",
            age=age,
            year=year,
        )
    if kind == "every-age":
        return said(
            "Each row is its own generation: those who reach that age at the start of {year}.", year=year
        )
    table = said("A period table of {year}.", year=year) if year else said("A period table.")
    return sentences(table, said("Death rates stay as they are, with no future improvement."))


def _spouse(gap: float) -> str:
    if gap > 0:
        return said("The spouse is {gap:g} years older, and the two lives are independent.", gap=gap)
    if gap < 0:
        return said("The spouse is {gap:g} years younger, and the two lives are independent.", gap=-gap)
    return said("The spouse is of the same age, and the two lives are independent.")


def basis_of(
    rows: pl.DataFrame, terms: Terms, facts: Mapping[str, str | None], kind: str
) -> list[tuple[str, str, str]]:
    """Lines of a part, an item and its text. The part is basis, method or column."""
    first = rows.row(0, named=True)
    basis = {
        said("Population"): _POPULATION,
        **facts,
        said("Sex"): first["sex"],
        said("Mortality"): _mortality(kind, first["age"], first["year"]),
        said("Interest"): said("{interest:g}% a year, effective.", interest=100 * terms.interest),
    }
    if terms.to_age:
        basis[said("Term")] = said("To age {to_age}.", to_age=terms.to_age)
    else:
        basis[said("Term")] = said("{years} years.", years=terms.term or USUAL_TERM)
    if terms.rising is not None:
        basis[said("Rise of payments")] = said("{rising:g}% a year.", rising=100 * terms.rising)
    if terms.spouse_gap is not None:
        basis[said("Spouse")] = _spouse(terms.spouse_gap)
    methods = dict(_METHODS)
    if "ex_low" in first:
        methods["Limits"] = _LIMITS
    methods["Made by"] = f"iranlife {iranlife.__version__}"
    parts = {"basis": basis, "method": methods, "column": {name: COLUMNS.get(name) for name in rows.columns}}
    return [(part, item, text) for part, texts in parts.items() for item, text in texts.items() if text]
