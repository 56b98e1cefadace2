"""Files in other languages, which only their values explain.

The figures come from a made-up law of mortality.
"""

import itertools
from datetime import date, timedelta

import numpy as np
import pytest
from samples import AGES, reading, save, tables, workbook

import iranlife
from iranlife import Refusal
from iranlife.catalog.intake.layout.age_labels import ordinary_ages, span_of
from iranlife.catalog.intake.layout.by_values.shapes import shape_of
from iranlife.schemas.areas import Area, AreaIndex, find_country

X = np.arange(101)


class People:
    """A growing population whose mortality follows Siler's law, with adults dying `level` times as often."""

    def __init__(self, level, births=50_000):
        self.m = 0.012 * np.exp(-2.5 * X) + level * (2e-4 + 2.2e-5 * np.exp(0.098 * X))
        self.q = np.append(1 - np.exp(-self.m[:-1]), 1)
        self.l = 1e5 * np.cumprod(np.append(1, 1 - self.q[:-1]))
        self.d = self.l * self.q
        self.L = self.d / self.m
        self.e = np.cumsum(self.L[::-1])[::-1] / self.l
        self.people = np.round(self.L * births / 1e5 * np.exp(-0.004 * X))
        self.deaths = np.round(self.people * self.m)
        self.e0 = pytest.approx(self.e[0], abs=0.15)

    def grouped(self, name):
        return np.add.reduceat(getattr(self, name), AGES).astype(int).tolist()

    def life(self, age):
        return [
            round(self.q[age], 6),
            round(self.l[age]),
            round(self.d[age]),
            round(self.L[age]),
            round(self.e[age], 2),
        ]


MEN, WOMEN, BOTH = People(1.7, 52_500), People(1.0), People(1.3)
SEXES = {"male": MEN.e0, "female": WOMEN.e0}


def groups(under, between, over):
    return [under, *(between.format(age, later - 1) for age, later in itertools.pairwise(AGES[1:])), over]


GERMAN = groups("unter 1 Jahr", "{} bis {} Jahre", "85 Jahre und mehr")
SPANISH = groups("Menores de un año", "De {} a {} años", "85 y más años")
TURKISH = groups("0", "{}-{}", "85 ve üzeri")
JAPANESE = groups("0歳", "{}～{}歳", "85歳以上")


def e0(path, **options):
    found = tables(*(path if isinstance(path, list) else [path]), **options).filter(age=0)
    return {sex: value for sex, value in found["sex", "ex"].rows() if sex != "both" or found.height == 1}


def counted(*series):
    return list(zip(*(people.grouped(name) for people, name in series), strict=True))


