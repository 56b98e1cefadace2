"""The screens, over plain HTTP."""

import re
import shlex
import tomllib

import pytest
from python_calamine import CalamineWorkbook

from iranlife.app import assumptions, work
from iranlife.app.choices import Choices
from iranlife.pipeline.recipes import built_in
from iranlife.progress import quiet
from iranlife.schemas.recipe import Recipe


def deaths(year, blank="900"):
    return f"ostan,sen,jens,tedad\nGilan,0-64,male,{blank}\nGilan,65+,male,{year}\n".encode()


def test_a_refusal_marks_its_cell_and_the_choices_serve_next_year(served, visitor):
    columns = {"meaning-0-0-B": "age", "meaning-0-0-C": "sex", "meaning-0-0-D": "deaths"}
    review = visitor.upload("fot.csv", deaths(1401, blank=""))
    review = visitor.decide(review, year="1401", **columns)
    assert "cannot be stored yet" in review.text and review.html.count('class="faulty"') == 1
    remedy = re.search(
        r'name="remedy" value="(\d+)">[^<]*</button> <code dir="ltr">--missing zero', review.html
    )
    review = visitor.decide(review, year="1401", remedy=remedy[1])
    # A choice that was not checked is not stored.
    review = visitor.decide(review, year="1400", store="yes")
    assert "Nothing is stored until you confirm" in review.text
    assert "The data are stored in fot" in visitor.decide(review, year="1400", store="yes").text

    review = visitor.upload("next.csv", deaths(1402))
    assert "those of fot.csv" in review.text and "D=deaths" in review.text
    assert "--year 1400" not in review.text and "--missing" not in review.text
    visitor.decide(visitor.decide(review, year="1401"), year="1401", store="yes")
    stored = served.bench.house.sql("SELECT year, sum(deaths) FROM deaths WHERE dataset = 'fot' GROUP BY 1")
    assert dict(stored.rows()) == {1400: 1401, 1401: 2302}


@pytest.mark.parametrize(("way", "total"), [("replace", 30), ("append", 100)])
def test_an_overlap_with_a_stored_file_is_settled_by_a_button(served, visitor, way, total):
    def sheet(*years):
        rows = [f"Gilan,{year},{age},male,{count}" for year, count in years for age in ("0-64", "65+")]
        return "\n".join(["province,year,age,sex,deaths", *rows]).encode()

    named = {"dataset": f"revised-{way}"}
    review = visitor.decide(visitor.upload("first.csv", sheet((1400, 10), (1401, 25))), **named)
    visitor.decide(review, store="yes")
    review = visitor.decide(visitor.upload("second.csv", sheet((1401, 15))), **named)
    assert re.findall('name="settle_overlap" value="(.+?)"', review.html) == ["replace", "append"]
    review = visitor.decide(review, settle_overlap=way)
    assert f'<option value="{way}" selected>' in review.html
    visitor.decide(review, overlap=way, store="yes")
    stored = served.bench.house.sql(f"SELECT sum(deaths) FROM deaths WHERE dataset = 'revised-{way}'")
    assert stored.item() == total
    visitor.followed(visitor.post("/remove", {"dataset": "fot"}))


def test_a_wrong_header_that_takes_a_sex_away_is_pointed_out(visitor):
    rows = "area,year,age,male {},female deaths\nGilan,1401,0-64,9,8\nGilan,1401,65+,7,6\n"
    for header in ("births", "deaths"):
        review = visitor.upload("sexes.csv", rows.format(header).encode())
        visitor.post(f"{review.path}/discard")
        assert "The files can be read" in review.text
        assert ("deaths for only one sex (female)" in review.text) == (header == "births")


def test_a_list_of_areas_among_other_files_is_named(bundled_house, tmp_path):
    (tmp_path / "places.csv").write_text("name,parent\nValley,\nUpland,Valley\n")
    (tmp_path / "deaths.csv").write_text("area,year,age,deaths\nUpland,1401,0-64,9\nUpland,1401,65+,7\n")
    files = [tmp_path / "places.csv", tmp_path / "deaths.csv"]
    trial = work.try_loading(bundled_house, files, Choices("valley"), True, quiet)
    assert trial.refusal and trial.lists_of_areas == ["places.csv"]


@pytest.mark.parametrize(("accepted", "lang"), [("fa-IR,en;q=0.8", "fa"), ("de,en-GB;q=0.7,fa;q=0.2", "en")])
def test_every_screen_follows_the_browsers_language(visitor, accepted, lang):
    for path in ("/", "/data", "/compute", "/compute/findings", "/results", "/ask", "/releases"):
        page = visitor.send("GET", path, headers={"Accept-Language": accepted})
        assert page.status == 200 and f'<html lang="{lang}"' in page.html
        assert bool(re.search("<h1>[^<]*[\u0600-\u06ff]", page.html)) == (lang == "fa")


def test_a_table_that_does_not_exist_is_never_passed_off(visitor):
    nearest = visitor.get("/results", area="IR", year=1300)
    assert "no life table for exactly these choices" in nearest.text
    assert visitor.get("/download/table", area="IR", year=1300).status == 404


@pytest.mark.parametrize(("kind", "more"), [("table", {"ages": "single"}), ("annuity", {"interest": "18"})])
def test_a_download_is_what_its_command_writes(visitor, run, tmp_path, kind, more):
    ready = visitor.get(f"/download/{kind}", area="IR", year=1390, sex="male", source="iran-1390", **more)
    (tmp_path / "ours.xlsx").write_bytes(visitor.send("GET", f"{ready.path}/file").body)
    _, *words = shlex.split(ready.text.split("The same as a command:")[1])
    run(*words)
    files = "ours.xlsx", words[words.index("--out") + 1]
    ours, theirs = (CalamineWorkbook.from_path(file).get_sheet_by_index(0).to_python() for file in files)
    assert ours == theirs and len(ours) > 100


def test_every_offered_assumption_makes_a_recipe_that_differs_in_it_alone():
    text = built_in()["adjusted"]
    usual = Recipe.from_toml(text, "adjusted")
    assert (
        assumptions.changes(usual, {one.setting: one.value_in(usual) for one in assumptions.ASSUMPTIONS})
        == {}
    )
    given = {"completeness.values.male": "۰/۸", "completeness.values.female": "0.7"}
    for one in assumptions.ASSUMPTIONS:
        for choice in one.choices:
            form = {one.setting: choice} | (given if choice == "given" else {})
            copy = assumptions.changed_copy(text, "mine", assumptions.changes(usual, form))
            recipe = Recipe.from_toml(copy, "mine")
            assert one.value_in(recipe) == choice
            assert tomllib.loads(copy)["limits"] == tomllib.loads(text)["limits"]
            assert choice != "given" or recipe.completeness.values == {"male": 0.8, "female": 0.7}
