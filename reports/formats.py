"""The format that the name of a file asks for. It is checked before any work is done."""

from pathlib import Path

from iranlife.output import format_of
from iranlife.schemas.errors import IranlifeError

FIGURE_FORMATS = ("svg", "png", "pdf")


def report_format(path: Path, form: str | None) -> str:
    """A name with no ending, such as a pipe's, gets HTML. One with an unknown ending needs `form`."""
    if path.suffix.casefold() in (".svg", ".png"):
        raise IranlifeError(
            "A report is HTML or PDF, so it cannot be written to {path}. "
            "For one chart, use `iranlife figure`.",
            path=path,
        )
    return format_of(path, form, ("html", "pdf"), None if path.suffix else "html")


def figure_format(path: Path) -> str:
    form = path.suffix.casefold().removeprefix(".")
    if form not in FIGURE_FORMATS:
        endings = ", ".join(f".{known}" for known in FIGURE_FORMATS)
        raise IranlifeError("End {path} with one of {endings}.", path=path, endings=endings)
    return form
