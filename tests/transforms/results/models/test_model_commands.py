"""The commands and views, on the bundled figures and on the public files."""

import io
import shutil

import numpy as np
import polars as pl
import pytest

import iranlife
from iranlife import IranlifeWarning, models
from iranlife.catalog.constants import bundled
from iranlife.transforms.prepare.models.families import find_family

MEN_1390 = "iran-1390/IR/1390/male"
EXAMPLE = ("model", "--system", "modified-logit", "--sex", "male", "--match", "5q0=0.1", "--match")


def frame(run, *arguments):
    return pl.read_csv(io.StringIO(run(*arguments, "--format", "csv").stdout), infer_schema_length=None)


@pytest.fixture(scope="module")
def with_un_tables(shared, bundled_file, tmp_path_factory):
    house = iranlife.open(shutil.copy(bundled_file, tmp_path_factory.mktemp("un") / "un.duckdb"))
    house.load(shared / "data/un_extended_model_life_tables.csv", "un", kind="standard")
    house.compute()
    return house


def test_model_needs_no_warehouse_and_makes_none(run, tmp_path):
    table = frame(run, *EXAMPLE, "e0=60")
    assert table.filter(age=60)["lx"].item() == pytest.approx(65_200, abs=1000)
    assert table.select("origin", "source").unique().rows() == [
        ("model", "WHO's global standard (published)")
    ]
    assert "Source: WHO's global standard" in run(*EXAMPLE, "e0=60").stderr
    assert "e0 must lie between 32.22 and 67.68" in run(*EXAMPLE, "e0=80", exits=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    ["جنس,place,5q0,e0\nمرد,a,۰٫۰۲,۷۲\nزن,b,0.015,77\n", "sex;place;q0_5;e0\nm;a;0,02;72\nf;b;0,015;77,0\n"],
)
def test_cases_from_a_file(run, tmp_path, text):
    (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
    found = frame(run, "model", "--system", "log-quadratic", "--cases", "cases.csv", "--summary")
    assert found.select("place", "sex").rows() == [("a", "male"), ("b", "female")]
    assert found.select("5q0", "e0").to_numpy() == pytest.approx(np.array([[0.02, 72], [0.015, 77]]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*EXAMPLE, "e0=sixty"), "'sixty', which is not a number"),
        ((*EXAMPLE, "eo=60"), "'eo' is not an index"),
        ((*EXAMPLE, "5q0=0.2"), "given twice"),
        ((*EXAMPLE, "e0=60", "--standard", "iran"), "needs a warehouse that holds them"),
        ((*EXAMPLE, "e0=60", "--standard", "mine.csv"), "There is no file mine.csv"),
        ((*EXAMPLE, "e0=60", "--families", "un"), "No dataset 'un' holds the nine families"),
        ((*EXAMPLE[:-1], "--cases", "bad.csv"), "In bad.csv, one e0 is 'n/a'"),
        (("model", "--system", "brass"), "Give the indices with --match"),
        (("fit", "--system", "brass"), "Choose the tables"),
        (("fit", MEN_1390[:-1], "--system", "brass"), f"Did you mean {MEN_1390}"),
        (("fit", "--where", "year = 1", "--system", "brass"), "No life table meets"),
        (("fit", "--where", "yeer = 1", "--system", "brass"), "yeer"),
        (("fit", MEN_1390, "--system", "brass", "--anchor", "1"), "Give it twice"),
        (("fit", MEN_1390, "--system", "brass", "--standard", "brass-standards"), "brass-standards/African"),
        (
            ("fit", MEN_1390, "--system", "brass", "--standard", "who", "--years-lived", "trapezoid"),
            "ends at 85",
        ),
        (("standard", "estimate", MEN_1390), "needs 5 tables"),
        (("standard", "validate", "--provinces"), "need civil-registration and a census"),
    ],
)
def test_mistakes_exit_2_with_the_cause(run, bundled_house, tmp_path, arguments, message):
    (tmp_path / "bad.csv").write_text("place,e0\na,60\nb,n/a\n")
    assert message in run(*arguments, exits=2).stderr


def test_any_stored_table_or_loaded_curve_is_a_standard(run, bundled_house, tmp_path):
    itself = frame(run, "fit", MEN_1390, "--system", "brass", "--standard", MEN_1390)
    assert itself["estimate"].to_list() == pytest.approx([0, 1], abs=1e-9)
    assert itself["source"][0] == f"{MEN_1390} (reconstructed)"
    bundled_house.life_tables(dataset="iran-1390").select("sex", "age", "nqx").write_csv(tmp_path / "q.csv")
    bundled_house.load(tmp_path / "q.csv", "mine", kind="standard")
    loaded = frame(run, "fit", MEN_1390, "--system", "brass", "--standard", "mine")
    assert loaded["estimate"].to_list() == pytest.approx([0, 1], abs=1e-6)
    named = frame(run, "fit", MEN_1390, "--system", "brass", "--standard", "african")["estimate"].to_list()
    stored = frame(run, "fit", MEN_1390, "--system", "brass", "--standard", "brass-standards/African")[
        "estimate"
    ].to_list()
    assert stored == pytest.approx(named)


def test_a_fit_that_fails_everywhere_exits_1(run, bundled_house):
    result = run("fit", "iran-1363/IR-urban/1363/male", "--system", "makeham", "--ages", "70-90", exits=1)
    assert "Did not converge" in result.stderr


