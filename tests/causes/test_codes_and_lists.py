"""ICD-10 codes as people type them, and the lists that group them."""

import numpy as np
import pytest
import simple_icd_10 as who

from iranlife import IranlifeError
from iranlife.catalog.cause_lists import built_in_list, groups_of, own_groups, persian_names
from iranlife.schemas import icd10
from iranlife.schemas.causes import CauseList, Causes
from iranlife.transforms.prepare.cause_codes import Labels

CATEGORIES = sorted(code for code in icd10.categories() if who.is_valid_item(code))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(
            (text, "I21.9")
            for text in ("I21.9", "i219", " I 21.9 ", "I۲۱٫۹", "I۲۱/۹", "I21,9", "Ｉ21.9", "I21.90")
        ),
        *((text, "I64") for text in ("I64", "I64X", "I64.-", "i64.", "I64 Stroke", "سکته مغزی (I64)")),
        ("A17.0†", "A17.0"),
        ("G01* A17.0†", "A17.0"),
        ("E11.2+N08.3*", "E11.2"),
        ("S06.9, V89.2", "V89.2"),
        ("V89.2XXA", "V89.2"),
        ("G20A", "G20"),
        ("U07.1", "U07.1"),
    ],
)
def test_a_code_is_read_as_it_is_typed(typed, meant):
    assert str(icd10.parse_code(typed)) == meant


@pytest.mark.parametrize("typed", ["121.9", "heart", "I2", "COVID-19", "1067", "BA41", ""])
def test_what_is_no_code_is_not_taken_for_one(typed):
    assert icd10.parse_code(typed) is None


def groups(labels, cause_list):
    return dict(zip(sorted(labels), Labels(dict.fromkeys(labels, 1)).groups_in(cause_list), strict=True))


def test_every_category_is_in_the_chapter_that_who_gives_it():
    chapters = groups_of("chapters")
    numbers = {chapter.cause: chapter.number for chapter in chapters}
    found = groups(CATEGORIES, CauseList("chapters", chapters))
    assert len(found) > 2000
    assert {code: numbers[name] for code, name in found.items()} == {
        code: who.get_ancestors(code)[-1] for code in CATEGORIES
    }


def test_the_short_list_holds_every_cause_once_and_within_its_chapter():
    counted = np.zeros(icd10.POSITIONS, dtype=int)
    for group in groups_of("who-103"):
        for first, last in icd10.parse_spans(group.codes):
            counted[first : last + 1] += 1
    assert counted.max() == 1
    chapters = {}
    for code, name in groups(CATEGORIES, CauseList("", groups_of("who-103"))).items():
        chapters.setdefault(name, set()).add(who.get_ancestors(code)[-1])
    assert chapters.pop("All other causes") == {"XXI", "XXII"}
    assert all(len(own) == 1 for own in chapters.values())


@pytest.mark.parametrize("name", ["who-103", "chapters"])
def test_road_injuries_and_covid_are_causes_of_their_own_however_few(name):
    deaths = {"I21": 900, "C16": 800, "V89.2": 1, "v234": 1, "V90": 2, "U07.1": 1, "U07.2": 1, "I29": 3}
    found = Labels(deaths).grouped(built_in_list(name), 1, persian_names())
    names = dict(found.select("cause", "name").rows())
    assert names["V89.2"] == names["v234"] == "Road injuries"
    assert names["U07.1"] == names["U07.2"] == "COVID-19"
    assert names["V90"] == names["C16"] == "All other causes"
    assert found["name_fa"].null_count() == 0


def test_ranges_are_grouped_only_where_they_fit_and_chapters_give_no_sdg():
    labels = Labels({"Ischaemic (I20-I25)": 1, "C00-D48": 1})
    assert labels.grouped(built_in_list("who-103"), None, {})["name"].to_list() == [
        "C00-D48",
        "Ischaemic heart disease",
    ]
    assert labels.are_ncd() is None
    assert Labels({"C00-C97": 1, "J12-J18": 1, "J30": 1}).are_ncd() == [True, False, True]


def test_causes_in_words_are_one_cause_in_any_spelling_or_language():
    labels = Labels({"heart disease": 1, "Heart  Disease": 5, "حوادث رانندگي": 2, "road injuries": 1})
    found = labels.grouped(built_in_list("who-103"), None, persian_names())
    assert set(found["name"]) == {"Heart  Disease", "Road injuries"}


@pytest.mark.parametrize(
    ("own", "said"),
    [
        ({"Cancer": "C00-C97", "Stomach": "C16"}, "share codes"),
        ({"Heart": "I25-I20"}, "ends before it starts"),
        ({"Heart": "I20 to I25"}, "not a list of ICD-10 codes"),
    ],
)
def test_a_wrong_list_is_refused(own, said):
    with pytest.raises(IranlifeError, match=said):
        Causes.from_values({"groups": own}, "mine.toml")


def test_codes_that_an_unquoted_comma_would_drop_are_refused(tmp_path):
    (tmp_path / "list.csv").write_text("cause,codes\nHeart,I20-I25,I50\n")
    with pytest.raises(IranlifeError, match="quotes"):
        own_groups(tmp_path / "list.csv")
