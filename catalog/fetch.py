"""The public files: found in a folder or downloaded, and held against their checksums either way."""

import hashlib
import os
import time
from pathlib import Path

from iranlife.catalog.descriptors import SourceFile
from iranlife.schemas.errors import IranlifeError

ATTEMPTS = 3
PAUSE_SECONDS = 1.0
_TIMEOUT_SECONDS = 30


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def verified(path: Path, source: SourceFile) -> str:
    """The file's SHA-256, if it is the file that the catalog pins."""
    found = digest = sha256_of(path)
    if source.sha256 is None:
        found = hashlib.sha1(b"blob %d\0" % path.stat().st_size + path.read_bytes()).hexdigest()
    if found != (expected := source.sha256 or source.git_blob):
        raise IranlifeError(
            f"{source.name} is not the published file: its checksum is {found}, not {expected}."
        )
    return digest


def download_folder() -> Path:
    import pooch

    return Path(os.environ.get("IRANLIFE_CACHE") or pooch.os_cache("iranlife"))


def download(source: SourceFile, folder: Path) -> Path:
    """Fetch the file unless a good copy is there. It takes its name only once it has been verified."""
    import pooch

    path, draft = folder / source.name, folder / f".{source.name}.{os.getpid()}.part"
    folder.mkdir(parents=True, exist_ok=True)
    failure: Exception | None = None
    for attempt in range(ATTEMPTS + 1):
        try:
            if attempt:
                pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(source.url, str(draft), None)
            verified(draft if attempt else path, source)
            return draft.replace(path) if attempt else path
        except (OSError, IranlifeError) as error:
            failure = error
            status = getattr(getattr(error, "response", None), "status_code", 500)
            if status < 500 and status != 429:
                break
            time.sleep(PAUSE_SECONDS * attempt * (attempt < ATTEMPTS))
        finally:
            draft.unlink(missing_ok=True)
    raise IranlifeError(f"{source.name} could not be downloaded: {failure}")
