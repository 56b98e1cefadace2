"""Actuarial values from Python: annuities, assurances, premiums and commutation columns by single age."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from iranlife.annuity_basis import basis_of
from iranlife.output import format_of, whole_file
from iranlife.pipeline.query.annuity_survival import Lives, given_lives, stored_lives
from iranlife.schemas.annuity_terms import Terms, mortality_factor, rate, whole
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.notebook import from_notebook
from iranlife.sql.format import reading
from iranlife.transforms.methods.ages.keeping_ex import LAST_AGE
from iranlife.transforms.results.actuarial_tables import scaled, values
from iranlife.warehouse import Warehouse
from iranlife.workbook import workbook_bytes

__all__ = ["Valuation", "annuity", "valuation"]

COMMUTATION = ("Dx", "Nx", "Sx", "Cx", "Mx", "Rx")
_OLDEST_GENERATION = 100


class _Frames(NamedTuple):
    values: pl.DataFrame
    basis: pl.DataFrame


class Valuation(_Frames):
    """`values` has a row for each age. `basis` says what they rest on, and what each column means."""

    # The rows of `basis` as messages, which can be translated.
    lines: Sequence[tuple[str, str, str]] = ()

    def write_excel(self, path: Path | str) -> None:
        """The values on one sheet, and the basis on a second."""
        path = Path(path).expanduser()
        format_of(path, None, ["xlsx"])
        basis = {"Basis": (self.basis.columns, self.basis.rows())}
        with whole_file(path) as draft:
            draft.write_bytes(workbook_bytes(self.values.columns, self.values.rows(), "Values", basis))


def _valued(lives: Lives, terms: Terms, age: int, rows: int | None = None) -> pl.DataFrame:
    own, *spouse = lives.tables
    theirs = spouse[0](age + int(terms.spouse_gap or 0)) if spouse else None
    return values(own(age), terms, theirs, lives.radix, rows)


def _lives(
    source: Any,
    wanted: dict[str, Any],
    couple: bool,
    cohort: bool,
    pandemic: str | None,
    options: dict[str, Any],
) -> Lives:
    """The lives to value, from a warehouse or else from a file or frame."""
    if isinstance(source, Warehouse):
        if options:
            raise IranlifeError(
                "These options are for reading a file, and none is given: {options}.",
                options=listing(options),
            )
        with reading(source.path) as db:
            return stored_lives(db, wanted, couple, cohort, pandemic)
    if cohort or pandemic or wanted["dataset"] or wanted["recipe"]:
        raise IranlifeError(
            "--cohort, --pandemic, --dataset and --recipe need a stored series, not a file. "
            "Add yours with `iranlife load`, and then run `iranlife compute`."
        )
    return given_lives(source, wanted, couple, options)


def _with_factor(lives: Lives, factor: float) -> Lives:
    """A fund's experience is of its members, so a spouse keeps the table's rates."""
    own, *spouse = lives.tables
    fact = said("The table's death rates are multiplied by {factor:g}.", factor=factor)
    if spouse:
        fact = sentences(fact, said("The spouse's are not."))
    return lives._replace(
        tables=[lambda age: scaled(own(age), factor), *spouse],
        labels=lives.labels | {"factor": factor},
        facts=lives.facts | {said("Factor"): fact},
    )


def _every_generation(lives: Lives, terms: Terms, first: int) -> pl.DataFrame:
    """A row for each age from `first`, valued as its own generation."""
    oldest = min(_OLDEST_GENERATION, LAST_AGE - int(terms.spouse_gap or 0))
    ages = range(first, max(first, oldest) + 1)
    return pl.concat(_valued(lives, terms, age, rows=1) for age in ages).drop("lx", "ndx", *COMMUTATION)


@from_notebook
def valuation(
    source: Any,
    interest: float | str,
    *,
    area: str | None = None,
    year: int | str | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    age: int | None = None,
    term: int | None = None,
    to_age: int | None = None,
    rising: float | str | None = None,
    spouse_gap: int | None = None,
    cohort: bool = False,
    every_age: bool = False,
    pandemic: str | None = None,
    factor: float | str | None = None,
    **options: Any,
) -> Valuation:
    """Actuarial values with their basis. `source` is a warehouse, the path of a life table, or a frame.

    The keywords are the options of `iranlife annuity`, and `options` are those for reading a file.
    """
    rises = None if rising is None else rate(rising, "--rising")
    terms = Terms(rate(interest, "--interest"), rises, term, to_age, spouse_gap)
    whole(age, "--age", 0)
    wanted = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    if every_age and not cohort:
        raise IranlifeError("--every-age goes with --cohort. A period table has every age already.")
    lives = _lives(source, wanted, spouse_gap is not None, cohort, pandemic, options)
    if factor is not None:
        lives = _with_factor(lives, mortality_factor(factor))
    first = int(age or 0)
    rows = _valued(lives, terms, first)
    if age is not None and age not in rows["age"]:
        youngest = lives.tables[0](0).ages[0]
        raise IranlifeError(
            "The table has no age {age}. It runs from {youngest} to {oldest}.",
            age=age,
            youngest=youngest,
            oldest=rows["age"][-1],
        )
    kind = "period"
    year_of_row = pl.col("year").cast(pl.Int32)
    if every_age:
        kind = "every-age"
        rows = _every_generation(lives, terms, first)
    elif cohort:
        kind = "cohort"
        year_of_row = year_of_row + (pl.col("age") - first)
    labels = {name: pl.lit(value) for name, value in lives.labels.items()}
    rows = rows.filter(pl.col("age") >= first).with_columns(interest=terms.interest, **labels)
    rows = rows.with_columns(pl.col("area", "sex").cast(pl.String), year=year_of_row)
    lines = basis_of(rows, terms, lives.facts, kind)
    found = Valuation(rows, pl.DataFrame(lines, ["part", "item", "text"], orient="row"))
    found.lines = lines
    return found


def annuity(source: Any, interest: float | str, **choices: Any) -> pl.DataFrame:
    """Actuarial values by single age, from a warehouse, the path of a life table, or a frame.

    `choices` are the options of `iranlife annuity`. `iranlife.annuities.valuation` gives the basis too.
    """
    return valuation(source, interest, **choices).values
