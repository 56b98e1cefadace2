"""Ctrl-C. Python acts on it only between calls, and a call into a library may be long.

So a thread hears of it too, and ends a command that has not ended by itself. The warehouse survives that as
it does a crash.
"""

import os
import signal
import socket
import time
import weakref
from functools import cache
from threading import Event, Thread

from iranlife.cli.common import say
from iranlife.schemas.messages import join, said

STATUS = 130
_GRACE_SECONDS = 0.5
asked = Event()


@cache
def say_once() -> None:
    # A progress bar may have hidden the cursor.
    say(join("", ["\x1b[?25h", said("Stopped. Unfinished work is not saved.")]))


def _watch(heard: socket.socket, _kept_open: socket.socket) -> None:
    while heard.recv(1) != bytes([signal.SIGINT]):
        pass
    asked.set()
    time.sleep(_GRACE_SECONDS)
    try:
        # Drafts and temporary folders go as at any exit. DuckDB's own exit would wait for its query.
        cleaning = Thread(target=weakref.finalize._exitfunc, daemon=True)  # type: ignore[attr-defined]
        cleaning.start()
        cleaning.join(_GRACE_SECONDS)
        say_once()
    finally:
        os._exit(STATUS)


def watch_for_ctrl_c() -> None:
    ends = socket.socketpair()
    ends[1].setblocking(False)
    signal.set_wakeup_fd(ends[1].fileno())
    Thread(target=_watch, args=ends, daemon=True).start()