ALL_COUNTS = counted((MEN, "deaths"), (WOMEN, "deaths"), (MEN, "people"), (WOMEN, "people"))
WITH_TOTALS = [[a + b, a, b, c + d, c, d] for a, b, c, d in ALL_COUNTS]
FILES = {
    "a life table under two rows of headers": [
        ["Table de mortalité 2019"],
        [],
        ["Âge", "Hommes", "", "", "", "", "Femmes", "", "", "", ""],
        ["", *["Quotient", "Survivants", "Décès", "Années vécues", "Espérance de vie"] * 2],
        *([age, *MEN.life(age), *WOMEN.life(age)] for age in X),
        ["Champ : France."],
    ],
    "probabilities per 1,000 with the women first": [
        ["Ålder", "Kön", "Dödsrisker"],
        *(
            [f"{age} år", sex, round(1000 * one.q[age], 4)]
            for sex, one in (("män", MEN), ("kvinnor", WOMEN))
            for age in X
        ),
    ],
    "counts with a total row and total columns": [
        ["Gestorbene und Bevölkerung 2019"],
        ["Altersgruppe", "Gestorbene", "", "", "Bevölkerung", "", ""],
        ["", *["Insgesamt", "männlich", "weiblich"] * 2],
        ["", 1, 2, 3, 4, 5, 6],
        *([age, *row] for age, row in zip(GERMAN, WITH_TOTALS, strict=True)),
        ["Insgesamt", *np.sum(WITH_TOTALS, axis=0)],
    ],
    "long rows in which M is a woman": [
        ["Edad", "Sexo", "Periodo", "Defunciones", "Población"],
        *(
            [age, sex, 2019, *row]
            for sex, one in (("H", MEN), ("M", WOMEN))
            for age, row in zip(SPANISH, counted((one, "deaths"), (one, "people")), strict=True)
        ),
    ],
    "a column of measures": [
        ["Sexo", "Edad", "Funciones", "Periodo", "Total"],
        *(
            [sex, f"{age} años" + " y más" * (age == 100), name, 2019, value]
            for sex, one in (("Ambos sexos", BOTH), ("Hombres", MEN), ("Mujeres", WOMEN))
            for age in X.tolist()
            for name, value in zip(
                ("Riesgo", "Supervivientes", "Defunciones", "Años", "Esperanza"), one.life(age), strict=True
            )
        ),
    ],
    "blocks under headings": [
        ["Yaş grubu", "Ölüm sayısı", "Nüfus"],
        *(
            row
            for sex, one in (("Erkek", MEN), ("Kadın", WOMEN))
            for row in ([sex], *zip(TURKISH, one.grouped("deaths"), one.grouped("people"), strict=True))
        ),
    ],
    "another script": [
        ["年齢", "死亡数 男", "死亡数 女", "人口 男", "人口 女"],
        *([a, *r] for a, r in zip(JAPANESE, ALL_COUNTS, strict=True)),
    ],
    "symbols under unknown sexes": [
        ["", "Mężczyźni", "", "Kobiety", ""],
        ["x", "qx", "lx", "qx", "lx"],
        *([age, *MEN.life(age)[:2], *WOMEN.life(age)[:2]] for age in X),
    ],
    "merged labels with one header over the figures": [
        ["", "", "", "Überlebende"],
        *(
            [*([2022, sex] if age == 0 else ["", ""]), f"{age} Jahre", round(one.l[age], 2)]
            for sex, one in (("Mann", MEN), ("Frau", WOMEN))
            for age in X
        ),
    ],
    "headers in two languages, and ages that run to the next": [
        ["السن\nAge", "الوفيات\nDeaths", "", "السكان\nPopulation", ""],
        ["", *["ذكور\nMales", "إناث\nFemales"] * 2],
        *([age, *row] for age, row in zip(groups("0 -", "{} -", "85+"), ALL_COUNTS, strict=True)),
    ],
    "ages across the columns": [
        ["Größe", "Geschlecht", *GERMAN],
        *(
            [measure, sex, *one.grouped(name)]
            for measure, name in (("Gestorbene", "deaths"), ("Einwohner", "people"))
            for sex, one in (("männlich", MEN), ("weiblich", WOMEN))
        ),
    ],
}


@pytest.mark.parametrize("name", FILES)
def test_it_is_read_with_no_option(name, tmp_path):
    assert e0(save(tmp_path / "file.csv", FILES[name], ";")) == SEXES


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1251", "Возраст;Умершие за год;Среднегодовая численность населения"),
        ("cp932", "年齢階級;死亡数;日本人人口"),
        ("cp1252", "Faixa etária;Óbitos;População"),
    ],
)
def test_other_code_pages(encoding, header, tmp_path):
    rows = [header.split(";"), *zip(X, MEN.deaths, MEN.people, strict=True)]
    [sheet] = iranlife.preview(save(tmp_path / "file.csv", rows, ";", encoding), for_table=True).sheets
    assert [(one.header, one.meaning) for one in sheet.tables[0].columns] == list(
        zip(rows[0], ("age", "deaths", "population"), strict=True)
    )


def test_a_table_that_goes_on_over_a_page(tmp_path):
    def page(mark, ages):
        header = ["Idade", "Probabilidade", "Sobreviventes", "Óbitos", "Anos", "Expectativa"]
        return [["Tábua de 2019"], [*[""] * 5, mark], header, *([age, *MEN.life(age)] for age in ages)]

    rows = [*page("(Continua)", X[:40]), *page("(Conclusão)", X[40:])]
    assert e0(save(tmp_path / "file.csv", rows), sex="male") == {"male": MEN.e0}


def test_weeks_of_age_whose_unit_is_written_once(tmp_path):
    weeks = [[label, 100_000 - at] for at, label in enumerate(["0週", 1, 2, "2月", 3, 6])]
    rows = [["年齢", "lx"], *weeks, ["0年", 100_000], *zip(X[1:], MEN.l[1:], strict=True)]
    assert e0(save(tmp_path / "file.csv", rows)) == {"both": MEN.e0}


