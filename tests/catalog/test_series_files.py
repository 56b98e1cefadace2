"""The public files of the longer series, against their publishers' totals and against each other."""

from iranlife.pipeline.load import public_files
from iranlife.sql import format as warehouse_format


def test_months_add_up_to_their_years(real_house):
    months = real_house.sql(
        """SELECT dataset, area, year, sum(deaths), sum(days) FROM (
            SELECT dataset, area, year, month, days, sum(deaths) AS deaths FROM deaths_by_month GROUP BY ALL
        ) GROUP BY ALL"""
    )
    years = real_house.sql(
        """SELECT dataset, area, year, sum(deaths), any_value(days) FROM deaths
        WHERE dataset LIKE 'civil%' AND dataset NOT LIKE '%seasonal' GROUP BY ALL"""
    )
    assert years.height >= 31 * (2 + 3)
    assert set(months.rows()) == set(years.rows())


def test_the_seasons_give_totals_and_nothing_else(real_house):
    seasonal = "WHERE dataset = 'civil-registration-seasonal'"
    totals = real_house.sql(f"SELECT sum(deaths) FROM deaths {seasonal} GROUP BY year ORDER BY year")
    assert totals.to_series().to_list() == [360_997, 367_036, 374_340, 375_620, 394_013]
    assert real_house.sql(f"FROM life_expectancy {seasonal}").is_empty()
    assert real_house.sql(f"FROM findings {seasonal} AND severity <> 'info'").is_empty()


def test_the_projection_has_its_totals_and_agrees_with_the_file_of_1399(real_house):
    stated = """SELECT value FROM control_totals
        WHERE dataset = 'population-1398-1400' AND area = 'IR' AND sex = 'both' ORDER BY year"""
    assert real_house.sql(stated)["value"].to_list() == [83_075_000, 84_038_000, 84_971_000]
    cells = "SELECT * EXCLUDE (dataset) FROM population WHERE dataset = $name AND year = $year"
    ours = [real_house.sql(cells, name="population-1398-1400", year=year) for year in (1398, 1399, 1400)]
    assert [rows.height for rows in ours] == [31 * 2 * 17] * 3
    assert set(ours[1].rows()) == set(real_house.sql(cells, name="population-1399", year=1399).rows())


def test_the_un_rates_are_countries_estimates_only(real_house, shared):
    rates = real_house.sql("FROM figures WHERE dataset = 'un-wpp-2019'")
    assert (rates["area"].n_unique(), rates.height) == (200, 200 * 2 * 22 * 14)
    assert (str(rates["period_start"].min()), str(rates["period_end"].max())) == ("1950-07-01", "2020-06-30")
    for sex, file in (("male", "mxM.txt"), ("female", "mxF.txt")):
        lines = [line.split("\t") for line in (shared / "data" / file).read_text("utf-8").splitlines()]
        theirs = [
            (int(line[2]), float(line[lines[0].index("2015-2020")])) for line in lines if line[0] == "364"
        ]
        assert rates.filter(area="IR", sex=sex, year=1396).select("age", "value").sort("age").rows() == theirs
    assert real_house.sql("FROM life_expectancy WHERE dataset = 'un-wpp-2019'").is_empty()


def test_the_absent_files_of_the_series_share_one_note(bundled_house, tmp_path):
    with public_files.reading_ahead(None) as start, warehouse_format.writing(bundled_house.path) as db:
        notes = public_files.load_public(db, tmp_path, False, start, public_files.quiet)
    [note] = [note for note in notes if "seasonal" in note or "un-wpp-2019" in note]
    assert "civil-registration-seasonal" in note and "un-wpp-2019" in note
