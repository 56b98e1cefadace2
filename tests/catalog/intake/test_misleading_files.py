"""Files that could be read without complaint, and give a plausible wrong number."""

import pytest
from samples import HEADER, LABELS, clean_rows, one_table, reading, save, tables, workbook
from test_records import HEADER as RECORD_HEADER
from test_records import RECORDS, simulated

from iranlife import IranlifeError

ROWS = clean_rows(["Gilan"], [1395])
MEN = ROWS[:19]
DEATHS = sum(row[4] for row in ROWS)


def summed(rows):
    return [sum(row[4] for row in rows), sum(row[5] for row in rows)]


def by_cause(*causes):
    return [
        [*HEADER[:5], "cause"],
        *([*row[:4], row[4] * times, cause] for cause, times in causes for row in MEN),
    ]


REFUSED = {
    "a total with no label": ([HEADER, *MEN, [*MEN[0][:3], "", *summed(MEN)]], "looks like a total"),
    "both sexes left blank": (
        [HEADER, *ROWS, *([*m[:2], "", m[3], *summed([m, f])] for m, f in zip(MEN, ROWS[19:], strict=True))],
        "look like a total",
    ),
    "a cause within a chapter": (by_cause(("I00-I99", 3), ("I21", 1), ("C50", 1)), "would count twice"),
    "a title of half a year": ([["فوت شش ماهه اول"], HEADER, *ROWS], "part of a year"),
    "a split year": ([HEADER, *([r[0], "2016-17", *r[2:]] for r in ROWS)], "one year or two"),
    "codes for age groups": (
        [HEADER, *([*r[:3], i + 1, *r[4:]] for i, r in enumerate(MEN))],
        "codes of age groups",
    ),
    "a slash that may mean thousands": ([HEADER, [*ROWS[0][:5], "21/500"], *ROWS[1:]], "--decimal comma"),
    "urban deaths beside everyone's population": (
        [
            [*HEADER[:4], "urban deaths", "urban population", "rural population"],
            *([*row, row[5]] for row in MEN),
        ],
        "of 'urban' alone",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused(name, tmp_path):
    rows, message = REFUSED[name]
    with pytest.raises(IranlifeError, match=message):
        reading(save(tmp_path / "file.csv", rows))


def deaths_in(path, **options):
    return reading(path, **options).counts.filter(measure="deaths")["value"].sum()


@pytest.mark.parametrize("word", ["All causes", "جمع کل علل", "Grand total"])
def test_a_total_of_causes_is_not_a_cause(word, tmp_path):
    path = save(tmp_path / "file.csv", by_cause(("I21", 2), ("C50", 1), (word, 3)))
    assert deaths_in(path) == 3 * summed(MEN)[0]


@pytest.mark.parametrize(("share", "causes"), [(100, [None]), (62.5, ["an unnamed cause"])])
def test_a_share_of_all_deaths_shows_that_a_file_holds_one_cause(share, causes, tmp_path):
    rows = [[*HEADER, "Percentage of cause-specific deaths"], *([*row, share] for row in MEN)]
    deaths = reading(save(tmp_path / "file.csv", rows)).counts.filter(measure="deaths")
    assert deaths["cause"].unique().to_list() == causes


def test_a_yearbooks_lines_of_dots_are_not_part_of_its_labels(tmp_path):
    rows = [HEADER, *([*row[:3], f"{row[3]} ........", *row[4:]] for row in ROWS)]
    assert deaths_in(save(tmp_path / "file.csv", rows)) == DEATHS


def test_subtotals_down_a_table_are_checked_and_not_counted(tmp_path):
    def with_subtotals(error):
        young, old = MEN[:4], MEN[4:]
        total = [*MEN[0][:3], "Total"]
        return [HEADER, *young, [*total, *summed(young)], *old, [*total, *(n + error for n in summed(old))]]

    assert deaths_in(save(tmp_path / "file.csv", with_subtotals(0))) == summed(MEN)[0]
    with pytest.raises(IranlifeError, match="total"):
        reading(save(tmp_path / "file.csv", with_subtotals(1)))


def test_a_sheets_name_counts_only_when_all_of_it_is_understood(tmp_path):
    path = workbook(tmp_path / "file.xlsx", **{"Iran without Tehran": one_table()})
    with pytest.raises(IranlifeError, match="names no area"):
        reading(path, year="1395")


def test_a_scale_is_of_the_population_alone(tmp_path):
    rows = [HEADER, *([*row[:5], row[5] / 1000] for row in ROWS)]
    counts = reading(workbook(tmp_path / "file.xlsx", Rows=rows), scale=1000).counts
    assert counts.filter(measure="deaths")["value"].sum() == DEATHS
    assert counts.filter(measure="population")["value"].sum() == pytest.approx(summed(ROWS)[1])


def test_a_population_in_unstated_thousands_gives_no_table(tmp_path):
    rows = [HEADER, *([*row[:4], 10 * row[4], round(row[5] / 100) + 1] for row in ROWS)]
    with pytest.raises(IranlifeError, match="--scale 1000"):
        tables(save(tmp_path / "file.csv", rows))


def test_deaths_of_unknown_sex_are_shared_out_in_a_table(tmp_path):
    unknown = [*ROWS[17][:2], "unknown", LABELS[17], 30, 0]
    found = tables(save(tmp_path / "file.csv", [HEADER, *ROWS, unknown]))
    assert set(found["sex"]) == {"male", "female"}
    assert found["deaths"].sum() == pytest.approx(DEATHS + 30)


def whole(house, path, **options):
    house.load(path, "mine", **options)
    return dict(house.sql("SELECT DISTINCT area, whole_year FROM deaths WHERE dataset = 'mine'").rows())


def test_months_of_noughts_and_missing_quarters_make_a_part_year(bundled_house, tmp_path):
    months = [
        [place, 1395, month, label, 5 * (month <= last)]
        for place, last in (("Gilan", 12), ("Kerman", 9))
        for month in range(1, 13)
        for label in LABELS
    ]
    quarters = [
        [place, 1395, season, label, 5]
        for place, last in (("Qom", 4), ("Yazd", 3))
        for season in ["بهار", "تابستان", "پاییز", "زمستان"][:last]
        for label in LABELS
    ]
    paths = [
        save(tmp_path / f"{unit}.csv", [["province", "year", unit, "age", "deaths"], *rows])
        for unit, rows in (("month", months), ("quarter", quarters))
    ]
    assert whole(bundled_house, paths) == {"IR-01": True, "IR-08": False, "IR-25": True, "IR-21": False}


def test_one_provinces_records_may_stop_early(bundled_house, tmp_path):
    records = simulated(6000)
    late = (records["province"] == "کرمان") & (records["date of death"] > "1395/09")
    records.filter(~late).write_csv(tmp_path / "file.csv")
    assert whole(bundled_house, tmp_path / "file.csv") == {"IR-01": True, "IR-08": False}


def test_a_longer_extract_of_a_register_is_not_added_to_the_first(bundled_house, tmp_path):
    records = simulated(3000)
    records.filter(records["date of death"] < "1395/04").write_csv(tmp_path / "spring.csv")
    records.filter(records["date of death"] >= "1395/04").write_csv(tmp_path / "rest.csv")
    records.write_csv(tmp_path / "all.csv")
    bundled_house.load(tmp_path / "spring.csv", "mine")
    with pytest.raises(IranlifeError, match="hold the same deaths"):
        bundled_house.load(tmp_path / "all.csv", "mine")
    bundled_house.load(tmp_path / "rest.csv", "mine")
    assert bundled_house.sql("SELECT sum(deaths) FROM deaths WHERE dataset = 'mine'").item() == 3000


def test_the_same_death_on_two_sheets_with_its_leading_zero_lost(tmp_path):
    first, again = ([RECORDS[0][0], identity, *RECORDS[0][2:]] for identity in ("0012345678", 12345678))
    path = workbook(tmp_path / "file.xlsx", One=[RECORD_HEADER, first], Two=[RECORD_HEADER, again])
    with pytest.raises(IranlifeError, match=r"the same person's death is in .*One, row 2"):
        reading(path)


def test_a_bare_year_of_birth_gives_an_age(tmp_path):
    rows = [["date of birth", "date of death"], [1320, "1395/10/01"]]
    assert reading(save(tmp_path / "file.csv", rows), area="IR").records["age"].to_list() == [75]


def test_a_heading_row_may_carry_its_blocks_total(tmp_path):
    def yearbook(error):
        rows = [["سن و جنس", "تعداد فوت", "جمعیت"]]
        for name, block in (("مرد", MEN), ("زن", ROWS[19:])):
            rows += [[name, *(n + error for n in summed(block))], *(row[3:] for row in block)]
        return save(tmp_path / "file.csv", rows)

    plain = tables(save(tmp_path / "plain.csv", [HEADER, *ROWS]))
    assert tables(yearbook(0)).select("sex", "ex").rows() == plain.select("sex", "ex").rows()
    with pytest.raises(IranlifeError, match="total"):
        tables(yearbook(1))


def test_rates_that_are_blank_where_nobody_lived_close_the_table(tmp_path):
    rates = [*([age, 0.5] for age in range(100, 106)), [106, 0], [107, "."], [108, 0], ["109+", "."]]
    found = tables(save(tmp_path / "file.csv", [["age", "mx"], *rates]))
    assert found.select("age", "n", "ex").row(-1) == (105, None, 2)


def test_a_blank_first_rate_is_noted(tmp_path):
    path = save(tmp_path / "file.csv", [["age", "mx"], [60, ""], [65, 0.02], [70, 0.05]])
    assert "first ages are blank" in " ".join(reading(path, area="IR", year="1395").notes)
