"""The command that does the same as an action on a page."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from iranlife.app.workbench import bench

_FLAGS = {"year_to": "--to"}


def flags(choices: Mapping[str, Any]) -> list[str]:
    """Keywords of the Python interface, as options."""
    words = []
    for name, value in choices.items():
        flag = _FLAGS.get(name, f"--{name}")
        words += [flag] if value is True else [flag, str(value)]
    return words


def command_line(words: Sequence[str]) -> str:
    """Quoted for this system's shell."""
    path = bench().house.path
    whole = ["iranlife", *words]
    if path.resolve() != Path("iranlife.duckdb").resolve():
        whole += ["--db", str(path)]
    return subprocess.list2cmdline(whole) if os.name == "nt" else shlex.join(whole)
