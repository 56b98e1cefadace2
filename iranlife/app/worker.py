"""Another process that does work for the server. Only a process can be stopped inside a library's call.

A change to the warehouse is one transaction, so stopping it leaves nothing half done.
"""

import multiprocessing
import os
import signal
import tempfile
import time
import traceback
import warnings
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.process import BaseProcess
from pathlib import Path
from threading import Event, Lock, Thread
from typing import Any, NamedTuple

import psutil

from iranlife.app.scratch import remove
from iranlife.progress import Progress
from iranlife.schemas.errors import IranlifeError, IranlifeWarning, message_of
from iranlife.schemas.messages import said

Work = Callable[[Progress], Any]
UNEXPECTED = said(
    "This could not be done, because of a fault in iranlife. The window that started it has the details."
)
_DIED = said("The work ended without warning, perhaps for lack of memory. Nothing is half done.")
_CANCELLED = said("The work was cancelled. Nothing is half done.")
_POLL_SECONDS = 0.02
_GRACE_SECONDS = 2.0


class Limits(NamedTuple):
    seconds: float
    megabytes: int


class Step(NamedTuple):
    name: str
    done: float | None


@dataclass(frozen=True)
class Outcome:
    """`notes` are the warnings that the work gave."""

    value: Any = None
    notes: list[str] = field(default_factory=list)
    error: str | None = None


def _outcome(work: Work, progress: Progress) -> Outcome:
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", IranlifeWarning)
        try:
            value = work(progress)
        except (IranlifeError, OSError) as error:
            return Outcome(error=str(error))
        except MemoryError:
            return Outcome(error=_DIED)
        except BaseException:
            traceback.print_exc()
            return Outcome(error=UNEXPECTED)
    notes = (message_of(one.message) for one in heard if one.category is IranlifeWarning)
    return Outcome(value, list(dict.fromkeys(notes)))


def _end_when_told(lifeline: Any, scratch: Path) -> None:
    """The server sends a word to stop this process. If the line closes instead, the server was killed."""
    try:
        lifeline.recv()
    except (EOFError, OSError):
        remove(scratch)
    try:
        # Drafts go as at any exit. DuckDB's own exit would wait for its query.
        weakref.finalize._exitfunc()  # type: ignore[attr-defined]
    finally:
        os._exit(0)


def _serve(calls: Any, lifeline: Any, scratch: Path, temporary: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The reader's own copies of a file must go where the server can delete them.
    tempfile.tempdir = str(temporary)
    Thread(target=_end_when_told, args=(lifeline, scratch)).start()

    def progress(name: str) -> None:
        calls.send(Step(name, getattr(name, "done", None)))

    with suppress(EOFError, OSError):
        while True:
            work = calls.recv()
            progress(said("Starting"))
            calls.send(_outcome(work, progress))


class Worker:
    """It starts when it is first needed, and stays for the next call, since importing takes a while."""

    def __init__(self, scratch: Path, limits: Limits | None = None) -> None:
        self._scratch = scratch
        self._limits = limits
        self._process: BaseProcess | None = None
        self._in_use = Lock()
        self._last_used = time.monotonic()

    def _start(self) -> BaseProcess:
        context = multiprocessing.get_context("spawn")
        self._calls, their_calls = context.Pipe()
        their_lifeline, self._lifeline = context.Pipe(duplex=False)
        self._temporary = Path(tempfile.mkdtemp(dir=self._scratch))
        process = context.Process(
            target=_serve, args=(their_calls, their_lifeline, self._scratch, self._temporary), daemon=True
        )
        process.start()
        their_calls.close()
        their_lifeline.close()
        return process

    def stop(self) -> None:
        process = self._process
        if process is None:
            return
        self._process = None
        # Work that has limits writes no drafts, and must not grow while it is waited for.
        if self._limits is None:
            with suppress(OSError):
                self._lifeline.send("stop")
            process.join(_GRACE_SECONDS)
        process.kill()
        process.join()
        self._calls.close()
        self._lifeline.close()
        remove(self._temporary)

    def stop_if_idle(self, seconds: float) -> None:
        """Gives its memory back."""
        if self._in_use.acquire(blocking=False):
            if time.monotonic() - self._last_used > seconds:
                self.stop()
            self._in_use.release()

    def _excess(self, process: BaseProcess, began: float) -> str | None:
        if self._limits is None:
            return None
        seconds, megabytes = self._limits
        if time.monotonic() - began > seconds:
            return said("The query was stopped after {seconds:g} seconds. Ask for less.", seconds=seconds)
        if psutil.Process(process.pid).memory_info().rss > megabytes * 10**6:
            return said(
                "The query was stopped, because it needs more than {megabytes} MB of memory. Ask for less.",
                megabytes=megabytes,
            )
        return None

    def _awaited(
        self, process: BaseProcess, report: Callable[[Step], None], cancelled: Event
    ) -> Outcome | str:
        """The outcome, or why the work must be stopped."""
        began = None
        while True:
            if self._calls.poll(_POLL_SECONDS):
                news: Outcome | Step = self._calls.recv()
                if isinstance(news, Outcome):
                    return news
                began = began or time.monotonic()
                report(news)
            if cancelled.is_set():
                return _CANCELLED
            if began and (excess := self._excess(process, began)):
                return excess

    def call(
        self, work: Work, report: Callable[[Step], None] = lambda _: None, cancelled: Event | None = None
    ) -> Outcome:
        with self._in_use:
            if self._process is None or not self._process.is_alive():
                self.stop()
                self._process = self._start()
            try:
                self._calls.send(work)
                ending = self._awaited(self._process, report, cancelled or Event())
            except (EOFError, OSError, psutil.Error):
                ending = _DIED
            self._last_used = time.monotonic()
            if isinstance(ending, Outcome):
                return ending
            self.stop()
            return Outcome(error=ending)
