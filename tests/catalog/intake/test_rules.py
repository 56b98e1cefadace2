"""The reader's general rules, on files other than the cases."""

import warnings

import pytest
from samples import AGES, LABELS, one_table, save, tables

import iranlife
from iranlife import IranlifeError
from iranlife.catalog.intake.layout.title_phrases import statements_in
from iranlife.catalog.intake.options import Options
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline.datasets import area_index
from iranlife.pipeline.direct.file_tables import tables_from_files
from iranlife.schemas.calendar import registry_months

HEADER, *ROWS = one_table()
TABLE = iranlife.life_table({"age": AGES, "deaths": [r[1] for r in ROWS], "population": [r[2] for r in ROWS]})
AREAS = area_index(built_in_areas())


def life(*names, rows=slice(None)):
    return [["age", *names], *TABLE[rows].select("age", *names).rows()]


@pytest.mark.parametrize(
    ("text", "aside", "said"),
    [
        (
            "Male deaths by five-year age group, Yazd, 1395",
            False,
            {"sex": "male", "area": "IR-21", "year": "1395"},
        ),
        ("فوت ناشی از سرطان در نقاط شهری", False, {"cause": "سرطان", "detail": "urban"}),
        ("Deaths excluding COVID-19", False, {"cause": "excluding COVID-19"}),
        ("جمعیت استان قم، میزان مرکزی مرگ", False, {"area": "IR-25"}),
        ("Deaths over three years", False, {"years": 3}),
        ("Deaths, first quarter", False, {"part_year": True}),
        ("Figures are for women only.", True, {"sex": "female"}),
        ("Population on 1 January (in thousands)", False, {"scale": 1000, "day": "start"}),
        ("Updated deaths of January to June from the health ministry", False, {"part_year": True}),
        # These change nothing.
        ("Note: COVID-19 raised male deaths, some registered within six months.", True, {}),
        ("Deaths in Iran without Tehran, males and females", False, {}),
        ("Statistical Centre of Iran. Source: weekly bulletin, 2018", False, {}),
        ("Deaths from 1 January to 31 December, during the COVID-19 pandemic", False, {}),
        ("Rounded to the nearest thousand. About 5% of male deaths from cancer were late.", True, {}),
        ("Infant deaths are those under 12 months, and neonatal ones those under 4 weeks.", True, {}),
    ],
)
def test_what_a_remark_says(text, aside, said):
    found = {}
    for statement in statements_in(text, AREAS, aside):
        found |= statement.labels | {
            k: v for k in ("scale", "years", "part_year", "day") if (v := getattr(statement, k))
        }
    assert found == said


