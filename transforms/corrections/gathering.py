"""The offers of completeness that a recipe's method calls for."""

import polars as pl

from iranlife.schemas.correction_settings import TWO_CENSUS_METHODS, Completeness
from iranlife.schemas.errors import IranlifeError
from iranlife.transforms.corrections.evidence import Evidence
from iranlife.transforms.corrections.intercensal import intercensal
from iranlife.transforms.corrections.offers import (
    KEY,
    OFFER,
    Found,
    brass_offers,
    by_year,
    given_offers,
    two_census_offers,
)
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.prepare.observed import TABLE
from iranlife.transforms.prepare.stacks import stacks


def _two_census(
    basis: pl.DataFrame, settings: Completeness, areas: pl.DataFrame, evidence: Evidence, detail: bool
) -> tuple[list[Found], list[pl.DataFrame]]:
    """The offers of each pair of censuses, and findings for those that could not be fitted."""
    spans, fits = (
        (settings.decline, settings.years, settings.open_age, settings.youngest),
        settings.model_dump_json(),
    )
    if spans not in evidence.fits and evidence.censuses is not None:
        evidence.fits[spans] = intercensal(basis, evidence.censuses, evidence.migration, settings)
    if (fits, True) not in evidence.fits and (fits, detail) not in evidence.fits:
        found, refused = evidence.fits[fits, detail] = [], []
        for span in evidence.fits.get(spans, ()):
            try:
                found.append(two_census_offers(span, settings, areas, detail))
            except IranlifeError as error:
                refused.append(finding(span.stack.keys, "completeness-not-fitted", "warning", str(error)))
    found, refused = evidence.fits.get((fits, True)) or evidence.fits[fits, detail]
    return found, refused


def gather_offers(
    cells: pl.DataFrame,
    basis: pl.DataFrame,
    settings: Completeness,
    areas: pl.DataFrame,
    evidence: Evidence,
    detail: bool,
) -> tuple[pl.DataFrame, list[pl.DataFrame], list[pl.DataFrame]]:
    """The offers for the years of `cells`, their points, and findings on what could not be fitted."""
    found, findings = list[Found](), list[pl.DataFrame]()
    tables = cells.select(TABLE).unique()
    if settings.method == "brass":
        for stack in stacks(
            cells.filter(pl.col("unreported") <= settings.younger[0]), TABLE, ["deaths", "exposure"]
        ):
            try:
                found.append(brass_offers(stack, settings))
            except IranlifeError as error:
                findings.append(finding(stack.keys, "completeness-not-fitted", "warning", str(error)))
    elif settings.method in TWO_CENSUS_METHODS:
        found, refused = _two_census(basis, settings, areas, evidence, detail)
        findings += refused
        found = [by_year(found, tables)] if found else []
    offers = [offered for offered, _ in found]
    if evidence.lender and settings.method in TWO_CENSUS_METHODS:
        offers = [
            frame.with_columns(note=pl.col("note") + f" Borrowed from {evidence.lender}.") for frame in offers
        ]
    if settings.values:
        stated = pl.DataFrame({"sex": list(settings.values), "completeness": list(settings.values.values())})
        stated = tables.select("area", "year").unique().join(stated, how="cross")
        offers.append(
            stated.with_columns(
                method=pl.lit("given"), error=0.0, shared=0.0, note=pl.lit("Given by the recipe.")
            )
        )
    elif evidence.completeness is not None:
        offers.append(given_offers(tables, evidence.completeness))
    typed = [pl.DataFrame(schema=OFFER), *(frame.select(list(OFFER)).cast(OFFER) for frame in offers)]
    return pl.concat(typed), [points.join(tables, on=KEY, how="semi") for _, points in found], findings
