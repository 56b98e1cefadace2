"""The steps that read a dataset's causes of death, and that set them beside each recipe's life tables."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.catalog.cause_lists import built_in_list, groups_of, persian_names, reference_life_table
from iranlife.catalog.constants import bundled
from iranlife.pipeline import datasets
from iranlife.pipeline.compute.counties import with_residence
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.cause_tables import CAUSE_CODES, CAUSES, PREMATURE_NCD
from iranlife.schemas.causes import PERSIAN_OF_LEFT_OVER, CauseList, Causes
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import FINDINGS
from iranlife.sql.connection import Database
from iranlife.transforms.diagnosis.findings import findings_of
from iranlife.transforms.prepare.cause_codes import Labels
from iranlife.transforms.prepare.cause_counts import CauseDeaths
from iranlife.transforms.results.causes import CauseTables, Found, Standards, with_sources

TABLE_RUNS = """SELECT DISTINCT run_id, dataset FROM result_runs JOIN result_tables USING (run_id)
WHERE recipe = $name ORDER BY 1"""
_LABELS = """SELECT cause, sum(deaths::DECIMAL(18, 6))::DOUBLE FROM registrations
WHERE list_contains($names::VARCHAR[], dataset) AND cause IS NOT NULL GROUP BY cause"""
_TABLES = """SELECT table_id, area, year, sex, closure, NULL AS residence
FROM result_tables WHERE run_id = $run_id
UNION ALL SELECT table_id, area, year, sex, closure, residence FROM result_residence_tables
WHERE run_id = $run_id AND area NOT IN (SELECT area FROM catalog_areas WHERE area_type = 'county')"""
_COLUMNS = "run_id, table_id, age, nmx, nqx, nax, lx, ndx, nlx, tx, ex, ex_low, ex_high, deaths, exposure"
_ROWS = f"""SELECT * EXCLUDE (run_id) FROM (
    SELECT {_COLUMNS} FROM result_table_rows UNION ALL SELECT {_COLUMNS} FROM result_residence_rows
) WHERE run_id = $run_id AND table_id IN (SELECT unnest($tables::VARCHAR[])) ORDER BY table_id, age"""
_JOINED = "SELECT area, year, county FROM result_county_parts WHERE run_id = $run_id"
# Single ages go to the start of their group at once, so that millions of records become far fewer rows.
_DEATHS = """
WITH labels AS (
    SELECT unnest($causes::VARCHAR[]) AS cause, unnest($kinds::INTEGER[]) AS kind,
        unnest($unusable_kinds::INTEGER[]) AS unusable_kind, unnest($only_sexes::VARCHAR[]) AS only_sex,
        unnest($youngest::INTEGER[]) AS youngest, unnest($oldest::INTEGER[]) AS oldest
)
SELECT area, year, sex, detail,
    _if(r.n = 1, ($starts::INTEGER[])[r.age + 1], r.age) AS age, r.n,
    _if(_impossible(sex, r.age, r.n, only_sex, youngest, oldest) IS NULL, labels.kind, unusable_kind) AS kind,
    sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths
