"""The report on the historical tables alone, its templates and its command."""

import re

import pytest
from report_reading import html_text, pdf_pages, plain

import iranlife
from iranlife.pipeline.query.standing_report import refresh_report
from iranlife.progress import quiet
from iranlife.sql.format import reading


@pytest.fixture(scope="module")
def page(bundled_file, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    iranlife.open(bundled_file).report(path)
    return path


def test_it_says_how_to_get_the_rest(page):
    assert "To add the provinces, run: iranlife build" in html_text(page, "findings")
    assert '<section id="provinces">' not in page.read_text(encoding="utf-8")


def test_it_leads_with_a_computed_figure_and_says_what_its_limits_omit(page):
    text = html_text(page, "findings")
    assert "In 1382 (2003–04), life expectancy at birth in Iran was 71.6 years for both sexes" in text
    assert "Chance alone makes this figure uncertain" in text
    assert "The limits take the correction for missed deaths as exact" in text


def test_reconstructed_and_modelled_figures_are_marked(page):
    text, history = html_text(page, "findings"), html_text(page, "long_view")
    assert "+2.5† years. With no limits, the difference cannot be tested." in text
    assert "66.0‡ years for males and 70.0‡ for females" in text
    assert re.search("1390 males 72.5 [–\\d. ]+ reconstructed†", history)
    assert "e0 is set to 72.5 for men" in history
    assert "In corrected tables, rates under 5 rest on an outside estimate‡" in history


def test_sources_have_their_caveats_and_checksums(page, bundled_house):
    text = html_text(page, "sources")
    assert plain(bundled_house.sql("SELECT caveats FROM datasets WHERE dataset = 'iran-1363'").item()) in text
    checksums = bundled_house.sql("SELECT sha256 FROM files WHERE dataset = 'iran-1382'")["sha256"]
    assert len(checksums) == 3
    assert all(checksum in text for checksum in checksums)


def test_a_template_and_a_text_can_be_overridden(bundled_house, run, tmp_path):
    (ours := tmp_path / "ours").mkdir()
    (ours / "report.html").write_text(
        '{% extends "iranlife/report.html" %}'
        "{% block header %}<h1>Draft: {{ report.title }}</h1>{% endblock %}"
    )
    (ours / "report.css").write_text("body { color: teal; }")
    (ours / "en.toml").write_text('[title]\narea = "Deaths & lives in {area}"\n')
    run("report", "--templates", ours, "--out", "ours.html")
    markup = (tmp_path / "ours.html").read_text(encoding="utf-8")
    assert "<h1>Draft: Deaths &amp; lives in Iran</h1>" in markup
    assert "body { color: teal; }" in markup
    assert "71.6" in html_text(tmp_path / "ours.html", "findings")


def test_the_pdf_template_can_be_overridden(bundled_house, run, tmp_path):
    (tmp_path / "report.typ").write_text('#import "blocks.typ": report\nDraft: #report.title')
    pair = ("--table", "iran-1390/IR/1390/male", "--table", "iran-1390/IR/1390/female")
    run("report", "--compare", *pair, "--templates", tmp_path, "--out", "ours.pdf")
    assert pdf_pages(tmp_path / "ours.pdf") == ["Draft: Two life tables compared"]


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("report.html", "{% if %}", "report.html, line 1"),
        ("report.html", "{{ reprot.title }}", "'reprot' is undefined"),
        ("en.toml", '[title]\naera = "x"', "no text named title.aera"),
        ("en.toml", '[title]\narea = "{place}"', "Its blanks: {area}"),
    ],
)
def test_a_faulty_template_is_named_and_nothing_is_written(bundled_house, run, tmp_path, file, text, message):
    (tmp_path / file).write_text(text)
    assert message in run("report", "--templates", tmp_path, "--out", "x.html", exits=2).output
    assert not (tmp_path / "x.html").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--area Tehran", "iranlife build"),
        ("--area Tehrn", "Did you mean Tehran"),
        ("--recipe adjustd", "has no life table for Iran"),
        ("--year 1300", "Its years are 1382"),
        ("--sex mail", "mail"),
        ("--table iran-1390/IR/1390/male", "needs --compare"),
        ("--format pdf --out x.html", "does not suit"),
        ("--out x.svg", "use `iranlife figure`"),
        ("--out x.docx", "End x.docx with one of .html"),
        ("--templates nowhere", "no folder of templates"),
    ],
)
def test_a_mistake_is_explained(bundled_house, run, options, message):
    assert message in " ".join(run("report", *options.split(), exits=2).output.split())


def test_the_standing_report_is_written_again_only_when_it_is_stale(bundled_file, tmp_path):
    report = tmp_path / "report.html"
    with reading(bundled_file) as db:
        refresh_report(db, report, "en", quiet)
        written = report.stat().st_mtime_ns
        refresh_report(db, report, "en", quiet)
        assert report.stat().st_mtime_ns == written
        report.write_bytes(report.read_bytes()[:1000])
        refresh_report(db, report, "en", quiet)
    assert "71.6" in html_text(report, "findings")
