"""A number too large to mean anything is refused by name, by every command and from Python."""

from importlib.resources import files
from inspect import signature

import click
import numpy as np
import pytest

import iranlife
from iranlife import comparisons, models
from iranlife.cli import main

DISTRICT = files("iranlife") / "example" / "made-up-district.csv"


def numeric_options(command=main, words=()):
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from numeric_options(command.get_command(None, name), (*words, name))
    for option in command.params:
        if option.type in (click.INT, click.FLOAT) and option.name != "seed":
            yield (*words, option.opts[0])


@pytest.mark.parametrize("words", list(numeric_options()), ids=" ".join)
def test_every_numeric_option_refuses_one(words, run):
    for number in (99999999999, -(10**30)):
        assert f"Error: {words[-1]} is far out of range" in run(*words, number, exits=2).stderr


def test_a_year_that_is_only_wrong_finds_no_table(bundled_house, run):
    assert "No life table matches" in run("export", "--year", 9999999, exits=2).stderr


def test_a_seed_and_a_parameter_of_a_query_may_be_large(bundled_house, run):
    run("table", DISTRICT, "--limits", "monte-carlo", "--seed", 99999999999)
    assert bundled_house.sql("SELECT $n", n=np.int64(99999999999)).item() == 99999999999
    run("sql", "SELECT $n", "--param", "n=" + "9" * 5000)


@pytest.mark.parametrize("number", [99999999999, np.int64(-99999999999), 10**30, 1e30])
def test_python_refuses_one(number, bundled_house, tmp_path):
    tables = bundled_house.life_tables(dataset="iran-1363")
    calls = [
        lambda: bundled_house.life_tables(year=number),
        lambda: bundled_house.report(tmp_path / "report.html", year=number),
        lambda: bundled_house.load(str(DISTRICT), "mine", header_row=number),
        lambda: iranlife.annuity(bundled_house, 0.1, year=number),
        lambda: iranlife.life_table(tables, "table_id", draws=number),
        lambda: models.fit(tables, "brass", ages=(5, number)),
        lambda: models.validate(tables, folds=number),
    ]
    for call in calls:
        with pytest.raises(iranlife.IranlifeError, match="is far out of range"):
            call()


def test_every_comparison_refuses_one(bundled_house):
    tried = 0
    for function in (getattr(comparisons, name) for name in comparisons.__all__):
        for name in signature(function).parameters:
            if name.startswith("year"):
                tried += 1
                with pytest.raises(iranlife.IranlifeError, match=f"{name} is far out of range"):
                    function(bundled_house, **{name: 99999999999})
    assert tried