def test_1390_gives_each_published_squared_residual(with_un_tables):
    ours = with_un_tables.sql(
        "FROM model_residuals JOIN life_expectancy USING (table_id) WHERE dataset = 'iran-1390'"
    )
    theirs = bundled("iran_1390_model_fit").filter(pl.col("age") != "total")
    theirs = theirs.with_columns(
        pl.col("age").cast(pl.Int32),
        pl.col("family").map_elements(lambda name: find_family(name).title, pl.String),
    )
    both = ours.join(theirs, on=["sex", "ages", "family", "age"])
    assert both.height == 288
    assert (both["squared_residual"] - both["squared_residual_right"]).abs().max() < 0.001
    assert set(both["source"]) == {"Tables loaded as un"}


def test_loaded_families_are_used_until_they_are_removed(run, with_un_tables, tmp_path):
    house = iranlife.open(shutil.copy(with_un_tables.path, tmp_path / "iranlife.duckdb"))
    west = ("model", "--system", "cd-west", "--sex", "female", "--match", "e0=80")
    loaded = frame(run, *west)
    classic = frame(run, *west, "--families", "computed")
    assert "loaded as un" in loaded["source"][0] and "classic model" in classic["source"][0]
    assert classic["nqx"][1] / loaded["nqx"][1] == pytest.approx(0.16, abs=0.02)
    house.remove("un")
    assert house.sql("FROM model_fits").is_empty()
    house.compute()
    assert house.sql("SELECT DISTINCT families FROM model_fits").rows() == [("computed",)]


def test_incomplete_families_are_passed_over_aloud(shared, bundled_house, tmp_path):
    tables = pl.read_csv(shared / "data/un_extended_model_life_tables.csv", infer_schema_length=None)
    tables.filter(pl.col("e0").is_in([70.0, 75.0]), sex="male").write_csv(tmp_path / "men.csv")
    bundled_house.load(tmp_path / "men.csv", "men", kind="standard")
    with pytest.warns(IranlifeWarning, match="men cannot serve as the nine families"):
        found = models.rank_families(bundled_house.life_tables(dataset="iran-1390"), warehouse=bundled_house)
    assert found["source"].str.starts_with("Computed").all()


def test_every_table_is_ranked_and_the_views_agree(real_house):
    counts = real_house.sql(
        "SELECT count(ssr) FROM life_expectancy LEFT JOIN model_fits USING (table_id) GROUP BY table_id"
    )
    assert counts.height > 2000 and set(counts.to_series()) == {18}
    gaps = real_house.sql(
        """SELECT max(abs(ssr - total)), max(abs(points - found)), count(*) - count(found)
        FROM model_fits LEFT JOIN (
            SELECT table_id, family, ages, sum(squared_residual) AS total, count(*) AS found
            FROM model_residuals GROUP BY ALL
        ) USING (table_id, family, ages)"""
    )
    assert gaps.row(0) == pytest.approx((0, 0, 0), abs=1e-10)
    north = real_house.sql(
        "FROM model_schedules WHERE table_id = $id AND family = 'North' ORDER BY age", id=MEN_1390
    )
    assert iranlife.life_table(north.select("age", "nmx"), sex="male")["ex"][0] == pytest.approx(
        72.5, abs=0.05
    )


def test_men_in_1395_follow_north_and_not_south_asian(real_house, with_un_tables):
    men = real_house.life_tables(recipe="study-1390", area="IR", year=1395, sex="male")
    young = models.rank_families(men, warehouse=with_un_tables).filter(ages="10-50")
    assert set(young["level"]) == {75}
    assert set(young["family"][:2]) == {"North", "East"} and young["family"][-1] == "South Asian"


def test_the_iranian_standard_is_the_provinces_and_beats_the_others(real_house):
    provinces = models.provincial_tables(real_house)
    assert provinces["area"].n_unique() == 31
    stored = real_house.sql("SELECT sex, age, lx, gamma, theta FROM iranian_standard ORDER BY ALL")
    assert stored.equals(models.estimate_standard(provinces).select(stored.columns))
    table = models.model_table(
        "modified-logit", {"5q0": 0.015, "e0": 76}, sex="both", standard="iran", warehouse=real_house
    )
    assert table["source"][0].startswith("Iranian standard, from 62 provincial tables of 1395-1396")
    errors = models.validate(provinces, folds=4)
    own = pl.col("source").str.starts_with("Estimated")
    ratios = errors.group_by("sex", "matched_on").agg(
        ratio=pl.col("rmse").filter(own, pl.col("system") == "modified-logit").first()
        / pl.col("rmse").filter(~own).min()
    )
    assert ratios.height == 4 and ratios["ratio"].max() < 0.75


def test_an_estimated_standard_comes_back_from_its_file(run, real_house):
    where = "dataset = 'who-gho' AND year_ce = 2012 AND area < 'F'"
    run("standard", "estimate", "--where", where, "--out", "own.xlsx", "--db", real_house.path)
    from_file = frame(run, *EXAMPLE, "e0=60", "--standard", "own.xlsx")
    standard = models.estimate_standard(real_house.sql(f"FROM life_tables WHERE {where}"))
    direct = models.model_table("modified-logit", {"5q0": 0.1, "e0": 60}, sex="male", standard=standard)
    assert from_file["lx"].to_list() == pytest.approx(direct["lx"].to_list())
    assert from_file["source"][0].startswith("own.xlsx: Estimated from")
