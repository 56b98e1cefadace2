import hashlib
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from iranlife import IranlifeError
from iranlife.catalog import fetch
from iranlife.catalog.descriptors import Descriptor, SourceFile
from iranlife.pipeline import datasets
from iranlife.sql.format import writing

CONTENT = b"province,year,births\n" + b"".join(b"Qom,%d,5\n" % year for year in range(1380, 1400))
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(monkeypatch):
    """A loopback server that answers each request as its `script` says."""
    monkeypatch.setattr(fetch, "PAUSE_SECONDS", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = served.script.pop(0)
            self.send_response(answer if isinstance(answer, int) else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.send_header("Retry-After", served.retry_after)
            self.end_headers()
            self.wfile.write({"cut": CONTENT[:30], "wrong": CONTENT[::-1]}.get(answer, CONTENT))

        def log_message(self, *_):
            pass

    served = HTTPServer(("127.0.0.1", 0), Handler)
    served.retry_after = ""
    served.url = f"http://127.0.0.1:{served.server_port}/births.csv"
    threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
    yield served
    served.shutdown()
    served.server_close()


@pytest.mark.parametrize("fault", ["cut", 408, 503, "wrong"])
def test_a_passing_fault_is_survived_and_a_lasting_one_leaves_no_file(fault, server, tmp_path):
    source = SourceFile(name="births.csv", sha256=SHA256, url=server.url)
    server.script = [fault] * fetch.ATTEMPTS
    with pytest.raises(IranlifeError, match=r"births\.csv could not be downloaded"):
        fetch.download(source, tmp_path)
    assert not list(tmp_path.iterdir())
    server.script = [fault, "whole"]
    assert fetch.download(source, tmp_path).read_bytes() == CONTENT


def test_a_missing_file_is_asked_for_once(server, tmp_path):
    server.script = [404, "whole"]
    with pytest.raises(IranlifeError, match="404"):
        fetch.download(SourceFile(name="births.csv", sha256=SHA256, url=server.url), tmp_path)
    assert server.script == ["whole"]


def test_a_file_may_be_pinned_by_its_git_blob(tmp_path):
    (tmp_path / "f").write_bytes(b"hello\n")
    assert fetch.verified(
        tmp_path / "f", SourceFile(name="f", git_blob="ce013625030ba8dba906f756967f9e9ca394464a")
    )
    with pytest.raises(IranlifeError, match="not the published file"):
        fetch.verified(tmp_path / "f", SourceFile(name="f", git_blob="0" * 40))


def test_build_downloads_once_and_goes_on_past_a_failure(server, bundled_house, run, tmp_path, monkeypatch):
    monkeypatch.setenv("IRANLIFE_CACHE", str(tmp_path / "cache"))
    files = [SourceFile(name=name, sha256=SHA256, url=server.url) for name in ("gone.csv", "births.csv")]
    with writing(bundled_house.path) as db:
        db.execute("DELETE FROM catalog_datasets WHERE availability = 'downloadable'")
        datasets.register(
            db, Descriptor(dataset="served", availability="downloadable", title_en="Served", files=files)
        )
    for script in ([404, "whole"], [404]):
        server.script = script
        assert "gone.csv could not be downloaded" in run("build", "--download").stderr
        assert bundled_house.sql("SELECT sum(births) FROM births WHERE dataset = 'served'").item() == 100


@pytest.mark.parametrize("header", ["7", "date"])
def test_the_wait_that_a_server_asks_for_is_kept(header, server, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(fetch.time, "sleep", waits.append)
    server.script = [429, "whole"]
    server.retry_after = formatdate(time.time() + 60, usegmt=True) if header == "date" else header
    fetch.download(SourceFile(name="births.csv", sha256=SHA256, url=server.url), tmp_path)
    assert 30 < max(waits) <= 60 if header == "date" else max(waits) == 7


def test_a_long_wait_is_left_to_the_user(server, tmp_path):
    server.script, server.retry_after = [503, "whole"], "3600"
    with pytest.raises(IranlifeError, match="again in 60 minutes"):
        fetch.download(SourceFile(name="births.csv", sha256=SHA256, url=server.url), tmp_path)
    assert server.script == ["whole"]
