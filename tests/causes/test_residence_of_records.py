"""A list of deaths keeps urban or rural, and no other word of that column."""

import pytest

PLACES = ["شهر", "روستایی", "Urban", "Rural", "شهری", "روستا"] * 3


def loaded(house, tmp_path, header, places):
    rows = [f"Bam,male,{40 + row},1396/1/{row + 1},{place}" for row, place in enumerate(places)]
    path = tmp_path / "deaths.csv"
    path.write_text("\n".join([f"county,sex,age,date of death,{header}", *rows]), encoding="utf-8")
    house.load(path, "mine", area="Kerman")
    return house.sql("FROM registrations WHERE dataset = 'mine' ORDER BY source_row")


@pytest.mark.parametrize("header", ["Residence", "محل سکونت", "Area"])
def test_residence_is_kept_and_an_address_is_not(bundled_house, tmp_path, header):
    rows = loaded(bundled_house, tmp_path, header, [*PLACES, "12 Palm Street"])
    assert rows["detail"].to_list() == [*["urban", "rural"] * 9, None]
    assert set(rows["area"]) == {"IR-08/Bam"}


def test_where_they_died_is_not_where_they_lived(bundled_house, tmp_path):
    assert loaded(bundled_house, tmp_path, "محل فوت", PLACES)["detail"].count() == 0
