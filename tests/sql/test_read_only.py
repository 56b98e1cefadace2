"""An old warehouse that cannot be written to is queried through a copy, and left as it is."""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's permissions")
PR_CAPBSET_DROP = 24
CAP_DAC_OVERRIDE = 1
COUNT = "SELECT count(*) > 0 AS any FROM series"


def python(folder, *arguments):
    """Run as a user whom permissions bind. Root's child first gives up its right to override them."""
    prctl = ctypes.CDLL(None).prctl

    def obey_permissions():
        if os.geteuid() == 0:
            assert prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0) == 0

    environment = os.environ | {"TMPDIR": str(folder.parent / "temporary"), "IRANLIFE_DB": "iranlife.duckdb"}
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment,
        preexec_fn=obey_permissions,
        capture_output=True,
        text=True,
    )


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(params=["file", "folder", "file with a log"])
def folder(request, tmp_path):
    """Holds a warehouse of format 4. Afterwards nothing in it has changed, and no copy is left."""
    folder = tmp_path / "archive"
    shutil.unpack_archive(Path(__file__).parents[1] / "formats" / "format-4.tar.xz", folder)
    (tmp_path / "temporary").mkdir()
    file = folder / "iranlife.duckdb"
    file.chmod(0o644)
    shutil.chown(file, os.geteuid())
    shutil.chown(folder, os.geteuid())
    change = (
        "import duckdb, os; db = duckdb.connect('iranlife.duckdb'); db.sql('CREATE TABLE mine AS SELECT 7')"
    )
    python(folder, "-c", f"{change}; os._exit(0)" if "log" in request.param else f"{change}; db.close()")
    assert Path(f"{file}.wal").exists() == ("log" in request.param)
    locked = folder if request.param == "folder" else file
    locked.chmod(0o555)
    attempt = "open('new', 'w')" if locked == folder else "open('iranlife.duckdb', 'ab')"
    assert "PermissionError" in python(folder, "-c", attempt).stderr
    before = contents(folder)
    yield folder
    locked.chmod(0o755)
    assert contents(folder) == before
    assert not list((tmp_path / "temporary").iterdir())


def test_the_command_queries_it(folder):
    done = python(folder, "-m", "iranlife", "sql", f"FROM ({COUNT}), mine", "--format", "csv")
    assert done.stdout == "any,7\nTrue,7\n", done.stderr
    assert "an upgraded temporary copy is read" in done.stderr
    assert python(folder, "-m", "iranlife", "sql", "FROM nowhere").returncode == 2


def test_python_queries_it(folder):
    done = python(folder, "-c", f"import iranlife; print(iranlife.open().sql({COUNT!r}).item())")
    assert done.stdout == "True\n", done.stderr
    assert "IranlifeWarning" in done.stderr


def test_a_command_that_writes_refuses(folder):
    for command in (["compute"], ["catalog", "remove", "anything"]):
        done = python(folder, "-m", "iranlife", *command)
        assert done.returncode == 2
        assert "is read-only, so the warehouse cannot be changed" in done.stderr
