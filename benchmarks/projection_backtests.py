"""Population projections against later counts, beside two simple methods.

python benchmarks/projection_backtests.py WAREHOUSE COUNTRIES_FOLDER IRAN_POP_RDA

"No change in shares" carries the nation on at its last rate of growth, and keeps the share of it that each
area, age and sex has. Hamilton and Perry carry each cohort on at its last ratio of change, and the children
at their last ratio to women. Every method sees only the years up to the start.
"""

import sys
import warnings
from pathlib import Path

import complete_registers
import numpy as np
import polars as pl
import rdata
from complete_registers import KEYS, WHOLE
from model_validation import show

import iranlife
from iranlife.catalog.constants import bundled
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline.datasets import area_index
from iranlife.schemas.forecast_settings import Forecasting
from iranlife.schemas.projection_assumptions import Assumptions
from iranlife.transforms.results.population.projecting import Evidence, project_population

_MEASURES = {"population": "Total", "aged_65_plus": "65+"}
_STEP = 5
_TEHRAN, _ALBORZ, _YAZD, _SOUTH_KHORASAN = "IR-23", "IR-30", "IR-21", "IR-29"
_OTHER_NAMES = {
    "Ardebil": "Ardabil",
    "Chahar Mahaal and Bakhtiari": "Chaharmahal and Bakhtiari",
    "East Azarbayejan": "East Azerbaijan",
    "West Azarbayejan": "West Azerbaijan",
    "Khorasan-e-Razavi": "Razavi Khorasan",
    "Sistan and Baluchistan": "Sistan and Baluchestan",
    "Tehran 2006": "Tehran",
}


