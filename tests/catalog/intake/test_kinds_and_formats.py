import polars as pl
import pytest
from samples import HEADER, clean_rows, contents, one_table, reading, save, tables

from iranlife import IranlifeError

ROWS = clean_rows(years=[1395])


@pytest.mark.parametrize(
    ("rows", "kind", "query", "value"),
    [
        ([["استان", "سال", "ولادت"], ["قم", 1395, 900]], None, "SELECT births FROM births", 900),
        (
            [["area", "year", "IMR per 1000", "U5MR per 1000"], ["Qom", 1395, 12, 15]],
            None,
            "SELECT q0_5 FROM child_mortality",
            0.015,
        ),
        (
            [["area", "year", "completeness"], ["Qom", 1395, "85%"]],
            None,
            "SELECT completeness FROM completeness_estimates",
            0.85,
        ),
        (
            [["area", "age", "prevalence (%)"], ["Qom", "0-59", 5], ["Qom", "60+", 30]],
            None,
            "SELECT max(prevalence) FROM prevalence",
            0.3,
        ),
        ([["province", "literacy"], ["Qom", "۸۸/۷"]], "indicator", "SELECT value FROM indicators", 88.7),
        (
            [["area", "indicator", "value"], ["Qom", "beds", 2]],
            "indicator",
            "SELECT value FROM indicators",
            2,
        ),
        (
            [["age", "lx"], [1, 0.9], [5, 0.8], [10, 0.7], [15, 0.6]],
            "standard",
            "SELECT max(value) FROM standards",
            90_000,
        ),
        (
            [["area", "year", "net migration"], ["Qom", 1395, -40]],
            None,
            "SELECT net_migrants FROM migration",
            -40,
        ),
        (
            [
                ["area", "year", "age", "cause", "deaths"],
                *(["Qom", 1395, "0+", c, n] for c, n in (("A", 1), ("B", 2), ("All causes", 3))),
            ],
            None,
            "SELECT sum(deaths) FROM deaths_by_cause",
            3,
        ),
    ],
)
def test_each_kind_reaches_its_view(rows, kind, query, value, bundled_house, tmp_path):
    bundled_house.load(save(tmp_path / "file.csv", rows), "mine", kind=kind)
    assert bundled_house.sql(f"{query} WHERE dataset = 'mine'").item() == pytest.approx(value)


@pytest.mark.parametrize("header", ["imr", "completeness", "qx"])
def test_a_share_given_per_hundred_or_thousand_is_refused(header, tmp_path):
    with pytest.raises(IranlifeError, match="--scale"):
        reading(save(tmp_path / "file.csv", [["age", header], ["0+", 85]]), area="IR", year="1395")


@pytest.mark.parametrize("columns", [["nmx"], ["nqx", "ex"], ["lx", "ex"], ["lx", "nlx"], ["ndx", "nmx"]])
def test_a_loaded_life_table_is_made_whole(columns, bundled_house, tmp_path):
    table = tables(save(tmp_path / "counts.csv", one_table()), sex="male")
    table.select("age", *columns).write_csv(tmp_path / "file.csv")
    bundled_house.load(tmp_path / "file.csv", "mine", area="IR", year="1395", sex="male")
    stored = bundled_house.life_tables(dataset="mine")
    assert stored.select("origin", "recipe").row(0) == ("published", None)
    for name in ("nmx", "nqx", "lx", "nlx", "ex"):
        assert stored[name].to_list() == pytest.approx(table[name].to_list(), rel=1e-6)


def test_a_life_table_that_contradicts_itself_is_refused(bundled_house, tmp_path):
    table = tables(save(tmp_path / "counts.csv", one_table()))
    table.select("age", "lx", "tx", ex=pl.col("ex") + 1).write_csv(tmp_path / "file.csv")
    with pytest.raises(IranlifeError, match=r"ex is .* does not agree with lx"):
        bundled_house.load(tmp_path / "file.csv", "mine", area="IR", year="1395")


def test_the_fields_own_files_load_with_their_control_totals(shared, bundled_house, run):
    data = shared / "data"
    run("load", data / "mltper_1x1.txt", "--dataset", "hmd")
    assert "names no area" in run("load", data / "xmart.csv", "--dataset", "xmart", exits=2).stderr
    run("load", data / "xmart.csv", "--dataset", "xmart", "--area", "Somewhere")
    run("load", data / "data_example_icd10.xlsx", "--dataset", "icd", "--area", "Example")
    e0 = (
        "SELECT area, sex, e0 FROM life_expectancy WHERE dataset = $name "
        "ORDER BY year_ce * $sign, sex LIMIT 1"
    )
    assert bundled_house.sql(e0, name="hmd", sign=1).row(0) == ("USA", "male", 59.19)
    assert bundled_house.sql(e0, name="xmart", sign=-1)["e0"].item() == pytest.approx(63.2, abs=0.05)
    for view in ("registrations", "deaths"):
        assert bundled_house.sql(f"SELECT sum(deaths) FROM {view} WHERE dataset = 'icd'").item() == 3613
    assert bundled_house.verify()["passed"].all()


