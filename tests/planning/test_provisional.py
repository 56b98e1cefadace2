"""Years that are known only by their total deaths."""

import shutil
import warnings

import made_up_area
import numpy as np
import polars as pl
import pytest
from made_up_area import load
from polars.testing import assert_frame_equal

import iranlife
from iranlife import comparisons
from iranlife.catalog.constants import bundled
from iranlife.schemas.notes import decoded

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
YEARS = range(1388, 1402)
LAST = 1397
AREAS = ("Gilan", "Fars", "Qom", "Yazd", "Ilam", "Semnan")


def totals(rows, area, first, by=("sex",), times=1.0):
    own = rows.filter(pl.col("year") >= first, area=area)
    return own.group_by("area", "year", *by).agg((pl.col("deaths").sum() * times).round()).sort("year")


@pytest.fixture(scope="module")
def whole():
    shocks = {"Fars": {1401: 0.35}}
    return pl.concat(
        made_up_area.counts(area, YEARS, shocks=shocks.get(area), migration=0.01) for area in AREAS
    )


@pytest.fixture(scope="module")
def house(whole, bundled_file, tmp_path_factory):
    """Each area has its later totals in another way."""
    house = iranlife.open(shutil.copy(bundled_file, tmp_path_factory.mktemp("provisional")))
    gap = (pl.col("area") == "Semnan") & (pl.col("year") == 1394)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iranlife.IranlifeWarning)
        load(house, whole.filter(pl.col("year") <= LAST, ~gap), "register")
        load(house, totals(whole, "Semnan", 1394), "register-totals")
        load(house, totals(whole, "Gilan", 1396, times=0.9).filter(pl.col("year") != 1399), "less-complete")
        load(house, totals(whole, "Fars", 1396, by=()), "no-sexes")
        load(house, totals(whole, "Qom", 1396, times=0.05), "a-fund")
        load(house, totals(whole, "Yazd", 1398), "no-shared-year")
        half = pl.when(year=1401).then(pl.col("deaths") // 2).otherwise("deaths").alias("deaths")
        load(house, totals(whole, "Ilam", 1396).with_columns(half), "half-a-year")
        house.compute("registered")
    return house


def true_e0(whole, area):
    rows = whole.filter(area=area).drop("area")
    both = rows.group_by("year", "age", maintain_order=True).agg(pl.col("deaths", "population").sum())
    rows = pl.concat([rows, both.with_columns(sex=pl.lit("both"))], how="diagonal")
    return iranlife.life_table(rows, ["year", "sex"]).filter(age=0).select("year", "sex", true="ex")


def estimates(house, name):
    return house.sql("FROM provisional WHERE name_en = $name", name=name)


@pytest.mark.parametrize(
    ("area", "years"),
    [
        ("Gilan", [1398, 1400, 1401]),
        ("Fars", [1398, 1399, 1400, 1401]),
        ("Semnan", [1394, 1398, 1399, 1400, 1401]),
        ("Ilam", [1398, 1399, 1400]),
    ],
)
def test_the_totals_give_the_hidden_tables_back(house, whole, area, years):
    found = estimates(house, area).join(true_e0(whole, area), on=["year", "sex"])
    assert found["year"].sort().to_list() == sorted(3 * years)
    assert (found["e0"] - found["true"]).abs().max() < 0.15
    assert found["true"].is_between(found["e0_low"], found["e0_high"]).all()
    assert set(found["origin"]) == {"model"} and set(found["year_ce"] - found["year"]) == {621}


def test_limits_widen_with_the_years_and_in_a_crisis(house):
    rows = estimates(house, "Fars").filter(sex="both")
    widths = (rows["e0_high"] - rows["e0_low"]).to_numpy()
    assert (np.diff(widths) > 0).all() and widths[-1] > 1.3 * widths[-2]
    assert rows["in_crisis"].to_list() == [False, False, False, True]


def test_totals_that_cannot_be_used_say_why(house):
    rows = house.sql(
        "SELECT DISTINCT name_en, rule FROM findings JOIN areas USING (area) WHERE rule LIKE 'totals-%'"
    )
    assert dict(rows.rows()) == {
        "Qom": "totals-of-others",
        "Yazd": "totals-unlinked",
        "Ilam": "totals-implausible",
    }
    assert estimates(house, "Qom").is_empty() and estimates(house, "Yazd").is_empty()


def test_they_stay_out_of_the_series_and_have_a_lineage(house):
    assert house.sql("FROM series SEMI JOIN provisional USING (area, year)").is_empty()
    read = house.lineage(estimates(house, "Gilan")["table_id"][0])
    assert {"register", "less-complete"} <= set(read["input_dataset"]) and set(read["origin"]) == {"model"}


def test_the_forecast_starts_from_the_last_ordinary_one(house):
    def first_ahead(name):
        return house.sql("FROM series_forecast WHERE name_en = $name AND sex = 'male'", name=name).row(
            0, named=True
        )

    for name, ordinary in (("Gilan", 1401), ("Fars", 1400)):
        start = estimates(house, name).filter(sex="male", year=ordinary)["e0"].item()
        assert first_ahead(name)["year"] == 1402
        assert 0 < first_ahead(name)["e0"] - start < 0.3 * (1402 - ordinary)
        assert decoded(first_ahead(name)["notes"])[-1].values == (("year", ordinary),)
    assert first_ahead("Qom")["year"] == 1398


def test_they_yield_to_deaths_by_age(house, whole, tmp_path):
    copy = iranlife.open(shutil.copy(house.path, tmp_path))
    load(copy, whole.filter(year=1398, area="Gilan"), "register")
    load(copy, totals(whole, "Yazd", 1398), "register")
    copy.compute("registered")
    assert set(estimates(copy, "Gilan")["year"]) == {1400, 1401}
    of_own_register = estimates(copy, "Yazd").join(true_e0(whole, "Yazd"), on=["year", "sex"])
    assert of_own_register.height == 12
    assert (of_own_register["e0"] - of_own_register["true"]).abs().max() < 0.15


def test_the_catalogs_totals_are_as_published(bundled_house):
    deaths = bundled_house.sql(
        "SELECT year, sum(deaths) FROM deaths WHERE dataset = 'iran-vital-totals' GROUP BY 1 ORDER BY 1"
    )
    assert deaths.rows() == bundled("iran_vital_totals").select("year", "deaths").rows()


def test_iran_reaches_1404_and_its_provinces_move_with_it(real_house):
    found = real_house.sql("FROM provisional")
    assert found.select("area", "year").unique().sort("year").rows() == [
        ("IR", year) for year in range(1401, 1405)
    ]
    by_sex = found.pivot("sex", index="year", values="e0")
    assert by_sex["both"].is_between(by_sex["male"], by_sex["female"]).all()
    pandemic = real_house.sql(
        "SELECT e0 FROM series WHERE area = 'IR' AND sex = 'both' AND year = 1400"
    ).item()
    assert (by_sex["both"] - pandemic).is_between(2, 5).all()
    ahead = real_house.sql("FROM series_forecast WHERE sex = 'both'")
    assert 0 < ahead.filter(area="IR", year=1405)["e0"].item() - by_sex["both"][-1] < 0.4
    provinces = ahead.filter(pl.col("year") <= 1404).group_by("year").agg(pl.col("e0").mean()).sort("year")
    assert (provinces["e0"] - by_sex["both"]).std() < 0.05
    lasting = comparisons.forecast(real_house, sex="both", pandemic="lasts")
    assert lasting["year"][0] == 1401 and lasting["e0"][0] < pandemic + 1


def test_no_public_file_is_needed(first_house, real_house):
    kept, fresh = (
        house.sql("SELECT e0, e0_low, e0_high FROM provisional") for house in (first_house, real_house)
    )
    assert kept.height == 12
    assert_frame_equal(kept, fresh, abs_tol=0.005)


def test_totals_that_continue_irans_register_need_no_shared_year(first_house, tmp_path):
    house = iranlife.open(shutil.copy(first_house.path, tmp_path))
    rows = pl.DataFrame({"area": ["Iran", "Gilan"], "year": [1405, 1401], "deaths": [470_000, 19_500]})
    for area, own in rows.partition_by("area", as_dict=True).items():
        load(house, own, f"totals-{area[0].lower()}", continues="civil-registration")
    house.compute("adjusted")
    assert_frame_equal(*(one.sql("FROM series") for one in (house, first_house)), abs_tol=1e-6)
    nation = estimates(house, "Iran").filter(sex="both")
    assert nation["year"][-1] == 1405 and abs(nation["e0"].diff()[-1]) < 0.5
    before = house.sql(
        "SELECT e0 FROM series WHERE name_en = 'Gilan' AND year = 1398 AND sex = 'both'"
    ).item()
    assert estimates(house, "Gilan").filter(sex="both")["e0"].item() == pytest.approx(before, abs=1.5)
