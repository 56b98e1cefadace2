from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from persiantools.jdatetime import JalaliDate
from polars.testing import assert_frame_equal
from samples import AGES, LABELS, clean_rows, contents, reading, save, tables

from iranlife import IranlifeError
from iranlife.transforms.periods import record_years

HEADER = ["نام", "کد ملی", "جنس", "استان", "تاریخ تولد", "تاریخ فوت", "تاریخ ثبت", "علت فوت"]
RECORDS = [
    ["Invented One", "1111111112", "مرد", "تهران", "1320/05/10", "1395/05/09", "1395/05/19", "I21"],
    ["Invented Two", "2222222223", "زن", "قم", "1320/05/10", "۱۳۹۵/۱۲/۳۰", "1396/03/01", "C50"],
    ["Invented Three", "", "9", "قم", "2016-01-01", "2016-03-19", "", ""],
]


def test_records_are_counted_by_date_of_death_and_keep_no_identity(bundled_house, tmp_path):
    bundled_house.load(save(tmp_path / "file.csv", [HEADER, *RECORDS]), "mine")
    stored = bundled_house.sql("FROM registrations WHERE dataset = 'mine' ORDER BY source_row")
    assert stored.select("source_row", "area", "year", "sex", "age", "cause", "delay_days").rows() == [
        (2, "IR-23", 1395, "male", 74, "I21", 10),
        (3, "IR-25", 1395, "female", 75, "C50", 63),
        (4, "IR-25", 1394, "unknown", 0, None, None),
    ]
    delay = "SELECT share_after_30_days FROM registration_delay WHERE area = 'IR-25'"
    assert bundled_house.sql(delay).item() == 1


def test_names_and_identity_numbers_are_in_no_table(bundled_house, tmp_path):
    bad = [*RECORDS[0][:5], "1300/01/01", *RECORDS[0][6:]]
    bundled_house.load(
        save(tmp_path / "file.csv", [HEADER, *RECORDS, bad, RECORDS[1]]), "mine", set_aside=True
    )
    assert bundled_house.sql("SELECT source_row, reason FROM rejected ORDER BY 1").rows() == [
        (5, "death comes before birth"),
        (6, "the same person's death is in row 3"),
    ]
    assert bundled_house.sql("SELECT sum(deaths) FROM deaths WHERE dataset = 'mine'").item() == 3
    for table, *_ in contents(bundled_house):
        leaked = (
            f"SELECT count(*) FROM {table} t "
            f"WHERE regexp_matches(t::VARCHAR, 'Invented|1111111112|2222222223')"
        )
        assert bundled_house.sql(leaked).item() == 0


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        (5, "1404/12/30", "'1404/12/30' is not a day of the Solar Hijri calendar"),
        (5, "1310/01/01", "death comes before birth"),
        (6, "1394/01/01", "registration comes before death"),
        (4, "1220/01/01", "the dates give an age above 130"),
        (3, "تهرن", "Did you mean تهران"),
    ],
)
def test_a_bad_record_is_refused_with_its_row(column, value, message, tmp_path):
    bad = [*RECORDS[0][:column], value, *RECORDS[0][column + 1 :]]
    with pytest.raises(IranlifeError, match=f"row 3: .*{message}"):
        reading(save(tmp_path / "file.csv", [HEADER, RECORDS[1], bad]))


def test_an_age_with_its_unit(tmp_path):
    ages = [(11, "M"), (24, "months"), (400, "D"), (70, "سال"), (5, ""), ("", "Y")]
    rows = [
        ["age", "age unit", "date of death"],
        *([*age, "2016-05-20"] for age in ages),
        ["Source: invented"],
    ]
    assert reading(save(tmp_path / "file.csv", rows), area="IR").records["age"].to_list() == [
        0,
        2,
        1,
        70,
        None,
        None,
    ]


def test_counts_under_an_unknown_header_are_not_taken_for_records(tmp_path):
    with pytest.raises(IranlifeError, match="--kind records"):
        reading(save(tmp_path / "file.csv", [["sex", "age", "qty"], ["male", 70, 5]]), area="IR", year="1395")


def solar(day):
    return JalaliDate(day).strftime("%Y/%m/%d")


def simulated(count, first=date(2016, 3, 20), days=366):
    random = np.random.default_rng(count)
    dates = pl.Series([solar(first + timedelta(day)) for day in range(days)])
    return pl.DataFrame(
        {
            "province": pl.Series(["گیلان", "کرمان"]).gather(random.integers(0, 2, count)),
            "sex": random.integers(1, 3, count),
            "age": np.where(
                random.random(count) < 0.1, random.integers(0, 60, count), 105 - random.poisson(30, count)
            ),
            "date of death": dates.gather(random.integers(0, days, count)),
        }
    )


def test_a_million_records_give_the_tables_of_their_own_tabulation(bundled_house, tmp_path):
    records = simulated(1_000_000)
    records.write_csv(tmp_path / "records.csv")
    group = pl.lit(pl.Series(LABELS)).gather(
        pl.lit(pl.Series(AGES)).search_sorted(pl.col("age"), "right") - 1
    )
    records.group_by("province", "sex", age=group).len("deaths").write_csv(tmp_path / "counts.csv")
    people = [
        ["province", "sex", "age", "population"],
        *([r[0], *r[2:4], r[5] * 40] for r in clean_rows(years=[1395])),
    ]
    save(tmp_path / "people.csv", people)
    for name in ("records", "counts"):
        bundled_house.load(
            [tmp_path / f"{name}.csv", tmp_path / "people.csv"], name, year="1395", origin="model"
        )
    bundled_house.compute("registered")
    listed, counted = (
        bundled_house.life_tables(dataset=name).drop("table_id", "dataset") for name in ("records", "counts")
    )
    assert listed.filter(sex="both")["deaths"].sum() == 1_000_000
    assert set(listed["origin"]) == {"model"}
    assert_frame_equal(listed, counted)
    direct = tables(tmp_path / "records.csv", tmp_path / "people.csv", year="1395")
    assert direct["ex"].to_list() == pytest.approx(listed.filter(pl.col("sex") != "both")["ex"].to_list())


def whole_years(house, records, tmp_path, **options):
    records.write_csv(tmp_path / "file.csv")
    house.load(tmp_path / "file.csv", "mine", **options)
    return dict(house.sql("SELECT DISTINCT year, whole_year FROM deaths WHERE dataset = 'mine'").rows())


def test_a_few_late_entries_are_not_a_year(bundled_house, tmp_path):
    records = pl.concat(
        [simulated(300, date(2015, 3, 21), 365), simulated(6000), simulated(5500, date(2017, 3, 21), 345)]
    )
    assert whole_years(bundled_house, records, tmp_path) == {1394: False, 1395: True, 1396: False}


@pytest.mark.parametrize(("left", "is_whole"), [(5, True), (0, False)])
def test_a_small_area_may_have_a_quiet_month_by_chance_but_not_an_empty_one(left, is_whole):
    days = [date(2016, 3, 20) + timedelta(day) for day in range(366) if day % 3]
    quiet = days[100:126]
    kept = [day for day in days if day not in quiet] + quiet[2::5][:left]
    daily = pl.DataFrame({"area": "A", "year": 1395, "gregorian": False, "death_date": kept, "deaths": 1})
    assert record_years(daily)["whole_year"].item() == is_whole


def test_a_gregorian_year_of_records(bundled_house, tmp_path):
    records = simulated(4000, date(2016, 1, 1))
    assert whole_years(bundled_house, records, tmp_path) == {1394: False, 1395: False}
    assert whole_years(bundled_house, records, tmp_path, calendar="gregorian") == {1395: True}
