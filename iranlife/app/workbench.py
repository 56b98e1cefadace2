"""All that one running workbench keeps between requests. It keeps no connection to the warehouse."""

import os
import tempfile
import weakref
from functools import lru_cache, partial
from hashlib import sha256
from pathlib import Path
from threading import Lock

from flask import current_app

from iranlife.app import holdings, queries, work
from iranlife.app.jobs import Job, Jobs
from iranlife.app.scratch import new_scratch, remove
from iranlife.app.uploads import Uploads
from iranlife.app.worker import Work, Worker
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.warehouse import Warehouse

_IDLE_SECONDS = 300


class Workbench:
    def __init__(self, house: Warehouse) -> None:
        self.house = house
        self.scratch = new_scratch()
        self._remove_scratch = weakref.finalize(self, remove, self.scratch)
        self._worker = Worker(self.scratch)
        self._querier = Worker(self.scratch, queries.LIMITS)
        self.jobs = Jobs(self._worker)
        self.uploads = Uploads(self.scratch / "uploads")
        # Held while a request decides whether to start a job.
        self.acting = Lock()
        self._holdings = lru_cache(1)(lambda _: holdings.read(house.path))
        self._answers = lru_cache(2)(lambda _, sql: self.query(partial(queries.answer, house.path, sql)))

    def stamp(self) -> str:
        """Changes whenever the warehouse does, whichever program changes it."""
        path = os.path.realpath(self.house.path)
        states = [file.stat() for file in (Path(path), Path(f"{path}.wal")) if file.exists()]
        facts = [(state.st_ino, state.st_size, state.st_mtime_ns) for state in states]
        return sha256(repr(facts).encode()).hexdigest()[:12]

    def holdings(self) -> holdings.Holdings:
        return self._holdings(self.stamp())

    def query(self, asked: Work) -> object:
        outcome = self._querier.call(asked)
        if outcome.error:
            raise IranlifeError(outcome.error)
        return outcome.value

    def answer(self, sql: str) -> queries.Answer:
        """It is kept, so that the pages of a query without an order still fit together."""
        found = self._answers(self.stamp(), sql)
        assert isinstance(found, queries.Answer)
        return found

    def new_file(self, name: str) -> Path:
        """In a folder of its own."""
        return Path(tempfile.mkdtemp(dir=self.scratch), name)

    def start_building(self, name: str) -> Job:
        job = Job(name, said("Building the warehouse"), ["build"], "/", "/", said("The warehouse is ready."))
        self.jobs.start(job, partial(work.build, self.house))
        return job

    def tidy(self) -> None:
        with self.acting:
            if not self.jobs.running:
                self.uploads.discard_abandoned()
        self._worker.stop_if_idle(_IDLE_SECONDS)
        self._querier.stop_if_idle(_IDLE_SECONDS)

    def close(self) -> None:
        if job := self.jobs.running:
            job.cancelled.set()
            job.ended.wait()
        self._worker.stop()
        self._querier.stop()
        self._remove_scratch()


def bench() -> Workbench:
    """The one that this request came to."""
    found: Workbench = current_app.extensions["workbench"]
    return found
