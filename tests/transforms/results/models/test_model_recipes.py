"""Recipes with a `[model]` or a `[fit]`."""

import polars as pl
import pytest

from iranlife import IranlifeError, IranlifeWarning, models
from iranlife.catalog.constants import bundled
from iranlife.pipeline.recipes import built_in

MINE = 'name = "mine"\n[data]\ndeaths = ["towns"]\n[limits]\ndraws = 100\n'


@pytest.fixture
def house(bundled_house, tmp_path):
    """Simulated counts: those of a stationary population with the 1363 tables' survival."""
    table = bundled_house.life_tables(dataset="iran-1363", area="IR-urban")
    counts = table.select("sex", "age", deaths="ndx", population="nlx", area=pl.lit("IR-21"), year=1395)
    no_infant_deaths = pl.when(pl.col("age") > 0).then("deaths").otherwise(0.0).alias("deaths")
    pl.concat([counts, counts.with_columns(no_infant_deaths, area=pl.lit("IR-25"))]).write_csv(
        tmp_path / "t.csv"
    )
    bundled_house.load(tmp_path / "t.csv", "towns")
    return bundled_house


def computed(house, text):
    path = house.path.with_name("mine.toml")
    path.write_text(MINE + text, encoding="utf-8")
    return house.compute(path)


def test_the_1363_method_gives_its_own_tables_back(house):
    study = built_in()["study-1363"]
    section = study[study.index("[model]") : study.index("[limits]")]
    computed(house, '[ages]\nopen = 95\n[table]\nax = "midpoint"\na0 = 0.3\na1_4 = 2.0\n' + section)
    lines = house.sql("FROM model_parameters JOIN life_expectancy USING (table_id) WHERE sex <> 'both'")
    both = lines.join(bundled("iran_1363_parameters").filter(population="urban"), on="sex")
    assert both.select("area", "origin").rows() == [("IR-21", "model")] * 2
    for name, tolerance in (("alpha", 0.001), ("beta", 0.001), ("e0", 0.02)):
        assert (both[name] - both[f"{name}_right"]).abs().max() < tolerance
    assert (both["e0_low"] < both["e0"]).all() and (both["e0"] < both["e0_high"]).all()
    refused = house.sql("SELECT DISTINCT area FROM findings WHERE rule = 'not-modelled'")
    assert refused.rows() == [("IR-25",)]
    assert house.sql("FROM life_tables WHERE recipe = 'mine' AND area = 'IR-25'").is_empty()


def test_a_model_by_least_squares_is_the_fit_and_follows_its_standard(house):
    house.compute("registered")
    standard = "towns/registered/IR-21/1395/female"
    computed(house, f'[model]\nstandard = "{standard}"\nages = [5, 80]\n[fit]\nbands = [[20, 60]]\n')
    registered = house.life_tables(recipe="registered", area="IR-25", sex="male")
    fit = models.fit(registered, "brass", standard=standard, ages=(5, 80), warehouse=house)
    stored = house.life_tables(recipe="mine", area="IR-25", sex="male")
    assert stored["ex"].to_list() == pytest.approx(fit.tables["ex"].to_list())
    assert house.sql("SELECT DISTINCT ages, from_age FROM model_fits WHERE recipe = 'mine'").rows() == [
        ("20-60", 15)
    ]
    house.remove("towns")
    with pytest.warns(IranlifeWarning, match="The recipe mine is passed over"):
        house.compute()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[model]\nstandard = "afrikan"', "Did you mean african"),
        ("[model]\nages = [60, 20]", "younger to the older"),
        ("[model.anchors]\nyoung = [7]\nmale = [50]\nfemale = [50]\nboth = [50]", "no logit at age 7"),
        ("[fit]\nbands = [[12, 50]]", "multiples of 5"),
        ('[fit]\nfamilies = "un"', "No dataset 'un' holds"),
    ],
)
def test_mistakes_in_a_recipe_are_explained(house, text, message):
    with pytest.raises(IranlifeError, match=message):
        computed(house, text)


def test_a_recipe_can_take_the_iranian_standard(real_copy):
    path = real_copy.path.with_name("own.toml")
    path.write_text(
        '[data]\ndeaths = ["civil-registration"]\n[model]\nstandard = "iran"\n[limits]\nmethod = "none"'
    )
    real_copy.compute(path)
    nation = real_copy.sql("FROM model_parameters WHERE table_id = 'civil-registration/own/IR/1395/male'")
    registered = real_copy.life_tables(
        dataset="civil-registration", recipe="registered", area="IR", year=1395, sex="male"
    )
    fit = models.fit(registered, "brass", standard="iran", warehouse=real_copy)
    assert nation.select("alpha", "beta").row(0) == pytest.approx(fit.parameters["estimate"].to_list())
    assert "un-igme" in real_copy.lineage(nation["table_id"][0]).filter(role="standard")["input_dataset"]


def test_the_studies_cover_every_province(real_house):
    found = real_house.sql(
        """SELECT recipe, origin, count(DISTINCT area), count(*) - count(e0_low) FROM life_expectancy
        WHERE recipe IN ('study-1363', 'study-1390') AND year = 1395 GROUP BY ALL ORDER BY ALL"""
    )
    assert found.rows() == [("study-1363", "model", 32, 0), ("study-1390", "computed", 32, 0)]
