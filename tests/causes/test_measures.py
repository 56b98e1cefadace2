"""What each cause costs, against direct counts and a known truth."""

import shutil
from collections import Counter

import made_up_deaths as made_up
import numpy as np
import polars as pl
import pytest
import simple_icd_10 as who
from python_calamine import CalamineWorkbook

import iranlife
from iranlife import causes, comparisons

AREAS = [f"Shire {letter}" for letter in "ABCDFGHJKLMN"]
FAULTY = [("male", 60, "C53.9"), ("female", 80, "O72.1"), ("male", 50, "heart"), ("male", 50, None)]


@pytest.fixture(scope="module")
def cells():
    ages = pl.DataFrame(
        {"age": made_up.AGES, "population": (4000 * np.exp(-((made_up.AGES / 62) ** 4))).round() + 1}
    )
    labels = pl.DataFrame({"county": AREAS}).join(pl.DataFrame({"sex": made_up.SEXES}), how="cross")
    people = labels.join(ages, how="cross").with_columns(year=1396, residence=pl.lit("urban"))
    return made_up.with_rates(people, seed=1)


@pytest.fixture(scope="module")
def deaths(cells):
    rows = made_up.records(cells, seed=2).select("sex", "age", "cause", "date", area="county")
    faulty = pl.DataFrame(FAULTY, ["sex", "age", "cause"], orient="row")
    return pl.concat([rows, faulty.with_columns(date=pl.lit("1396/5/5"), area=pl.lit(AREAS[0]))])


@pytest.fixture(scope="module")
def house(bundled_file, tmp_path_factory, cells, deaths):
    folder = tmp_path_factory.mktemp("causes")
    house = iranlife.open(shutil.copy(bundled_file, folder / "iranlife.duckdb"))
    deaths.rename({"date": "date of death"}).write_csv(folder / "deaths.csv")
    ages = pl.col("age").cast(pl.String).replace("100", "100+")
    cells.select("year", "sex", ages, "population", area="county").write_csv(folder / "people.csv")
    house.load([folder / "deaths.csv", folder / "people.csv"], "mine", new_areas=True)
    house.compute("registered")
    return house


def test_deaths_by_cause_are_those_counted_and_rates_add_up(house, deaths):
    rows = house.sql("FROM cause_measures WHERE area = 'Shire B' AND sex = 'both'")
    counted = Counter(made_up.CAUSES[code][0] for code in deaths.filter(area="Shire B")["cause"])
    assert dict(rows.filter(pl.col("deaths") > 0).select("cause", "deaths").rows()) == pytest.approx(counted)
    whole = house.sql("FROM standardised_rates WHERE area = 'Shire B' AND sex = 'both'")
    assert rows["standardised_rate"].sum() == pytest.approx(whole["standardised_rate"].item())
    road = deaths.filter(pl.col("cause").str.starts_with("V"), area="Shire B")["age"].to_numpy() + 0.5
    lost = np.interp(road, [0, 20, 40, 60, 80, 95], [88.87, 69.11, 49.32, 30.25, 13.24, 5.92]).sum()
    assert rows.filter(cause="Road injuries")["yll"].item() == pytest.approx(lost, rel=0.02)


def test_the_limits_hold_the_truth_about_as_often_as_they_say(house, cells):
    held = {"share": [], "e0_gain": [], "q30_70": []}
    measures = house.sql("FROM cause_measures")
    premature = causes.premature_ncd(house)
    for (area, sex), own in cells.group_by("county", "sex"):
        rows = measures.filter(area=area, sex=sex)
        shares = made_up.true_shares(own)
        for row in rows.iter_rows(named=True):
            if shares.get(row["cause"], 0) > 0.005:
                codes = [name == row["cause"] for name, _, _ in made_up.CAUSES.values()]
                others = 1 - made_up.cause_shares(sex)[:, codes].sum(axis=1)
                gain = made_up.true_e0(own.with_columns(pl.col("rate") * others)) - made_up.true_e0(own)
                held["share"].append(row["share_low"] <= shares[row["cause"]] <= row["share_high"])
                held["e0_gain"].append(row["e0_gain_low"] <= gain <= row["e0_gain_high"])
        ncd = premature.filter(area=area, sex=sex).row(0, named=True)
        held["q30_70"].append(ncd["q30_70_low"] <= made_up.true_q30_70(own) <= ncd["q30_70_high"])
    assert 0.92 < np.mean(held["share"]) < 0.985
    assert 0.9 < np.mean(held["e0_gain"]) < 0.99
    assert np.mean(held["q30_70"]) > 0.85


