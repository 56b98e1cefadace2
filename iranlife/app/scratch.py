"""The private folder that holds a workbench's uploads and downloads while it runs."""

import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

_PREFIX = "iranlife-app-"


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def _is_running(process_id: int) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE)
    return False


def new_scratch() -> Path:
    """Also deletes the folders that killed workbenches left, since uploaded records may hold names."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        owner = re.match(rf"{_PREFIX}(\d+)-", folder.name)
        with suppress(psutil.AccessDenied):
            if owner and not _is_running(int(owner[1])):
                remove(folder)
    return Path(tempfile.mkdtemp(prefix=f"{_PREFIX}{psutil.Process().pid}-"))
