"""One known population, written in random ways, gives the same life expectancy or a refusal with its cause.

IRANLIFE_TRIALS sets the number of files, for a longer run.
"""

import gzip
import os
import random
import re

import polars as pl
import pytest
from samples import AGES, HEADER, PERSIAN, clean_rows, save, tables, workbook

import iranlife

TRIALS = int(os.environ.get("IRANLIFE_TRIALS", "30"))
COUNTS = pl.DataFrame(clean_rows(["Gilan"], [1395]), HEADER, orient="row").select(
    "sex", pl.Series("age", AGES * 2), pl.col("deaths", "population") * 7
)
TRUTH = iranlife.life_table(COUNTS, "sex")
ENDS = [*AGES[1:], None]
AGE_LABELS = [
    lambda age, end: f"{age}+" if end is None else "0" if end == 1 else f"{age}-{end - 1}",
    lambda age, end: str(age),
    lambda age, end: f"[{age},{end or 'Inf'})",
    lambda age, end: f"{age}-{end}" if end else f"{age} and over",
    lambda age, end: "Y_GE85" if end is None else "Y_LT1" if end == 1 else f"Y{age}-{end - 1}",
    lambda age, end: "85-120" if end is None else "<1 year" if end == 1 else f"{age} to {end - 1} years",
    lambda age, end: (
        "۸۵ ساله و بیش‌تر" if end is None else "کم‌تر از یک سال" if end == 1 else f"{end - 1}-{age}"
    ).translate(PERSIAN),
]
HEADERS = {
    "age": ["Age", "x", "Age group", "گروه سنی", "age_band"],
    "deaths": ["Deaths", "Dx", "nDx", "Number of deaths", "تعداد فوت"],
    "population": ["Population", "Nx", "Ex", "Mid-year population", "جمعیت"],
    "nmx": ["mx", "m(x)", "Death rate", "nMx", "Mortality rate"],
    "nqx": ["qx", "q(x,n)", "Probability of dying", "احتمال مرگ"],
    "lx": ["lx", "Survivors", "Number of survivors l(x)"],
    "ndx": ["dx", "Deaths", "d(x,n)"],
    "nlx": ["nLx", "Lx", "Person-years lived"],
    "ex": ["ex", "e(x)", "Life expectancy"],
}
CONTENTS = [
    *[["deaths", "population"]] * 3,
    ["population", "deaths", "nmx"],
    ["nmx"],
    ["nqx", "lx", "ex"],
    ["lx", "ndx", "nlx", "ex"],
    ["nmx", "nqx", "lx", "ndx", "ex"],
]
SEXES = [("male", "female"), ("Males", "Females"), ("مرد", "زن")]
DIGITS = {"deaths": 6, "population": 6, "nmx": 7, "nqx": 7, "lx": 0, "ndx": 0, "nlx": 0, "ex": 3}