def in_fives(people: pl.DataFrame, year: int) -> tuple[list[str], np.ndarray]:
    """The areas, and their people: areas by women and men by five-year groups."""
    rows = people.filter(pl.col("area") != WHOLE, year=year)
    rows = (
        rows.group_by("area", "sex", pl.col("age") // _STEP)
        .agg(pl.col("exposure").sum())
        .sort("area", "sex", "age")
    )
    areas = rows["area"].unique(maintain_order=True).to_list()
    return areas, rows["exposure"].to_numpy().reshape(len(areas), 2, -1)


def summed_up(areas: list[str], people: np.ndarray) -> pl.DataFrame:
    old = people[..., 65 // _STEP :].sum(axis=(1, 2))
    return pl.DataFrame({"area": areas, "population": people.sum(axis=(1, 2)), "aged_65_plus": old})


def hamilton_perry(earlier: np.ndarray, later: np.ndarray, steps: int) -> np.ndarray:
    def older(people: np.ndarray) -> np.ndarray:
        return np.concatenate([people[..., :-2], people[..., -2:].sum(axis=-1, keepdims=True)], axis=-1)

    def women(people: np.ndarray) -> np.ndarray:
        return people[:, :1, 3:9].sum(axis=-1, keepdims=True)

    change = later[..., 1:] / older(earlier)
    children = later[..., :1] / women(later)
    people = later
    for _ in range(steps):
        people = np.concatenate([people[..., :1], older(people) * change], axis=-1)
        people[..., :1] = children * women(people)
    return people


def ours(rows: pl.DataFrame, last: int, births: dict, borrows: bool) -> pl.DataFrame:
    evidence = Evidence(
        rows, Forecasting(pandemic_years=()), bundled("long_run_pace"), borrows, WHOLE, births
    )
    return pl.concat(project_population(evidence, last, Assumptions()).totals)


def compared(people: pl.DataFrame, start: int, ahead: int, projected: pl.DataFrame) -> pl.DataFrame:
    areas, later = in_fives(people, start)
    earlier = in_fives(people, start - _STEP)[1]
    steps = ahead // _STEP
    methods = {
        "Ours": projected.filter(year=start + ahead),
        "No change in shares": summed_up(areas, later * (later.sum() / earlier.sum()) ** steps),
        "Hamilton-Perry": summed_up(areas, hamilton_perry(earlier, later, steps)),
    }
    found = pl.concat(
        (rows.with_columns(Method=pl.lit(name)) for name, rows in methods.items()), how="diagonal_relaxed"
    )
    return found.join(
        summed_up(*in_fives(people, start + ahead)), on="area", suffix="_true", maintain_order="left"
    )


def scored(found: pl.DataFrame) -> pl.DataFrame:
    scores = {}
    for name, label in _MEASURES.items():
        true = pl.col(f"{name}_true")
        scores[f"{label}: mean absolute error, %"] = (100 * (pl.col(name) / true - 1)).abs().mean()
        scores[f"{label}: mean error, %"] = (100 * (pl.col(name) / true - 1)).mean()
        scores[f"{label}: within the limits, %"] = 100 * true.is_between(f"{name}_low", f"{name}_high").mean()
    return (
        found.group_by("Method", maintain_order=True).agg(**scores).with_columns(pl.col(pl.Float64).round(1))
    )


def sweden(folder: Path) -> None:
    people = complete_registers.counts(folder / "sweden.csv")
    rows = complete_registers.tables(people)
    born = pl.read_csv(folder / "sweden_births.csv").group_by("year").agg(pl.col("births").sum())
    found: dict[int, list[pl.DataFrame]] = {10: [], 20: []}
    for start in range(1979, 2005, _STEP):
        births = {WHOLE: dict(born.filter(pl.col("year") <= start).rows())}
        projected = ours(rows.filter(pl.col("year").is_between(start - 14, start)), start + 20, births, False)
        for ahead, scores in found.items():
            if start + ahead in people["year"]:
                scores.append(compared(people, start, ahead, projected))
    for ahead, scores in found.items():
        show(f"Sweden's counties, {ahead} years ahead, from {len(scores)} starts", scored(pl.concat(scores)))


def iran_censuses(path: Path) -> pl.DataFrame:
    """On boundaries that did not change: Alborz is in Tehran, and Yazd and South Khorasan are together."""
    rows = rdata.read_rda(path)["iran_pop"]
    rows = rows[rows["nid"].isin([81290, 81291, 299134]) & ~rows["location"].str.startswith("Iran")]
    index = area_index(built_in_areas())
    joined = {_ALBORZ: _TEHRAN, _SOUTH_KHORASAN: _YAZD}
    codes = [index.code_of(_OTHER_NAMES.get(name, name)) for name in rows["location"]]
    people = pl.DataFrame(
        {
            "area": [joined.get(code, code) for code in codes],
            "sex": list(map(str, rows["sex"])),
            "year": rows["year"].to_numpy(int) - 621,
            "age": rows["age_start"].to_numpy(int),
            "exposure": rows["population"].to_numpy(float),
        }
    )
    people = people.filter(pl.col("age") < 999).with_columns(age=(pl.col("age") // _STEP * _STEP).clip(0, 80))
    people = pl.concat([people, people.with_columns(area=pl.lit(WHOLE))])
    return people.group_by(*KEYS, "age").agg(pl.col("exposure").sum()).sort(*KEYS, "age")


def iran(house: iranlife.Warehouse, path: Path) -> None:
    """The series does not reach back to 1385, so its death rates of 1390 serve both years."""
    people = iran_censuses(path)
    rates = house.sql(
        """SELECT _if(s.area = 'IR', $whole, s.area) AS area, s.sex, least(age // 5 * 5, 80)::BIGINT AS age,
            sum(ndx) / sum(nlx) AS nmx
        FROM series s JOIN life_tables USING (table_id) WHERE s.year = 1390 GROUP BY ALL""",
        whole=WHOLE,
    )
    counts = people.filter(pl.col("year") <= 1390).join(
        rates, on=["area", "sex", "age"], maintain_order="left"
    )
    parent = pl.when(pl.col("area") != WHOLE).then(pl.lit(WHOLE))
    rows = complete_registers.tables(
        counts.select(*KEYS, "age", "exposure", deaths=pl.col("nmx") * pl.col("exposure"), parent=parent)
    )
    show(
        "Iran's provinces in 1395, from 1385 and 1390",
        scored(compared(people, 1390, 5, ours(rows, 1395, {}, True))),
    )


def main(warehouse: str, countries: str, censuses: str) -> None:
    warnings.simplefilter("ignore")
    sweden(Path(countries))
    iran(iranlife.open(warehouse), Path(censuses))


if __name__ == "__main__":
    main(*sys.argv[1:])