SAME = {
    "a population repeated beside each cause": [
        [*HEADER, "cause"],
        *(
            [age, dead / 2, people, cause]
            for cause in ("Neoplasms", "All other causes")
            for age, dead, people in ROWS
        ),
    ],
    "some causes beside all": [
        [*HEADER, "cause"],
        *(
            [age, dead * share, people, cause]
            for cause, share in (("All causes", 1), ("I21", 0.25))
            for age, dead, people in ROWS
        ),
    ],
    "exposure at the start of the year": [
        ["age", "deaths", "exposure", "qx"],
        *([age, dead, people + dead / 2, round(dead / (people + dead / 2), 7)] for age, dead, people in ROWS),
    ],
    **{
        f"stacked tables of three years, with the footnote {note}": [
            *(
                row
                for part, size in (("Urban", 2), ("Rural", 1))
                for row in ([part], HEADER, *([a, 3 * size * d, size * p] for a, d, p in ROWS))
            ),
            [note],
        ]
        for note in (
            "* Deaths of 2015, 2016 and 2017. The population is that of the census.",
            "* مجموع فوت‌های سه سال",
        )
    },
    "a title that lists the years of its rows": [
        ["Deaths and population, 2015 and 2016"],
        ["year", *HEADER],
        *([year, *row] for year in (2015, 2016) for row in ROWS),
    ],
    "a title that lists the years of its columns": [
        ["Deaths in 2015 and 2016"],
        ["age", "deaths 2015", "deaths 2016", "population 2015", "population 2016"],
        *([age, dead, dead, people, people] for age, dead, people in ROWS),
    ],
    **{
        f"a column of remarks that says {said}": [
            [*HEADER, header],
            *([*row, said if at == place else ""] for at, row in enumerate(ROWS)),
            ["Total", sum(row[1] for row in ROWS), sum(row[2] for row in ROWS), ""],
        ]
        for header, place, said in (
            ("Remarks", 0, "check with hospital"),
            ("To do", 3, "rural"),
            ("To do", 3, "female"),
        )
    },
    "causes with one grand total": [
        [*HEADER, "cause"],
        *([age, dead, 2 * people, cause] for cause in ("I21", "Other") for age, dead, people in ROWS),
        ["Total", 2 * sum(row[1] for row in ROWS), 2 * sum(row[2] for row in ROWS), "Total"],
    ],
    "a census month over the population": [["سن", "فوت", "جمعیت آبان 1395"], *ROWS],
    "a year before the pandemic": [["سال 1398 (پیش از کرونا)"], HEADER, *ROWS],
    "deaths due to all causes": [["Deaths due to all causes"], HEADER, *ROWS],
    "a footnote that includes a cause": [HEADER, *ROWS, ["Note: includes deaths due to cancer."]],
    "a footnote about earlier years": [
        ["Deaths and population, 1399"],
        HEADER,
        *ROWS,
        ["Note: deaths were fewer in 1394-1398."],
    ],
    "middles of groups": [
        HEADER,
        *([age, *row[1:]] for age, row in zip([0.5, 3, *(a + 2.5 for a in AGES[2:])], ROWS, strict=True)),
    ],
    "a rate that shows three years to be pooled": [
        ["period", *HEADER, "rate"],
        *(
            ["2015-2017", age, 3 * dead, 3 * people, round(1e5 * dead / people, 1)]
            for age, dead, people in ROWS
        ),
    ],
}


@pytest.mark.parametrize("name", SAME)
def test_it_gives_the_same_life_expectancy(name, tmp_path):
    assert tables(save(tmp_path / "file.csv", SAME[name]))["ex"][0] == pytest.approx(TABLE["ex"][0], abs=0.02)


