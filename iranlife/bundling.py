"""In a checkout, writes the bundled estimates again, and their checksums in the descriptor.

python -m iranlife.bundling FOLDER_OF_PUBLIC_FILES_OR_WAREHOUSE
"""

import json
import re
import sys
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from iranlife.catalog.estimates import DATASET, FILE, RECIPE, SOURCE, packed
from iranlife.pipeline.compute.bundled_history import LESSONS, history_frames, lessons_frame
from iranlife.pipeline.compute.estimates import CONTRACTS
from iranlife.pipeline.compute.recipe_tables import sources_of
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.recipes import built_in, find
from iranlife.schemas.errors import IranlifeError
from iranlife.sql.format import reading
from iranlife.transforms.corrections.order import correct
from iranlife.transforms.results.ranks import draws_of
from iranlife.warehouse import Warehouse

_DESCRIPTOR = FILE.parents[1] / f"datasets/{DATASET}.toml"
# Deaths and exposure are in no query, and an excess is counted only for whole years, to three digits.
_COUNTS = ", ".join(
    f"_if(unit = 'month', NULL, round({name}, (2 - floor(log10(abs({name}) + 1)))::INTEGER)) AS {name}"
    for name in ("excess", "excess_low", "excess_high")
)
_BY_TABLE = "ORDER BY split_part(table_id, '/', 3), split_part(table_id, '/', 5), table_id"
_QUERIES = {
    "result_tables": f"SELECT * FROM rows {_BY_TABLE}",
    "result_table_rows": f"""SELECT table_id, age, nmx, nax, ex_low, ex_high, rate_origin
        FROM rows {_BY_TABLE}, age""",
    "result_group_tables": f"SELECT * EXCLUDE (e0_draws) FROM rows {_BY_TABLE}",
    "result_group_rows": f"SELECT table_id, age, nmx, nax FROM rows {_BY_TABLE}, age",
    "result_completeness": "FROM rows WHERE used ORDER BY area, sex, year",
    "result_findings": """FROM rows WHERE severity = 'warning' AND rule IN ('break', 'burst-kept')
        ORDER BY ALL""",
    "result_excess": f"""SELECT * EXCLUDE (deaths, expected_deaths) REPLACE ({_COUNTS}) FROM rows
        WHERE unit <> 'month' OR age IS NULL ORDER BY unit, age, area, sex, year_from, month_from""",
}
DECIMALS = {
    "nmx": 8,
    "rate": 6,
    "people": 0,
    **dict.fromkeys(("value", "reference"), 5),
    **dict.fromkeys(("level_ratio", "corrected"), 3),
    "nax": 4,
    **dict.fromkeys(("e0", "completeness", "low", "high"), 4),
    **dict.fromkeys(("ex_low", "ex_high", "e0_low", "e0_high"), 3),
    **dict.fromkeys(("excess_percent", "excess_percent_low", "excess_percent_high"), 1),
    **dict.fromkeys(("excess", "excess_low", "excess_high", "standardised_rate", "expected_rate"), 0),
    **dict.fromkeys(("excess_rate_low", "excess_rate_high"), 0),
}


def stored_frames(house: Warehouse, dataset: str) -> dict[str, pl.DataFrame]:
    """The part of a dataset's results that is bundled, under the name of the estimates."""
    frames = {}
    for name in (contract.name for contract in CONTRACTS):
        rows = house.sql(
            f"""WITH rows AS (SELECT * EXCLUDE (run_id) FROM {name} WHERE run_id IN (
                SELECT run_id FROM result_runs WHERE dataset = $dataset AND recipe = $recipe))
            {_QUERIES.get(name, "FROM rows ORDER BY ALL")}""",
            dataset=dataset,
            recipe=RECIPE,
        )
        frames[name] = rows.with_columns(pl.col("^table_id$").str.replace(dataset, DATASET, literal=True))
    return frames


def frames_for_later_years(house: Warehouse) -> dict[str, pl.DataFrame]:
    """What the years that continue the register need, where its files are not loaded."""
    with reading(house.path) as db:
        sources = sources_of(Holdings(db), SOURCE, find(db, RECIPE)[0])
        if sources.chosen.later:
            raise IranlifeError("The estimates must be made from the public files alone.")
        observed, given = sources.read()
        recipe, *others = sources.recipes
        inputs = {name: replace(given, learnt={}) for name in ("", *recipe.alternatives)}
        corrected = correct(observed, recipe, inputs[""])
        for name, other in zip(recipe.alternatives, others, strict=True):
            correct(observed, other, inputs[name], corrected)
        lessons = lessons_frame({name: one.learnt for name, one in inputs.items()})
        return history_frames(corrected, given) | {LESSONS: lessons}


def made_from(house: Warehouse) -> list[str]:
    """The checksum and name of the recipe, and of each file that it read."""
    files = house.sql(
        "SELECT DISTINCT file, sha256 FROM lineage WHERE dataset = $dataset AND recipe = $recipe ORDER BY 1",
        dataset=SOURCE,
        recipe=RECIPE,
    )
    recipe = f"{RECIPE}.toml", sha256(built_in()[RECIPE].encode()).hexdigest()
    return [f"{checksum}  {name}" for name, checksum in (recipe, *files.rows())]


def write(house: Warehouse) -> None:
    lacking = """SELECT DISTINCT dataset FROM datasets WHERE status <> 'loaded' AND (dataset = $source
        OR dataset IN (SELECT input_dataset FROM result_run_inputs WHERE run_id = $run))"""
    if names := house.sql(lacking, source=SOURCE, run=f"tables/{SOURCE}/{RECIPE}")["dataset"].to_list():
        raise IranlifeError("The estimates need all the files of {names}.", names=", ".join(sorted(names)))
    frames = stored_frames(house, SOURCE)
    tables = frames["result_tables"]
    e0 = dict(house.sql("SELECT table_id, e0 FROM life_expectancy").rows())
    own = pl.Series([e0[name.replace(DATASET, SOURCE)] for name in tables["table_id"]]).to_numpy()
    frames["result_tables"] = tables.drop("e0_draws")
    content = packed(frames | frames_for_later_years(house), DECIMALS, draws_of(tables) - own[:, None])
    text = _DESCRIPTOR.read_text(encoding="utf-8")
    text = re.sub(r"(?s)made_from = \[.*?\]", f"made_from = {json.dumps(made_from(house), indent=4)}", text)
    FILE.write_bytes(content)
    pinned = re.sub(r'sha256 = "\w*"', f'sha256 = "{sha256(content).hexdigest()}"', text)
    _DESCRIPTOR.write_text(pinned, encoding="utf-8", newline="\n")


def main(source: Path) -> None:
    with TemporaryDirectory(prefix="iranlife-") as scratch:
        house = Warehouse(Path(scratch, "iranlife.duckdb") if source.is_dir() else source)
        if source.is_dir():
            house.build(source)
        else:
            house.compute(RECIPE)
        write(house)
    sys.stderr.write(f"Wrote {FILE.stat().st_size:,} bytes to {FILE}.\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
