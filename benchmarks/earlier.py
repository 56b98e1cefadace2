"""Release 0.2, installed from the repository's history, for the benchmarks that compare with it."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from timing import run

RELEASE = "670f85af98593f27888ee3494e5cbfbd6d716c6d"


@contextmanager
def released(command: str | None = None) -> Iterator[list[str]]:
    """Its `iranlife` command: the one given, or one in a temporary environment."""
    if command:
        yield [command]
        return
    with tempfile.TemporaryDirectory() as scratch:
        source, environment = Path(scratch, "source.zip"), Path(scratch, "environment")
        subprocess.run(
            ["git", "archive", "--output", source, RELEASE], check=True, cwd=Path(__file__).parents[1]
        )
        run(sys.executable, "-m", "venv", environment)
        # pandera imports pandas where it finds it, as it does beside the version that is measured.
        run(environment / "bin/pip", "install", source, "pandas")
        yield [str(environment / "bin/iranlife")]
