"""What the workbench refuses, and what it never leaves behind."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from samples import posix
from visitor import Visitor, until
from workbench_tour import workbench

import iranlife
from iranlife.app import uploads
from iranlife.app.scratch import new_scratch
from iranlife.app.worker import Limits

DEATHS = b"area,year,sex,age,deaths\nGilan,1395,male,0-64,2100\nGilan,1395,male,65+,5200\n"
CONTENTS = (
    "SELECT (SELECT count(*) FROM life_tables), (SELECT count(*) FROM files), (FROM releases SELECT count(*))"
)


def uploaded(folder):
    return [file for file in folder.glob("**/uploads/**/*") if file.is_file()]


def test_a_request_needs_the_key_and_our_own_host(served, visitor):
    for path in ("/", "/data", "/static/app.js", "/ask?sql=SELECT+1", "/?key=wrong", "/?key=%D8%B3", "/none"):
        refused = visitor.send("GET", path, headers={"Cookie": ""})
        assert refused.status == 403 and visitor.token not in refused.html
    key = visitor.cookie.split("=")[1]
    for host in ("other.invalid", f"other.invalid:{visitor.port}", "127.0.0.1:1"):
        assert visitor.send("GET", f"/?key={key}", headers={"Host": host}).status == 403
    page = visitor.send("GET", f"/?key={key}", headers={"Host": f"localhost:{visitor.port}", "Cookie": ""})
    assert page.status == 200 and key not in page.html
    assert "HttpOnly" in page.headers["Set-Cookie"] and "SameSite=Strict" in page.headers["Set-Cookie"]
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


def test_every_change_is_refused_from_another_site(served, visitor):
    changes = [rule for rule in served.app.url_map.iter_rules() if "POST" in rule.methods]
    assert len(changes) >= 9
    for rule in changes:
        path = rule.rule.replace("<", "").replace(">", "")
        assert visitor.post(path, {"token": "wrong"}).status == 403
        for header in (
            {"Origin": "http://other.invalid"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "same-site"},
        ):
            assert visitor.post(path, headers=header).status == 403
    assert served.bench.jobs.running is None


def test_a_query_changes_nothing_and_reaches_no_file(served, visitor, tmp_path):
    (tmp_path / "private.csv").write_text("word\nunseen\n")
    before = served.bench.stamp()
    for sql in (
        "DELETE FROM catalog_areas",
        "SELECT 1; DROP VIEW series",
        "SET enable_external_access = true",
        f"COPY (SELECT 1) TO '{tmp_path}/out.csv'",
        f"ATTACH '{tmp_path}/other.duckdb'",
        f"FROM read_csv('{tmp_path}/private.csv')",
        f"FROM glob('{tmp_path}/*')",
    ):
        for path in ("/ask", "/ask/answer.csv"):
            refused = visitor.get(path, sql=sql)
            assert refused.status == 400 and "unseen" not in refused.text and "Traceback" not in refused.text
    assert [file.name for file in tmp_path.iterdir()] == ["private.csv"]
    assert served.bench.stamp() == before


def test_a_query_has_limits_on_rows_memory_and_time(served, visitor, monkeypatch):
    cut = visitor.get("/ask", sql="FROM range(1000000000)", page=100)
    assert "Rows 9901 to 10000 of 10000" in cut.text and "more rows than can be shown" in cut.text
    assert "at most 200,000 rows" in visitor.get("/ask/answer.csv", sql="FROM range(200001)").text
    large = visitor.get("/ask", sql="SELECT len(list(range)) FROM range(200000000)")
    assert "more than 300 MB" in large.text
    with monkeypatch.context() as patch:
        patch.setattr(served.bench._querier, "_limits", Limits(seconds=0.3, megabytes=300))
        slow = visitor.get("/ask", sql="SELECT sum(hash(range)) FROM range(1000000000000)")
    assert "stopped after 0.3 seconds" in slow.text
    assert "4,242" in visitor.get("/ask", sql="SELECT '4,242'").text.split("Questions")[0]


def test_an_upload_has_a_stated_limit(served, visitor, monkeypatch):
    assert served.app.config["MAX_CONTENT_LENGTH"] == 500 * 10**6
    assert "up to 500 MB" in visitor.get("/data").text
    monkeypatch.setitem(served.app.config, "MAX_CONTENT_LENGTH", 1000)
    refused = visitor.upload("large.csv", DEATHS * 50)
    assert refused.status == 413 and "An upload may have at most" in refused.text
    assert uploaded(served.bench.scratch) == []


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\data\\a.csv", "a.csv"),
        ("..", "_"),
        ("NUL.csv", "_NUL.csv"),
        ("a.csv:b\x00", "a.csv_b_"),
        ("فوت‌ها ۱۴۰۲.xlsx", "فوت‌ها ۱۴۰۲.xlsx"),
    ],
)
def test_a_files_name_is_only_a_label(name, label):
    assert uploads.label_of(name) == label


def test_uploads_are_deleted_however_the_load_ends(served, visitor, monkeypatch):
    bench = served.bench
    review = visitor.upload("../../../left.csv", DEATHS)
    (file,) = bench.house.path.parent.rglob("left.csv")
    assert uploaded(bench.scratch) == [file]
    assert bench.house.sql("FROM files WHERE dataset = 'left'").is_empty()
    visitor.post(f"{review.path}/discard")
    assert uploaded(bench.scratch) == [] and visitor.get(review.path).status == 404

    visitor.upload("left.csv", DEATHS)
    bench.tidy()
    assert uploaded(bench.scratch)
    with monkeypatch.context() as patch:
        patch.setattr(uploads, "ABANDONED_MINUTES", 0)
        bench.tidy()
    assert uploaded(bench.scratch) == []

    visitor.decide(visitor.upload("kept.csv", DEATHS), store="yes")
    assert uploaded(bench.scratch) == []
    assert bench.house.sql("SELECT sum(deaths) FROM deaths WHERE dataset = 'kept'").item() == 7300
    visitor.followed(visitor.post("/remove", {"dataset": "kept"}))


def test_long_work_is_one_job_that_can_be_cancelled(served, visitor):
    house = served.bench.house
    before = house.sql(CONTENTS)
    with ThreadPoolExecutor(2) as clicks:
        (job,) = set(clicks.map(lambda _: visitor.post("/build", {"form": "one"}).headers["Location"], "12"))
    until(lambda: visitor.state(job)["step"] != "Starting")
    for reloaded in (job, "/results"):
        assert f'data-page="{job}"' in visitor.send("GET", reloaded).html
    assert visitor.post("/releases", {"release": "meanwhile"}).status == 409
    assert "The work was cancelled" in visitor.followed(visitor.post(f"{job}/cancel")).text
    assert house.sql(CONTENTS).equals(before)
    assert "not in this warehouse yet" in visitor.get("/").text


def test_the_command_line_works_beside_it(served, visitor, run, tmp_path):
    visitor.get("/results")
    visitor.get("/ask", sql="FROM areas")
    (tmp_path / "beside.csv").write_bytes(DEATHS)
    run("load", "beside.csv", "--dataset", "beside", "--db", served.bench.house.path)
    assert "beside" in visitor.get("/").text and "out of date" in visitor.get("/").text
    run("catalog", "remove", "beside", "--db", served.bench.house.path)


def test_an_error_is_a_plain_sentence(served, visitor, monkeypatch):
    assert "There is no life table of the area '<b>'" in visitor.get("/results", area="<b>").text
    assert "<b>" not in visitor.get("/ask", sql="SELECT '<b>' AS \"<b>\"").html
    assert visitor.get("/releases/changes").status == 400
    monkeypatch.setattr(served.bench, "holdings", lambda: 1 / 0)
    failed = visitor.get("/")
    assert failed.status == 500 and "a fault in iranlife" in failed.text and "Division" not in failed.text


def _holds(process, path):
    return any(file.path == str(path) for file in process.open_files())


@posix
def test_a_kill_during_a_load_leaves_no_half_and_no_names(bundled_file, tmp_path, monkeypatch):
    house = iranlife.open(shutil.copy(bundled_file, tmp_path / "iranlife.duckdb"))
    lines = (
        f"Name {at},Gilan,male,{at % 90},1395/{at % 12 + 1:02}/{at % 29 + 1:02}\n" for at in range(20_000)
    )
    records = "".join(["full name,province,sex,age,date of death\n", *lines]).encode()
    with workbench(tmp_path) as running:
        server = psutil.Process(running.process.pid)
        assert {one.laddr.ip for one in server.net_connections() if one.status == "LISTEN"} == {"127.0.0.1"}
        visitor = Visitor(running.address)
        review = visitor.upload("records.csv", records)
        job = visitor.post(review.path, {"dataset": "records", "store": "yes"}).headers["Location"]
        workers = server.children()
        until(lambda: any(_holds(worker, house.path) for worker in workers))
        for worker in workers:
            worker.suspend()
        assert json.loads(visitor.send("GET", f"{job}/state").body)["running"]
        for process in (server, *workers):
            process.kill()
        psutil.wait_procs(workers, timeout=1)
    assert house.sql("SELECT sum(deaths) FROM deaths WHERE dataset = 'records'").item() in (None, 20_000)
    assert house.verify()["passed"].all()
    assert uploaded(running.temporary)
    # The next start does this.
    monkeypatch.setattr("tempfile.tempdir", str(running.temporary))
    assert [new_scratch()] == list(running.temporary.iterdir())
