"""The main jobs and the tests, on any system. Each first installs what it needs into .venv.

python tasks.py run [OPTIONS OF iranlife build]
python tasks.py app [OPTIONS OF iranlife app]
python tasks.py test [OPTIONS OF pytest]
python tasks.py install
python tasks.py offline FOLDER [VERSION OF PYTHON, such as 3.13]
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")
# Python compiles the few modules that are used, unless it is told not to keep them.
COMPILING = "--compile" if sys.dont_write_bytecode else "--no-compile"
THIS_PYTHON = "{}.{}".format(*sys.version_info)
LAUNCHER = "iranlife-workbench.bat"
# Only a folder that `offline` made has this file. It names the Python that the wheels beside it are for.
WHEELS_PYTHON = Path("wheels", "python.txt")
# pip reads the conditions of dependencies for this system, so those that only Windows needs are named.
ONLY_ON_WINDOWS = ("colorama", "tzdata")


def call(*command: object, folder: Path | None = None) -> None:
    if status := subprocess.call(list(map(str, command)), cwd=folder):
        sys.exit(status)


def install(stamp: str, package: str) -> None:
    is_offline = (ROOT / WHEELS_PYTHON).exists()
    source = ROOT / (WHEELS_PYTHON if is_offline else "pyproject.toml")
    done = VENV / stamp
    if done.exists() and done.stat().st_mtime >= source.stat().st_mtime:
        return
    wanted = ["-e", package]
    if is_offline:
        version = source.read_text(encoding="ascii").strip()
        if version != THIS_PYTHON:
            sys.exit(f"This folder is for Python {version} (64-bit), and this is Python {THIS_PYTHON}.")
        wanted = ["--no-index", "--find-links", "wheels", "--upgrade", "iranlife"]
    print("Installing iranlife. This is done once, and takes a few minutes.", file=sys.stderr)
    call(sys.executable, "-m", "venv", VENV)
    call(PYTHON, *PIP, "install", COMPILING, *wanted, folder=ROOT)
    (VENV / "installed").touch()
    done.touch()


def offline(target: str, version: str = THIS_PYTHON) -> None:
    """Make a folder from which iranlife installs on 64-bit Windows, with no network."""
    folder = Path(target).resolve()
    if folder.exists() and any(folder.iterdir()):
        sys.exit(f"{folder} is not empty. Name a new folder.")
    wheels = folder / WHEELS_PYTHON.parent
    with tempfile.TemporaryDirectory() as scratch:
        # A system's own Python may have no pip.
        call(sys.executable, "-m", "venv", scratch)
        python = scratch / PYTHON.relative_to(VENV)
        call(python, *PIP, "wheel", "--no-deps", "--wheel-dir", wheels, ROOT)
        windows = ("--platform", "win_amd64", "--python-version", version, "--only-binary", ":all:")
        call(python, *PIP, "download", *windows, "--dest", wheels, *wheels.iterdir(), *ONLY_ON_WINDOWS)
    for name in ("tasks.py", LAUNCHER, "LICENSE"):
        shutil.copy(ROOT / name, folder)
    (folder / WHEELS_PYTHON).write_text(f"{version}\n", encoding="ascii", newline="\r\n")
    print(f"Copy {folder} to a computer that has Python {version} (64-bit), and double-click {LAUNCHER}.")


def main(task: str = "", *options: str) -> None:
    if task == "run":
        install("installed", ".")
        call(PYTHON.with_name("iranlife"), "build", *options)
    elif task == "app":
        install("installed", ".")
        call(PYTHON, "-m", "iranlife", "app", *options)
    elif task == "offline" and len(options) in (1, 2):
        offline(*options)
    elif task == "install":
        install("installed-dev", ".[dev]")
    elif task == "test":
        install("installed-dev", ".[dev]")
        # The tests write Persian files, which Windows' own encoding cannot hold.
        os.environ["PYTHONUTF8"] = "1"
        call(PYTHON.with_name("pytest"), "-n", "auto", "--dist", "worksteal", *options, folder=ROOT)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
