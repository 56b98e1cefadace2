"""Putting the pages together, and serving them on this computer alone."""

import logging
import secrets
import signal
import socket
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from threading import Thread
from typing import Any
from urllib.parse import quote, urlencode

from flask import Flask, g, has_request_context, render_template, request, url_for
from flask.typing import ResponseReturnValue
from waitress import create_server
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from iranlife.app import language, uploads
from iranlife.app.commands import command_line
from iranlife.app.guard import LOOPBACK, Guard
from iranlife.app.pages import ask, compute, data, downloads, home, progress, releases, results
from iranlife.app.workbench import Workbench
from iranlife.app.worker import UNEXPECTED
from iranlife.schemas.errors import IranlifeError, IranlifeWarning, message_of
from iranlife.schemas.messages import Message, said
from iranlife.sql.format import exists
from iranlife.warehouse import Warehouse

_TIDY_SECONDS = 30


def _here(**changes: Any) -> str:
    """This page's address, with some of its arguments changed."""
    if request.method != "GET" or request.endpoint is None:
        return url_for("home.page", **changes)
    kept = {name: text for name, text in request.args.items() if name != "key"}
    return f"{quote(request.path)}?{urlencode(kept | changes)}"


def _refusal(error: Exception) -> tuple[str, int]:
    if isinstance(error, RequestEntityTooLarge):
        limit = uploads.LIMIT_MEGABYTES
        return said("An upload may have at most {limit} MB. The command has no such limit.", limit=limit), 413
    if isinstance(error, HTTPException):
        ours = error.description if isinstance(error.description, Message) else None
        return ours or said("There is no such page, or its address is incomplete."), error.code or 400
    if isinstance(error, IranlifeError | OSError):
        return str(error), 400
    traceback.print_exception(error)
    return UNEXPECTED, 500


def _error_page(error: Exception) -> ResponseReturnValue:
    message, status = _refusal(error)
    # One who is not admitted gets no page, since a page holds the token of the forms.
    if status == 403:
        return f"{language.speaker().message(message)}\n", 403, {"Content-Type": "text/plain; charset=utf-8"}
    return render_template("error.html", problem=message), status


def create_app(workbench: Workbench, guard: Guard) -> Flask:
    app = Flask(__name__)
    app.extensions["workbench"] = workbench
    app.config["MAX_CONTENT_LENGTH"] = uploads.LIMIT_MEGABYTES * 10**6
    app.before_request(guard.admit)
    app.after_request(guard.protect)
    app.after_request(language.remember)
    app.register_error_handler(Exception, _error_page)
    for screen in (home, data, compute, results, downloads, ask, releases, progress):
        app.register_blueprint(screen.pages)
    app.jinja_env.trim_blocks = True
    app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(
        _=language.worded,
        lang=language.chosen,
        term=language.term,
        say=language.wording,
        here=_here,
        command_line=command_line,
        jobs=workbench.jobs,
        token=guard.token,
        new_form_name=lambda: secrets.token_hex(8),
    )
    app.jinja_env.filters["worded"] = language.in_language
    return app


def _show_on_the_page(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if category is IranlifeWarning and has_request_context():
        g.setdefault("notes", {})[message_of(message)] = None
    else:
        print(message, file=sys.stderr)


def _keep_tidy(workbench: Workbench) -> None:
    while True:
        time.sleep(_TIDY_SECONDS)
        workbench.tidy()


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise IranlifeError(
            "The port {port} cannot be used: {error}. Leave out --port, and a free one is chosen.",
            port=port,
            error=error.strerror,
        ) from None


def serve(house: Warehouse, port: int, ready: Callable[[str], None]) -> None:
    """Runs until it is stopped. `ready` is given the address to open."""
    listener = _listening(port)
    guard = Guard(listener.getsockname()[1])
    workbench = Workbench(house)
    warnings.simplefilter("always", IranlifeWarning)
    warnings.showwarning = _show_on_the_page
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        # A body somewhat over the limit gets through, so that our own page can refuse it.
        server = create_server(
            create_app(workbench, guard),
            sockets=[listener],
            threads=6,
            max_request_body_size=2 * uploads.LIMIT_MEGABYTES * 10**6,
        )
        if not exists(house.path):
            workbench.start_building("first")
        Thread(target=_keep_tidy, args=(workbench,), daemon=True).start()
        ready(guard.address)
        server.run()
    finally:
        workbench.close()
