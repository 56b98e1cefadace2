"""Invented districts, with names that look like markup or formulas."""

import warnings

import iranlife

NAMES = ("<b>", "=1+1", "#panic()", "</script><script>alert(1)</script>")
AGES = ("0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+")
CAUSES = {"Heart disease": 60, "<i>Injuries": 10, "@Other": 30}
COAST = ("Bay", "Cove", "<Dune>")
MANY = [f"District {place} of the long northern march beyond the shire" for place in range(50)]


def _written(folder, name, heading, rows):
    (folder / name).write_text(
        "\n".join([heading, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8"
    )
    return folder / name


def _load_coast(house, folder):
    """Cove lacks 1391, all lack 1393, and only Bay and Cove have an estimate of completeness."""
    places = [
        (area, year) for area in COAST for year in (1390, 1391, 1392, 1394) if (area, year) != ("Cove", 1391)
    ]
    cells = [(*place, "male", ages, group) for place in places for group, ages in enumerate(AGES)]
    counts = [(*cell, round(20 + 3 * 1.5**group), 50_000 - 1_500 * group) for *cell, group in cells]
    by_cause = [(*cell, *cause) for *cell, _ in cells for cause in CAUSES.items() if cell[1] == 1392]
    shares = [(area, year, "male", 0.8) for area, year in places if area in COAST[:2]]
    house.load(_written(folder, "coast.csv", "area,year,sex,age,deaths,population", counts), "coast")
    house.load(_written(folder, "why.csv", "area,year,sex,age,cause,deaths", by_cause), "coast-causes")
    house.load(
        _written(folder, "shares.csv", "area,year,sex,completeness", shares), "shares", kind="completeness"
    )
    (folder / "partly.toml").write_text(
        'format = 1\nname = "partly"\n[data]\ndeaths = ["coast"]\n[causes]\ndataset = "coast-causes"\n'
        '[completeness]\nmethod = "given"\ndatasets = ["shares"]\n'
    )
    return folder / "partly.toml"


def districts(path):
    """Shire's first two districts differ by less than chance, and its third has twice their deaths.

    March's are all alike, and have one year and one sex.
    """
    house, folder = iranlife.open(path), path.parent
    tables = [
        (name, year, sex, level * risk)
        for name, level in zip(NAMES, (1, 1.01, 2, 1.3), strict=True)
        for year in (1390, 1391, 1392)
        for sex, risk in (("male", 1), ("female", 0.8))
    ]
    tables += [(name, 1395, "male", 1 + place / 9000) for place, name in enumerate(MANY)]
    counts = [
        (*table, ages, round(level * (20 + 3 * 1.5**place)), 50_000 - 1_500 * place)
        for *table, level in tables
        for place, ages in enumerate(AGES)
    ]
    areas = [*((name, "Shire") for name in NAMES), *((name, "March") for name in MANY)]
    areas += [(name, "Coast") for name in COAST]
    by_cause = [("Shire", 1392, "male", ages, *cause) for ages in AGES for cause in CAUSES.items()]
    ill = [("0-14", 0.02), ("15-59", 0.1), ("60+", 0.4)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iranlife.IranlifeWarning)
        house.load(
            _written(folder, "areas.csv", "name,parent", areas),
            "shire",
            kind="areas",
        )
        house.load(_written(folder, "counts.csv", "area,year,sex,age,deaths,population", counts), "odd")
        house.load(_written(folder, "causes.csv", "area,year,sex,age,cause,deaths", by_cause), "causes")
        house.load(
            _written(folder, "ill.csv", "age,prevalence", ill),
            "ill",
            kind="prevalence",
            area="Shire",
            year=1392,
            sex="both",
        )
        (folder / "ours.toml").write_text(
            'format = 1\nname = "ours"\n[data]\ndeaths = ["odd"]\n[limits]\nmethod = "none"\n'
            '[causes]\ndataset = "causes"\n'
        )
        house.compute(["registered", folder / "ours.toml", _load_coast(house, folder)])
    return house
