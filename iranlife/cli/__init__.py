"""The command line. A command's module is imported only when it runs, and imports heavy libraries itself."""

import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

import iranlife
from iranlife.cli.common import db_option, say
from iranlife.schemas.errors import IranlifeError, IranlifeWarning

# Each command is the attribute of that name in its module.
_MODULES = {
    "build": "building",
    "load": "loading",
    "compute": "building",
    "sql": "querying",
    "table": "tables",
    "compare": "comparing",
    "report": "reporting",
    "export": "tables",
    "model": "modelling",
    "fit": "modelling",
    "standard": "standards",
    "catalog": "catalog",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = getattr(import_module(f"iranlife.cli.{_MODULES[cmd_name]}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", IranlifeWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Note: {message}")
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                # The reader, such as head, has had enough.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                ctx.exit(0)
            except (IranlifeError, OSError) as error:
                say(f"Error: {error}")
                ctx.exit(2)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(iranlife.__version__, prog_name="iranlife")
@db_option
def main() -> None:
    """A catalog and warehouse of Iranian mortality."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
