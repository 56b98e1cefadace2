"""What a notebook has: pandas frames, NumPy numbers, and paths that start with ~."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import HEADER, clean_rows, save

import iranlife
from iranlife import comparisons, models

pd = pytest.importorskip("pandas")
COUNTS = {
    "place": ["قم"] * 4 + ["B"] * 4,
    "sex": ["female"] * 8,
    "age": ["70-74", "75-79", "80-84", "85+"] * 2,
    "deaths": [410, 520, 610, 720, 41, 50, 66, 70],
    "population": [16_000.0, 11_500, 7_400, 4_100, 1_500, 1_100, 700, 400],
}
FRAMES = {
    "as made": lambda frame: frame,
    "objects": lambda frame: frame.astype(object),
    "nullable": lambda frame: frame.convert_dtypes(),
    "categorical": lambda frame: frame.astype(dict.fromkeys(("place", "sex", "age"), "category")),
    "grouped": lambda frame: frame.groupby(["place", "sex", "age"], sort=False).sum(),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_pandas_frame_gives_what_a_polars_one_does(kind):
    found = iranlife.life_table(FRAMES[kind](pd.DataFrame(COUNTS)), by="place")
    assert_frame_equal(found, iranlife.life_table(pl.DataFrame(COUNTS), by="place"))


@pytest.mark.parametrize("dtype", ["float64", "Int64", "object"])
def test_a_missing_count_is_refused(dtype):
    frame = pd.DataFrame(COUNTS | {"deaths": pd.Series([None, *COUNTS["deaths"][1:]], dtype=dtype)})
    with pytest.raises(iranlife.IranlifeError, match="deaths is missing"):
        iranlife.life_table(frame, by="place")


def test_models_take_pandas_frames_and_numpy_ages():
    cases = {"sex": ["male", "female"], "5q0": [0.1, 0.05], "e0": [60.0, 70.0]}
    tables = models.model_table("brass", pd.DataFrame(cases))
    assert_frame_equal(tables, models.model_table("brass", cases))
    found = models.fit(pd.DataFrame(tables.to_dict(as_series=False)), "brass", "sex", ages=np.array([5, 60]))
    assert_frame_equal(found.parameters, models.fit(tables, "brass", "sex", ages=(5, 60)).parameters)


def test_numpy_years_are_years(bundled_house):
    def asked(years):
        return (
            bundled_house.life_tables(year=years[1]),
            bundled_house.sql("FROM life_expectancy WHERE year = $year ORDER BY ALL", year=years[1]),
            comparisons.compare(bundled_house, area="IR", year=years[1], sex=["male", "female"]),
        )

    for found, expected in zip(asked(np.array([1382, 1390])), asked([1382, 1390]), strict=True):
        assert_frame_equal(found, expected)


def test_a_path_may_start_with_a_tilde(bundled_house, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"], [1395])])
    (tmp_path / "map.toml").write_text('missing = "refuse"')
    (tmp_path / "mine.toml").write_text('[data]\ndeaths = ["mine"]')
    house = iranlife.open("~/iranlife.duckdb")
    house.load("~/f.csv", "mine", mapping="~/map.toml", rounded_to=np.int64(1))
    assert "tables/mine/mine" in house.compute("~/mine.toml")
    assert house.verify("~").filter(subject="f.csv", check="checksum")["passed"].item()
    house.report("~/r.html", templates="~/elsewhere")
    assert (tmp_path / "r.html").exists()
    assert not list((tmp_path / "elsewhere").iterdir())