class Written:
    """The population's columns, and what the file says of them. `cause` is set where it cannot be read."""

    def __init__(self, seed):
        self.choose = random.Random(seed).choice
        self.measures = self.choose(CONTENTS)
        self.names = {name: self.choose(HEADERS[name]) for name in ("age", *self.measures)}
        self.times = dict.fromkeys(self.measures, 1)
        self.titles, self.footnotes, self.options, self.cause = [], [], {}, None
        self.sexes = dict(zip(("male", "female"), self.choose(SEXES), strict=True))
        self.ages = list(map(self.choose(AGE_LABELS), AGES, ENDS))
        if "deaths" in self.measures:
            self.scale_counts()
            self.lengthen()
        for name in {"nmx", "nqx"}.intersection(
            self.measures[-1:] if "deaths" in self.measures else self.measures[:1]
        ):
            self.scale_rates(name)

    def scale_counts(self):
        where = self.choose(
            ["nowhere"] * 5 + ["header", "title", "both", "footnote", "option"] * 2 + ["unsaid"]
        )
        if where != "nowhere":
            self.times["population"] = 1e-3
            self.names["population"] = "Population"
        if where == "header":
            self.names["population"] += self.choose([" (thousands)", " ('000)", " in thousands"])
        elif where == "title":
            self.titles.append(self.choose(["Population in thousands", "جمعیت (هزار نفر)"]))
        elif where == "both":
            self.titles.append("Deaths and population (thousands)")
            self.times["deaths"] = 1e-3
        elif where == "footnote":
            self.footnotes.append("Note: the population is in thousands.")
        elif where == "option":
            self.options["scale"] = 1000
        elif where == "unsaid":
            self.cause = "--scale 1000"

    def lengthen(self):
        where = self.choose(["nowhere"] * 9 + ["header", "title", "option", "average"] * 2 + ["half"])
        self.times["deaths"] *= {"nowhere": 1, "average": 1, "half": 0.5}.get(where, 3)
        if where != "nowhere" and self.names["population"] == "Ex":
            self.names["population"] = "Population"
        if where == "header":
            self.names["deaths"] = "Deaths (three-year total)"
        elif where == "title":
            self.titles.append("Deaths in 1394-1396 and the population at mid-1395")
        elif where == "option":
            self.options["year"] = "1394-1396"
        elif where == "average":
            self.titles.append("Average annual deaths, 2015-2017")
        elif where == "half":
            self.titles.append("Deaths from January to June")
            self.cause = "part of a year"

    def scale_rates(self, name):
        times, where = (
            self.choose([1, 1, 1000, 100_000]),
            self.choose(["header", "header", "title", "unsaid"]),
        )
        self.times[name] = times
        if times > 1 and where == "header":
            self.names[name] += f" per {times:,}"
        elif times > 1 and where == "title":
            self.titles.append(f"Rates per {times:,}")
        elif times > 1 and len(self.measures) == 1:
            self.cause = "--scale"

    def column(self, sex, name):
        return [
            round(value * self.times[name], DIGITS[name])
            for value in TRUTH.filter(sex=sex)[name].round(DIGITS[name])
        ]

    def block(self, sex):
        rows = [
            list(row)
            for row in zip(self.ages, *(self.column(sex, name) for name in self.measures), strict=True)
        ]
        if self.measures == CONTENTS[0] and self.choose([False, True]):
            rows.append(["Total", *(round(sum(self.column(sex, name)), 6) for name in self.measures)])
        return rows

    def grid(self):
        header, sexes = list(self.names.values()), self.sexes
        layout = self.choose(["rows", "coded", "long", "stacked", "side by side", "centred", "transposed"])
        blocks = {label: self.block(sex) for sex, label in sexes.items()}
        (men, first), (women, second) = blocks.items()
        gap, pairs = [""] * (len(header) - 1), list(zip(first, second, strict=False))[: len(AGES)]
        if layout == "rows":
            return [["Sex", *header], *([sex, *row] for sex, rows in blocks.items() for row in rows)]
        if layout == "coded":
            coded = ([1 + (sex == women), sex, *row, "final"] for sex, rows in blocks.items() for row in rows)
            return [["sex_id", "sex_name", *header, "status"], *coded]
        if layout == "stacked":
            return [[men], header, *first, [], [women], header, *second]
        if layout == "side by side":
            return [[men, *gap, "", women], [*header, "", *header], *([*a, "", *b] for a, b in pairs)]
        if layout == "centred":
            over = [[*gap[: len(gap) // 2], sex, *gap[len(gap) // 2 + 1 :]] for sex in blocks]
            return [["", *over[0], *over[1]], [*header, *header[1:]], *([*a, *b[1:]] for a, b in pairs)]
        cells = [
            (sex, name, [row[at] for row in rows[: len(AGES)]])
            for sex, rows in blocks.items()
            for at, name in enumerate(header)
            if at
        ]
        if layout == "transposed":
            return [["Sex", "Indicator", *self.ages], *([sex, name, *values] for sex, name, values in cells)]
        long = (
            [sex, age, name, value]
            for sex, name, values in cells
            for age, value in zip(self.ages, values, strict=True)
        )
        return [["Sex", header[0], "Measure", "Value"], *long]

    def save(self, folder):
        rows = [*([text] for text in self.titles), [], *self.grid(), *([text] for text in self.footnotes)]
        container = self.choose(["csv", "tsv", "xlsx", "gz"])
        if container == "xlsx":
            return workbook(folder / "file.xlsx", Sheet1=rows)
        path = save(folder / "file.txt", rows, "\t" if container == "tsv" else ",")
        if container == "gz":
            path.write_bytes(gzip.compress(path.read_bytes()))
        return path


def test_every_way_of_writing_it_gives_the_same_life_expectancy_or_names_the_cause(tmp_path):
    truth, refused, faults = TRUTH.filter(age=0).sort("sex"), [], []
    for seed in range(TRIALS):
        written = Written(seed)
        try:
            found = tables(written.save(tmp_path), **written.options).filter(age=0)
        except iranlife.IranlifeError as error:
            refused.append(written.cause)
            # 21.500 is either kind of number, where nothing beside it tells.
            named = re.search(f"{written.cause or '--decimal'}|--decimal", str(error))
            faults += [] if named else [(seed, str(error)[:300])]
        else:
            same = found["ex"].to_list() == pytest.approx(truth["ex"].to_list(), abs=0.02)
            faults += [] if same else [(seed, found["ex"].to_list())]
    planted = len(list(filter(None, refused)))
    print(
        f"{TRIALS - len(refused)} of {TRIALS} files are read, and {planted} are refused for a planted fault."
    )
    assert not faults, "\n".join(map(str, faults))
    assert refused.count(None) <= 0.1 * (TRIALS - planted)
