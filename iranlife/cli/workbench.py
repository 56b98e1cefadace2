"""The `app` command."""

import sys
import webbrowser
from threading import Thread

import click

from iranlife.cli import language
from iranlife.cli.common import say, warehouse


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The port.  [default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def app(port: int, no_browser: bool) -> None:
    """Open the workbench in a browser. It can be reached only from this computer."""
    from iranlife.app.server import serve

    def ready(address: str) -> None:
        if language.chosen() == "fa":
            address += "&lang=fa"
        click.echo(address)
        sys.stdout.flush()
        say(
            "The workbench is at this address. Keep this window open while you work, and stop it with Ctrl-C."
        )
        if not no_browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(warehouse(), port, ready)
