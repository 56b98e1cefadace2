"""The systems against the figures that their authors, and the Iranian studies, printed."""

import numpy as np
import polars as pl
import pytest

from iranlife import IranlifeWarning, life_table, models
from iranlife.catalog.constants import bundled
from iranlife.pipeline.compute.standards_and_families import published_library
from iranlife.transforms.prepare.models.families import FAMILIES, Families, find_family
from iranlife.transforms.results.models import ranking

OLDER_ANCHOR = {"male": (35, 40, 45, 50), "female": (65, 70, 75)}


@pytest.fixture(scope="module")
def un_tables(shared):
    tables = pl.read_csv(shared / "data/un_extended_model_life_tables.csv", infer_schema_length=None)
    return tables.rename({"family": "series", "e0": "level", "mx": "nmx"})


@pytest.mark.parametrize("sex", OLDER_ANCHOR)
def test_two_points_give_the_parameters_of_1363(sex):
    tables = bundled("iran_1363_life_tables").filter(sex=sex).select("population", "sex", "age", "lx")
    tables = tables.rename({"population": "group"})
    anchors = ([1], OLDER_ANCHOR[sex])
    found = models.fit(tables, "brass", "group", standard="african", anchors=anchors)
    ours = found.parameters.pivot("parameter", index="group", values="estimate")
    both = ours.join(bundled("iran_1363_parameters").filter(sex=sex), left_on="group", right_on="population")
    assert both.height == 4
    assert (both["alpha"] - both["alpha_right"]).abs().max() < 0.001
    assert (both["beta"] - both["beta_right"]).abs().max() < 0.001
    # The study built its tables from three decimals. Further ones only echo the rounding of its l(1).
    cases = ours.with_columns(pl.col("alpha", "beta").round(3))
    again = models.model_table("brass", cases, sex=sex, standard="african", years_lived="trapezoid")
    printed = bundled("iran_1363_life_tables").filter(sex=sex).rename({"population": "group"})
    both = again.join(printed, on=["group", "age"])
    assert both.height == 4 * 21
    assert (both["lx"] - both["lx_right"]).abs().max() <= 3
    assert (both["ex"] - both["ex_right"]).abs().max() <= 0.02


def test_seychelles(shared):
    rows = pl.read_csv(shared / "published/seychelles_males_1971_75.csv")
    rows = pl.concat([pl.DataFrame({"age": 0, "lx": 1.0, "lx_standard": 1.0}), rows], how="vertical_relaxed")
    found = models.fit(rows.select("age", "lx"), "brass", standard=rows.select("age", lx="lx_standard"))
    assert found.parameters["estimate"].to_list() == pytest.approx([-0.6851507, 1.193756], abs=5e-7)
    explained = 1 - found.parameters["objective"][0] / (found.residuals["observed"].var(ddof=0) * 16)
    assert explained == pytest.approx(0.9969, abs=5e-5)


def test_austria(shared):
    rates = pl.read_csv(shared / "published/austria_males_1992.csv").select("age", nmx="mx")
    found = models.fit(rates, "log-quadratic", sex="male").parameters
    assert found["points"][0] == 18
    assert found["estimate"].to_list() == pytest.approx([-4.801874, 0.307924], abs=2e-6)
    assert found["objective"][0] == pytest.approx(0.289429, abs=1e-6)


