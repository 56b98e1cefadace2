"""Which completeness each table is corrected by, and what it fell back on."""

from dataclasses import dataclass, field

import polars as pl

from iranlife.schemas.correction_settings import TWO_CENSUS_METHODS
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.evidence import Evidence
from iranlife.transforms.corrections.gathering import gather_offers
from iranlife.transforms.corrections.offers import (
    KEY,
    LEAST_BELIEVABLE,
    OFFER,
)
from iranlife.transforms.corrections.pooling import COVERED
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.prepare.counts import summed, total
from iranlife.transforms.prepare.hierarchy import ancestry

# How far ln completeness is taken to vary between the parts of a country, where nothing tells.
_BETWEEN_AREAS = 0.1
_DOUBTFUL = 0.6
_share, _method, _note = pl.col("completeness"), pl.col("method"), pl.col("note")


@dataclass
class Chosen:
    """`applied` has an offer for each table, at most 1. `offers` are all that were made."""

    applied: pl.DataFrame
    offers: pl.DataFrame
    points: list[pl.DataFrame] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)

    def rows(self, tables: pl.DataFrame) -> pl.DataFrame:
        """For the completeness view: each table's offers, of which exactly one is used."""
        others = self.offers.join(self.applied, on=[*KEY, "method"], how="anti").join(
            tables, on=KEY, how="semi"
        )
        reach = (Z_95 * (pl.col("error") ** 2 + pl.col("shared") ** 2).sqrt()).clip(None, 5).exp()
        rows = pl.concat(
            [self.applied.with_columns(used=True), others.with_columns(used=False)], how="diagonal"
        )
        high = pl.when("used").then((_share * reach).clip(None, 1)).otherwise(_share * reach)
        ranged = rows.with_columns(
            low=pl.when(reach > 1).then(_share / reach), high=pl.when(reach > 1).then(high)
        )
        return ranged.sort(*KEY, "method")


def _best(places: pl.DataFrame, offers: pl.DataFrame, recipe: Recipe, areas: pl.DataFrame) -> pl.DataFrame:
    """For each sex of each place: its own estimate, else that of an area which holds it, else a given one."""
    settings = recipe.completeness
    wanted = _method.is_in([settings.method, "pooled", "given"]) & (_share >= LEAST_BELIEVABLE)
    if settings.parts == "pooled" and settings.method in TWO_CENSUS_METHODS:
        wanted &= (_method != settings.method) | ~pl.col("area").is_in(
            areas.drop_nulls("parent")["area"].implode()
        )
    believable = offers.filter(wanted).rename({"area": "ancestor", "sex": "of"})
    sexes = pl.DataFrame(
        {"sex": ["male", "female", "male", "female", "both"], "of": ["male", "female", *["both"] * 3]}
    )
    steps = pl.col("steps")
    best = (
        places.join(ancestry(areas), on="area")
        .join(believable, on=["ancestor", "year"])
        .join(sexes, on="of")
        .sort(
            _method == "given", -steps if settings.parts == "whole" else steps, pl.col("sex") != pl.col("of")
        )
        .unique(KEY, keep="first", maintain_order=True)
    )
    inherited = pl.format("Taken from {} as a whole ({}).", "ancestor", "method")
    return best.with_columns(
        method=pl.when(steps > 0).then(pl.lit("whole")).otherwise(_method),
        error=pl.when(steps > 0).then(_BETWEEN_AREAS).otherwise("error"),
        shared=pl.when(steps > 0)
        .then((pl.col("error") ** 2 + pl.col("shared") ** 2).sqrt())
        .otherwise("shared"),
        note=pl.concat_str(pl.when(steps > 0).then(inherited), _note, separator=" ", ignore_nulls=True),
    ).select(list(OFFER))


def _capped(best: pl.DataFrame) -> pl.DataFrame:
    above = _share > 1 + 1e-9
    reason = pl.format(
        "The {} estimate, {}, is above 1, so deaths from age 5 are as registered.", "method", _share.round(3)
    )
    return best.with_columns(
        completeness=_share.clip(None, 1),
        method=pl.when(above).then(pl.lit("as-registered")).otherwise(_method),
        note=pl.when(above).then(reason).when(_note != "").then(_note),
    )


def _combined(members: pl.DataFrame, method: str, note: str) -> pl.DataFrame:
    """The completeness of several populations together. `members` bear its keys and their own `deaths`."""
    corrected = pl.col("deaths") / _share
    weight = corrected / total(corrected)
    together = members.group_by(KEY).agg(
        completeness=(total("deaths") / total(corrected)).clip(None, 1),
        error=total(weight * pl.col("error")),
        shared=total(weight * pl.col("shared")),
    )
    return (
        together.filter(_share.is_finite())
        .with_columns(method=pl.lit(method), note=pl.lit(note))
        .select(list(OFFER))
    )


