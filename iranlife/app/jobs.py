"""Long work in the background, one job at a time."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from threading import Condition, Event, Thread

from iranlife.app.scratch import remove
from iranlife.app.worker import UNEXPECTED, Outcome, Step, Work, Worker
from iranlife.schemas.messages import said

_KEPT = 20


@dataclass
class Job:
    """`then` is the address that shows what it did, and `back` the one that it came from.

    A job that makes a `file` only reads the warehouse. Any other holds it, so no page can read it meanwhile.
    """

    name: str
    title: str
    command: list[str]
    back: str
    then: str | None = None
    success: str | None = None
    file: Path | None = None
    step: Step = field(default_factory=lambda: Step(said("Starting"), None))
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    cancelled: Event = field(default_factory=Event)
    ended: Event = field(default_factory=Event)

    @property
    def is_running(self) -> bool:
        return not self.ended.is_set()


class Jobs:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._jobs: dict[str, Job] = {}
        self._latest: Job | None = None
        self._readers = 0
        self._readers_changed = Condition()

    def get(self, name: str) -> Job | None:
        return self._jobs.get(name)

    @property
    def running(self) -> Job | None:
        latest = self._latest
        return latest if latest and latest.is_running else None

    @contextmanager
    def reading(self) -> Iterator[Job | None]:
        """Gives the job that holds the warehouse, if any. One that starts meanwhile waits for the reader."""
        with self._readers_changed:
            running = self.running
            holder = running if running and running.file is None else None
            if holder is None:
                self._readers += 1
        try:
            yield holder
        finally:
            with self._readers_changed:
                if holder is None:
                    self._readers -= 1
                self._readers_changed.notify_all()

    def start(self, job: Job, work: Work, finish: Callable[[Outcome], None] = lambda _: None) -> None:
        """No job may be running. `finish` is called however the work ends."""
        self._jobs.pop(job.name, None)
        self._jobs[job.name] = job
        self._latest = job
        for name in list(self._jobs)[:-_KEPT]:
            if file := self._jobs.pop(name).file:
                remove(file.parent)
        Thread(target=self._run, args=(job, work, finish), daemon=True).start()

    def _run(self, job: Job, work: Work, finish: Callable[[Outcome], None]) -> None:
        def report(step: Step) -> None:
            job.step = step

        if job.file is None:
            with self._readers_changed:
                self._readers_changed.wait_for(lambda: self._readers == 0)
        outcome = Outcome(error=UNEXPECTED)
        try:
            outcome = self._worker.call(work, report, job.cancelled)
        except Exception:
            traceback.print_exc()
        try:
            job.notes = outcome.notes
            job.error = outcome.error
            finish(outcome)
        finally:
            job.ended.set()
