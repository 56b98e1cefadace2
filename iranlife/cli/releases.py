"""The `release` commands."""

from pathlib import Path

import click

from iranlife.cli.common import emit, output_options, say, warehouse
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said


@click.group()
def release() -> None:
    """Freeze the estimates, and say what changed since."""


@release.command()
@click.argument("name")
@click.option("--note", help="A few words on what it is, such as where it was published.")
@click.option("--replace", is_flag=True, help="Write over a release of this name.")
def save(name: str, note: str | None, replace: bool) -> None:
    """Freeze the estimates, with their recipes and checksums, inside the warehouse."""
    saved = warehouse().save_release(name, note=note, replace=replace)
    say(
        "Saved the release {name!r} with {count:,} life tables. Its checksum is {checksum}.",
        name=saved["release"],
        count=saved["tables"],
        checksum=saved["checksum"],
    )


@release.command("list")
@output_options
def list_releases(form: str | None, out: Path | None) -> None:
    """List the saved releases, oldest first."""
    emit(
        warehouse().releases(),
        form,
        out,
        lambda: said("There is no release yet. `iranlife release save` makes one."),
    )


@release.command()
@click.argument("name")
@click.argument("other", required=False)
@click.option(
    "--inputs", is_flag=True, help="List the files and settings that differ, instead of the estimates."
)
@output_options
def diff(name: str, other: str | None, inputs: bool, form: str | None, out: Path | None) -> None:
    """Say which estimates moved since a release, by how much, and what moved them.

    NAME is compared with the release OTHER, or else with the warehouse as it is now.
    """
    found = warehouse().release_diff(name, other)
    rows = found.inputs if inputs else found.estimates
    emit(rows, form, out, lambda: said("The answer has no rows."))
    for sentence in found.summary:
        say(sentence)


@release.command()
@click.argument("name")
@click.option("--yes", is_flag=True, help="Confirm it. A removed release cannot be brought back.")
def remove(name: str, yes: bool) -> None:
    """Delete a release for good."""
    if not yes:
        raise IranlifeError("A removed release cannot be brought back. If you are sure, add --yes.")
    warehouse().remove_release(name)
    say("Removed {name}.", name=name)