def test_a_table_in_a_box(tmp_path):
    rows = (
        f" {at}. | {age:>5} {dead:>9,.0f} {people:>9,.0f} |"
        for at, (age, dead, people) in enumerate(zip(X, MEN.deaths, MEN.people, strict=True), 1)
    )
    (tmp_path / "file.log").write_text(
        "\n".join(["  +-----+", "  | age deaths pop |", "  |-----|", *rows, "  +-----+"])
    )
    assert e0(tmp_path / "file.log") == {"both": MEN.e0}


def test_sheets_that_only_their_names_tell_apart(tmp_path):
    sheets = {
        name: [
            ["Sterbetafel 2020/2022"],
            ["Alter", "Risiko", "Überlebende", "Gestorbene", "Jahre", "Erwartung"],
            *([age, *one.life(age)] for age in X.tolist()),
        ]
        for name, one in (("Männer", MEN), ("Frauen", WOMEN))
    }
    assert e0(workbook(tmp_path / "file.xlsx", **sheets)) == SEXES


def test_files_that_only_their_names_tell_apart(tmp_path):
    def pair(*names):
        return [
            save(tmp_path / name, [["age", "qx"], *enumerate(one.q)])
            for name, one in zip(names, (MEN, WOMEN), strict=True)
        ]

    assert e0(pair("lt_final_men_v2.csv", "lt_final_women_v2.csv")) == SEXES
    with pytest.raises(Refusal) as refused:
        e0(pair("hommes.csv", "femmes.csv"))
    assert e0(pair("hommes.csv", "femmes.csv"), **refused.value.remedies[0].options) == SEXES


def test_sheets_whose_columns_are_only_the_sexes(tmp_path):
    labels = groups("کمتر از یک ساله", "{}-{} ساله", "85 ساله و بیشتر")
    files = [
        save(
            tmp_path / name,
            [
                ["", "مرد و زن", "مرد", "زن"],
                *([age, *row[at : at + 3]] for age, row in zip(labels, WITH_TOTALS, strict=True)),
            ],
        )
        for name, at in (("3-12.csv", 0), ("3-4.csv", 3))
    ]
    assert e0(files) == SEXES


