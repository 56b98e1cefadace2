"""A file that we write holds what was asked for, and nothing else is harmed."""

import json
import os
import subprocess
import sys
from datetime import date, datetime, time
from decimal import Decimal

import duckdb
import polars as pl
import pytest
from python_calamine import CalamineWorkbook
from samples import HEADER, clean_rows, posix, save

import iranlife


def cells(path):
    with CalamineWorkbook.from_path(path) as workbook:
        return workbook.get_sheet_by_index(0).to_python()


@posix
@pytest.mark.parametrize(
    "out",
    ["in/a.csv", "./in/../in/a.csv", "new/../in/a.csv", "~/in/a.csv", "soft.csv", "hard.csv", "alias/a.csv"],
)
@pytest.mark.parametrize("source", ["in/a.csv", "in"])
def test_an_input_is_not_replaced(source, out, run, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "in").mkdir()
    before = (file := save(tmp_path / "in/a.csv", [HEADER, *clean_rows(["Qom"], [1395])])).read_bytes()
    (tmp_path / "soft.csv").symlink_to(file)
    (tmp_path / "hard.csv").hardlink_to(file)
    (tmp_path / "alias").symlink_to("in")
    assert "would replace the input" in run("table", source, "--out", out, exits=2).stderr
    assert file.read_bytes() == before


def test_a_file_that_an_option_names_is_not_replaced(bundled_house, run, tmp_path):
    (tmp_path / "cases.csv").write_text("5q0,e0\n0.1,60\n")
    (tmp_path / "report.html").write_text("{{ 1 }}")
    bundled_house.load(save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"], [1395])]), "mine")
    model = ["model", "--system", "brass", "--sex", "male"]
    run(*model, "--match", "5q0=0.1", "--match", "e0=60", "--out", "own.csv")
    for arguments, name in (
        ([*model, "--cases", "cases.csv"], "cases.csv"),
        ([*model, "--cases", "cases.csv", "--standard", "own.csv"], "own.csv"),
        (["report", "--templates", "."], "report.html"),
        (["catalog", "verify", "--data", "."], "f.csv"),
    ):
        assert "would replace the input" in run(*arguments, "--out", name, exits=2).stderr


@posix
def test_links_are_followed_and_the_mode_is_kept(bundled_house, run, tmp_path):
    (tmp_path / "private.csv").touch(0o600)
    for link, target in (("a.csv", "private.csv"), ("b.csv", "absent.csv")):
        (tmp_path / link).symlink_to(target)
        run("sql", "SELECT 1 AS a", "--out", link)
        assert (tmp_path / link).is_symlink()
        assert (tmp_path / target).read_text("utf-8-sig") == "a\n1\n"
    assert (tmp_path / "private.csv").stat().st_mode & 0o777 == 0o600
    (tmp_path / "usual").touch()
    assert (tmp_path / "absent.csv").stat().st_mode == (tmp_path / "usual").stat().st_mode


@posix
@pytest.mark.parametrize(("name", "start"), [("p.json", b"["), ("p.xlsx", b"PK"), ("p.parquet", b"PAR1")])
def test_a_pipe_is_written_to(name, start, bundled_house, run, tmp_path):
    os.mkfifo(pipe := tmp_path / name)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    run("sql", "SELECT 1 AS a", "--out", name)
    assert os.read(reader, 100).startswith(start)
    os.close(reader)
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sql", "SELECT 1", "--format", "json", "--out", "t.csv"], "does not suit"),
        (["sql", "SELECT 1", "--format", "csv", "--out", "t.xlsx"], "does not suit"),
        (
            ["export", "--dataset", "iran-1390", "--sex", "male", "--format", "hmd", "--out", "t.xlsx"],
            "not suit",
        ),
        (["report", "--out", "t.xlsx"], "with one of .html"),
        (["report", "--out", "."], "is a folder"),
        (["sql", "SELECT 1", "--format", "csv", "--out", "iranlife.duckdb.wal"], "is a database"),
        (["sql", "SELECT repeat('x', 40000) AS long, 1", "--out", "t.xlsx"], "column long has 40,000"),
        (["sql", "SELECT repeat('😀', 20000) AS long", "--out", "t.xlsx"], "column long has 40,000"),
        (["sql", "PIVOT range(16385) ON range USING count(*)", "--out", "t.xlsx"], "16,384 columns"),
    ],
)
def test_what_cannot_be_written_as_asked_is_refused(arguments, message, bundled_house, run, tmp_path):
    assert message in run(*arguments, exits=2).stderr
    assert list(tmp_path.iterdir()) == [bundled_house.path]


def test_too_many_rows_for_a_worksheet_are_refused(bundled_house, run):
    assert "1,048,575 rows" in run("sql", "FROM range(1048576)", "--out", "t.xlsx", exits=2).stderr


def test_a_worksheet_changes_no_value(bundled_house, run, tmp_path):
    expected = {
        "DATE '1850-03-04'": "1850-03-04",
        "DATE '1900-02-28'": "1900-02-28",
        "DATE '1900-03-01'": date(1900, 3, 1),
        "DATE 'infinity'": "infinity",
        "TIMESTAMP '2016-09-22 10:30:15'": datetime(2016, 9, 22, 10, 30, 15),
        "TIMESTAMP '2016-09-22 10:30:15.000001'": "2016-09-22 10:30:15.000001",
        "TIME '10:30:15'": time(10, 30, 15),
        "INTERVAL '1 month 2 days'": "1 month 2 days",
        "9007199254740993": "9007199254740993",
        "0.12345678901234567890": "0.12345678901234567890",
        "12.50": 12.5,
        "'inf'::DOUBLE": "inf",
        "['قم', NULL]": '["قم", null]',
        "'<r><t>a</t> & b</r>'": "<r><t>a</t> & b</r>",
        "repeat('x', 32767)": "x" * 32767,
        "true": True,
    }
    run("sql", f"SELECT {', '.join(expected)}", "--out", "t.xlsx")
    assert cells(tmp_path / "t.xlsx")[1] == list(expected.values())


