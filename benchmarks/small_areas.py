"""County tables, urban and rural tables and causes, where the truth is known.

python benchmarks/small_areas.py WAREHOUSE COUNTRIES

WAREHOUSE has the censuses. COUNTRIES is a folder with denmark.csv and denmark_official_e0.csv.
"""

import shutil
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import made_up_deaths as made_up
import numpy as np
import polars as pl
from timing import row

import iranlife

YEARS = (1394, 1395, 1396)
REGISTERED = 0.8
# Of the deaths from age 5, the recipe is told how many are registered.
BORROWING = f"""data.deaths = ["mine"]
ages.open = 95
completeness = {{ method = "given", values = {{ male = {REGISTERED}, female = {REGISTERED} }} }}
small_areas.method = "borrowed"
"""
DENMARK = 'data.deaths = ["denmark"]\nages.open = 95\n'


def write_records(cells: pl.DataFrame, path: Path, seed: int, registered: float = 1.0) -> pl.DataFrame:
    missed = pl.when(pl.col("age") >= 5).then(registered).otherwise(1.0)
    rows = made_up.records(cells.with_columns(pl.col("rate") * missed), seed)
    rows.rename({"date": "date of death"}).write_csv(path)
    return rows


def held(house: iranlife.Warehouse, cells: pl.DataFrame, recipe: str) -> dict[str, list[bool]]:
    """Whether each figure's limits hold its true value, for the province and for its counties."""
    found = defaultdict(list)
    place = {"dataset": "mine", "recipe": recipe}
    views = {
        name: house.sql(f"FROM {name} WHERE dataset = $dataset AND recipe = $recipe", **place).partition_by(
            "area", "year", "sex", as_dict=True
        )
        for name in ("life_expectancy", "residence_gaps", "cause_measures", "premature_ncd")
    }
    counties = cells.with_columns(area=pl.format("{}/{}", "province", "county"))
    both = pl.concat([counties, cells.with_columns(area="province")])
    for key, own in both.partition_by("area", "year", "sex", as_dict=True).items():
        urban, rural = (made_up.true_e0(own.filter(residence=name)) for name in made_up.RESIDENCES)
        truths = {
            "life_expectancy": ("e0", made_up.true_e0(own)),
            "residence_gaps": ("difference", urban - rural),
            "premature_ncd": ("q30_70", made_up.true_q30_70(own)),
        }
        level = "counties" if "/" in key[0] else "province"
        for view, (column, truth) in truths.items():
            for one in views[view][key].iter_rows(named=True) if key in views[view] else ():
                found[f"{level}: {column}"].append(one[f"{column}_low"] <= truth <= one[f"{column}_high"])
        shares = made_up.true_shares(own)
        for one in (
            views["cause_measures"][key].iter_rows(named=True) if key in views["cause_measures"] else ()
        ):
            if shares.get(one["cause"], 0) > 0:
                found[f"{level}: share"].append(one["share_low"] <= shares[one["cause"]] <= one["share_high"])
    return found


def with_every_age(cells: pl.DataFrame) -> pl.DataFrame:
    """A census has no row where it found nobody, but the true rate is known there too."""
    labels = cells.select("province", "county", "year").unique()
    for name, values in (("residence", made_up.RESIDENCES), ("sex", made_up.SEXES), ("age", made_up.AGES)):
        labels = labels.join(pl.DataFrame({name: values}).cast({name: cells.schema[name]}), how="cross")
    return labels.join(cells, on=labels.columns, how="left").fill_null(0)


def province(warehouse: Path, folder: Path, seeds: Sequence[int]) -> None:
    (folder / "borrowing.toml").write_text(BORROWING)
    found = defaultdict(list)
    for seed in seeds:
        house = iranlife.open(shutil.copy(warehouse, folder / f"kerman-{seed}.duckdb"))
        cells = made_up.with_rates(with_every_age(made_up.census_people(house, YEARS, "IR-08")), seed)
        write_records(cells, folder / "deaths.csv", seed, REGISTERED)
        house.load(folder / "deaths.csv", "mine", origin="model")
        house.compute(folder / "borrowing.toml")
        for name, flags in held(house, cells, "borrowing").items():
            found[name] += flags
    for name, flags in sorted(found.items()):
        row(f"Limits that hold the truth, {name}", f"{np.mean(flags):.1%} of {len(flags):,}", "95%")


