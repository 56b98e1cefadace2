"""What the public files add to a report, and reports that do not follow `series`."""

from report_reading import html_text, pdf_pages


def test_a_profile_in_full_has_its_bursts_its_evidence_and_its_sources(real_house, tmp_path):
    real_house.report(tmp_path / "report.pdf", area="East Azerbaijan", sex="female", year=1389, full=True)
    pages = pdf_pages(tmp_path / "report.pdf")
    text, table = (
        " ".join(pages),
        real_house.sql("FROM series WHERE area = 'IR-03' AND year = 1389 AND sex = 'female'").row(
            0, named=True
        ),
    )
    own = " AND ".join(f"{key} = '{table[key]}'" for key in ("dataset", "recipe", "area", "year", "sex"))
    rank = real_house.sql("FROM series_ranks WHERE table_id = $id", id=table["table_id"]).row(0, named=True)
    assert "it ranks {rank} of 31, and could rank from {rank_low} to {rank_high}".format(**rank) in pages[0]
    steps = dict(real_house.sql(f"SELECT step, e0 FROM correction_steps WHERE {own}").rows())
    assert f"trust is {table['grade']}; deaths as registered would give {steps['registered']:.1f}" in pages[0]
    sums = "count(*), sum(deaths), sum(removed)"
    burst = real_house.sql(f"SELECT {sums} FROM bursts WHERE {own} AND verdict = 'backlog'").row(0)
    assert "1389 backlog {} {:,.0f} {:,.0f}".format(*burst) in text
    for title in (
        "gap between East Azerbaijan and Iran",
        "Generalized growth balance",
        "Under other assumptions",
        "Isoclines",
        "Quality of the data",
    ):
        assert title in text
    for checksum in real_house.sql("SELECT sha256 FROM files WHERE dataset = $name", name=table["dataset"])[
        "sha256"
    ]:
        assert checksum in text
    assert "iranlife build --download" not in text


def test_another_recipe_has_its_own_numbers_and_its_caution(real_house, tmp_path):
    real_house.report(tmp_path / "report.pdf", recipe="registered")
    pages = pdf_pages(tmp_path / "report.pdf")
    own = "dataset = 'civil-registration-monthly' AND recipe = 'registered' AND area = 'IR' AND sex = 'both'"
    e0 = dict(real_house.sql(f"SELECT year, e0 FROM life_expectancy WHERE {own}").rows())
    assert len(pages) <= 8
    assert f"in 1398 (2019–20) was {e0[1398]:.1f} years" in pages[0]
    assert f"From 1389 to 1398 life expectancy rose {e0[1398] - e0[1389]:.1f} years" in pages[0]
    assert "Chance alone" in pages[0]
    assert "take the deaths as registered" in pages[0]


def test_one_dataset_of_a_full_warehouse(real_house, tmp_path):
    real_house.report(tmp_path / "who.html", dataset="who-gho")
    text = html_text(tmp_path / "who.html", "findings")
    assert "WHO life tables" in text
    assert "iranlife build" not in text
