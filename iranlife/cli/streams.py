"""Standard streams that are closed, or that can no longer be written to."""

import io
import os
import sys

from iranlife.cli.common import say


class _ClosedOutput(io.TextIOBase):
    """Stands for a closed standard output. It takes text, and says once that the text is lost."""

    _has_said = False

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            # This is how Click tells a stream of text from one of bytes.
            raise TypeError("write() takes text")
        if text and not self._has_said:
            self._has_said = True
            say("Note: Standard output is closed, so nothing is printed.")
        return len(text)


def replace_closed() -> None:
    """Python gives None for a stream that was closed when it started, as by `>&-`.

    The stream's descriptor is filled too. Otherwise the next file to be opened, perhaps the warehouse, would
    get its number, and with it whatever a library prints.
    """
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            # A new descriptor gets the lowest number that is free.
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    streams = vars(sys)
    if streams["stdin"] is None:
        sys.stdin = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    if streams["stdout"] is None:
        sys.stdout = _ClosedOutput()
    if streams["stderr"] is None:
        sys.stderr = io.StringIO()


def drop_unwritable() -> None:
    """What cannot be written must not be tried again at exit."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
