"""A list of areas can be corrected, loaded again and removed."""

import shutil

import duckdb
import pytest
from samples import HEADER, clean_rows, save

import iranlife
from iranlife import IranlifeError

VALLEY = ["area,parent", "Valley,", "Upper,Valley", "Lower,Valley"]


def catalog(house):
    areas = house.sql("SELECT * FROM catalog_areas ORDER BY ALL").rows()
    return areas, house.sql("SELECT * FROM catalog_area_groups ORDER BY ALL").rows()


def parts(house, parent):
    listed = "SELECT name_en FROM catalog_areas WHERE parent = $parent AND listed"
    return set(house.sql(listed, parent=parent)["name_en"])


@pytest.fixture
def fresh(bundled_file, tmp_path):
    return iranlife.open(shutil.copy(bundled_file, tmp_path / "fresh.duckdb"))


@pytest.fixture
def load_list(bundled_house, tmp_path):
    def load(lines, name="areas.csv", dataset="places", house=bundled_house, **options):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return house.load(tmp_path / name, dataset, kind="areas", **options)[0]

    return load


def load_data(house, folder, names):
    rows = [["area", *HEADER[1:]], *clean_rows(names, [1395])]
    house.load(save(folder / "data.csv", rows), "mine", new_areas=True)


@pytest.mark.parametrize(("name", "overlap"), [("areas.csv", None), ("corrected.csv", "replace")])
def test_a_corrected_list_is_as_if_it_had_been_the_only_one(name, overlap, bundled_house, fresh, load_list):
    wrong = [
        "area,name,parent",
        "U,Uper,Valey",
        "L,Lower,Hills",
        "S,Stray,Valey",
        "Gilan,,Coast",
        "Qom,,Coast",
    ]
    right = ["area,name,parent", "U,Upper,Valley", "L,Lower,Valley", "Gilan,,Coast"]
    load_list(wrong)
    loaded = load_list(right, name, overlap=overlap)
    load_list(right, house=fresh)
    assert loaded.outcome == "replaced"
    assert "Removed areas: Hills, S" in " ".join(loaded.notes)
    assert catalog(bundled_house) == catalog(fresh)


def test_going_back_to_the_first_list_removes_a_stray_area(bundled_house, load_list):
    load_list(VALLEY)
    first = catalog(bundled_house)
    load_list([*VALLEY, "Stray,Valley"])
    assert load_list(VALLEY, overlap="replace").outcome == "replaced"
    assert load_list(VALLEY, overlap="replace").outcome == "unchanged"
    assert catalog(bundled_house) == first


@pytest.mark.parametrize("column", ["area", "name"])
def test_a_known_area_may_stand_alone_in_a_row(column, bundled_house, load_list):
    load_list([f"{column},parent", *VALLEY[1:]])
    load_list([f"{column},parent", *VALLEY[1:], "Middle,Valley"], "more.csv")
    assert parts(bundled_house, "Valley") == {"Upper", "Middle", "Lower"}


def test_an_area_with_data_outlives_its_row(bundled_house, load_list, tmp_path):
    load_list([*VALLEY, "Stray,Valley"])
    load_data(bundled_house, tmp_path, ["Upper", "Lower", "Stray"])
    loaded = load_list(VALLEY)
    assert "stay because loaded data use them: Stray" in " ".join(loaded.notes)
    assert bundled_house.sql("SELECT parent FROM areas WHERE area = 'Stray'").rows() == [(None,)]
    bundled_house.compute("registered")
    assert set(bundled_house.life_tables(dataset="mine")["area"]) == {"Upper", "Lower", "Stray", "Valley"}


def test_data_follow_their_area_to_its_corrected_parent(bundled_house, load_list, tmp_path):
    load_list(["name,parent", "Upper,Hills", "Lower,Hills"])
    load_data(bundled_house, tmp_path, ["Upper", "Lower"])
    load_list(["name,parent", *VALLEY[1:]])
    bundled_house.compute("registered")
    assert parts(bundled_house, "Valley") == {"Upper", "Lower"}
    assert bundled_house.life_tables(dataset="mine", area="Valley").height


@pytest.mark.parametrize("list_first", [True, False])
def test_removing_a_list_leaves_the_areas_of_the_data(list_first, bundled_house, fresh, load_list, tmp_path):
    rows = [["Gilan", *row] for row in clean_rows(["Rasht", "Lahijan"], [1395])]
    counties = save(tmp_path / "counties.csv", [["province", "county", *HEADER[1:]], *rows])

    def load_lists():
        load_list(VALLEY)
        load_list(["name,name_fa,parent", "Rasht,رشت,Gilan", "Astara,آستارا,Gilan"], "gilan.csv")

    if list_first:
        load_lists()
    for house in (bundled_house, fresh):
        load_data(house, tmp_path, ["Upper", "Lower"])
        house.load(counties, "counties")
    if not list_first:
        load_lists()
    bundled_house.remove("places")
    assert catalog(bundled_house) == catalog(fresh)


def test_a_second_list_stands_alone_once_the_first_is_removed(bundled_house, fresh, load_list):
    second = ["area,parent", "Upper,Heights", "Middle,Valley"]
    load_list(VALLEY)
    load_list(second, dataset="second")
    load_list([*VALLEY, "Delta,Valley"])
    assert bundled_house.sql("SELECT member FROM area_groups WHERE area = 'Heights'").item() == "Upper"
    bundled_house.remove("places")
    load_list(second, dataset="second", house=fresh)
    assert catalog(bundled_house) == catalog(fresh)


def test_a_refused_correction_changes_nothing(bundled_house, load_list):
    load_list(VALLEY)
    first = catalog(bundled_house)
    with pytest.raises(IranlifeError, match="row 2: 'Upper' would lie within itself"):
        load_list(["area,parent", "Upper,Upper"])
    assert catalog(bundled_house) == first


def test_a_list_from_an_earlier_release_is_kept_and_can_be_corrected(bundled_house, load_list):
    load_list([*VALLEY, "Stray,Valley", "Gilan,Coast"])
    first = catalog(bundled_house)
    with duckdb.connect(bundled_house.path) as db:
        db.execute("DELETE FROM warehouse_state WHERE name LIKE 'areas of file%'")
    load_list(["area,parent", "Islet,Sea"], dataset="other")
    bundled_house.remove("other")
    assert catalog(bundled_house) == first
    load_list(VALLEY)
    assert parts(bundled_house, "Valley") == {"Upper", "Lower"}
