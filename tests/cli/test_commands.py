import json
import subprocess
import sys

import duckdb
import polars as pl
import pytest
from python_calamine import CalamineWorkbook
from samples import HEADER, clean_rows, contents, save

from iranlife.schemas.fields import FIELDS
from iranlife.sql.definitions import definitions

DESIGNED = {
    "deaths": "dataset area year sex age n deaths",
    "population": "dataset area year sex age n population",
    "life_tables": (
        "table_id dataset recipe origin area year year_ce sex age n nmx "
        "nqx nax lx ndx nlx tx ex ex_low ex_high"
    ),
    "life_expectancy": (
        "table_id dataset recipe origin area year year_ce sex e0 e0_low e0_high e60 q0_1 q0_5 q15_45 q60_20"
    ),
    "completeness": "dataset recipe area year sex method completeness low high used",
    "findings": "dataset area year sex age rule severity message",
    "model_fits": "table_id system family ages alpha beta ssr rank",
}


def test_a_plain_client_finds_every_view_with_its_comments(bundled_house):
    with duckdb.connect(bundled_house.path, read_only=True) as client:
        views = dict(
            client.sql("SELECT view_name, comment FROM duckdb_views() WHERE NOT internal").fetchall()
        )
        assert views == {found.name: found.comment for found in definitions() if found.kind == "VIEW"}
        for view in views:
            result = client.sql(f"FROM {view}")
            assert set(DESIGNED.get(view, "").split()) <= set(result.columns) <= set(FIELDS), view
            assert result.fetchall() is not None
        assert set(DESIGNED) <= set(views)
        assert client.sql(
            "SELECT tags['storage_version'] FROM duckdb_databases() WHERE NOT internal"
        ).fetchall() == [("v1.4.0+",)]


def test_sql_formats(bundled_house, run, tmp_path):
    query = (
        "SELECT name_fa, 1395.0::DOUBLE AS whole, 0.25 AS part, NULL AS nothing FROM areas WHERE area = $area"
    )
    given = ("sql", query, "--param", "area=IR-23")
    assert run(*given).stdout.splitlines()[2].split() == ["تهران", "1395", "0.25"]
    assert run(*given, "--format", "csv").stdout == "name_fa,whole,part,nothing\nتهران,1395,0.25,\n"
    assert json.loads(run(*given, "--format", "json").stdout) == [
        {"name_fa": "تهران", "whole": 1395, "part": 0.25, "nothing": None}
    ]
    assert run(*given, "--out", "a.csv").stdout == ""
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbfname_fa")
    run(*given, "--out", "a.parquet")
    assert pl.read_parquet(tmp_path / "a.parquet").row(0) == ("تهران", 1395, 0.25, None)


@pytest.mark.parametrize("name", ["=1+1", "{=1+1}", "<script>", "#panic()", "x'); DROP TABLE raw_counts; --"])
def test_a_users_text_stays_text(name, bundled_house, run, tmp_path):
    run(
        "load",
        save(tmp_path / "f.csv", [HEADER, *clean_rows([name], [1395])]),
        "--dataset",
        "mine",
        "--new-areas",
    )
    query = "SELECT DISTINCT area FROM deaths WHERE dataset = 'mine'"
    assert run("sql", query).stdout.splitlines()[2] == name
    run("sql", query, "--out", "a.xlsx")
    run("sql", query, "--out", "a.csv")
    assert CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_index(0).to_python()[1] == [name]
    assert pl.read_csv(tmp_path / "a.csv").item() == ("'" if name.startswith("=") else "") + name


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM raw_counts",
        "SELECT 1; DROP TABLE raw_counts",
        "COPY areas TO 'leak.csv'",
        "COPY areas TO 'iranlife.duckdb'",
        "EXPLAIN ANALYZE COPY areas TO 'iranlife.duckdb.wal'",
        "ATTACH 'other.duckdb'",
        "EXPORT DATABASE 'leak'",
        "SET enable_external_access = true",
        "FROM read_text('/dev/null')",
    ],
)
def test_sql_cannot_change_the_warehouse_or_touch_files(query, bundled_house, run, tmp_path):
    before = bundled_house.path.read_bytes()
    assert "Error" in run("sql", query, exits=2).stderr
    assert list(tmp_path.iterdir()) == [bundled_house.path]
    assert bundled_house.path.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sql", "SELEC 1"], "syntax error"),
        (["sql", "FROM life_table"], "life_tables"),
        (["sql", "SELECT 1", "--db", "absent.duckdb"], "There is no warehouse"),
        (["sql", "SELECT 1", "--out", "iranlife.duckdb", "--format", "csv"], "is not written over"),
        (["table", "absent.csv"], "There is no file"),
        (["compute", "--recipe", "registerd"], "Did you mean registered"),
        (["catalog", "show", "iran-1364"], "Did you mean iran-1363"),
        (["catalog", "lineage", "nothing"], "No life table"),
        (["build", "--data", "absent"], "not a folder"),
        (["export", "--area", "Tehrn"], "Did you mean Tehran"),
        (["export", "--dataset", "iran-1390", "--format", "hmd"], "--sex"),
        (["load", "iranlife.duckdb", "--dataset", "iran-1363"], "another name"),
        (["load", "iranlife.duckdb", "--dataset", "a/b"], "letters, digits"),
    ],
)
def test_a_mistake_exits_2_with_a_message(arguments, message, bundled_house, run):
    assert message in run(*arguments, exits=2).stderr


