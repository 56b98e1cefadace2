"""Click's refusals as our own messages, made from what each says of the command and not from its words."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from iranlife.cli import language
from iranlife.cli.common import say
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import Message, join, said, sentences


def _name_of(error: click.BadParameter) -> str:
    if error.param_hint:
        return listing([error.param_hint] if isinstance(error.param_hint, str) else error.param_hint)
    if isinstance(error.param, click.Option):
        return error.param.opts[0]
    return error.param.human_readable_name if error.param else ""


def _what_is_wrong(error: click.BadParameter) -> str:
    kind = error.param.type if error.param else None
    if isinstance(error.message, Message):
        return error.message
    if isinstance(kind, click.Choice):
        return said("Choose from: {choices}.", choices=listing(kind.choices, most=20))
    if kind is click.INT:
        return said("It should be a whole number")
    if kind is click.FLOAT:
        return said("It should be a number")
    return error.message


def _nearest(error: click.UsageError) -> str | None:
    near = getattr(error, "possibilities", None)
    return said("Did you mean {near}?", near=join(" or ", sorted(near))) if near else None


def _message_of(error: click.UsageError) -> str:
    if isinstance(error, click.MissingParameter):
        return said("{name} is needed.", name=_name_of(error))
    if isinstance(error, click.BadParameter):
        return said("Invalid value for {name}: {reason}", name=_name_of(error), reason=_what_is_wrong(error))
    if isinstance(error, click.NoSuchOption):
        return sentences(said("There is no option {name!r}.", name=error.option_name), _nearest(error))
    if isinstance(error, click.BadOptionUsage):
        return said("The option {name} has too few or too many values.", name=error.option_name)
    if command := getattr(error, "command_name", None):
        return sentences(said("There is no command {name!r}.", name=command), _nearest(error))
    if isinstance(error.message, Message):
        return error.message
    return said("The command is not complete, or has words too many. ({reason})", reason=error.message)


@contextmanager
def in_the_chosen_language() -> Iterator[None]:
    """In English, Click speaks for itself."""
    try:
        yield
    except click.UsageError as error:
        if language.chosen() == "en" or isinstance(error, click.exceptions.NoArgsIsHelpError):
            raise
        say("Error: {error}", error=_message_of(error))
        if error.ctx:
            say("`--help` explains {command}.", command=error.ctx.command_path)
        raise click.exceptions.Exit(error.exit_code) from None
