"""Handling files without harm: drafts, and files that may be a warehouse.

On POSIX, closing any descriptor of a file drops every lock that the process holds on it, a notebook's own
DuckDB connection's among them. So in this process only DuckDB opens a file that may be a database.
"""

import os
import stat
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said

# A DuckDB file is made of whole pages, which few other files are.
_PAGE_BYTES = 4096


def _apart(code: str, *paths: Path) -> tuple[bytes, str]:
    """What the code prints in a process of its own, and the last line of its error."""
    import subprocess

    command = [sys.executable, "-I", "-S", "-c", f"import sys; {code}", *map(str, paths)]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        # An embedded interpreter may be unable to start a second one.
        return b"", str(error)
    if not done.returncode:
        return done.stdout, ""
    last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return done.stdout, last or said("It was stopped.")


def is_database(path: Path) -> bool:
    """A DuckDB file, or the log beside one."""
    if path.suffix == ".wal" and is_database(path.with_suffix("")):
        return True
    if not path.is_file():
        return False
    size = path.stat().st_size
    if size == 0:
        return False
    if path.suffix == ".duckdb":
        return True
    if size % _PAGE_BYTES:
        return False
    printed, _ = _apart("print(open(sys.argv[1], 'rb').read(12)[8:] == b'DUCK')", path)
    return printed.strip() == b"True"


def readable(given: Path | str) -> Path:
    """The path of an input, which must not be a database."""
    path = Path(given).expanduser()
    if is_database(path):
        raise IranlifeError("{path} is a database, and is not read as a file.", path=path)
    return path


def copy_database(source: Path, target: Path) -> None:
    with draft_of(target, like=source) as draft:
        if failure := _apart("import shutil; shutil.copyfile(*sys.argv[1:])", source, draft)[1]:
            raise IranlifeError(
                "{source} could not be copied to {target}, and was left alone. {failure}",
                source=source,
                target=target,
                failure=failure,
            )


def is_held_here(path: Path) -> bool:
    """Whether this process has the file open, by any name. Windows does not say, and needs no such care."""
    descriptors = Path("/dev/fd")
    if not descriptors.is_dir():
        return False
    for descriptor in descriptors.iterdir():
        with suppress(OSError):
            if os.path.samestat(os.fstat(int(descriptor.name)), path.stat()):
                return True
    return False


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """An unused name in the file's folder. What is left under it is removed, even at a forced exit."""
    draft = path.with_name(f".iranlife-{os.urandom(6).hex()}.part")

    def remove() -> None:
        for left in (draft, Path(f"{draft}.wal")):
            with suppress(OSError):
                left.unlink()

    removing = weakref.finalize(remove, remove)
    try:
        yield draft
    finally:
        removing()


def keep_access(draft: Path, like: Path) -> None:
    """Give the draft the mode and the owners of the file that it stands for, as far as the system allows."""
    with suppress(OSError):
        earlier = like.stat()
        draft.chmod(stat.S_IMODE(earlier.st_mode))
        if sys.platform != "win32":
            os.chown(draft, -1, earlier.st_gid)
            os.chown(draft, earlier.st_uid, -1)


@contextmanager
def draft_of(path: Path, like: Path | None = None) -> Iterator[Path]:
    """A draft that replaces the file, or the file that it links to, once it is whole and on the disk."""
    target = Path(os.path.realpath(path))
    like = like or target
    with scratch_beside(target) as draft:
        draft.touch(0o600 if like.exists() else 0o666)
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())
        keep_access(draft, like)
        draft.replace(target)


def warehouse_path(given: Path | str | None = None) -> Path:
    return Path(given or os.environ.get("IRANLIFE_DB") or "iranlife.duckdb").expanduser()
