"""The `example` command."""

from pathlib import Path

import click

from iranlife.cli.common import PATH, say
from iranlife.output import whole_file
from iranlife.schemas.errors import IranlifeError


@click.command()
@click.argument("folder", type=PATH, default=".")
def example(folder: Path) -> None:
    """Write the tutorial's files into a folder. Their places and figures are made up."""
    files = {folder / path.name: path for path in sorted(Path(__file__).parents[1].glob("example/made-up-*"))}
    for target in files:
        if target.exists():
            raise IranlifeError("{target} exists already. Name another folder.", target=target)
    for target, source in files.items():
        with whole_file(target) as draft:
            draft.write_bytes(source.read_bytes())
        say("Wrote {target}.", target=target)
