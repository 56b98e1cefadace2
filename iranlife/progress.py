"""Telling a caller what is being done, and how much of the work lies behind."""

from collections.abc import Callable
from typing import Self

from iranlife.schemas.messages import Message, said

Progress = Callable[[str], None]


class Status(Message):
    """A step's name, which also knows the share of the whole work that was `done` before it."""

    done: float

    def __new__(cls, name: str, done: float = 0.0) -> Self:
        status = super().__new__(cls, "{name}", {"name": said(name)})
        status.done = done
        return status


def quiet(message: str) -> None:
    """Progress that nobody is watching."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """For a part of the work, which takes the shares from `start` to `end` of the whole."""
    return lambda name: progress(Status(name, start + (end - start) * getattr(name, "done", 0.0)))