def _replaced(applied: pl.DataFrame, by: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([applied.join(by, on=KEY, how="anti"), by])


def _wholes_from_parts(applied: pl.DataFrame, sizes: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """Raking would undo estimates that were made part by part, unless the whole is their sum."""
    alone = ~_method.is_in(["pooled", "whole", "as-registered"])
    for _ in range(ancestry(areas).select(pl.col("steps").max()).item()):
        parts = applied.join(sizes, on=["area", "sex"]).join(areas.select("area", "parent"), on="area")
        parts = parts.with_columns(area="parent").join(
            sizes.select("area", "sex", whole="exposure"), on=["area", "sex"]
        )
        parts = parts.filter(
            (alone.any() & (pl.col("exposure").sum() >= COVERED * pl.col("whole").first())).over(KEY)
        )
        if parts.is_empty():
            break
        applied = _replaced(applied, _combined(parts, "parts", "From the completeness of the area's parts."))
    return applied


def choose_completeness(
    cells: pl.DataFrame, recipe: Recipe, areas: pl.DataFrame, evidence: Evidence, detail: bool = True
) -> Chosen:
    """Without `detail`, only the recipe's own method is fitted."""
    tables, method = cells.select(KEY).unique(maintain_order=True), recipe.completeness.method
    chosen = Chosen(pl.DataFrame(schema=OFFER), pl.DataFrame(schema=OFFER))
    if method == "none":
        return chosen
    basis = cells if evidence.basis is None or method not in TWO_CENSUS_METHODS else evidence.basis
    chosen.offers, chosen.points, chosen.findings = gather_offers(
        cells, basis, recipe.completeness, areas, evidence, detail
    )
    applied = _capped(_best(tables.select("area", "year").unique(), chosen.offers, recipe, areas))
    lacking = tables.join(applied, on=KEY, how="anti").with_columns(
        method=pl.lit("as-registered"),
        completeness=1.0,
        error=0.0,
        shared=0.0,
        note=pl.lit(_why_none(method)),
    )
    chosen.findings.append(finding(lacking, "no-completeness", "warning", _note))
    applied = pl.concat([applied, lacking.select(list(OFFER)).cast(OFFER)])
    sizes = summed(
        basis.filter(pl.col("age") >= 5).drop_nulls("deaths"), ["area", "sex"], ["deaths", "exposure"]
    )
    if recipe.consistency.areas:
        applied = _wholes_from_parts(applied, sizes, areas)
    sexes = (
        applied.filter(pl.col("sex") != "both")
        .join(lacking, on=KEY, how="anti")
        .join(sizes, on=["area", "sex"])
    )
    sexes = sexes.filter(pl.len().over("area", "year") == 2).with_columns(sex=pl.lit("both"))
    if method not in TWO_CENSUS_METHODS and not recipe.consistency.sexes:
        sexes = sexes.join(lacking, on=KEY, how="semi")
    borrowed = (
        f" Borrowed from {evidence.lender}." if evidence.lender and method in TWO_CENSUS_METHODS else ""
    )
    both = _combined(sexes, "sexes", f"From the completeness of each sex.{borrowed}")
    chosen.findings[-1] = chosen.findings[-1].join(both.cast({"year": pl.Int32}), on=KEY, how="anti")
    chosen.applied = _replaced(applied, both).join(tables, on=KEY, how="semi").sort(KEY)
    capped = chosen.applied.filter(method="as-registered").join(lacking, on=KEY, how="anti")
    chosen.findings.append(finding(capped, "completeness-above-one", "info", _note))
    doubtful = chosen.applied.filter(_share < _DOUBTFUL, ~_method.is_in(["given", "whole"])).with_columns(
        value=_share
    )
    rule, severity, reason = (
        ("unstable-population", "error", "More likely the population is not stable, and e0 is too low.")
        if method == "brass"
        else ("low-completeness", "warning", "So large a correction is unsure.")
    )
    chosen.findings.append(
        finding(doubtful, rule, severity, f"Under 60% of deaths are found to be registered. {reason}")
    )
    return chosen


def _why_none(method: str) -> str:
    needs = {
        "given": "no estimate was loaded for this area and year",
        "brass": "growth balance gave nothing believable",
    }
    lack = "no believable estimate came from two censuses, 4 to 15 years apart, with deaths near them"
    reason = needs.get(method, lack)
    return f"Deaths from age 5 are as registered, and the limits do not allow for those missed: {reason}."
