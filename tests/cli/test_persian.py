"""The command line in Persian."""

import ast
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from string import Formatter

import message_templates as source
import pytest

import iranlife
from iranlife.schemas.errors import IranlifeError, listing, message_of, warn
from iranlife.schemas.messages import said
from iranlife.schemas.notes import blanks, catalogue, encoded, note
from iranlife.schemas.translations import translations
from iranlife.translator import translator

MODEL = ("model", "--system", "brass", "--sex", "male", "--match", "e0=60", "--match")


@pytest.fixture
def in_persian():
    return translator("fa").message


def test_every_template_has_its_persian_and_none_is_unused():
    ours, theirs = source.templates(), translations("fa").messages
    assert len(ours) > 400
    assert {t: p for t, p in ours.items() if t not in theirs} == {}
    assert translations("fa").notes.keys() == catalogue().keys()
    entries = {(entry.id, entry.context) for entry in source.read()}
    assert entries == {(entry.id, entry.context) for entry in source.updated(source.read())}
    for template in ours:
        text = theirs[template]
        assert blanks(text) == blanks(template), template
        assert re.search("[\u0600-\u06ff]", text) and not re.search("[يك]", text), template
        assert {(spec or "term", how) for _, _, spec, how in Formatter().parse(text)} == {("term", None)}
        options = "--[a-z][a-z0-9-]*[a-z0-9]|`[^`]+`"
        assert set(re.findall(options, text)) == set(re.findall(options, template)), template
    assert {text for text in source.texts({"join"}) if source.has_words(text)} <= set(
        translations("fa").separators
    )


def test_a_message_is_a_template_with_a_value_for_each_blank():
    def glued(node):
        if isinstance(node, ast.IfExp):
            return not isinstance(node.body, ast.Call | ast.Name) or glued(node.orelse)
        method = isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("format", "join", "strip")
        return method or isinstance(node, ast.JoinedStr | ast.BinOp)

    calls = source.calls()
    assert [place for place, _, first, _ in calls if glued(first)] == []
    for place, name, first, values in calls:
        if name in source.FILLING and isinstance(first, ast.Constant):
            assert blanks(first.value) == {value.arg for value in values}, place


@pytest.mark.parametrize(
    ("before", "after", "variable"), [("--lang fa", "", ""), ("", "--lang=fa", "en"), ("", "", "fa")]
)
def test_the_language_is_chosen_in_three_ways(run, monkeypatch, before, after, variable):
    monkeypatch.setenv("IRANLIFE_LANG", variable)
    refused = run(*before.split(), "sql", "sex-gab", *after.split(), exits=2)
    assert refused.stderr == "خطا: پرس‌وجوی ذخیره‌شده‌ای به نام «sex-gab» نیست. آیا منظورتان sex-gap است؟\n"
    refused = run("sql", "sex-gab", "--lang", "en", exits=2)
    assert refused.stderr == "Error: There is no saved query 'sex-gab'. Did you mean sex-gap?\n"


def test_clicks_own_refusals_follow_the_language(run):
    assert "خطا: گزینه‌ای به نام «--nothing»" in run("sql", "--nothing", "--lang", "fa", exits=2).stderr
    assert "نامعتبر است: «x» به شکل" in run("--lang", "fa", "sql", "from x", "--param", "x", exits=2).stderr
    assert "باید عدد صحیح باشد" in run("export", "--year", "x", "--lang", "fa", exits=2).stderr
    assert "--dataset لازم است" in run("load", "a.csv", "--lang", "fa", exits=2).stderr
    assert "Error: No such option" in run("sql", "--nothing", exits=2).stderr


def test_a_message_made_of_others_has_no_english_left(run):
    refusal = run(*MODEL, "5q0=0.9", "--lang", "fa", exits=2).stderr
    assert set(re.findall("[A-Za-z]{2,}", refusal)) == {"brass"}
    numbers = re.findall(r"\d+\.\d+", run(*MODEL, "5q0=0.9", exits=2).stderr)
    assert len(numbers) > 2 and re.findall(r"\d+\.\d+", refusal) == numbers


def test_users_text_stays_as_it_is(in_persian):
    for name in ("life table", "{name}", "نیم‌فاصله"):
        error = IranlifeError("There is no area {name!r}.", name=name)
        assert error.args == (f"There is no area {name!r}.",)
        assert in_persian(str(error)) == f"منطقه‌ای به نام «{name}» نیست."
    assert in_persian(said("Removed {name}.", name="Population")) == "Population حذف شد."
    assert in_persian(listing(["a", "b", "c"], most=2)) == "a، b و 1 مورد دیگر"
    assert str(iranlife.IranlifeError("{braces}")) == "{braces}"


def test_a_finding_is_shown_with_the_numbers_of_its_row(in_persian):
    found = note("low-completeness")
    row = str(found), encoded([found]), 0.55
    assert "۰/۵۵" in next(translator("fa").table(["message", "notes", "value"], [row]))[0]
    assert not re.search("[a-z–{]", next(translator("fa").table(["message"], [row[:1]]))[0])


def test_printed_tables_are_persian_and_data_are_not(run, bundled_house):
    query = "sql", "SELECT name_en, area FROM areas WHERE area = 'IR-23'"
    assert run(*query, "--lang", "fa").stdout.split()[-2:] == ["تهران\u200e", "IR-23"]
    assert run(*query, "--format", "csv", "--lang", "fa").stdout == "name_en,area\nTehran,IR-23\n"


def test_two_languages_are_answered_at_once_and_nothing_is_remembered():
    def answer(number):
        lang = ("en", "fa")[number % 2]
        return translator(lang).message(str(IranlifeError("There is no area {name!r}.", name=str(number))))

    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(answer, range(400)))
    assert answers[0::2] == [f"There is no area '{number}'." for number in range(0, 400, 2)]
    assert answers[1::2] == [f"منطقه‌ای به نام «{number}» نیست." for number in range(1, 400, 2)]
    assert translator("fa").message("There is no area '1'.") == "There is no area '1'."


def test_a_message_survives_being_sent_to_another_process(in_persian):
    error = IranlifeError("There is no area {name!r}.", name="x")
    message = said("Error: {error}", error=listing([error, note("children-raised")]))
    assert in_persian(pickle.loads(pickle.dumps(message))) == in_persian(message) != message


def test_a_warning_is_plain_text_to_other_programs_and_can_still_be_translated(in_persian):
    with pytest.warns(iranlife.IranlifeWarning) as heard:
        warn("There is no area {name!r}.", name="x")
    warning = heard[0].message
    assert type(str(warning)) is type(warning.args[0]) is str
    assert in_persian(message_of(warning)) != str(warning) == "There is no area 'x'."
