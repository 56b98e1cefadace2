"""Vega and Vega-Lite as one script, for a page that must work offline."""

import atexit
import subprocess
import sys
from contextlib import suppress
from functools import cache
from threading import Lock

_READING = Lock()
_PRINT = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"


@cache
def start() -> "subprocess.Popen[bytes] | None":
    """Bundling takes two seconds and holds the interpreter's lock, so another process does it meanwhile."""
    # An embedded interpreter may be unable to start a second one.
    with suppress(OSError):
        command = [sys.executable, "-P", "-c", _PRINT]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        atexit.register(process.kill)
        return process
    return None


def text() -> str:
    with _READING:
        return _bundle()


@cache
def _bundle() -> str:
    process = start()
    if process and (script := process.communicate()[0]) and not process.returncode:
        return script.decode()
    import vl_convert

    return vl_convert.javascript_bundle()  # type: ignore[call-arg]  # Its stub lacks the default.
