"""The package as a user gets it, away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from pypdf import PdfReader
from samples import posix

OFFLINE = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]


def call(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def from_wheel(source):
    call(sys.executable, "-m", "pip", "wheel", *OFFLINE, ".", cwd=source)
    return next(source.glob("*.whl"))


def from_git(source):
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "--all"], [*identity, "commit", "--message", "All"]):
        call("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@posix
@pytest.mark.parametrize(("package", "lang"), [(from_wheel, "en"), (from_git, "fa")])
def test_an_installed_copy_builds_and_writes_a_pdf(package, lang, tmp_path):
    generated = shutil.ignore_patterns(".git", ".venv", ".*_cache", "build", "*.egg-info", "*.duckdb")
    source = shutil.copytree(Path(__file__).parents[1], tmp_path / "source", ignore=generated)
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    # The dependencies are borrowed. A folder added so brings no editable install with it.
    next(home.glob("lib/*/site-packages")).joinpath("borrowed.pth").write_text(sysconfig.get_path("purelib"))
    call(home / "bin/python", "-m", "pip", "install", "--ignore-installed", *OFFLINE, package(source))
    shutil.rmtree(source)
    where = call(home / "bin/python", "-c", "import iranlife.sql as m; print(m.__file__)", cwd=tmp_path)
    assert where.startswith(str(home))
    call(home / "bin/iranlife", "example", cwd=tmp_path)
    assert (tmp_path / "made-up-valley.xlsx").exists()
    call(home / "bin/iranlife", "build", cwd=tmp_path)
    call(home / "bin/iranlife", "report", "--lang", lang, "--out", "report.pdf", cwd=tmp_path)
    assert "71.6" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert len(PdfReader(tmp_path / "report.pdf").pages) > 5
