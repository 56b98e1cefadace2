"""A table's rows under what is said of them: labels, a scale, a length of time."""

import re
from math import log
from typing import NamedTuple

import polars as pl

from iranlife.catalog.intake.cells.labels import PEOPLE, PEOPLE_MEASURES, by_measure
from iranlife.catalog.intake.layout.source import Source
from iranlife.catalog.intake.layout.title_phrases import Remark
from iranlife.catalog.intake.layout.titles import label_of
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import join, said
from iranlife.schemas.periods import YEARS

RATES = ("nmx", "nqx", "npx")
# Ours: deaths a year for each person. It need only be right to a factor of thirty.
_USUAL_CRUDE_RATE = 0.007
_AGES_NOT_IN_YEARS = re.compile(
    r"(?i)\bages? (is |are )?(given )?(in |\()(completed )?(months|weeks|days)(?!,? (and|or|for))|"
    r"سن (به|بر ?حسب) (ماه|هفته|روز)"
)
_OF_THE_YOUNGEST = re.compile(r"(?i)infan|under|below|first year|زیر|نوزاد")


def _gives_field(rows: pl.DataFrame, source: Source, field: str) -> bool:
    """Whether the table itself, its name or an option gives the field."""
    layout = source.layout
    if field in {*layout.keys, *layout.headed, *source.stated}:
        return True
    if field == "year" and (source.options.year or "date" in rows.columns):
        return True
    if field == "area" and (source.options.area or set(AREA_FIELDS) & set(rows.columns)):
        return True
    return any(field in column.labels for column in layout.values)


