"""Other programs, and a notebook's own connection, beside ours."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import duckdb
import pytest
from samples import HEADER, clean_rows, posix, save

import iranlife
from iranlife.sql import connection
from iranlife.sql import format as warehouse_format


def is_locked(path):
    script = "import duckdb, sys; duckdb.connect(sys.argv[1])"
    return subprocess.run([sys.executable, "-c", script, path], capture_output=True).returncode != 0


def beside(path, name, link):
    (path.parent / name).parent.mkdir(exist_ok=True)
    link(path, path.parent / name)
    return path.parent / name


# Each is given the file that the notebook holds, and another warehouse.
TOUCHES = {
    "query": lambda held, other: iranlife.open(held).sql("SELECT 1"),
    "compute": lambda held, other: iranlife.open(held).compute(),
    "hard link": lambda held, other: iranlife.open(beside(held, "same", os.link)).sql("SELECT 1"),
    "output": lambda held, other: other.report(held, format="html"),
    "standing report": lambda held, other: other.build(
        out=beside(held, "out/report.html", os.symlink).parent
    ),
    "input": lambda held, other: other.load(held, "mine"),
    "input in a folder": lambda held, other: other.load(beside(held, "in/a.csv", os.symlink).parent, "mine"),
    "mapping": lambda held, other: other.load(__file__, "mine", mapping=held),
    "recipe": lambda held, other: other.compute(held),
    "checksum": lambda held, other: other.verify(beside(held, "in/mine.csv", os.symlink).parent),
}


@posix
@pytest.mark.parametrize("touch", TOUCHES)
def test_a_notebooks_lock_survives_whatever_it_asks_of_us(touch, bundled_house, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 0)
    held = shutil.copy(bundled_house.path, tmp_path / "held.data")
    if touch == "checksum":
        bundled_house.load(save(tmp_path / "mine.csv", [HEADER, *clean_rows(["Qom"], [1395])]), "mine")
    with duckdb.connect(held):
        with pytest.raises(iranlife.IranlifeError, match=r"is in use|is a database"):
            TOUCHES[touch](held, bundled_house)
        assert is_locked(held)


@posix
def test_an_attached_warehouse_stays_locked(bundled_house, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 0)
    with duckdb.connect() as notebook:
        notebook.execute(f"ATTACH '{bundled_house.path}'")
        with pytest.raises(iranlife.IranlifeError, match="another connection in this program"):
            bundled_house.sql("SELECT 1")
        assert is_locked(bundled_house.path)


@posix
def test_the_backup_is_made_under_the_lock_and_is_as_private_as_the_warehouse(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).parents[1] / "formats/format-1.zip", tmp_path)
    house, locked = iranlife.open(tmp_path / "iranlife.duckdb"), []
    house.path.chmod(0o600)
    # The warning follows the copy.
    monkeypatch.setattr(warehouse_format, "warn", lambda *_, **__: locked.append(is_locked(house.path)))
    house.sql("SELECT 1")
    assert locked == [True]
    assert next(tmp_path.glob("*.bak")).stat().st_mode & 0o777 == 0o600


def test_threads_take_turns_to_write(bundled_house, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 60)
    file = save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"], [1395])])
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda name: bundled_house.load(file, name), "abc"))
    ids = bundled_house.sql("SELECT file_id FROM files WHERE file = 'f.csv'")["file_id"]
    assert (len(ids), ids.n_unique()) == (3, 3)


@pytest.mark.parametrize("folder", ["Sherlock", "used by another process", "Could not set lock on file"])
def test_a_failure_is_not_called_a_lock_for_its_folders_name(folder, bundled_file, run, tmp_path):
    (tmp_path / folder).mkdir()
    os.truncate(path := shutil.copy(bundled_file, tmp_path / folder), 5000)
    said = run("sql", "SELECT 1", "--db", path, exits=2).stderr
    assert "cannot be opened" in said
    assert "in use" not in said


@posix
def test_a_warehouse_is_made_where_a_dangling_link_points(run, tmp_path):
    file = save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"], [1395])])
    (tmp_path / "link").symlink_to("disk/real.duckdb")
    (tmp_path / "loop").symlink_to("loop")
    os.mkfifo(tmp_path / "pipe")
    for name, message in (
        ("link", "cannot be reached"),
        ("loop", "cannot be reached"),
        ("pipe", "not an iranlife"),
    ):
        assert message in run("load", file, "--dataset", "mine", "--db", name, exits=2).stderr
        assert not (tmp_path / name).is_file()
    (tmp_path / "disk").mkdir()
    run("load", file, "--dataset", "mine", "--db", "link")
    assert (tmp_path / "link").is_symlink()
    assert iranlife.open(tmp_path / "disk/real.duckdb").sql("FROM deaths WHERE dataset = 'mine'").height


def test_a_warehouse_made_meanwhile_is_not_replaced(bundled_file, tmp_path, monkeypatch):
    path = tmp_path / "new.duckdb"

    def overtaken(place):
        def placed(draft, target):
            shutil.copy(bundled_file, path)
            place(draft, target)

        return placed

    # Another command finishes at the last moment before our draft takes its name.
    for name in ("link", "replace"):
        monkeypatch.setattr(os, name, overtaken(getattr(os, name)))
    warehouse_format.create(path, lambda db: None)
    assert path.read_bytes() == bundled_file.read_bytes()


def test_overlapping_processes_lose_nothing(bundled_house, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    monkeypatch.delenv("IRANLIFE_DB", raising=False)
    jobs, faults = import_module("overlaps").stress(tmp_path, 8, seed=1)
    assert faults == []
    assert any(job.kind == "load" and not job.status for job in jobs)
