"""Iran's monthly deaths with a piece of one province taken out, or loaded in two parts.

python benchmarks/ragged_real.py WAREHOUSE FOLDER_OF_PUBLIC_FILES [gaps | parts]
"""

import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import iranlife
from iranlife.catalog.estimates import SOURCE
from iranlife.pipeline import recipes
from iranlife.pipeline.compute.recipe_inputs import Sources
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.load.coverage import refresh_periods
from iranlife.schemas.recipe import Limits
from iranlife.sql.connection import Database
from iranlife.sql.format import reading, writing
from iranlife.transforms.corrections.order import correct
from iranlife.transforms.results.corrections import e0_frame
from iranlife.transforms.results.recipe_tables import RecipeTables

TRIALS = 3
_OF = (
    "DELETE FROM raw_counts WHERE file_id IN (SELECT file_id FROM catalog_files WHERE dataset = '{dataset}')"
)
_DEATHS = _OF.replace("{dataset}", SOURCE) + " AND area = '{area}' AND year = {year}"
_PIECES = {
    "A month": _DEATHS + " AND month(period_start) = {month}",
    "A year": _DEATHS,
    "A sex in one year": _DEATHS + " AND sex = '{sex}'",
    "A census": _OF.replace("{dataset}", "census-{census}") + " AND area = '{area}'",
}
_MOVED = (pl.col("e0") - pl.col("e0_right")).abs()


class _UndoError(Exception):
    """Ends a transaction without keeping it."""


def _e0(db: Database, dataset: str) -> pl.DataFrame:
    recipe = recipes.find(db, "adjusted")[0].model_copy(update={"limits": Limits(method="none")})
    observed, inputs = Sources(Holdings(db), dataset, [recipe]).read()
    corrected = correct(observed, recipe, inputs)
    return e0_frame(corrected.final.keys, RecipeTables(corrected).e0)


def _gap_rows(path: Path, _: Path) -> Iterator[str]:
    random = np.random.default_rng(0)
    with reading(path) as db:
        whole = _e0(db, SOURCE)
    yield "| Taken out | Largest move in another province | In the nation |\n| --- | --- | --- |"
    for name, statement in _PIECES.items():
        moves = []
        for _trial in range(TRIALS):
            piece = {
                "area": f"IR-{random.integers(31):02}",
                "year": random.integers(1389, 1401),
                "month": random.integers(1, 13),
                "sex": random.choice(["male", "female"]),
                "census": random.choice([1390, 1395]),
            }
            with suppress(_UndoError), writing(path) as db:
                db.execute(statement.format(**piece))
                refresh_periods(db, SOURCE)
                both = whole.join(_e0(db, SOURCE), on=["area", "year", "sex"], how="left")
                raise _UndoError
            others = both.filter(pl.col("area") != piece["area"])
            assert not others["e0_right"].has_nulls()
            in_nation = pl.col("area") == "IR"
            moves.append(
                others.select(a=_MOVED.filter(~in_nation).max(), b=_MOVED.filter(in_nation).max()).row(0)
            )
        yield "| {} | {:.2f} | {:.2f} |".format(name, *np.max(moves, axis=0))


def _part_rows(path: Path, data: Path) -> Iterator[str]:
    rows = pl.read_csv(data / "iranprovs_mortality_monthly.csv").filter(pl.col("y") <= 1400)
    later = rows.filter(pl.col("y") > 1396)
    annual = later.group_by("y", "prov", "sex", "age_group").agg(deaths=pl.col("n").sum())
    house = iranlife.open(path)

    def load(frame: pl.DataFrame, dataset: str, **options: object) -> None:
        frame.write_csv(path.with_name("part.csv"))
        house.load(path.with_name("part.csv"), dataset, kind="deaths", **options)

    load(rows.filter(pl.col("y") <= 1396), "first", months="registry")
    yield "| 1397-1400 are loaded later | Mean move | Largest move |\n| --- | --- | --- |"
    for name, frame, options in (
        ("By month", later, {"months": "registry"}),
        ("By year", annual.rename({"y": "year"}), {}),
    ):
        load(frame, "later", continues="first", **options)
        with reading(path) as db:
            both = _e0(db, SOURCE).join(_e0(db, "first"), on=["area", "year", "sex"])
        assert both.height == 32 * 12 * 3
        yield "| {} | {:.3f} | {:.2f} |".format(name, *both.select(a=_MOVED.mean(), b=_MOVED.max()).row(0))
        house.remove("later")


if __name__ == "__main__":
    warnings.simplefilter("ignore", iranlife.IranlifeWarning)
    with TemporaryDirectory() as scratch:
        copy = Path(shutil.copy(sys.argv[1], scratch))
        for part, lines in {"gaps": _gap_rows, "parts": _part_rows}.items():
            if len(sys.argv) == 3 or part in sys.argv[3:]:
                for line in lines(copy, Path(sys.argv[2])):
                    print(line, flush=True)