def _danish_e0(folder: Path, counts: pl.DataFrame, name: str, recipes: dict[str, str]) -> pl.DataFrame:
    """The population of each 1 January is averaged with the next one's."""
    house = iranlife.open(folder / f"{name}.duckdb")
    ends = pl.col("age").replace({0: 1, 1: 5}) + 5 * (pl.col("age") > 1)
    labels = pl.when(pl.col("age") < 95).then(pl.format("{}-{}", "age", ends - 1)).otherwise(pl.lit("95+"))
    counts.with_columns(age=labels).write_csv(folder / "counts.csv")
    counts.select(name=pl.col("area").unique().sort(), parent=pl.lit("Denmark")).write_csv(
        folder / "areas.csv"
    )
    house.load(folder / "areas.csv", "areas", kind="areas")
    house.load(folder / "counts.csv", "denmark")
    for recipe, text in recipes.items():
        (folder / f"{recipe}.toml").write_text(DENMARK + text)
    house.compute([folder / f"{recipe}.toml" for recipe in recipes])
    return house.sql(
        """SELECT recipe, name_en AS area, year, year(period_start) || '-' || year(period_end) AS years,
            e0, e0_low, e0_high
        FROM life_expectancy JOIN areas USING (area)
        WHERE dataset = 'denmark' AND sex = 'both' AND parent = 'DNK'"""
    )


def denmark(countries: Path, folder: Path, seeds: Sequence[int]) -> None:
    counts = pl.read_csv(countries / "denmark.csv").sort("area", "sex", "age", "year")
    later = pl.col("population").shift(-1).over("area", "sex", "age")
    counts = counts.with_columns(
        (pl.col("population") + later.fill_null(pl.col("population"))) / 2
    ).drop_nulls()
    pools = 'pooling.years = ["2010-2014", "2015-2019"]\n'
    full = _danish_e0(folder, counts, "full", {"pooled": pools})
    official = full.join(pl.read_csv(countries / "denmark_official_e0.csv"), on=["area", "years"])
    away = (official["e0"] - official["e0_right"]).abs()
    row("Denmark, pooled, against the official e0", f"{away.mean():.3f} years in {len(away)} tables", "0.2")
    pools += "limits.draws = 200\n"
    recipes = {"direct": pools, "borrowed": pools + 'small_areas = { method = "borrowed", within = ["DNK"] }'}
    samples = []
    for seed in seeds:
        tenth = counts.with_columns(
            deaths=np.random.default_rng(seed).binomial(counts["deaths"], 0.1),
            population=np.random.default_rng([seed, 1]).binomial(counts["population"].cast(pl.Int64), 0.1),
        )
        # Those who died were among the people.
        tenth = tenth.with_columns(population=pl.max_horizontal("population", "deaths"))
        samples.append(_danish_e0(folder, tenth, f"tenth-{seed}", recipes).with_columns(seed=seed))
    rows = pl.concat(samples).join(full, on=["area", "year"], suffix="_full")
    rows = rows.filter(pl.len().over("area", "year", "seed") == len(recipes))
    for (recipe,), own in rows.sort("recipe").partition_by("recipe", as_dict=True).items():
        error = ((own["e0"] - own["e0_full"]) ** 2).mean() ** 0.5
        within = own["e0_full"].is_between(own["e0_low"], own["e0_high"]).mean()
        said = f"root mean square error {error:.2f} years; {within:.1%} of {own.height} within their limits"
        row(f"A tenth of Denmark, {recipe}", said, "borrowed is nearer")


if __name__ == "__main__":
    warnings.simplefilter("ignore", iranlife.IranlifeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        province(Path(sys.argv[1]), Path(scratch), seeds=range(1))
        denmark(Path(sys.argv[2]), Path(scratch), seeds=range(1))