def test_the_registrys_workbook_and_the_uns_tables_need_no_options(shared):
    workbook = reading(shared / "data/weekly-death-by-province-age-group-and-sex-1395.xlsx")
    assert workbook.counts["value"].sum() == 359_549
    standards = reading(shared / "data/un_extended_model_life_tables.csv").figures
    assert standards.select("kind", "series", "sex", "level").n_unique() == 9 * 2 * 21


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet", "out.json", "out.hmd"])
def test_an_exported_table_loads_again(name, bundled_house, run):
    form = ["--format", "hmd"] if name == "out.hmd" else []
    run("export", "--dataset", "iran-1390", "--sex", "male", "--out", name, *form)
    run("load", name, "--dataset", "again", "--kind", "life-table")
    before, after = (bundled_house.life_tables(dataset=d, sex="male") for d in ("iran-1390", "again"))
    assert after.select("area", "year", "age", "ex").equals(before.select("area", "year", "age", "ex"))


def test_loading_a_file_twice_changes_nothing(bundled_house, run, tmp_path):
    run("load", save(tmp_path / "a.csv", [HEADER, *ROWS]), "--dataset", "mine")
    run("compute", "--recipe", "registered")
    before = contents(bundled_house)
    for name in ("a.csv", "copy.csv"):
        assert (
            "Nothing changes"
            in run("load", save(tmp_path / name, [HEADER, *ROWS]), "--dataset", "mine").stderr
        )
    assert contents(bundled_house) == before


@pytest.mark.parametrize("name", ["a.csv", "a-revised.csv"])
def test_a_revised_file_replaces_the_old_and_the_history_stays(name, bundled_house, tmp_path):
    bundled_house.load(save(tmp_path / "a.csv", [HEADER, *ROWS]), "mine")
    bundled_house.compute("registered")
    bundled_house.load(save(tmp_path / name, [HEADER, *([*row[:4], 9, row[5]] for row in ROWS)]), "mine")
    assert bundled_house.sql("SELECT sum(deaths) FROM deaths WHERE dataset = 'mine'").item() == 9 * len(ROWS)
    states = "SELECT state FROM files WHERE dataset = 'mine' ORDER BY file_id"
    assert bundled_house.sql(states)["state"].to_list() == ["replaced", "current"]
    assert bundled_house.sql("FROM life_tables WHERE dataset = 'mine'").is_empty()


def test_two_sources_for_one_year_are_kept_apart(bundled_house, tmp_path):
    bundled_house.load(save(tmp_path / "a.csv", [HEADER, *ROWS]), "one")
    other = save(tmp_path / "b.csv", [HEADER, *ROWS[:19]])
    with pytest.raises(
        IranlifeError, match=r"b\.csv and a\.csv hold the same.*--replace.*--append.*--dataset"
    ):
        bundled_house.load(other, "one")
    bundled_house.load(other, "two")
    held = "SELECT dataset, count(*) FROM deaths WHERE dataset IN ('one', 'two') GROUP BY ALL"
    assert dict(bundled_house.sql(held).rows()) == {"one": 76, "two": 19}


def test_the_nation_is_not_added_to_its_provinces(bundled_house, tmp_path):
    bundled_house.load(save(tmp_path / "a.csv", [HEADER, *ROWS]), "mine")
    with pytest.raises(IranlifeError, match="hold the same"):
        bundled_house.load(save(tmp_path / "b.csv", one_table()), "mine", area="IR", year="1395")


def test_records_under_a_new_name_are_not_counted_twice(bundled_house, tmp_path):
    rows = [["age", "date of death"], *([age, "1395/01/05"] for age in range(60, 70))]
    bundled_house.load(save(tmp_path / "a.csv", rows), "mine", area="IR")
    with pytest.raises(IranlifeError, match="hold the same"):
        bundled_house.load(save(tmp_path / "b.csv", [*rows, [80, "1395/01/06"]]), "mine", area="IR")


def test_a_refused_load_and_a_dry_run_leave_the_warehouse_as_it_was(bundled_house, run, tmp_path):
    good = save(tmp_path / "good.csv", [HEADER, *clean_rows(["Nowhere"])])
    bad = save(
        tmp_path / "bad.csv",
        [["area", "age", "date of death"], ["Qom", 70, "1395/01/05"], ["Qom", 70, "1404/12/30"]],
    )
    before = contents(bundled_house)
    assert "bad.csv, row 3" in run("load", good, bad, "--dataset", "mine", "--new-areas", exits=2).stderr
    shown = run("load", good, bad, "--dataset", "mine", "--new-areas", "--dry-run", exits=2).stdout
    assert all(text in shown for text in ("date of death  death_date", "1404/12/30", "population  1396"))
    assert contents(bundled_house) == before


def test_removing_a_dataset_takes_its_results_and_areas(bundled_house, run, tmp_path):
    rows = [HEADER, *clean_rows(["Nowhere"])]
    run("load", save(tmp_path / "d.csv", [row[:5] for row in rows]), "--dataset", "dead", "--new-areas")
    run("load", save(tmp_path / "p.csv", [[*row[:4], row[5]] for row in rows]), "--dataset", "people")
    run("compute", "--recipe", "registered")
    assert bundled_house.life_tables(dataset="dead").height
    assert "tables/dead/registered" in run("catalog", "remove", "people").stderr
    assert bundled_house.sql("FROM life_tables WHERE dataset = 'dead'").is_empty()
    run("catalog", "remove", "dead")
    assert bundled_house.sql(
        "SELECT area FROM areas WHERE area = 'Nowhere' "
        "UNION SELECT area FROM deaths WHERE dataset IN ('dead', 'people')"
    ).is_empty()
    assert "cannot be removed" in run("catalog", "remove", "iran-1363", exits=2).stderr
