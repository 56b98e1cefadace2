"""Deaths and the people they are divided by must match: in unit, period, sex, cause and territory.

These take counts as they are stored, so they serve one file and several alike. The constants are ours.
"""

import polars as pl

from iranlife.catalog.intake.checks.last_groups import require_true_ages
from iranlife.catalog.intake.layout.title_phrases import CAUSE, people_in
from iranlife.catalog.intake.refusals import Refusal, remedy, rereading
from iranlife.catalog.intake.vocabulary import OTHER_WORDS
from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import said
from iranlife.schemas.periods import YEARS
from iranlife.schemas.text import words

IS_DEATHS = pl.col("measure") == "deaths"
IS_POPULATION = pl.col("measure") == "population"
IN_THOUSANDS = remedy(said("If the population is in thousands"), scale=1000)
_BOTH = ("deaths", "population", "exposure")
# Crude death rates, of all ages together, that only a wrong unit gives.
_LOWEST_CRUDE = 4e-5
_HIGHEST_CRUDE = 0.5
# Fewer named diseases than this are not all the causes of death.
_FEWEST_CAUSES = 6


def beside_people(counts: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """The `deaths` and the `population` of each cell that has both, and the `years` of the deaths' period."""
    value = pl.col("value").sum()
    deaths = (
        counts.filter(IS_DEATHS, unit="year")
        .group_by(by)
        .agg(deaths=value, years=YEARS.max(), days=pl.col("days").max())
    )
    people = counts.filter(IS_POPULATION).group_by(by).agg(population=value / pl.col("counted_on").n_unique())
    return deaths.join(people, on=by, nulls_equal=True)


def partial_causes(causes: pl.Series) -> list[str]:
    """The causes, where they cannot be all that there are."""
    named = causes.unique().sort().to_list()
    if None in named or any(OTHER_WORDS & set(words(cause)) for cause in named[:50] if len(named) > 1):
        return []
    specific = all(CAUSE.search(cause) or cause[1:3].isdecimal() for cause in named[:_FEWEST_CAUSES])
    if len(named) == 1 or (len(named) < _FEWEST_CAUSES and specific):
        return named
    return []


def require_all_causes(causes: pl.Series, file: str) -> None:
    named = partial_causes(causes)
    if len(named) == 1 and not (CAUSE.search(named[0]) or named[0][1:3].isdecimal()):
        raise Refusal(
            "one-cause",
            said(
                "{file}: the deaths are of the cause {cause!r} alone, and a life table needs the deaths"
                " of all causes.",
                file=file,
                cause=named[0],
            ),
            remedies=[
                remedy(said("Only if that label means all causes"), values={"cause": {named[0]: "total"}})
            ],
            fields=["cause"],
        )
    if named:
        raise Refusal(
            "one-cause",
            said(
                "{file}: the deaths are of {labels} alone, and a life table needs the deaths of all causes.",
                file=file,
                labels=listing(map(repr, named)),
            ),
            fields=["cause"],
        )


def require_like_parts(counts: pl.DataFrame, file: str) -> None:
    """Urban deaths over everyone's population would give rates far too low."""
    labels = counts["detail"].drop_nulls().unique()
    if labels.is_empty():
        return
    part = pl.col("detail").replace({label: people_in(label) or label for label in labels})
    groups = counts.filter(IS_DEATHS | IS_POPULATION).group_by("measure", "area", "year")
    sides = groups.agg(part=pl.when(part.n_unique() == 1).then(part.first()), label=pl.col("detail").first())
    # A file that names no area or no year goes with any.
    by = [name for name, blank in (("area", ""), ("year", 0)) if blank not in sides[name]] or pl.lit(0)
    unlike = (pl.col("part").n_unique() > 1) & (pl.col("measure").n_unique() > 1)
    wrong = sides.filter(unlike.over(by)).drop_nulls("part").sort("measure")
    if wrong.height:
        measure, label = wrong["measure", "label"].row(0)
        raise Refusal(
            "other-people",
            said(
                "{file}: the {measure} are of {label!r} alone, but the rest of the table is not. Give "
                "the deaths and the population of the same people.",
                file=file,
                measure=measure,
                label=label,
            ),
            remedies=[remedy(said("To read only that part of both"), where={"detail": label})],
            fields=["detail"],
            otherwise="",
        )


def require_like_units(counts: pl.DataFrame, file: str, bare: bool) -> None:
    """With `bare` ages, also that they start their groups and that the last is open."""
    cells = beside_people(counts.drop_nulls("age"), ["area", "year", "sex", "age", "n"])
    years = pl.coalesce(pl.col("days") / DAYS_A_YEAR, "years")
    ages = cells.group_by("age", "n").agg(
        pl.col("deaths").sum(), population=(pl.col("population") * years).sum()
    )
    ages = (
        ages.filter(pl.col("population") > 0)
        .sort("age")
        .with_columns(rate=pl.col("deaths") / pl.col("population"))
    )
    if ages.height < 3 or ages["age"][0] >= 60 or not ages["deaths"].sum():
        return
    deaths = float(ages["deaths"].sum())
    people = float(ages["population"].sum())
    if ages["age"][-1] >= 60 and deaths > _HIGHEST_CRUDE * people:
        if ages["rate"][-1] < ages["rate"][ages.height // 3]:
            raise Refusal(
                "unlike-units",
                said("{file}: the deaths exceed the population.", file=file),
                remedies=[
                    rereading(
                        said("If the two columns are exchanged"), deaths="population", population="deaths"
                    )
                ],
                fields=_BOTH,
            )
        if round(people / cells.select("area", "year", "sex").n_unique(), 1) in (1, 50, 100):
            raise Refusal(
                "not-counts",
                said(
                    "{file}: the population adds up to 1 or 100, so it seems to hold shares. A life table "
                    "needs counts.",
                    file=file,
                ),
                fields=["population"],
            )
        raise Refusal(
            "unlike-units",
            said("{file}: the deaths are over half the population.", file=file),
            remedies=[IN_THOUSANDS],
            fields=_BOTH,
        )
    if ages["age"][-1] >= 60 and deaths < _LOWEST_CRUDE * people:
        raise Refusal(
            "unlike-units",
            said(
                "{file}: {deaths:,.0f} deaths are too few for {people:,.0f} people, so the two are not "
                "in the same unit.",
                file=file,
                deaths=deaths,
                people=people,
            ),
            remedies=[rereading(said("If the deaths are in thousands"), deaths="deaths (thousands)")],
            fields=_BOTH,
        )
    if bare and ages["age"].is_unique().all():
        require_true_ages(ages, file)