def test_sdg_3_4_1_is_whos_formula(house, cells, deaths):
    def by_group(rows, value):
        own = rows.filter(pl.col("age").is_between(30, 69))
        return own.group_by(pl.col("age") // 5).agg(value=value).sort("age")["value"].to_numpy()

    died = by_group(deaths.filter(pl.col("cause").is_in(made_up.NCD), area="Shire C"), pl.len())
    rates = died / by_group(cells.filter(county="Shire C"), pl.col("population").sum())
    found = causes.premature_ncd(house, area="Shire C", sex="both")["q30_70"].item()
    assert found == pytest.approx(1 - np.prod(1 - 5 * rates / (1 + 2.5 * rates)))


def test_the_table_by_cause_keeps_its_identities(house):
    rows = house.sql(
        "FROM cause_tables WHERE area = 'Shire B' AND sex = 'male' AND cause = 'Road injuries' ORDER BY age"
    )
    np.testing.assert_allclose(rows["deleted_lx"][1:], (rows["deleted_lx"] * (1 - rows["deleted_nqx"]))[:-1])
    assert rows["deleted_lx"][0] == 100_000
    assert rows["eventual_share"][0] == pytest.approx(rows["cause_ndx"].sum() / 100_000)


def test_faults_are_counted_and_can_be_shared_out(house, deaths):
    own = deaths.filter(area="Shire A")
    faults = house.sql("FROM cause_faults WHERE area = 'Shire A' AND cause IS DISTINCT FROM 'R99'")
    assert sorted(faults["fault"]) == ["impossible-for-age", "impossible-for-sex", "invalid", "not-stated"]
    quality = causes.quality(house, area="Shire A").row(0, named=True)
    assert quality["ill_defined_share"] == pytest.approx((own["cause"] == "R99").sum() / own.height)
    assert quality["impossible_share"] == pytest.approx(2 / own.height)
    apart = causes.leading(house, area="Shire A")
    shared = causes.leading(house, area="Shire A", ill_defined="shared")
    assert shared["deaths"].sum() == pytest.approx(own.height)
    assert set(apart["cause"]) - set(shared["cause"]) == {
        "Symptoms and ill-defined conditions",
        "Invalid codes",
    }
    assert shared["share"][0] == pytest.approx(apart["share_redistributed"][0])
    assert shared["share"][0] > apart["share"][0]


def test_a_users_list_and_the_gap_by_cause(house, deaths, run, tmp_path):
    (tmp_path / "list.csv").write_text('cause,codes,name_fa\nHeart,"I11, I20-I25",قلب\n', encoding="utf-8")
    rows = causes.leading(house, area="Shire B", cause_list=tmp_path / "list.csv")
    heart = deaths.filter(pl.col("cause").is_in(["I21.9", "I11.0"]), area="Shire B").height
    assert rows.filter(cause="Heart")["deaths"].item() == pytest.approx(heart)
    shown = run(
        "compare", "causes", "--db", house.path, "--area", "Shire B", "--list", "list.csv", "--lang", "fa"
    )
    assert "قلب" in shown.output
    assert "--area" in run("compare", "causes", "--db", house.path, exits=2).output
    asked = {"area": "Shire B", "sex": ["male", "female"]}
    gaps = comparisons.compare(house, **asked, by="cause")
    assert gaps["contribution"].sum() == pytest.approx(
        comparisons.compare(house, **asked)["difference"].item()
    )
    assert gaps.filter(cause="Breast cancer")["contribution"].item() < 0
    assert "All other causes" not in gaps["cause"]


def test_a_hidden_cause_shows_no_figure(house):
    whole = causes.leading(house, area="Shire B", sex="female")
    rows = causes.leading(house, area="Shire B", sex="female", hide_below=10)
    small = whole.filter(pl.col("deaths").is_between(0.5, 9.5))["cause"]
    assert len(small) > 0
    assert set(small) <= set(rows.filter("hidden")["cause"])
    assert rows.filter("hidden").select(pl.col(pl.Float64)).count().sum_horizontal().item() == 0
    assert rows["deaths"][0] == whole["deaths"][0]


def test_whos_example_gives_its_chapters_without_a_population(bundled_house, shared):
    path = shared / "data/data_example_icd10.xlsx"
    codes = [
        row[4].strip().upper()[:3]
        for row in CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[1:]
    ]
    direct = Counter(who.get_ancestors(code)[-1] if who.is_valid_item(code) else None for code in codes)
    bundled_house.load(
        path, "who", area="Example", values={"sex": {"1": "male", "2": "female", "9": "unknown"}}
    )
    bundled_house.compute("registered")
    assert (
        dict(bundled_house.sql("SELECT chapter, sum(deaths) FROM deaths_by_chapter GROUP BY 1").rows())
        == direct
    )
    with pytest.warns(iranlife.IranlifeWarning, match="no life table"):
        rows = causes.leading(bundled_house, cause_list="chapters")
    assert rows.filter(cause="Neoplasms")["deaths"].item() == direct["II"]
