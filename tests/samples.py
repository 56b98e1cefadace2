"""Small invented files for the reader. None of the figures is real."""

import csv
import io
import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import read
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline.datasets import area_index
from iranlife.pipeline.direct.file_tables import tables_from_files

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals, links or limits")
AGES = [0, 1, *range(5, 90, 5)]
LABELS = ["0", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "85+"]
RATES = np.append([0.015, 0.0008], 0.0004 + 3e-5 * np.exp(0.095 * (np.array(AGES[2:]) + 2.5)))
HEADER = ["province", "year", "sex", "age", "deaths", "population"]
PERSIAN = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")
ARABIC = str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")


def clean_rows(provinces=("Gilan", "Kerman"), years=(1395, 1396), sexes=("male", "female")):
    random = np.random.default_rng(7)
    rows = []
    for province, year, sex in ((p, y, s) for p in provinces for y in years for s in sexes):
        widths = np.diff(AGES, append=90)
        people = random.poisson(widths * 21_000 * np.exp(-((np.array(AGES) / 58) ** 3)))
        deaths = random.poisson(people * RATES)
        rows += [
            [province, year, sex, *cells]
            for cells in zip(LABELS, deaths.tolist(), people.tolist(), strict=True)
        ]
    return rows


def one_table():
    return [HEADER[3:], *(row[3:] for row in clean_rows(["Gilan"], [1395], ["male"]))]


def save(path, rows, separator=",", encoding="utf-8", newline="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    Path(path).write_bytes(text.getvalue().encode(encoding))
    return path


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "d-mmm", "strings_to_formulas": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def tables(*paths, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return tables_from_files(paths, Options.chosen(**options))


def reading(path, **options):
    """A file as `load` reads it. Records come back as one frame."""
    with tempfile.TemporaryDirectory() as scratch:
        found = read(path, path.name, Options.chosen(**options), area_index(built_in_areas()), Path(scratch))
        batches = [batch for sheet in found.records for batch in sheet]
        for sheet in found.records:
            sheet.repeats()
        found.records = pl.concat(batches) if batches else None
    return found


def contents(house):
    """Every row of every table."""
    names = house.sql("SELECT table_name FROM duckdb_tables() ORDER BY 1")["table_name"]
    digests = (f"SELECT '{name}', count(*), bit_xor(hash(t))::VARCHAR FROM {name} t" for name in names)
    return sorted(house.sql(" UNION ALL ".join(digests)).rows())