DOUBTFUL = {
    "two kinds of people in English": (
        [["age", "Manual qx", "Office qx"], *zip(X, MEN.q, WOMEN.q, strict=False)],
        "unclear-sex",
    ),
    "a label and its negation": (
        [["Alter", "Raucher", "Nichtraucher"], *zip(X, MEN.q, WOMEN.q, strict=False)],
        "unclear-sex",
    ),
    "town before country": (
        [["Возраст", "Город", "Село"], *zip(X, WOMEN.q, MEN.q, strict=False)],
        "unclear-sex",
    ),
    "two like schedules": (
        [["Alter", "Nord", "Süd"], *zip(X, People(1.05).q, WOMEN.q, strict=False)],
        "unclear-sex",
    ),
    "an English header that names something else": (
        [["age", "Admissions"], *zip(X, MEN.deaths, strict=False)],
        "no-measure",
    ),
    "a rate that could be m or q": ([["Alter", "Sterblichkeit"], *zip(X, MEN.m, strict=False)], "no-measure"),
    "a second schedule": ([["age", "qx", "other"], *zip(X, MEN.q, WOMEN.q, strict=False)], "unread-column"),
    "thousands in a title": (
        [["Bevölkerung in Tausend"], ["Alter", "Anzahl"], *zip(X, MEN.people // 100, strict=False)],
        "unclear-scale",
    ),
    "half a year": (
        [
            ["Gestorbene, Januar bis Juni 2019"],
            ["Alter", "Gestorbene", "Bevölkerung"],
            *zip(X, MEN.deaths, MEN.people, strict=False),
        ],
        "part-year",
    ),
    "deaths with no peak among infants": (
        [["Alter", "Krebs"], *zip(X, MEN.deaths * (X > 20), strict=False)],
        "no-header",
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_what_values_cannot_settle_is_refused(name, tmp_path):
    rows, code = DOUBTFUL[name]
    with pytest.raises(Refusal) as refused:
        tables(save(tmp_path / "file.csv", rows))
    assert refused.value.code == code


def test_limits_beside_a_schedule_are_harmless(tmp_path):
    rows = [
        ["age", "qx", "lcl", "ucl"],
        *zip(X, MEN.q, MEN.q * 0.8, np.minimum(MEN.q * 1.25, 1), strict=False),
    ]
    assert e0(save(tmp_path / "file.csv", rows)) == {"both": MEN.e0}


@pytest.mark.parametrize("seed", range(8))
def test_a_shape_is_never_taken_for_another(seed):
    random = np.random.default_rng(seed)
    one = People(random.uniform(0.5, 4), births=10 ** random.uniform(3.5, 6))
    noisy = random.poisson(one.people * one.m)
    truths = {"lx": one.l, "nqx": one.q, "ex": one.e, "deaths": noisy, "population": one.people}
    for measure, figures in truths.items():
        shape = shape_of(dict(enumerate(map(float, figures))), whole=measure in ("deaths", "population"))
        assert shape is None or shape.measure == measure
        assert shape or measure in ("deaths", "population")


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (
            ["unter 1", "1 bis unter 5", "5 bis unter 10", "10 bis unter 15", "15 und mehr"],
            ["<1", "1-5", "5-10", "10-15", ">15"],
        ),
        (["0 лет", "1 год", "2 года", "99 лет", "100 лет и старше"], ["0", "1", "2", "99", ">100"]),
        (
            ["Moins de 5 ans", "5 à 9 ans", "10 à 14 ans", "15 à 19 ans", "20 ans ou plus"],
            ["<5", "5-9", "10-14", "15-19", ">20"],
        ),
    ],
)
def test_age_labels_in_any_language(labels, expected):
    assert list(ordinary_ages(labels).values()) == expected


@pytest.mark.parametrize(
    "infants",
    [
        ["کمتر از یک ماه", "۱ تا ۱۱ ماه", "۱-۴ سال"],
        ["زیر ۲۸ روز", "۲۸ روز تا یک سال", "۱۲ تا ۵۹ ماه"],
        ["۰-۶ روز", "۷ روز تا ۱۱ ماهه", "۱-۴"],
    ],
)
def test_persian_ages_in_months_and_days(infants, tmp_path):
    ages = [*infants, *TURKISH[2:-1], "85+"]
    deaths = [40, 25, *MEN.grouped("deaths")[1:]]
    counts = reading(
        save(tmp_path / "file.csv", [["سن", "فوت"], *zip(ages, deaths, strict=False)]), area="IR", year=1395
    ).counts
    assert counts.sort("age")["age", "n", "value"].rows()[:2] == [(0, 1, 65), (1, 4, deaths[2])]


def test_months_of_age_in_another_language_are_never_years():
    assert span_of("1 bis 11 Monate") == pytest.approx((1 / 12, 1))


def test_individual_deaths_are_known_by_their_dates(tmp_path):
    random = np.random.default_rng(1)
    ages = random.choice(X, 200, p=MEN.d / MEN.d.sum())
    died = [date(2019, 3, 21) + timedelta(int(day)) for day in random.integers(0, 365, 200)]
    rows = [
        [
            *(
                day.strftime("%d.%m.%Y")
                for day in (on + timedelta(3), on - timedelta(int(age * 365.25) + 100), on)
            )
        ]
        for age, on in zip(ages, died, strict=True)
    ]
    path = save(tmp_path / "file.csv", [["Geboren", "Gestorben"], *(row[1:] for row in rows)])
    records = reading(path, area="IR").records
    # With two late dates, the user must confirm which is that of death.
    path = save(tmp_path / "file.csv", [["Beurkundet", "Geboren", "Gestorben"], *rows])
    [proposed] = iranlife.preview(path, area="IR").refusal.remedies
    assert proposed.options["columns"] == {
        "Beurkundet": "registered_date",
        "Geboren": "birth_date",
        "Gestorben": "death_date",
    }
    assert records["age"].to_list() == ages.tolist()
    assert records["death_date"].to_list() == died


def test_a_table_with_no_header_is_refused_with_its_columns(tmp_path):
    path = save(tmp_path / "file.csv", zip(X, MEN.deaths.astype(int), MEN.people.astype(int), strict=False))
    options = iranlife.preview(path, for_table=True).refusal.remedies[0].options
    assert options == {"header_row": 0, "columns": {"A": "age", "B": "deaths", "C": "population"}}
    assert e0(path, **options) == {"both": MEN.e0}


def test_countries_have_their_usual_names():
    names = ["Turkey", "South Korea", "Russia", "UK", "Ivory Coast", "Czech Republic", "Bosnia & Herzegovina"]
    assert [find_country(name).area for name in names] == ["TUR", "KOR", "RUS", "GBR", "CIV", "CZE", "BIH"]
    stored = AreaIndex([Area("TUR", "Türkiye", area_type="country")])
    assert {stored.code_of(name) for name in ("Turkey", "ترکیه", "Türkei")} == {"TUR"}


def remedies(path):
    return [one.options for one in iranlife.preview(path, for_table=True).refusal.remedies]


@pytest.mark.parametrize("names", [("Kvarlevande", "Medellivslängd"), ("lx", "ex")])
def test_a_sex_beside_one_that_looks_english_is_not_the_total(tmp_path, names):
    header = ["Ålder", *(f"{name} {sex}" for name in names for sex in ("Män", "Kvinnor"))]
    rows = [[age, *(one.life(age)[at] for at in (1, 4) for one in (MEN, WOMEN))] for age in X]
    assert e0(save(tmp_path / "file.csv", [header, *rows])) == SEXES


def test_a_total_beside_the_men_is_not_taken_for_the_women(tmp_path):
    header = ["Ålder", "Döda Män", "Döda Samtliga", "Folkmängd Män", "Folkmängd Samtliga"]
    rows = [[age, a, a + b, c, c + d] for age, (a, b, c, d) in zip(TURKISH, ALL_COUNTS, strict=True)]
    assert {"values": {"sex": {"Samtliga": "both"}}} in remedies(save(tmp_path / "file.csv", [header, *rows]))


def test_the_sex_of_a_life_table_under_a_foreign_title_is_asked_for(tmp_path):
    rows = [["簡易生命表（女）"], ["x", "lx"], *([age, WOMEN.life(age)[1]] for age in X)]
    path = save(tmp_path / "file.csv", rows)
    assert remedies(path) == [{"sex": "male"}, {"sex": "female"}, {"sex": "both"}]
    assert e0(path, sex="female") == {"female": WOMEN.e0}
    assert e0(save(path, [["Life table of Türkiye"], *rows[1:]])) == {"both": WOMEN.e0}


def test_survivors_may_have_a_capital_and_a_decree_gives_no_year(tmp_path):
    head = [["Tables réglementaires (arrêté du 20 décembre 2005)"], ["Age", "Lx Hommes", "Lx Femmes"]]
    path = save(tmp_path / "file.csv", [*head, *([age, MEN.life(age)[1], WOMEN.life(age)[1]] for age in X)])
    assert e0(path) == SEXES
    assert tables(path)["year"].is_null().all()


def test_an_unread_column_is_proposed_for_the_deaths_that_are_lacking(tmp_path):
    rows = list(zip(AGES, BOTH.grouped("deaths"), BOTH.grouped("people"), strict=True))
    assert e0(save(tmp_path / "a.csv", [["age", "n_deaths", "pyears"], *rows])) == {"both": BOTH.e0}
    assert remedies(save(tmp_path / "b.csv", [["age", "obs", "pyears"], *rows])) == [
        {"columns": {"obs": "deaths"}}
    ]


def test_naming_one_column_of_a_foreign_list_keeps_the_others_recognised(tmp_path):
    rows = [
        [date(2021, 1, 1) + timedelta(3 * row), 1 + row % 2, *((2, 5) if row < 4 else (1, 50 + row * 7 % 45))]
        for row in range(100)
    ]
    path = save(tmp_path / "file.csv", [["FECHA_DEF", "COD_SEXO", "EDAD_TIPO", "EDAD_CANT"], *rows])
    options = iranlife.preview(path, area="IR").refusal.remedies[0].options
    records = reading(path, area="IR", **options).records
    assert records["age"].to_list()[:5] == [0, 0, 0, 0, 78]
    assert set(records["sex"]) == {"male", "female"}