REFUSED = {
    "a misprinted probability": (
        [(*row[:2], row[2] * (2 if row[0] == 50 else 1)) for row in life("lx", "nqx")],
        "at age 50",
    ),
    "a rate that the counts do not give": (
        [[*HEADER, "rate"], *([*r, round(500 * r[1] / r[2], 2)] for r in ROWS)],
        "do not give the rate",
    ),
    "bare ages that stop early": (
        [HEADER, *([age, *row[1:]] for age, row in zip(AGES[:-3], ROWS, strict=False))],
        "cut short",
    ),
    "probabilities that stop early": (life("nqx", rows=slice(14)), "cut short"),
    "deaths in unstated thousands": (
        [HEADER, *([age, dead / 1000, people] for age, dead, people in ROWS)],
        "not in the same unit",
    ),
    "a run of years that may be pooled": (
        [["Deaths and population, 2015-2017"], HEADER, *ROWS],
        "--death-years",
    ),
    "a cause in a footnote": ([HEADER, *ROWS, ["Note: deaths due to cancer only."]], "'cancer' alone"),
    "ages in months in a footnote": ([*life("nqx"), ["Note: age is in completed months."]], "ages in years"),
    "headers with no table between them": ([HEADER, *ROWS, ["next"], ["age", "a"], ["age", "b"]], "header"),
    "a group of causes": ([["مرگ از بیماری‌های غیرواگیر"], *life("nmx")], "'غیرواگیر' alone"),
    "a cause that no list has": ([["Deaths due to snake bites"], HEADER, *ROWS], "'snake bites' alone"),
    "a footnote that includes one cause only": (
        [HEADER, *ROWS, ["Note: includes only cancer."]],
        "'cancer' alone",
    ),
    "rates of improvement": (
        [["Mortality improvement scale"], ["age", "rate"], *life("nmx")[1:]],
        "do not seem to be death rates",
    ),
    "excess deaths": ([HEADER, *ROWS, ["Note: figures are excess deaths."]], "'excess' alone"),
    "deaths that GBD attributes to a risk": (
        [["age", "rei_name", "val", "upper", "lower"], *([age, "Tobacco", d, d, d] for age, d, _ in ROWS)],
        "attributed to a risk",
    ),
    "three broad groups": (
        [HEADER, ["0-14", 50, 9000], ["15-64", 90, 30000], ["65+", 300, 5000]],
        "too wide",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_with_its_cause(name, tmp_path):
    rows, message = REFUSED[name]
    with pytest.raises(IranlifeError, match=message):
        tables(save(tmp_path / "file.csv", rows))


def test_a_second_column_of_deaths_is_named_and_its_advice_works(tmp_path):
    path = save(
        tmp_path / "file.csv", [[*HEADER, "Late deaths"], *([a, d / 2, p, d / 2] for a, d, p in ROWS)]
    )
    with pytest.warns(iranlife.IranlifeWarning, match="'Late deaths' seems to hold other deaths"):
        tables_from_files([path], Options())
    added = tables(path, columns={"Late deaths": "deaths", "deaths": "deaths"})
    assert added["ex"][0] == pytest.approx(TABLE["ex"][0])


def test_commas_in_a_footnote_do_not_make_a_semicolon_file_one_of_commas(tmp_path):
    rates = (f"{age};{rate:.6f}".replace(".", ",") for age, rate in TABLE["age", "nmx"].rows())
    (path := tmp_path / "file.csv").write_text(
        "\n".join(["Age;Death rate, males", *rates, "Note: made up, 1986"])
    )
    assert tables(path)["ex"][0] == pytest.approx(TABLE["ex"][0], abs=0.05)


def test_a_legend_explains_the_codes_of_the_sexes(tmp_path):
    rows = [["sex", *HEADER], *([1, *row] for row in ROWS), ["Note: 1 = female, 2 = male"]]
    assert set(tables(save(tmp_path / "file.csv", rows))["sex"]) == {"female"}


def test_survivors_may_start_above_age_nought(tmp_path):
    found = tables(save(tmp_path / "file.csv", life("lx", rows=slice(5, None))))
    assert found.select("age", "ex").row(0) == (
        20,
        pytest.approx(iranlife.life_table(TABLE[5:]["age", "lx"])["ex"][0]),
    )


@pytest.mark.parametrize(("times", "cause"), [(0.1, "incomplete"), (60, "several years")])
def test_a_result_that_no_population_has_names_its_likely_cause(times, cause, tmp_path):
    path = save(tmp_path / "file.csv", [["age", "mx"], *zip(LABELS, TABLE["nmx"] * times, strict=True)])
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        tables_from_files([path], Options())
    assert any("no population" in str(note.message) and cause in str(note.message) for note in said)


def test_a_table_uses_the_true_days_of_the_registrys_months(tmp_path):
    months = [
        ["year", "month", *HEADER[:2]],
        *([1396, m, age, dead] for m in range(1, 13) for age, dead, _ in ROWS),
    ]
    people = [["age", "population"], *([age, 12 * people] for age, _, people in ROWS)]
    found = tables(save(tmp_path / "d.csv", months), save(tmp_path / "p.csv", people), months="registry")
    days = sum(registry_months(1396))
    assert days != 365
    assert found["nmx"].to_list() == pytest.approx((TABLE["nmx"] * 365.2425 / days).to_list())
