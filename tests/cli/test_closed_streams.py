"""A standard stream that is closed, from the start or by its reader, gives no traceback."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="closes descriptors as a POSIX shell does")
PRINTING = [
    ["sql", "FROM life_tables"],
    ["sql", "SELECT 1", "--format", "json", "--lang", "fa"],
    ["catalog", "recipe", "adjusted"],
    ["--help"],
    ["--version"],
]


def started(house, arguments, redirection="", **streams):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", sys.executable, "-m", "iranlife", *arguments]
    environment = os.environ | {"IRANLIFE_DB": str(house.path)}
    return subprocess.run(command, env=environment, stderr=subprocess.PIPE, encoding="utf-8", **streams)


@pytest.mark.parametrize("arguments", PRINTING, ids=" ".join)
def test_a_closed_output_is_noted_once(arguments, bundled_house):
    done = started(bundled_house, arguments, ">&-")
    assert done.returncode == 0
    assert len(done.stderr.splitlines()) == 1
    assert "fa" in arguments or "Standard output is closed" in done.stderr


@pytest.mark.parametrize("arguments", PRINTING, ids=" ".join)
def test_a_pipe_whose_reader_has_gone_ends_quietly(arguments, bundled_house):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert started(bundled_house, arguments, stdout=pipe).stderr == ""


def test_help_that_cannot_be_written_is_an_error(bundled_house, tmp_path):
    (tmp_path / "input.txt").touch()
    with (tmp_path / "input.txt").open() as only_for_reading:
        done = started(bundled_house, ["--help"], stdout=only_for_reading)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: ")


def test_work_is_done_with_every_stream_closed(bundled_house, tmp_path):
    out = tmp_path / "one.csv"
    for arguments in (["compute"], ["sql", "SELECT 1 AS one", "--out", str(out)]):
        assert started(bundled_house, arguments, "<&- >&- 2>&-").returncode == 0
    assert out.read_text("utf-8-sig") == "one\n1\n"


def test_a_closed_input_holds_no_query(bundled_house):
    assert started(bundled_house, ["sql", "-"], "<&-").stderr == "Error: Give one query, not 0.\n"
