"""A user's own monthly and weekly files of one made-up province, with a backlog and two other bursts."""

import shutil

import numpy as np
import polars as pl
import pytest

import iranlife
from iranlife import IranlifeError

AGES = np.array([0, 1, *range(5, 90, 5)])
LABELS = ["0", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "85+"]
PEOPLE = np.diff(AGES, append=90) * 20_000 * np.exp(-((AGES / 62) ** 3))
RATES = np.where(AGES == 0, 0.012, 0.0004 + 0.00004 * np.exp(0.095 * AGES))
YEARS = range(1391, 1396)
# Year, months, deaths of men and of women, and the ages that they fall on.
BACKLOG = (1392, (4, 5, 6), (60, 900), AGES < 30)
QUAKE = (1394, (8,), (700, 750), AGES >= 0)
CHILDREN = (1395, (11,), (200, 200), AGES < 15)
RECIPE = (
    'data.deaths = ["{}"]\nlimits.draws = 200\nbursts.method = "signature"\nsmoothing.method = "topals"\n'
)


def deaths(parts, bursts):
    """`parts` are the twelve months or the 52 weeks of a year."""
    random = np.random.default_rng(1)
    rows = []
    for year, part, (female, sex) in (
        (y, p, s) for y in YEARS for p in range(parts) for s in enumerate(["male", "female"])
    ):
        counts = random.poisson(PEOPLE * RATES * (1.2, 0.8)[female] / parts)
        for when, months, sizes, ages in bursts:
            if when == year and int((part + 0.5) * 12 / parts) + 1 in months:
                share = PEOPLE * ages / (PEOPLE * ages).sum() / len(months) * 12 / parts
                counts = counts + np.round(sizes[female] * share).astype(int)
        rows += [(year, part + 1, sex, *cell) for cell in zip(LABELS, counts.tolist(), strict=True)]
    return pl.DataFrame(
        rows, ["year", "month" if parts == 12 else "week", "sex", "age", "deaths"], orient="row"
    )


def compute(house, dataset, settings="", name="mine"):
    path = house.path.with_name(f"{name}.toml")
    path.write_text(RECIPE.format(dataset) + settings, encoding="utf-8")
    house.compute(path)


def women(house, dataset, recipe="mine"):
    query = "FROM life_expectancy WHERE (dataset, recipe, sex) = ($dataset, $recipe, 'female') ORDER BY year"
    return house.sql(query, dataset=dataset, recipe=recipe)


