"""The registry's monthly file, against its totals and the weekly files."""


def test_the_monthly_file_keeps_its_counts_and_gets_its_true_days(real_house):
    years = real_house.sql(
        """SELECT year, sum(deaths) AS deaths, days, whole_year FROM deaths
        WHERE dataset = 'civil-registration-monthly' GROUP BY ALL ORDER BY year"""
    )
    assert years["year"].to_list() == list(range(1389, 1402))
    assert years["whole_year"].to_list() == [True] * 12 + [False]
    assert years["deaths"].sum() == 4_923_062
    assert [years.row(at)[1:3] for at in (0, 3, 7, 11)] == [
        (383_443, 366),
        (343_747, 359),
        (375_415, 373),
        (541_175, 366),
    ]


def test_the_true_days_give_the_weekly_files_deaths_a_day(real_house):
    daily = real_house.sql(
        """SELECT dataset, year, sum(deaths) / any_value(days) AS daily FROM deaths
        WHERE dataset IN ('civil-registration', 'civil-registration-monthly') AND year IN (1395, 1396)
        GROUP BY ALL"""
    ).pivot("dataset", index="year", values="daily")
    assert (daily["civil-registration"] / daily["civil-registration-monthly"] - 1).abs().max() < 0.01
