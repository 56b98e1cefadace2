"""The main job and the tests, on any system. Each first installs what it needs into .venv.

python tasks.py run [OPTIONS OF iranlife build]
python tasks.py test [OPTIONS OF pytest]
python tasks.py install
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PIP_INSTALL = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
# Python compiles the few modules that are used, unless it is told not to keep them.
COMPILING = "--compile" if sys.dont_write_bytecode else "--no-compile"


def call(*command: object, folder: Path | None = None) -> None:
    if status := subprocess.call(list(map(str, command)), cwd=folder):
        sys.exit(status)


def install(stamp: str, package: str) -> None:
    done = VENV / stamp
    if not done.exists() or done.stat().st_mtime < (ROOT / "pyproject.toml").stat().st_mtime:
        call(sys.executable, "-m", "venv", VENV)
        call(*PIP_INSTALL, COMPILING, "-e", package, folder=ROOT)
        (VENV / "installed").touch()
        done.touch()


if __name__ == "__main__":
    task, *options = sys.argv[1:] or [""]
    if task == "run":
        install("installed", ".")
        call(PYTHON.with_name("iranlife"), "build", *options)
    elif task in ("test", "install"):
        install("installed-dev", ".[dev]")
    else:
        sys.exit(__doc__)
    if task == "test":
        # The tests write Persian files, which Windows' own encoding cannot hold.
        os.environ["PYTHONUTF8"] = "1"
        call(PYTHON.with_name("pytest"), "-n", "auto", "--dist", "worksteal", *options, folder=ROOT)
