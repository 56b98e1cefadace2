"""Crashes, full disks, locks and foreign files."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
import warnings
import zipfile
from pathlib import Path

import duckdb
import pytest
from samples import HEADER, clean_rows, contents, posix, save

import iranlife
from iranlife.output import whole_file
from iranlife.sql import connection

# Imports once, then forks a child for each fault: killed at its nth write or in its commit, or short of disk.
FAULTS = textwrap.dedent("""
    import os, resource, signal, sys
    import pandera.polars, scipy.interpolate, scipy.optimize, iranlife.warehouse
    for line in sys.stdin:
        fault, at, *arguments = line.rstrip("\\n").split("\\t")
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        from iranlife.cli import main
        from iranlife.sql.connection import Database
        calls, execute = [], Database.execute
        def counted(self, *given, **named):
            execute(self, *given, **named)
            calls.append(1)
            if fault == "kill" and len(calls) == int(at):
                os.kill(os.getpid(), signal.SIGKILL)
        Database.execute = counted
        if fault == "disk":
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (int(at), int(at)))
        if fault == "commit":
            import contextlib, threading
            transaction = Database.transaction
            @contextlib.contextmanager
            def timed(self):
                with transaction(self):
                    yield
                    threading.Timer(float(at), os.kill, (os.getpid(), signal.SIGKILL)).start()
            Database.transaction = timed
        try:
            main(arguments)
        except SystemExit as end:
            os._exit(min(len(calls), 250) if fault == "count" else end.code)
""")


@pytest.fixture
def faulty(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", FAULTS],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        cwd=tmp_path,
    ) as server:

        def invoke(*fields):
            print(*fields, sep="\t", file=server.stdin, flush=True)
            return int(server.stdout.readline())

        yield invoke


def undated(house):
    """The contents, but for the times of loading."""
    files = house.sql("SELECT dataset, file, sha256, state FROM files ORDER BY file_id").rows()
    return [table for table in contents(house) if table[0] != "catalog_files"], files


@posix
@pytest.mark.parametrize("command", ["load", "compute", "build"])
def test_a_crash_or_a_full_disk_leaves_the_old_contents_or_the_new(
    command, bundled_house, faulty, run, tmp_path
):
    bundled_house.load(save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"], [1395])]), "mine")
    save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"])])
    arguments = {
        "load": ["load", "f.csv", "--dataset", "mine"],
        "compute": ["compute", "--recipe", "registered"],
        "build": ["build"],
    }[command]
    start = shutil.copy(bundled_house.path, tmp_path / "start")
    old = undated(bundled_house)
    writes = faulty("count", 0, *arguments)
    new = undated(bundled_house)
    assert old != new
    faults = [("kill", 1 + (writes - 1) * step // 3) for step in range(4)] + [
        ("commit", 0.002),
        ("commit", 0.02),
        ("disk", 2000),
    ]
    for fault, at in faults:
        Path(f"{bundled_house.path}.wal").unlink(missing_ok=True)
        shutil.copy(start, bundled_house.path)
        status = faulty(fault, at, *arguments)
        assert status in {"kill": [-signal.SIGKILL], "disk": [2], "commit": [-signal.SIGKILL, 0]}[fault]
        assert undated(bundled_house) in ([old, new] if fault == "commit" else [old]), (fault, at)
    run(*arguments)
    assert undated(bundled_house) == new


@posix
def test_a_first_build_that_is_killed_leaves_no_half_warehouse(faulty, tmp_path):
    assert faulty("kill", 20, "build") == -signal.SIGKILL
    assert not (tmp_path / "iranlife.duckdb").exists()


def test_a_file_that_fails_halfway_keeps_its_old_contents(tmp_path):
    (tmp_path / "report.html").write_text("old")
    with (
        pytest.raises(iranlife.IranlifeError, match="No space left"),
        whole_file(tmp_path / "report.html") as draft,
    ):
        draft.write_text("half")
        raise OSError(28, os.strerror(28))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def holder(path, seconds):
    script = (
        f"import duckdb, sys, time; c = duckdb.connect(sys.argv[1]); print(flush=True); time.sleep({seconds})"
    )
    process = subprocess.Popen([sys.executable, "-c", script, path], stdout=subprocess.PIPE)
    process.stdout.readline()
    return process


def test_a_locked_warehouse_is_waited_for_and_then_its_holder_is_named(bundled_house, run, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 60)
    with holder(bundled_house.path, 0.5):
        run("sql", "SELECT 1")
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 0.2)
    with holder(bundled_house.path, 60) as process:
        said = run("compute", exits=2).stderr
        process.kill()
    # On Windows, the process that we started is only a launcher.
    assert ("in use by" if os.name == "nt" else f"(PID {process.pid})") in said


def newer(path):
    with duckdb.connect(path) as client:
        client.execute("INSERT INTO warehouse_migrations VALUES (999, 'future')")


def foreign(path):
    path.unlink()
    with duckdb.connect(path) as client:
        client.execute("CREATE TABLE theirs AS SELECT 1")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (newer, "from a newer iranlife"),
        (foreign, "not an iranlife warehouse"),
        (lambda path: path.write_text("age,deaths\n"), "not an iranlife warehouse"),
        (lambda path: os.truncate(path, 5000), "cannot be opened"),
    ],
)
def test_what_is_not_ours_to_open_is_refused_untouched(spoil, message, bundled_house, run, tmp_path):
    spoil(bundled_house.path)
    before = bundled_house.path.read_bytes()
    for arguments in (["build"], ["sql", "SELECT 1"]):
        assert message in run(*arguments, exits=2).stderr
    assert bundled_house.path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [bundled_house.path]


def test_two_builds_give_the_same_numbers(real_house, shared, tmp_path):
    again = iranlife.open(tmp_path / "again.duckdb")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        again.build(shared / "data")
    assert undated(again) == undated(real_house)


@posix
def test_an_oversized_file_or_zip_is_refused_under_a_memory_cap(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(21 * 10**9)
    with (tmp_path / "line.csv").open("wb") as file:
        file.truncate(8 * 10**9)
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b"0" * 110_000_000)
    capped = (
        "import resource as r; r.setrlimit(r.RLIMIT_DATA, (10**9, 10**9)); "
        "from iranlife.cli import main; main()"
    )
    for name, message in (
        ("huge.csv", "the limit is"),
        ("line.csv", "first line passes"),
        ("bomb.zip", "expands to"),
    ):
        done = subprocess.run(
            [sys.executable, "-c", capped, "table", tmp_path / name], capture_output=True, text=True
        )
        (tmp_path / name).unlink()
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr
