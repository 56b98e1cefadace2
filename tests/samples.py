"""Small invented files for the reader. None of the figures is real."""

import csv
import io
import os
import re
import shlex
import tempfile
import warnings
from pathlib import Path

import click
import numpy as np
import polars as pl
import pytest
import xlsxwriter

from iranlife.catalog.intake.advice import advising
from iranlife.catalog.intake.layout.table import Found
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import read_as_given
from iranlife.catalog.intake.refusals import Refusal, merged
from iranlife.catalog.studies import built_in_areas
from iranlife.cli.reading_options import given_options, reading_options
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


@click.command()
@reading_options
def _as_typed(**options):
    return given_options(options)


def options_in(arguments):
    return _as_typed.main(shlex.split(arguments), standalone_mode=False)


def advice_in(message):
    """The options of each line of advice, read from its printed words as the command line would."""
    lines = re.findall(r"(?m), give (--.*)\.$", str(message))
    return list(map(options_in, lines))


def followed(attempt, options, refusal):
    """Follow a refusal's first advice, and then the first that claims to settle what is left.

    That must end in a result, or in a refusal that advises no more.
    """
    for last_round in (False, True):
        if not refusal.remedies:
            break
        claims = [bool(one.settles) and last_round for one in refusal.remedies]
        options = merged(options, advice_in(refusal)[claims.index(max(claims))])
        try:
            return attempt(options)
        except Refusal as later:
            assert later.problem != refusal.problem
            refusal = later
    assert not refusal.remedies, refusal
    return refusal


def _with_advice_followed(attempt, options):
    """So the advice of every refusal that a test meets is followed, whatever the test is about."""
    try:
        return attempt(options)
    except Refusal as refusal:
        followed(attempt, options, refusal)
        raise


def tables(*paths, **options):
    def attempt(given):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return tables_from_files(paths, Options.chosen(**given))

    return _with_advice_followed(attempt, options)


def _read_whole(path, options, met):
    with tempfile.TemporaryDirectory() as scratch:
        found = read_as_given(
            path, path.name, options, area_index(built_in_areas()), Path(scratch), found=met
        )
        batches = [batch for sheet in found.records for batch in sheet]
        for sheet in found.records:
            sheet.repeats()
        found.records = pl.concat(batches) if batches else None
    return found


def reading(path, **options):
    """A file as `load` reads it. Records come back as one frame."""

    def attempt(given):
        chosen = Options.chosen(**given)
        met = Found()
        with advising(lambda changed: _read_whole(path, changed, Found()), chosen, [path], met.tables):
            return _read_whole(path, chosen, met)

    return _with_advice_followed(attempt, options)


def contents(house):
    """Every row of every table."""
    names = house.sql("SELECT table_name FROM duckdb_tables() ORDER BY 1")["table_name"]
    digests = (f"SELECT '{name}', count(*), bit_xor(hash(t))::VARCHAR FROM {name} t" for name in names)
    return sorted(house.sql(" UNION ALL ".join(digests)).rows())