def test_every_type_is_written_in_every_format(bundled_house, run, tmp_path):
    query = "SELECT *, 1::VARIANT AS variant, [INTERVAL 1 DAY] AS intervals FROM test_all_types()"
    for suffix in ("csv", "json", "txt", "parquet", "xlsx"):
        run("sql", query, "--out", f"t.{suffix}")
    assert pl.read_parquet(tmp_path / "t.parquet").height == bundled_house.sql(query).height == 3
    # DuckDB itself judges whether each cell can be read back as the value it came from.
    names, *rows = cells(tmp_path / "t.xlsx")
    with duckdb.connect() as judge:
        types = dict(zip(names, judge.sql(query).types, strict=True))
        for number, row in enumerate(rows[:2]):
            for name, cell in zip(names, row, strict=True):
                if types[name].id not in (
                    "list",
                    "array",
                    "struct",
                    "tuple",
                    "map",
                    "union",
                    "variant",
                    "varchar",
                ):
                    same = (
                        f'SELECT "{name}" = cast_to_type($1, "{name}") FROM ({query}) LIMIT 1 OFFSET {number}'
                    )
                    assert judge.execute(same, [cell]).fetchone()[0], (name, cell)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT current_date AS a, $n AS a FROM range(2) ORDER BY range DESC; -- the end",
        "PIVOT (SELECT DATE '2016-01-01' AS day, range FROM range(2)) ON range USING count(*)",
        "EXPLAIN SELECT 1",
        "SUMMARIZE deaths",
        "DESCRIBE deaths",
    ],
)
def test_each_kind_of_query_is_printed(query, bundled_house, run):
    printed = run("sql", query, "--format", "json", *(["--param", "n=1"] * ("$n" in query))).stdout
    assert (
        list(json.loads(printed)[0]) == bundled_house.sql(query, **{"n": 1} if "$n" in query else {}).columns
    )


def test_a_long_decimal_keeps_its_digits(bundled_house, run):
    digits = "1234567890.123456789012"
    assert run("sql", f"SELECT {digits} AS a", "--format", "csv").stdout == f"a\n{digits}\n"
    assert bundled_house.sql("SELECT (10 ** 20)::HUGEINT").item() == Decimal(10**20)


def test_a_report_from_python_is_what_its_name_says(bundled_house, tmp_path):
    with pytest.raises(iranlife.IranlifeError, match="does not suit"):
        bundled_house.report(tmp_path / "r.pdf", format="html")


def short_of_disk(size, *arguments, **streams):
    script = (
        f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({size}, {size})); "
        "from iranlife.cli import main; main()"
    )
    command = [sys.executable, "-B", "-c", script, *map(str, arguments)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **streams)


@posix
@pytest.mark.parametrize("name", ["t.csv", "t.xlsx", "t.parquet", None])
def test_a_full_disk_is_reported_and_the_old_file_stays(name, bundled_house, tmp_path):
    (out := tmp_path / (name or "t.txt")).write_text("old")
    asked = ["sql", "SELECT random() FROM range(200)", "--db", bundled_house.path]
    with (tmp_path / "printed").open("w") as printed:
        done = short_of_disk(500, *asked, *(["--out", out] if name else []), stdout=printed)
    assert (done.returncode, done.stderr.count("\n"), out.read_text()) == (2, 1, "old"), done.stderr
    assert not list(tmp_path.glob(".*"))


@posix
def test_a_disk_that_fills_at_the_checkpoint_is_reported_and_nothing_is_lost(bundled_house, run, tmp_path):
    file = save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"], [1395])])
    # There is room for the log, but not for the warehouse's later pages.
    done = short_of_disk(500_000, "load", file, "--dataset", "mine", "--db", bundled_house.path)
    assert done.returncode == 2
    assert f"saved, but only in {bundled_house.path}.wal" in done.stderr
    run("compute", "--recipe", "registered")
    assert not list(tmp_path.glob("*.wal"))
    assert bundled_house.life_tables(dataset="mine").height


def test_a_build_is_whole_in_its_file_when_its_report_cannot_be_written(bundled_house, tmp_path):
    (tmp_path / "out").write_text("not a folder")
    with pytest.raises(iranlife.IranlifeError, match="cannot be written"):
        bundled_house.build(out=tmp_path / "out")
    assert not list(tmp_path.glob("*.wal"))
    assert bundled_house.sql("FROM series").height >= 372


@posix
def test_work_is_finished_when_nobody_reads_its_messages(bundled_house, tmp_path):
    bundled_house.load(save(tmp_path / "f.csv", [HEADER, *clean_rows(["Qom"], [1395])]), "mine")
    closed, messages = os.pipe()
    os.close(closed)
    command = [
        sys.executable,
        "-m",
        "iranlife",
        "compute",
        "--recipe",
        "registered",
        "--db",
        bundled_house.path,
    ]
    assert subprocess.run(command, stderr=messages).returncode == 0
    os.close(messages)
    assert bundled_house.life_tables(dataset="mine").height
