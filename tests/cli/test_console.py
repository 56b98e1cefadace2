"""Ctrl-C, and text on standard input, in a real process."""

import os
import signal
import subprocess
import sys

import pytest
from samples import HEADER, clean_rows, contents, posix, save

ENDLESS = "SELECT sum(hash(range)) FROM range(1_000_000_000_000)"
# Says when the query is under way.
RUNNING = "import threading; threading.Timer(0.5, print, ['running'], {'flush': True}).start()"


def interrupted(script, *arguments, cwd):
    """Its exit status and messages. The patience is for a busy machine; benchmarks/overlaps.py times it."""
    with subprocess.Popen(
        [sys.executable, "-c", script, *map(str, arguments)],
        cwd=cwd,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        try:
            return process.wait(15), process.stderr.read()
        finally:
            process.kill()


@posix
@pytest.mark.parametrize(
    "arguments", [[ENDLESS], [ENDLESS, "--out", "t.csv"], [ENDLESS, "--out", "t.parquet"], ["-"]]
)
def test_ctrl_c_stops_a_query(arguments, bundled_house, tmp_path):
    script = f"import polars, iranlife.cli.querying; {RUNNING}; iranlife.cli.main()"
    status, said = interrupted(script, "sql", *arguments, cwd=tmp_path)
    assert (status, said) == (130, "Stopped. Unfinished work is not saved.\n")
    assert list(tmp_path.iterdir()) == [bundled_house.path]


@posix
def test_ctrl_c_in_a_load_leaves_the_earlier_state(bundled_house, tmp_path):
    before = contents(bundled_house)
    file = save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"], [1395])])
    script = f"""
import iranlife.cli
from iranlife.pipeline.load import loading
def endless(db, *_):
    {RUNNING}
    db.rows({ENDLESS!r})
loading.settle = endless
iranlife.cli.main()"""
    status, said = interrupted(script, "load", file, "--dataset", "mine", cwd=tmp_path)
    assert (status, "Traceback" in said) == (130, False)
    assert contents(bundled_house) == before


@pytest.mark.parametrize(
    ("sent", "console"),
    [
        ("utf-8", "cp1252"),
        ("utf-8-sig", "cp1256"),
        ("utf-16", "cp1252"),
        ("utf-16-le", "utf-8"),
        ("cp1256", "cp1256"),
    ],
)
def test_persian_sql_is_read_in_any_console(sent, console, bundled_house):
    done = subprocess.run(
        [sys.executable, "-m", "iranlife", "sql", "-", "--format", "csv", "--db", bundled_house.path],
        input="SELECT area FROM areas WHERE name_fa = 'تهران'\r\n".encode(sent),
        env=os.environ | {"PYTHONIOENCODING": console},
        capture_output=True,
    )
    assert done.stdout.split() == [b"area", b"IR-23"], done.stderr
