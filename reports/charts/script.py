"""Vega and Vega-Lite as one script, for a page that must work offline."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

_PRINT = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"


@cache
def _bundle() -> str:
    """Bundling takes two seconds and holds the interpreter's lock, so another process does it."""
    try:
        done = subprocess.run([sys.executable, "-P", "-c", _PRINT], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        # An embedded interpreter may be unable to start a second one.
        import vl_convert

        return vl_convert.javascript_bundle()  # type: ignore[call-arg]  # Its stub lacks the default.
    return done.stdout.decode()


@contextmanager
def bundling() -> Iterator[Callable[[], str]]:
    """Makes the script while the caller reads the warehouse, and yields the function that waits for it."""
    with ThreadPoolExecutor(1) as worker:
        yield worker.submit(_bundle).result
