"""The command line. A command's module is imported only when it runs, and imports heavy libraries itself."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

import iranlife
from iranlife.cli import help_groups, language, stopping, streams, usage_errors
from iranlife.cli.common import db_option, say
from iranlife.schemas.errors import IranlifeError, IranlifeWarning, message_of
from iranlife.schemas.rules import require_sensible_size

# Each command is the attribute of that name in its module.
_MODULES = {
    "app": "workbench",
    "build": "building",
    "load": "loading",
    "compute": "building",
    "sql": "querying",
    "table": "tables",
    "compare": "comparing_causes",
    "annuity": "annuities",
    "experience": "funds",
    "project": "projections",
    "report": "reporting",
    "figure": "figures",
    "export": "exporting",
    "release": "releases",
    "model": "modelling",
    "fit": "modelling",
    "standard": "standards",
    "catalog": "catalog",
    "example": "examples",
}


def _sensible_number(_: click.Context, option: click.Parameter, value: object) -> object:
    require_sensible_size(str(option.name), value, given_as=option.opts[0])
    return value


def _with_shared_options(command: click.Command) -> click.Command:
    """Every command and subcommand takes --db and --lang, and limits the size of its numbers."""
    for option in command.params:
        if option.type in (click.INT, click.FLOAT) and option.callback is None:
            option.callback = _sensible_number
    for subcommand in getattr(command, "commands", {}).values():
        _with_shared_options(subcommand)
    has_them = any(option.name == "db" for option in command.params)
    if not has_them:
        language.lang_option(db_option(command))
        help_groups.group_options(command)
    return command


class _Commands(click.Group):
    def main(self, args: Sequence[str] | None = None, *given: Any, **named: Any) -> Any:
        streams.replace_closed()
        # With `args`, another program is calling, and the process is not ours to end.
        if args is None:
            # The threads of NumPy's algebra would only compete with ours.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
            # Imports and sheets make millions of objects, hardly any of which are garbage.
            gc.set_threshold(100_000)
            # Nor need they be searched for garbage when the process ends.
            atexit.register(gc.freeze)
            with suppress(OSError, ValueError):
                stopping.watch_for_ctrl_c()
        with language.speaking(sys.argv[1:] if args is None else args):
            try:
                # On Windows, Click expands *, $ and % as a shell would, which would change a query.
                return super().main(args, *given, windows_expand_args="sql" not in sys.argv, **named)
            except OSError as error:
                # Click prints help, the version and its own refusals outside `invoke`.
                say("Error: {error}", error=error)
                streams.drop_unwritable()
                sys.exit(2)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with usage_errors.in_the_chosen_language():
            return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        return _with_shared_options(getattr(import_module(f"iranlife.cli.{_MODULES[cmd_name]}"), cmd_name))

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), usage_errors.in_the_chosen_language():
            warnings.simplefilter("default", IranlifeWarning)
            warnings.showwarning = lambda note, *_, **__: say("Note: {message}", message=message_of(note))
            try:
                result = super().invoke(ctx)
                sys.stdout.flush()
                return result
            except BrokenPipeError:
                # The reader, such as head, has had enough.
                ctx.exit(0)
            except (IranlifeError, OSError) as error:
                say("Error: {error}", error=error)
                ctx.exit(2)
            except MemoryError:
                say("Error: There is not enough memory for this. Ask for less, such as fewer draws.")
                ctx.exit(2)
            except BaseException as error:
                # A library may turn Ctrl-C into an error of its own.
                if not isinstance(error, KeyboardInterrupt) and not stopping.asked.is_set():
                    raise
                stopping.say_once()
                ctx.exit(stopping.STATUS)
            finally:
                streams.drop_unwritable()


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(iranlife.__version__, prog_name="iranlife")
@db_option
@language.lang_option
def main() -> None:
    """A catalog and warehouse of Iranian mortality."""
    language.use_utf8()
    if value := language.unknown_in_environment():
        say("Note: IRANLIFE_LANG is {value!r}, and is ignored. Set it to en or fa.", value=value)
