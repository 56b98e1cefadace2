import shutil
import socket
from threading import Thread
from typing import NamedTuple

import pytest
from flask import Flask
from visitor import Visitor
from waitress import create_server

import iranlife
from iranlife.app import queries
from iranlife.app.guard import Guard
from iranlife.app.server import create_app
from iranlife.app.workbench import Workbench
from iranlife.app.worker import Limits


class Served(NamedTuple):
    bench: Workbench
    app: Flask
    visitor: Visitor


@pytest.fixture(scope="session")
def served(bundled_file, tmp_path_factory):
    """One server for all tests, since its workers take a while to start. Its queries get less memory."""
    folder = tmp_path_factory.mktemp("served")
    house = iranlife.open(shutil.copy(bundled_file, folder / "iranlife.duckdb"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tempfile.tempdir", str(folder))
        patch.setattr(queries, "LIMITS", Limits(seconds=60, megabytes=300))
        bench = Workbench(house)
    listener = socket.create_server(("127.0.0.1", 0))
    guard = Guard(listener.getsockname()[1])
    app = create_app(bench, guard)
    Thread(target=create_server(app, sockets=[listener]).run, daemon=True).start()
    yield Served(bench, app, Visitor(guard.address))
    bench.close()


@pytest.fixture
def visitor(served):
    return served.visitor
