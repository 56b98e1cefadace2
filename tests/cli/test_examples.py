"""The tutorial's files, and copies of recipes."""

import pytest
from python_calamine import CalamineWorkbook

from iranlife.pipeline.recipes import built_in
from iranlife.schemas.recipe import Recipe


def test_the_example_files_say_that_they_are_made_up_and_replace_nothing(run, tmp_path):
    run("example", "new/folder")
    book = CalamineWorkbook.from_path(tmp_path / "new/folder/made-up-valley.xlsx")
    assert all("made up" in book.get_sheet_by_name(name).to_python()[0][0] for name in book.sheet_names)
    (tmp_path / "made-up-district.csv").write_text("mine")
    assert "made-up-district.csv exists" in run("example", exits=2).output
    assert [path.read_text() for path in tmp_path.glob("made-up-*")] == ["mine"]


@pytest.mark.parametrize("name", built_in())
def test_a_copy_of_a_recipe_has_its_settings_and_the_name_of_the_file(run, tmp_path, name):
    assert run("catalog", "recipe", name).output == built_in()[name]
    run("catalog", "recipe", name, "--out", "mine.toml")
    copy = Recipe.from_toml((tmp_path / "mine.toml").read_text(encoding="utf-8"), "", name="mine")
    original = Recipe.from_toml(built_in()[name], "")
    assert copy == original.model_copy(update={"name": "mine", "description": ""})


def test_a_misspelt_recipe_gets_a_suggestion(run, bundled_house):
    assert "adjusted" in run("catalog", "recipe", "ajusted", exits=2).output


def test_a_recipe_with_no_deaths_to_correct_says_so(run, bundled_house):
    run("catalog", "recipe", "adjusted", "--out", "mine.toml")
    assert "mine gave no life table" in run("compute", "--recipe", "mine.toml").stderr
