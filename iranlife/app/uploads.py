"""Files that wait to be loaded. They may hold names, so they are kept no longer than they are needed."""

import re
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from werkzeug.datastructures import FileStorage

from iranlife.app.scratch import remove
from iranlife.app.work import Trial

LIMIT_MEGABYTES = 500
ABANDONED_MINUTES = 30
_LONGEST_NAME = 80
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


def label_of(name: str) -> str:
    """The words of a file's name, by which its figures are traced. They can name no folder or device."""
    last = re.split(r"[/\\]", name)[-1]
    label = re.sub(r"[^\w\u200c ().-]", "_", last)[-_LONGEST_NAME:].lstrip(". -").rstrip(". ")
    return f"_{label}" if not label or _DEVICE.match(label) else label


@dataclass
class Upload:
    name: str
    files: list[Path]
    trial: Trial | None = None
    seen: float = field(default_factory=time.monotonic)


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._waiting: dict[str, Upload] = {}

    def add(self, sent: Sequence[FileStorage]) -> Upload:
        """Each file goes into a new folder of its own."""
        upload = Upload(secrets.token_hex(8), [])
        try:
            for number, file in enumerate(sent):
                path = self._folder / upload.name / str(number) / label_of(file.filename or "")
                path.parent.mkdir(parents=True)
                file.save(path)
                upload.files.append(path)
        except OSError:
            self.discard(upload)
            raise
        self._waiting[upload.name] = upload
        return upload

    def get(self, name: str) -> Upload | None:
        upload = self._waiting.get(name)
        if upload:
            upload.seen = time.monotonic()
        return upload

    def waiting(self) -> list[Upload]:
        return list(self._waiting.values())

    def discard(self, upload: Upload) -> None:
        self._waiting.pop(upload.name, None)
        upload.trial = None
        remove(self._folder / upload.name)

    def discard_abandoned(self) -> None:
        for upload in self.waiting():
            if time.monotonic() - upload.seen > 60 * ABANDONED_MINUTES:
                self.discard(upload)