@pytest.fixture(scope="module")
def house(bundled_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bursts")
    house = iranlife.open(shutil.copy(bundled_file, folder / "iranlife.duckdb"))
    cells = [
        (y, s, *cell)
        for y in YEARS
        for s in ("male", "female")
        for cell in zip(LABELS, PEOPLE.round(), strict=True)
    ]
    files = {
        "people": pl.DataFrame(cells, ["year", "sex", "age", "population"], orient="row"),
        "monthly": deaths(12, [BACKLOG, QUAKE, CHILDREN]),
        "weekly": deaths(52, [BACKLOG, QUAKE]),
    }
    for dataset, rows in files.items():
        rows.write_csv(folder / f"{dataset}.csv")
        house.load(folder / f"{dataset}.csv", dataset, area="Gilan")
    compute(house, "monthly")
    return house


def verdicts(house, recipe="mine"):
    return house.sql(
        "SELECT DISTINCT year, month, verdict FROM bursts WHERE recipe = $r ORDER BY ALL", r=recipe
    ).rows()


def test_a_backlog_goes_and_an_earthquake_stays(house):
    backlog = [(1392, month, "backlog") for month in (4, 5, 6)]
    assert verdicts(house) == [*backlog, (1394, 8, "real"), (1395, 11, "unclear")]
    removed = dict(house.sql("SELECT sex, sum(removed) FROM bursts WHERE recipe = 'mine' GROUP BY 1").rows())
    assert removed["female"] == pytest.approx(900, rel=0.05)
    calm, cleared, calm_again, quake, _ = women(house, "monthly")["e0"]
    assert cleared == pytest.approx((calm + calm_again) / 2, abs=0.4)
    assert quake < calm - 1.2
    raw = house.sql("SELECT sum(deaths) FROM deaths WHERE dataset = 'monthly'").item()
    assert raw == deaths(12, [BACKLOG, QUAKE, CHILDREN])["deaths"].sum()


def test_an_unclear_burst_stays_and_raises_the_upper_limit_alone(house):
    calm, *_, unclear = women(house, "monthly").rows(named=True)
    assert unclear["e0"] < calm["e0"] - 0.5
    assert unclear["e0_high"] > calm["e0"] - 0.2
    assert unclear["e0"] - unclear["e0_low"] < 1.3 * (calm["e0"] - calm["e0_low"])


def test_a_table_of_unknown_completeness_has_a_low_grade(house):
    other = '[alternatives.other]\nbursts.unclear = "remove"\n'
    for name, values, grade in (("unknown", "{}", "low"), ("given", "{female = 0.95}", "high")):
        compute(house, "monthly", f'completeness = {{method = "given", values = {values}}}\n{other}', name)
        assert women(house, "monthly", name)["grade"][0] == grade


@pytest.mark.parametrize(
    ("gap", "kept", "burst", "verdict"),
    [
        ((1392, 10), 0, (1393, 1), "backlog"),
        ((1392, 10), 0.3, (1393, 1), "backlog"),
        ((1393, 4), 0.3, (1393, 7), "unclear"),
    ],
)
def test_deaths_that_an_office_enters_after_a_gap_are_no_epidemic(gap, kept, burst, verdict, house, tmp_path):
    copy = iranlife.open(shutil.copy(house.path, tmp_path / "copy.duckdb"))
    rows = deaths(12, [])
    shut = (pl.col("year") == gap[0]) & pl.col("month").is_between(gap[1], gap[1] + 2)
    late = (shut * pl.col("deaths") * (1 - kept)).round().cast(int)
    entered = (pl.col("year") == burst[0]) & (pl.col("month") == burst[1])
    rows = rows.with_columns(pl.col("deaths") - late + entered * late.sum().over("sex", "age"))
    rows.write_csv(tmp_path / "late.csv")
    copy.load(tmp_path / "late.csv", "late", area="Gilan")
    compute(copy, "late", name="late")
    assert verdicts(copy, "late") == [(*burst, verdict)]
    e0 = dict(women(copy, "late", "late")["year", "e0"].rows())
    assert e0[1393] == pytest.approx(e0[1394], abs=0.5)


def test_a_weekly_file_gets_the_same_verdicts(house):
    compute(house, "weekly", name="weeks")
    found = {(year, verdict) for year, _, verdict in verdicts(house, "weeks")}
    assert found == {(1392, "backlog"), (1394, "real")}
    assert women(house, "weekly", "weeks")["e0"][1] == pytest.approx(
        women(house, "monthly")["e0"][0], abs=0.5
    )


def test_a_recipe_overrules_by_area_and_month(house):
    rule = '[[bursts.overrule]]\narea = "{}"\nyear = {}\nmonths = {}\nverdict = "{}"\n'
    compute(
        house,
        "monthly",
        rule.format("گیلان", 1392, [4, 5, 6], "real") + rule.format("Gilan", 1394, [8], "backlog"),
        "ruled",
    )
    assert {(year, verdict) for year, _, verdict in verdicts(house, "ruled") if year < 1395} == {
        (1392, "real"),
        (1394, "backlog"),
    }
    calm, kept, _, removed, _ = women(house, "monthly", "ruled")["e0"]
    assert kept < calm - 2 and removed == pytest.approx(calm, abs=0.5)
    with pytest.raises(IranlifeError, match="no dataset has its deaths in those months"):
        compute(house, "monthly", rule.format("Gilan", 1380, [1], "real"), "wrong")