def with_remarked_labels(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """A title speaks where the table does not, and gives way to --year and --area."""
    measures = rows["measure"].unique().drop_nulls().to_list()
    for field in ("sex", "year", "area", "detail", "cause"):
        labels = {measure: label_of(source.remarks, field, measure) for measure in measures}
        told = sorted(set(filter(None, labels.values())))
        if not told or _gives_field(rows, source, field):
            continue
        label = by_measure({**labels}, pl.String)
        if field in rows.columns:
            label = pl.coalesce(field, label)
        rows = rows.with_columns(label.alias(field))
        source.titled[field] = join(" and ", told)
    return rows


def _require_counts(source: Source, measure: str, remark: Remark) -> None:
    """`Deaths per 100,000` above a table of deaths, with no column of rates that it could mean."""
    layout = source.layout
    scale = source.options.scale
    rated = any(re.search(r"(?i)rate|ratio|per\b|percent|%|نرخ|میزان|درصد", c.header) for c in layout.unread)
    if rated or any(column.measure in RATES for column in layout.values) or "metric" in layout.keys:
        return
    if measure in PEOPLE_MEASURES and scale is None and remark.about:
        raise IranlifeError(
            "{sheet} says {text!r}, so its population may not be a count of people. "
            "If it is in thousands, give --scale 1000. If it is in persons, give --scale 1.",
            sheet=source.sheet,
            text=remark.text,
        )
    if measure not in PEOPLE_MEASURES and scale != 1:
        raise IranlifeError(
            "{sheet} says {text!r}, so its {measure} are rates or shares, and not counts. "
            "If they are death rates, read this file alone with --kind life-table.",
            sheet=source.sheet,
            text=remark.text,
            measure=measure,
        )


def _stated_scale(source: Source, measure: str, own: list[Remark]) -> Remark | None:
    """The first of the statements about a count that gives it a unit, such as thousands."""
    told = next((remark for remark in own if remark.scale), None)
    if told is None or told.scale is None:
        return None
    if told.scale < 1:
        _require_counts(source, measure, told)
        return None
    if source.options.scale is None:
        source.notes.append(
            said(
                "{sheet} says {text!r}, which is read as a scale of {scale:,.0f}.",
                sheet=source.sheet,
                text=told.text,
                scale=told.scale,
            )
        )
    return told


def _count_scales(source: Source, measure: str, alone: bool) -> tuple[float | None, float | None]:
    """The scale that is surely meant for a count, and one that may be. `alone` means with no population."""
    options = source.options
    is_people = measure in PEOPLE_MEASURES
    kin = PEOPLE_MEASURES if is_people else (measure,)
    own = [remark for remark in source.remarks if remark.about in (*kin, None)]
    told = _stated_scale(source, measure, own)
    stated = options.scale or (told.scale if told else None)
    nearby = next(filter(None, (remark.scale_nearby for remark in own)), None)
    if is_people:
        return stated, nearby
    if told and told.about:
        return stated, None
    if alone and options.scale and options.kind == measure:
        return stated, None
    if alone and source.several and not nearby:
        # Among several files, --scale is for the one with the population.
        return None, None
    return None, options.scale or nearby


def _rate_scale(source: Source, measure: str, largest: dict[str, float]) -> float | None:
    """Of two columns of rates, a scale is for those that cannot be right without it."""
    too_large = {name for name in RATES if largest.get(name, 0) > (2 if name == "nmx" else 1)}
    if too_large and measure not in too_large:
        return None
    told = (r.scale for r in source.remarks if r.scale and r.scale < 1 and (too_large or r.about == measure))
    return source.options.scale or next(told, None)


def with_scales(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """`value` in plain units. `may_scale` is a scale that the file's other figures must confirm."""
    options = source.options
    unscaled = pl.col("scale").is_null() | pl.lit(source.options.scale is not None)
    largest = dict(
        rows.drop_nulls("measure")
        .group_by("measure")
        .agg(pl.col("value").filter(unscaled).max().fill_null(0))
        .rows()
    )
    sure: dict[str, object] = {}
    maybe: dict[str, object] = {}
    for measure in largest:
        if measure in COUNTED:
            sure[measure], maybe[measure] = _count_scales(
                source, measure, not set(PEOPLE_MEASURES) & set(largest)
            )
        elif source.kind not in ("counts", "life-table", "standard") or measure == "logit":
            sure[measure] = options.scale
        elif measure in RATES and source.kind != "counts":
            sure[measure] = _rate_scale(source, measure, largest)
        elif measure in RATES:
            sure[measure] = next(
                (r.scale for r in source.remarks if r.scale and r.scale < 1 and largest[measure] > 1), None
            )
    ours = by_measure(sure, pl.Float64)
    own = pl.col("scale")
    # --scale overrules a header's own, but in a table of counts it is meant for the population.
    keep_their_own = []
    if source.kind == "counts" and options.kind != "deaths":
        keep_their_own = ["deaths", *RATES]
    overruled = ~pl.col("measure").is_in(keep_their_own)
    scale = pl.coalesce(pl.when(overruled & pl.lit(options.scale is not None)).then(ours), own, ours)
    rows = rows.with_columns(
        may_scale=pl.when(scale.is_null()).then(by_measure(maybe, pl.Float64)), scale=scale.fill_null(1.0)
    )
    if source.kind != "counts" or set(largest) - set(COUNTED):
        # A cell such as 12% has scaled itself.
        rows = rows.with_columns(
            scale=pl.when(pl.col("text").str.contains("[%٪]")).then(1.0).otherwise("scale")
        )
    return rows.with_columns(value=pl.col("value") * pl.col("scale"))


def with_confirmed_scales(rows: pl.DataFrame, notes: list[str], file: str) -> pl.DataFrame:
    """A scale of the population is that of the deaths too, if the death rate is impossible otherwise."""
    if not rows["may_scale"].count():
        return rows
    scale = pl.col("may_scale").fill_null(1.0)

    def distance(value: pl.Expr) -> float:
        usual = (
            value.filter(side).sum() / pl.struct("area", "year").filter(side).n_unique()
            for side in (~PEOPLE, PEOPLE)
        )
        events, people = rows.select(one.alias(str(at)) for at, one in enumerate(usual)).row(0)
        return abs(log(events / people / _USUAL_CRUDE_RATE)) if events > 0 and people > 0 else 0

    if distance(pl.col("value") * scale) > distance(pl.col("value")):
        return rows
    for measure, times in (
        rows.drop_nulls("may_scale").select("measure", "may_scale").unique().sort("measure").rows()
    ):
        if times != 1:
            notes.append(
                said(
                    "{file}: the scale of {times:,g} is applied to the {measure}.",
                    file=file,
                    times=times,
                    measure=measure,
                )
            )
    return rows.with_columns(pl.col("value", "scale") * scale)


def _require_exposure_in_years(source: Source) -> None:
    layout = source.layout
    headers = [column.header for column in (*layout.values, *layout.unread) if column.measure != "deaths"]
    for text in (*headers, *(remark.text for remark in source.remarks if remark.about == "exposure")):
        unit = re.search(r"(?i)(?:person.?|نفر.?|exposure\W+(?:in )?)(month|week|day|ماه|روز)", text)
        if unit and source.options.scale is None:
            scale = {"month": 1 / 12, "ماه": 1 / 12, "week": 7 / 365.25}.get(unit[1].casefold(), 1 / 365.25)
            raise IranlifeError(
                "{sheet} says {text!r}, so the exposure is not in years. Give --scale {scale:.7f}.",
                sheet=source.sheet,
                text=text,
                scale=scale,
            )


def _require_ages_in_years(source: Source) -> None:
    if "age_unit" in source.layout.keys:
        return
    for remark in source.remarks:
        of_all_ages = remark.titled or (remark.aside and not _OF_THE_YOUNGEST.search(remark.text))
        if of_all_ages and _AGES_NOT_IN_YEARS.search(remark.text):
            raise IranlifeError(
                "{sheet} says {text!r}, and a table needs ages in years.",
                sheet=source.sheet,
                text=remark.text,
            )


def _require_whole_years(rows: pl.DataFrame, source: Source) -> None:
    events = rows.filter(~PEOPLE, pl.col("unit") == "year", pl.col("measure").is_in([*COUNTED, "ndx"]))
    annual = events["measure"].unique()
    for remark in source.remarks:
        if remark.part_year and len(annual) and (remark.about in (None, *annual) or remark.titled):
            raise IranlifeError(
                "{sheet} says {text!r}, which is part of a year. A life table needs the deaths of a whole "
                "year. Give the file a month or quarter column, or take those words out if they are wrong.",
                sheet=source.sheet,
                text=remark.text,
            )


def _run_of_years(remarks: list[Remark]) -> Remark | None:
    """The remark that gives the deaths several years. A footnote's must hold the year that a title gives."""
    dated = [(r, parse_year(r.labels["year"])) for r in remarks if "year" in r.labels]
    titled = [span.year for remark, span in dated if remark.titled and span.years == 1]
    for remark, span in dated:
        elsewhere = remark.aside and any(abs(year - span.year) > span.years / 2 for year in titled)
        if remark.about in (None, "deaths") and span.years > 1 and not elsewhere:
            return remark
    return None


class _DeathYears(NamedTuple):
    """The years that the deaths cover, if known, and the words that leave them in doubt, if any do."""

    years: float | None = None
    doubt: str | None = None


def _from_run_of_years(remarks: list[Remark], has_population: bool) -> _DeathYears:
    """A title such as `Deaths, 2015-2017`. It is unclear if the population has the same years."""
    run = _run_of_years(remarks)
    if run is None:
        return _DeathYears()
    theirs = [remark for remark in remarks if remark.about in (None, "population")]
    same_years = any(remark.labels.get("year") == run.labels["year"] for remark in theirs)
    unclear = has_population and same_years and not any(remark.mean for remark in theirs)
    return _DeathYears(parse_year(run.labels["year"]).years, run.text if unclear else None)


def _from_titles(rows: pl.DataFrame, source: Source, told: Remark | None) -> _DeathYears:
    """`told` is the statement that gives a number of years, if there is one."""
    layout = source.layout
    by_row = "year" in {*layout.keys, *layout.headed}
    by_column = any("year" in one.labels for one in layout.values if one.measure not in PEOPLE_MEASURES)
    if told is None:
        if by_row or by_column:
            return _DeathYears()
        return _from_run_of_years(source.remarks, "population" in rows["measure"])
    several_columns = by_column and rows.filter(~PEOPLE, YEARS == 1)["year"].n_unique() > 1
    several_rows = by_row and rows["year"].n_unique() > 1
    if told.years != 1 and (several_columns or several_rows):
        return _DeathYears(doubt=told.text)
    return _DeathYears(told.years)


def _death_years(rows: pl.DataFrame, source: Source) -> _DeathYears:
    if source.options.death_years:
        return _DeathYears(source.options.death_years)
    told = next((remark for remark in source.remarks if remark.years), None)
    found = _from_titles(rows, source, told)
    if "exposure" not in rows["measure"]:
        return found
    if told is None or told.years == 1:
        return _DeathYears()
    # Person-years are those of the deaths' period, where that is named.
    named = rows.select((YEARS.filter(pl.col("measure") == "exposure") == (found.years or 0)).all()).item()
    return _DeathYears() if named else _DeathYears(doubt=told.text)


def _with_day_of_count(rows: pl.DataFrame, remarks: list[Remark]) -> pl.DataFrame:
    """A population of 1 January or 31 December."""
    days = [remark.day for remark in remarks if remark.day and remark.about in (None, "population")]
    if not days:
        return rows
    gregorian = (pl.col("measure") == "population") & (pl.col("period_start").dt.month() == 1)
    return rows.with_columns(
        counted_on=pl.coalesce("counted_on", pl.when(gregorian).then(f"period_{days[0]}"))
    )


def with_times(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """Adds `death_years` and `doubt`, as in _DeathYears, and the day on which a population was counted."""
    _require_exposure_in_years(source)
    _require_ages_in_years(source)
    _require_whole_years(rows, source)
    rows = _with_day_of_count(rows, source.remarks)
    years, doubt = _death_years(rows, source)
    return rows.with_columns(death_years=pl.lit(years, pl.Float64), doubt=pl.lit(doubt, pl.String))
