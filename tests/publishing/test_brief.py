"""The brief format, and the groups of options in --help."""

import csv
import io
import os
import re
import shlex
import subprocess
import sys

import click
import generate
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import posix

from iranlife.brief.grid import width_of
from iranlife.brief.layout import brief_lines
from iranlife.cli.names import StoredNames
from iranlife.translator import translator

COMMANDS = [
    "compare --area Tehran --area Ilam",
    "compare steps",
    "compare trends --sex both",
    "compare excess --by year --year 1400",
    "export --area Fars --year 1398",
]


def brief(columns, rows, lang="en", **options):
    speaker = translator(lang)
    return brief_lines(columns, rows, speaker, StoredNames(None, speaker), **options)


@pytest.fixture
def ask(run, first_house):
    return lambda command: run(*shlex.split(command), "--db", first_house.path)


@pytest.mark.parametrize("command", COMMANDS)
def test_persian_answers_fit_and_have_no_english_headers_or_labels(ask, command):
    text = ask(f"{command} --format brief --lang fa").stdout
    assert 40 < max(map(width_of, text.splitlines())) <= 100
    # Datasets, recipes and options keep their names.
    assert set(re.findall(r"(?<![\w-])[a-z_]{2,}\d*(?![\w-])", text)) <= {"adjusted", "csv"}


def test_a_series_shows_names_limits_and_enough_digits(ask):
    command = "compare series --year 1398 --sex male"
    lines = ask(f"{command} --format brief").stdout.splitlines()
    assert max(map(len, lines)) <= 100
    assert "origin: computed" in " ".join(lines[:2])
    for row in csv.DictReader(io.StringIO(ask(f"{command} --format csv").stdout)):
        e0, low, high, children = (float(row[name]) for name in ("e0", "e0_low", "e0_high", "q0_5"))
        (line,) = (line for line in lines if line.startswith(f"{row['name_en']}  "))
        assert f"{e0:.2f} ({low:.2f} to {high:.2f})" in line
        assert f" {children:.4f} " in line and line.removesuffix("[1]").rstrip().endswith(row["grade"])
        assert line.endswith("[1]") == bool(row["note"])


@posix
def test_a_terminal_gets_it_and_a_pipe_does_not(ask, first_house):
    command = "compare --area Tehran --area Ilam"
    ours, theirs = os.openpty()
    arguments = [sys.executable, "-m", "iranlife", *command.split(), "--db", first_house.path]
    subprocess.run(arguments, stdout=theirs, check=True)
    os.close(theirs)
    text = os.read(ours, 10_000).decode()
    os.close(ours)
    assert re.search(r"first table +Tehran, 1400, both, trust \w+", text) and "Ilam, 1400" in text
    assert max(map(len, text.splitlines())) <= 100
    assert ask(command).stdout.split()[:5] == ["origin_a", "origin_b", "e0_a", "e0_b", "difference"]


def test_excess_names_the_better_method_first(run, real_house):
    asked = run("compare", "excess", "--year", 1400, "--area", "IR", "--db", real_house.path)
    assert "monthly method is the better one" in asked.output.splitlines()[0]


def test_annual_deaths_are_not_sent_to_a_method_that_needs_months(office, run):
    assert "better one" not in run("compare", "excess", "--dataset", "office").output


def test_columns_that_no_rule_names_get_limits_digits_and_footnotes():
    columns = ["area", "year", "lives", "lives_low", "lives_high", "ratio", "origin", "note"]
    fallback = "The population of this year is carried on from the last census."
    rows = [
        ("A", 1401, 85_123_456.7, 84e6, 86e6, 0.012345, "model", None),
        ("A", 1402, None, None, None, 0.00045678, "model", fallback),
    ]
    assert brief(columns, rows) == [
        "area: A   origin: model",
        "",
        "year  lives                                    ratio  note",
        "----  -------------------------------------  -------  ----",
        "1401  85,123,457 (84,000,000 to 86,000,000)  0.01235",
        "1402                                         0.00046  [1]",
        "",
        f"[1] {fallback}",
        "The numbers in brackets are 95% limits.",
    ]


def test_a_querys_own_columns_and_digits_are_kept():
    lines = brief(["area", "x", "x", "e0"], [("IR", 1234.5678, 1e-9, 76.3)], as_asked=True)
    assert lines[2].split() == ["IR", "1234.57", "1e-09", "76.3"]


def test_what_has_no_room_is_named_and_areas_of_one_name_stay_apart():
    extra = [f"figure{number}" for number in range(12)]
    rows = [(code, "Same", *range(first, first + 12)) for code, first in (("a", 0), ("b", 1))]
    lines = brief(["area", "name_en", *extra], rows)
    assert [line[:8] for line in lines[2:4]] == ["Same (a)", "Same (b)"]
    assert lines[-1].startswith("There is no room for figure10, figure11.")


NAMES = st.sampled_from(
    [
        "area",
        "name_en",
        "name_fa",
        "year",
        "age",
        "n",
        "e0",
        "e0_low",
        "e0_high",
        "note",
        "notes",
        "table_a",
        "origin",
        "x",
    ]
)
CELLS = [
    st.none() | st.floats() | st.integers(-(10**9), 10**9),
    st.none() | st.text("a {}\x1b[\n\r\x9b\u202eی漢", max_size=150),
    st.booleans(),
]


@given(st.data(), st.lists(NAMES, min_size=1, max_size=9), st.integers(1, 6), st.sampled_from(["en", "fa"]))
def test_any_answer_fits_and_no_text_commands_the_terminal(data, columns, count, lang):
    cells = [
        data.draw(st.lists(data.draw(st.sampled_from(CELLS)), min_size=count, max_size=count))
        for _ in columns
    ]
    width = data.draw(st.integers(60, 100))
    lines = brief(
        columns, list(zip(*cells, strict=True)), lang, width=width, as_asked=data.draw(st.booleans())
    )
    assert all(width_of(line) <= width for line in lines)
    assert not re.search("[\x00-\x1f\x7f-\x9f\u202e]", "".join(lines))


def test_help_groups_long_lists_and_loses_no_option():
    for context in generate.command_tree():
        text = context.get_help()
        options = [one for one in context.command.params if isinstance(one, click.Option) and not one.hidden]
        for option in options:
            assert len(re.findall(rf"(?m)^  {option.opts[0]}(?![\w-])", text)) == 1, context.command_path
        longest = max(len(re.findall("(?m)^  --", part)) for part in re.split(r"(?m)^\w.*:$", text))
        assert longest <= 15, context.command_path