FROM registrations r LEFT JOIN labels USING (cause)
WHERE list_contains($names::VARCHAR[], dataset) GROUP BY ALL ORDER BY ALL"""


def _labels(db: Database, *names: str) -> Labels:
    return Labels(dict(db.rows(_LABELS, names=list(names))))


def _codes(db: Database, dataset: str) -> Results:
    labels = _labels(db, dataset)
    rows = labels.checks()
    if labels.coded:
        chapters = groups_of("chapters")
        names = pl.Series(labels.groups_in(CauseList("chapters", chapters)), dtype=pl.String)
        numbers = {chapter.cause: chapter.number for chapter in chapters}
        rows = rows.with_columns(
            chapter=names.replace_strict(numbers, default=None),
            chapter_name=names,
            chapter_name_fa=names.replace_strict(persian_names() | PERSIAN_OF_LEFT_OVER, default=None),
        )
    yield CAUSE_CODES, rows


def require_codes(db: Database, dataset: str) -> None:
    if not _labels(db, dataset).coded:
        raise IranlifeError(
            "The causes of {dataset} are not ICD-10 codes, so a list of codes cannot group them.",
            dataset=dataset,
        )


def _cause_list(settings: Causes) -> CauseList | None:
    return settings.own_list or (None if settings.list == "as-loaded" else built_in_list(settings.list))


def deaths_by_kind(db: Database, names: Sequence[str], settings: Causes, ages: Sequence[int]) -> CauseDeaths:
    """`ages` are all those at which a group of any table starts."""
    labels = _labels(db, *names)
    named = labels.grouped(_cause_list(settings), settings.most, persian_names())
    rows = named.join(labels.checks(), on="cause", maintain_order="left").with_columns(
        ncd=pl.Series(labels.are_ncd() or [None] * named.height, dtype=pl.Boolean),
        usable=pl.col("fault").is_null(),
    )
    what = ["name", "name_fa", "ncd", "usable"]
    confined = rows.filter(pl.any_horizontal(pl.col("only_sex", "youngest").is_not_null()))
    kinds = pl.concat([rows, confined.with_columns(usable=False)]).select(what).unique().sort(what)
    numbered = partial(
        pl.DataFrame.join,
        other=kinds.with_row_index("kind"),
        on=what,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
    deaths = db.frame(
        _DEATHS,
        names=list(names),
        causes=rows["cause"].to_list(),
        kinds=numbered(rows)["kind"].to_list(),
        unusable_kinds=numbered(rows.with_columns(usable=False))["kind"].to_list(),
        only_sexes=rows["only_sex"].to_list(),
        youngest=rows["youngest"].to_list(),
        oldest=rows["oldest"].to_list(),
        starts=[max((start for start in ages if start <= age), default=age) for age in range(200)],
    )
    return CauseDeaths(with_residence(deaths), kinds)


def sources_of_causes(held: Holdings, dataset: str, recipe: Recipe) -> list[str]:
    """The dataset that the recipe names, or else those of the register that have causes."""
    named = [recipe.causes.dataset] if recipe.causes.dataset else [dataset, *held.continuations(dataset)]
    return [name for name in named if name in held.with_causes]


def _tables(db: Database, run_id: str, recipe: Recipe) -> pl.DataFrame:
    """With the first and last year of each."""
    year = pl.col("year")
    return db.frame(_TABLES, run_id=run_id).with_columns(
        first=year.replace({pool.middle: pool.first for pool in recipe.pooling.pools}),
        last=year.replace({pool.middle: pool.last for pool in recipe.pooling.pools}),
    )


def by_cause(
    db: Database, run_id: str, sources: Sequence[str], recipe: Recipe, wanted: Sequence[str] | None = None
) -> Iterator[Found]:
    """For a run's tables, or those of them that are `wanted`."""
    tables = _tables(db, run_id, recipe)
    if wanted is not None:
        tables = tables.filter(pl.col("table_id").is_in(list(wanted)))
    ages = db.column("SELECT DISTINCT age FROM result_table_rows WHERE run_id = $run_id", run_id=run_id)
    deaths = deaths_by_kind(db, sources, recipe.causes, ages)
    joined = deaths.rows.join(
        db.frame(_JOINED, run_id=run_id), on=["area", "year"], how="left", maintain_order="left"
    )
    deaths = deaths._replace(rows=joined.with_columns(area=pl.coalesce("county", "area")).drop("county"))
    areas = datasets.areas(db)
    tables = with_sources(tables, deaths, areas, own=recipe.causes.dataset is None)
    standards = Standards(bundled("who_standard_population"), reference_life_table())
    rows = db.frame(_ROWS, run_id=run_id, tables=tables["table_id"].to_list())
    return CauseTables(deaths, areas, standards, recipe.causes.ill_defined == "shared").of(tables, rows)


def _stored(db: Database, run_id: str, sources: Sequence[str], recipe: Recipe) -> Results:
    made = set[str]()
    source = pl.lit(", ".join(sources))
    for causes, ncd in by_cause(db, run_id, sources, recipe):
        made.update(causes["table_id"].unique())
        yield CAUSES, causes.with_columns(cause_dataset=source)
        yield PREMATURE_NCD, ncd.with_columns(cause_dataset=source) if ncd.height else ncd
    tables = db.frame(_TABLES, run_id=run_id).filter(pl.col("residence").is_null())
    missed = tables.filter(~pl.col("table_id").is_in(list(made))).sort("table_id")
    yield FINDINGS, findings_of(missed, "no-causes", dataset=source)


def require_causes(held: Holdings, recipe: Recipe) -> None:
    """The dataset that the recipe names under [causes] must hold causes."""
    named = recipe.causes.dataset
    if named is None or named in held.with_causes:
        return
    held.require_known([named], recipe)
    raise IranlifeError(
        "The recipe {recipe} takes causes from {dataset}, which holds none.",
        recipe=recipe.name,
        dataset=named,
    )


def cause_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterator[Step]:
    db = held.db
    for dataset in sorted(held.with_causes):
        yield Step("cause-codes", dataset, None, partial(_codes, db, dataset), [(dataset, "causes")])
    for recipe in recipes:
        require_causes(held, recipe)
        for run_id, dataset in db.rows(TABLE_RUNS, name=recipe.name):
            if sources := sources_of_causes(held, dataset, recipe):
                compute = partial(_stored, db, run_id, sources, recipe)
                inputs = [(name, "causes") for name in sources]
                yield Step(
                    "causes", dataset, recipe.name, compute, inputs, recipe.causes.model_dump(), [run_id]
                )