def test_the_catalog_can_be_read_before_there_is_a_warehouse(run, tmp_path):
    assert "who-gho" in run("catalog", "list").stdout
    assert not list(tmp_path.iterdir())


def test_show_gives_terms_caveats_and_checksums(bundled_house, run):
    shown = run("catalog", "show", "census-1390").stdout
    assert all(text in shown for text in ("Statistical Centre", "Tabas", "not loaded", "11dfa6a93ba5", "GPL"))


@pytest.mark.parametrize(
    ("damage", "check"),
    [
        ("UPDATE raw_counts SET value = value + 1 WHERE age = 5", "rows and sums"),
        ("UPDATE result_table_rows SET lx = lx * 1.01 WHERE age = 40", "life-table identities"),
        ("UPDATE catalog_files SET sha256 = 'other' WHERE file = 'provinces.csv'", "checksum"),
    ],
)
def test_verify_finds_damage(damage, check, bundled_house, run):
    run("catalog", "verify")
    with duckdb.connect(bundled_house.path) as client:
        client.execute(damage)
    failed = pl.read_csv(run("catalog", "verify", "--format", "csv", exits=1).stdout.encode()).filter(
        passed=False
    )
    assert set(failed["check"]) == {check}


def test_only_what_depends_on_a_change_is_computed_again(bundled_house, tmp_path):
    def recipe(open_age):
        (tmp_path / "mine.toml").write_text(f'[data]\ndeaths = ["a"]\n[ages]\nopen = {open_age}\n')
        return tmp_path / "mine.toml"

    for name in "ab":
        bundled_house.load(save(tmp_path / "f.csv", [HEADER, *clean_rows()]), name)
    bundled_house.compute(["registered", recipe(80)])
    before = contents(bundled_house)
    assert bundled_house.compute(["registered", "mine"]) == []
    assert contents(bundled_house) == before
    again = bundled_house.compute(["registered", recipe(75)])
    assert "tables/a/mine" in again
    assert not any(step.endswith("registered") for step in again)
    bundled_house.load(save(tmp_path / "f.csv", [HEADER, *clean_rows(years=[1395])]), "b")
    again = bundled_house.compute(["registered", "mine"])
    assert "tables/b/registered" in again
    assert not any("/a/" in step for step in again)


def test_two_columns_of_one_name_are_both_kept(bundled_house):
    assert bundled_house.sql("SELECT 1 AS a, 2 AS a").to_dicts() == [{"a": 1, "a_1": 2}]


def test_a_query_imports_nothing_heavy(bundled_house):
    script = (
        "import sys; from iranlife.cli import main; "
        "main(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "sql", "SELECT 1", "--db", bundled_house.path],
        capture_output=True,
        text=True,
        check=True,
    )
    assert not {"polars", "numpy", "pandera", "pydantic", "rich"} & set(done.stdout.split())