def test_the_books_indices_give_its_west_female_levels():
    z = [21.40549, 44.69388, 57.16274, 62.99381, 78.62273]
    with pytest.warns(IranlifeWarning, match="e0 lies outside 20 to 85"):
        found = models.model_table("cd-west", {"z": [*z, 100.0]}, sex="female", summary=True)
    assert found["e0"][:5].to_list() == pytest.approx([20, 40, 60, 70, 80], abs=0.003)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_computed_families_agree_with_the_uns_tables(un_tables, family):
    theirs = un_tables.filter(pl.col("level") <= 72.5, series=family.title)
    cases = theirs.select("sex", e0="level", at="level").unique().sort("sex", "e0")
    ours = models.model_table(family.name, cases).rename({"at": "level"})
    theirs = theirs.with_columns(q=1 - pl.col("lx").shift(-1) / pl.col("lx"))
    both = ours.join(theirs, on=["sex", "level", "age"]).filter(pl.col("age") <= 80)
    assert both.height == 2 * 16 * 18
    coale_demeny = family.system == "coale-demeny"
    for highest, cd, un, lx in ((60, 0.025, 0.01, 200), (70, 0.055, 0.02, 500), (72.5, 0.12, 0.04, 1000)):
        rows = both.filter(pl.col("level") <= highest)
        assert (rows["lx"] - rows["lx_right"]).abs().max() < lx
        rows = rows.filter(pl.col("age") <= (75 if coale_demeny else 80))
        assert (rows["nqx"] / rows["q"] - 1).abs().max() < (cd if coale_demeny else un)


def test_high_levels_are_labelled_as_the_classic_model():
    found = models.model_table("un-general", {"e0": [72.5, 73]}, sex="male", summary=True)
    assert found["source"].str.contains("classic model").to_list() == [False, True]


def test_1390_gives_the_published_totals_with_the_uns_tables(un_tables):
    families = Families(published_library().constants, un_tables, "un")
    ours = ranking.rank_families(bundled("iran_1390_life_tables"), ["sex"], families)
    theirs = bundled("iran_1390_model_fit").filter(age="total")
    family = pl.col("family").map_elements(lambda name: find_family(name).title, pl.String)
    # For men at 55-85 the published East column is, cell for cell, what General gives, and the reverse.
    exchanged = family.replace({"East": "General", "General": "East"})
    old_men = (pl.col("sex") == "male") & (pl.col("ages") == "55-85")
    theirs = theirs.with_columns(family=pl.when(old_men).then(exchanged).otherwise(family))
    both = ours.join(theirs, on=["sex", "ages", "family"])
    assert both.height == 36
    assert (both["ssr"] - both["squared_residual"]).abs().max() < 0.001
    assert dict(both.select("sex", "level").unique().rows()) == {"male": 72.5, "female": 75.0}


def test_loaded_families_pass_through_their_tables(un_tables):
    families = Families(published_library().constants, un_tables, "un")
    table = families.system(FAMILIES["cd-west"], "female").table(np.array([[80.0, 81.25, 82.5]]))
    theirs = un_tables.filter(pl.col("age") <= 85, series="West", sex="female", level=80)
    assert table.lx[:19, 0] == pytest.approx(theirs["lx"].to_numpy(), abs=30)
    assert table.ex[0] == pytest.approx([80, 81.25, 82.5], abs=0.03)


def test_whos_example():
    table = models.model_table("modified-logit", {"5q0": 0.1, "e0": 60}, sex="male")
    lx = dict(table.select("age", "lx").rows())
    assert lx[60] == pytest.approx(65_200, abs=1000)
    assert (1 - lx[5] / lx[0], table["ex"][0]) == pytest.approx((0.1, 60), abs=1e-6)
    assert life_table(table.select("age", "nmx"), sex="male")["ex"][0] == pytest.approx(60, abs=0.002)


@pytest.mark.parametrize(("standard", "suffix"), [("who", "_p25"), ("who-central", "")])
def test_the_modified_logit_subtracts_its_corrections(standard, suffix):
    who = {row["age"]: row for row in bundled("who_modified_logit").filter(sex="male").to_dicts()}
    y = {age: np.log(1e5 / row["lx_standard"] - 1) / 2 for age, row in who.items() if age}
    y5 = np.log(0.1 / 0.9) / 2
    y60 = np.log(0.35 / 0.65) / 2
    line = y5 + (y60 - y5) / (y[60] - y[5]) * (y[75] - y[5])
    bent = line - who[75][f"gamma{suffix}"] * (1 - y5 / y[5]) - who[75][f"theta{suffix}"] * (1 - y60 / y[60])
    table = models.model_table("modified-logit", {"l5": 0.9, "l60": 65_000}, sex="male", standard=standard)
    assert table.filter(age=75)["lx"].item() == pytest.approx(1e5 / (1 + np.exp(2 * bent)))
