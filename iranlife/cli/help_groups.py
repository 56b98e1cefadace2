"""A long list of options is shown in groups in --help."""

from collections import defaultdict
from functools import partial

import click

_LONG = 11
# An option that is in no group belongs to the command itself, and comes first.
_GROUPS = {
    "Which data": "--dataset --recipe --release --series --table --area --year --from --to --sex",
    "Finding the table in the file": "--kind --sheet --header-row --cells --column --value --where --mapping",
    "Reading its text and dates": "--encoding --decimal --date --date-order --calendar --months --weeks",
    "Reading its numbers": (
        "--death-years --scale --rounded-to --missing --totals --new-areas --set-aside --running-totals"
    ),
    "Describing the dataset": "--title --citation --terms --origin",
    "Output": "--format --out --templates",
    "Every command": "--db --lang --help",
}
_OWN = "Options"


def _group_of(option: click.Parameter, flags: set[str]) -> str:
    for title, members in _GROUPS.items():
        # One flag alone, such as the --where of `fit`, may mean something else, and makes no group.
        present = flags & set(members.split())
        if len(present) > 1 and present & set(option.opts):
            return title
    return _OWN


def _write_options(command: click.Command, ctx: click.Context, formatter: click.HelpFormatter) -> None:
    options = [option for option in command.get_params(ctx) if isinstance(option, click.Option)]
    flags = {flag for option in options for flag in option.opts}
    records = defaultdict(list)
    for option in options:
        if record := option.get_help_record(ctx):
            records[_group_of(option, flags)].append(record)
    for title in (_OWN, *_GROUPS):
        if records[title]:
            with formatter.section(title):
                formatter.write_dl(records[title])
    if isinstance(command, click.Group):
        command.format_commands(ctx, formatter)


def group_options(command: click.Command) -> None:
    if len(command.params) >= _LONG:
        command.format_options = partial(_write_options, command)  # type: ignore[method-assign]
