"""The public files: found in a folder or downloaded, and held against their checksums either way."""

import hashlib
import os
import time
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path

from iranlife.catalog.descriptors import SourceFile
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.files import draft_of, readable
from iranlife.schemas.messages import said

ATTEMPTS = 3
PAUSE_SECONDS = 1.0
_TIMEOUT_SECONDS = 30
_LONGEST_WAIT_SECONDS = 120
_PASSING = (408, 425, 429)


def sha256_of(path: Path) -> str:
    with readable(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def verified(path: Path, source: SourceFile) -> str:
    """The file's SHA-256, if it is the file that the catalog pins."""
    found = digest = sha256_of(path)
    if source.sha256 is None:
        found = hashlib.sha1(b"blob %d\0" % path.stat().st_size + path.read_bytes()).hexdigest()
    if found != (expected := source.sha256 or source.git_blob):
        raise IranlifeError(
            "{name} is not the published file: its checksum is {found}, not {expected}.",
            name=source.name,
            found=found,
            expected=expected,
        )
    return digest


def download_folder() -> Path:
    import pooch

    return Path(os.environ.get("IRANLIFE_CACHE") or pooch.os_cache("iranlife")).expanduser()


def _asked_wait(header: str) -> float:
    """The seconds in a Retry-After header, which gives either a number of them or a date."""
    if header.strip().isdecimal():
        return float(header)
    return mktime_tz(when) - time.time() if (when := parsedate_tz(header)) else 0


def download(source: SourceFile, folder: Path) -> Path:
    """Fetch the file unless a good copy is there. It takes its name only once it has been verified."""
    import pooch

    with suppress(OSError, IranlifeError):
        verified(folder / source.name, source)
        return folder / source.name
    folder.mkdir(parents=True, exist_ok=True)
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with draft_of(folder / source.name) as draft:
                pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(source.url, str(draft), None)
                verified(draft, source)
            return folder / source.name
        except (OSError, IranlifeError) as error:
            failure = str(error)
            answer = getattr(error, "response", None)
        status, headers = (500, {}) if answer is None else (answer.status_code, answer.headers)
        if (wait := _asked_wait(headers.get("Retry-After", ""))) > _LONGEST_WAIT_SECONDS:
            failure = said(
                "{failure}. The server asks you to try again in {minutes:,.0f} minutes.",
                failure=failure,
                minutes=wait / 60,
            )
        if attempt == ATTEMPTS or wait > _LONGEST_WAIT_SECONDS or (status < 500 and status not in _PASSING):
            break
        time.sleep(max(wait, PAUSE_SECONDS * attempt))
    raise IranlifeError("{name} could not be downloaded: {failure}", name=source.name, failure=failure)
