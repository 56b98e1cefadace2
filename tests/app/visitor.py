"""Plain HTTP to a workbench on loopback, as a browser without scripts would send it."""

import html
import http.client
import json
import re
import secrets
import time
from io import BytesIO
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes
    path: str

    @property
    def html(self):
        return self.body.decode()

    @property
    def text(self):
        return " ".join(html.unescape(re.sub("<[^>]+>", " ", self.html)).split())


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


class Visitor:
    def __init__(self, address):
        parts = urlsplit(address)
        self.port = parts.port
        self.cookie = ""
        first = self.send("GET", f"/data?{parts.query}")
        self.cookie = first.headers["Set-Cookie"].split(";")[0]
        self.token = re.search('name="token" value="(.+?)"', first.html)[1]

    def send(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        try:
            connection.request(method, path, body, {"Cookie": self.cookie} | (headers or {}))
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read(), path)
        finally:
            connection.close()

    def post(self, path, fields=None, file=None, headers=None):
        """`file` is a name and its bytes."""
        values = {"token": self.token, "form": secrets.token_hex(4)} | (fields or {})
        if file:
            values["files"] = FileStorage(BytesIO(file[1]), file[0])
        boundary, body = encode_multipart(values)
        kind = {"Content-Type": f'multipart/form-data; boundary="{boundary}"'}
        return self.send("POST", path, body, kind | (headers or {}))

    def state(self, job):
        return json.loads(self.send("GET", f"{job}/state").body)

    def followed(self, reply):
        """The page at the end of the redirections, once any job has ended."""
        while target := reply.headers["Location"]:
            if target.startswith("/work/"):
                until(lambda: not self.state(target)["running"])
            reply = self.send("GET", target)
        return reply

    def get(self, path, **arguments):
        return self.followed(self.send("GET", f"{path}?{urlencode(arguments)}"))

    def upload(self, name, content):
        return self.followed(self.post("/data", file=(name, content)))

    def decide(self, review, **fields):
        """Sends the form of the review with its dataset as it stands, and with `fields`."""
        dataset = re.search('name="dataset" value="(.*?)"', review.html)[1]
        return self.followed(self.post(review.path, {"dataset": dataset} | fields))
