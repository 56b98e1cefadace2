import csv
import io
import json

import pytest
from invented_registry import ODD_NAMES
from python_calamine import CalamineWorkbook

from iranlife import comparisons


@pytest.fixture
def compare(run, invented):
    return lambda *arguments, **options: run("--db", invented.path, "compare", *arguments, **options)


def test_what_is_not_said_is_alike_and_is_shown(compare, invented):
    result = compare("--area", "گیلان", "--area", "Fars")
    assert "table_a: invented/registered/IR-01/1391/both" in result.stderr
    difference = comparisons.compare(invented, area=["IR-01", "IR-07"], year=2012)["difference"].item()
    assert f"{difference:.3f}".rstrip("0") in result.stdout


@pytest.mark.parametrize(
    ("arguments", "column", "rows"),
    [
        ("--area Gilan --sex male --sex female --by age", "contribution", 19),
        ("--area Tehran+Alborz --area Gilan", "difference", 1),
        ("--area Gilan --area IR --year 1390 --sex male --recipe registered", "difference", 1),
        ("ranks --year 1390 --sex both --dataset invented", "rank_high", 6),
        ("changes --from 1390 --to 1391 --area Fars --sex male --by-age", "contribution", 19),
        ("series --area Gilan --sex male", "e0_low", 3),
        ("trends --area Qom", "trend_high", 1),
        ("trends --area Qom --from 1385 --dataset falling", "trend_high", 1),
        ("steps --area Gilan", "step_change", 1),
        ("convergence --sex male", "verdict", 3),
        ("groups --year 1390", "e0", 3),
        ("long-view --sex female", "e0", 4),
        ("excess --area Gilan --sex both", "excess", 2),
        ("measures --dataset iran-1390", "lifespan_gini", 2),
        ("indicator beds --year 1391", "correlation", 3),
        ("forecast --area Qom --years 5", "e0_high", 5),
    ],
)
def test_each_form_answers(compare, arguments, column, rows):
    lines = compare(*arguments.split()).stdout.splitlines()
    assert column in lines[0].split()
    assert len(lines) == rows + 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--area Gilan", "Both sides are the same"),
        ("--area Gilan --area Gilann", "Did you mean Gilan"),
        ("--area Gilan --area Fars --area Qom", "one area or two, not 3"),
        ("--area Gilan --area Fars --year 1300", "from: 1388, 1390, 1391"),
        ("--area Gilan --area Fars --recipe registred", "Did you mean registered"),
        ("--area Gilan --area Qom", "Choose the sex"),
        ("--area Gilan --area Gilan+Fars", "was never one province"),
        ("--area Gilan --area Fars --by cause", "No causes of death are known"),
        ("--area Kerman --year 1390 --sex male --sex female", "name the dataset"),
        ("--year 1382 --year 1390", "name a recipe: study-1382"),
        ("--table a", "Name two life tables"),
        ("--table a --table b --year 1390", "not both"),
        ("--year 1390 ranks", "Put the options after"),
        ("ranks --sex x", "is not a sex"),
        ("changes --from 1391 --area Gilan", "from: 1388, 1390"),
        ("trends --recipe registered --area Gilan", "choose from: IR-25"),
        ("trends --from 1390", "needs the life tables of 3 years"),
        ("excess --by month", "deaths by month or week"),
        ("indicator bed", "Did you mean beds"),
        ("forecast", "needs 10 years' tables"),
    ],
)
def test_a_mistake_is_explained(compare, arguments, message):
    assert message in compare(*arguments.split(), exits=2).stderr


def test_a_warehouse_without_the_tables_says_what_is_missing(run, bundled_house, first_house):
    assert "iranlife build" in run("compare", "ranks", exits=2).stderr
    assert (
        "--data" in run("--db", first_house.path, "compare", "excess", "--baseline-to", 1396, exits=2).stderr
    )


@pytest.mark.parametrize("name", ODD_NAMES)
def test_an_areas_name_stays_text(compare, tmp_path, name):
    assert (
        f"odd/registered/{name}/1390/male"
        in compare("--area", name, "--area", "Gilan", "--sex", "male").stderr
    )
    asked = ("measures", "--area", name)
    assert name in compare(*asked).stdout.split()
    assert json.loads(compare(*asked, "--format", "json").stdout)[0]["name_en"] == name
    assert next(csv.DictReader(io.StringIO(compare(*asked, "--format", "csv").stdout)))["area"] == name
    compare(*asked, "--out", "m.xlsx")
    assert name in CalamineWorkbook.from_path(tmp_path / "m.xlsx").get_sheet_by_index(0).to_python()[1]
