import json
import shutil

import polars as pl
import pytest


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (
            "SELECT year, sum(deaths), any_value(days) / 7 FROM deaths "
            "WHERE dataset = 'civil-registration' GROUP BY 1",
            [(1395, 359_549, 52), (1396, 372_690, 53)],
        ),
        (
            "SELECT sum(deaths) FROM deaths WHERE year = 1399 GROUP BY dataset",
            [(507_013,), (507_511,), (511_881,)],
        ),
        (
            """SELECT sum(population), sum(population) FILTER (sex = 'male'),
            sum(population) FILTER (age IS NULL)
            FROM population WHERE dataset LIKE 'census%' GROUP BY dataset""",
            [(75_149_669, 37_905_669, 46_322), (79_926_270, 40_498_442, None)],
        ),
        (
            "SELECT count(DISTINCT sheet) FROM counts WHERE dataset LIKE 'census%' GROUP BY dataset",
            [(397,), (429,)],
        ),
        (
            "SELECT value FROM control_totals "
            "WHERE dataset = 'population-1399' AND area = 'IR' AND sex = 'both'",
            [(84_038_000,)],
        ),
        ("SELECT count(*) FROM life_expectancy WHERE dataset = 'who-gho'", [(1552,)]),
        (
            "SELECT round(e0, 3) FROM life_expectancy "
            "WHERE dataset = 'who-gho' AND area = 'IR' AND year_ce = 2012",
            [(72.187,), (75.885,)],
        ),
    ],
)
def test_control_totals(real_house, query, expected):
    assert sorted(real_house.sql(query).rows()) == expected


@pytest.mark.parametrize(
    ("file", "view", "datasets"),
    [("deaths_annual", "deaths", "civil-registration"), ("census_single_age", "population", "census-%")],
)
def test_every_cell_agrees_with_another_reading_of_the_files(real_house, shared, file, view, datasets):
    theirs = pl.read_csv(shared / f"checks/{file}.csv").filter(pl.col("province") != "IR", pl.col(view) > 0)
    ours = real_house.sql(
        f"SELECT area, year, sex, age, {view} FROM {view} WHERE dataset LIKE $like AND {view} > 0",
        like=datasets,
    )
    assert set(ours.rows()) == set(theirs.rows())


def test_registered_tables_are_there_for_whole_years_only(real_house):
    held = """SELECT dataset, min(year), max(year), count(*) // 32 FROM life_expectancy
        WHERE recipe = 'registered' GROUP BY 1 ORDER BY 1"""
    assert real_house.sql(held).rows() == [
        ("civil-registration", 1395, 1396, 6),
        ("civil-registration-monthly", 1389, 1400, 36),
        ("civil-registration-pandemic", 1399, 1399, 1),
    ]


def test_exposure_allows_for_52_and_53_weeks(real_house):
    lived = (
        "SELECT sum(exposure) FROM life_tables WHERE dataset = 'civil-registration' "
        "AND recipe = 'registered' AND area = 'IR' AND sex = 'both' AND year = $year"
    )
    census, growth = 79_926_270, (79_926_270 / 75_149_669) ** (1 / 4.92)
    assert real_house.sql(lived, year=1395).item() == pytest.approx(census * 364 / 365.2425, rel=5e-4)
    assert real_house.sql(lived, year=1396).item() == pytest.approx(
        census * growth * 371 / 365.2425, rel=2e-3
    )


def test_provinces_add_up_to_the_nation(real_house):
    sums = """SELECT max(abs(ratio - 1)) FROM (
        SELECT sum(exposure) FILTER (area <> 'IR') / sum(exposure) FILTER (area = 'IR') AS ratio
        FROM life_tables WHERE recipe = 'registered' GROUP BY dataset, year, sex, age)"""
    assert real_house.sql(sums).item() < 1e-9


def test_tabas_is_moved_so_that_south_khorasan_does_not_seem_to_grow(real_house):
    lived = """SELECT sum(exposure) FROM life_tables WHERE dataset = 'civil-registration'
        AND recipe = 'registered' AND area = 'IR-29' AND sex = 'both' GROUP BY year ORDER BY year"""
    before, after = real_house.sql(lived).to_series()
    assert (after / 371) / (before / 364) == pytest.approx(1.01, abs=0.005)


def test_lineage_traces_a_table_to_its_files_and_settings(real_house, shared, run):
    table = "civil-registration/registered/IR-23/1395/male"
    rows = json.loads(run("--db", real_house.path, "catalog", "lineage", table, "--format", "json").stdout)
    manifest = pl.read_csv(shared / "data/MANIFEST.csv").filter(
        pl.col("dataset").str.contains("^census|tion$"), here="yes"
    )
    manifest = manifest.filter(pl.col("dataset") != "population-1399")
    assert {(row["file"], row["sha256"]) for row in rows} == set(manifest.select("file", "sha256").rows())
    assert json.loads(rows[0]["settings"])["limits"]["draws"] == 1000
    assert rows[0]["sha256"] in run("catalog", "lineage", table, "--db", real_house.path).stdout


def test_a_damaged_file_is_reported_and_the_rest_builds(shared, bundled_house, run, tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(shared / "data/iran_demog.xlsx", tmp_path / "data")
    (tmp_path / "data/population2011census.zip").write_bytes(b"cut short")
    said = run("build", "--data", "data").stderr
    assert "population2011census.zip is not the published file" in said
    assert "population2016census.zip is absent" in said
    loaded = "SELECT dataset FROM datasets WHERE availability = 'downloadable' AND status = 'loaded'"
    assert bundled_house.sql(loaded).item() == "population-1399"


@pytest.mark.parametrize(
    ("file", "options", "columns"),
    [
        ("lifetable_demotools_un_ak", [], {"ex": "ex"}),
        ("lifetable_demotools_pas_cd", ["--ax", "midpoint", "--a0", "cd"], {"ex": "ex"}),
        (
            "life_expectancy_phe",
            ["--ax", "chiang", "--limits", "chiang"],
            {"ex": "ex", "ex_low": "lower95", "ex_high": "upper95"},
        ),
    ],
)
def test_the_table_command_agrees_with_other_tools(shared, run, file, options, columns):
    path = shared / f"checks/{file}.csv"
    ours = pl.read_csv(
        run("table", path, *options, "--format", "csv").stdout.encode(), infer_schema_length=None
    )
    theirs = pl.read_csv(path, infer_schema_length=None)
    assert ours.select("area", "sex", "age").rows() == theirs.select("province", "sex", "age").rows()
    for mine, other in columns.items():
        assert (ours[mine] - theirs[other]).abs().max() < 1e-6
