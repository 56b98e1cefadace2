"""On Linux the C library keeps the memory that NumPy has freed, and DuckDB and Polars cannot use it."""

import ctypes
import sys

# glibc's number for the setting M_ARENA_MAX.
_MOST_HEAPS = -8


def _ask_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux" and (found := getattr(ctypes.CDLL(None), function, None)):
        found(*arguments)


def release_freed() -> None:
    _ask_glibc("malloc_trim", 0)


def share_one_heap() -> None:
    """Otherwise each thread has a heap of its own, whose free end is never released."""
    _ask_glibc("mallopt", _MOST_HEAPS, 1)
