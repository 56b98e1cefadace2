"""The translations, numbers in each language, and what may be called a real difference."""

import re
from datetime import date

import pytest

from iranlife.reports.verdicts import difference, limits, verdict
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeWarning
from iranlife.schemas.notes import blanks, catalogue, note

EN, FA = Wording("en"), Wording("fa")


def own_texts(say):
    """Those under [stored] translate the data's own words, so English needs few of them."""
    return {key: text for key, text in say.texts.items() if not key.startswith("stored.")}


def test_both_languages_have_the_same_texts_and_blanks():
    english, persian = ({key: blanks(text) for key, text in own_texts(say).items()} for say in (EN, FA))
    assert len(english) > 400
    assert english == persian


@pytest.mark.parametrize("say", [EN, FA], ids=["en", "fa"])
def test_a_reworded_note_keeps_every_value(say):
    stored = {key: text for key, text in say.texts.items() if key.startswith("stored.") and text}
    assert stored
    assert [key for key, text in stored.items() if key.count("{}") != text.count("{}")] == []


@pytest.mark.parametrize("code", catalogue())
def test_every_code_has_a_persian_sentence_whose_blanks_it_can_fill(code):
    entry, persian = catalogue()[code], FA.texts[f"note.{code}"]
    assert not re.search("[A-Za-z]{3}", re.sub(r"{\w+}", "", persian))
    assert blanks(persian) == blanks(EN.texts[f"note.{code}"])
    assert blanks(persian) <= blanks(entry.text) | ({"value", "reference", "ratio"} if entry.rule else set())


def test_persian_texts_use_persian_letters_and_one_decimal_sign():
    assert [key for key, text in FA.texts.items() if re.search("[يك٠-٩٫٬]", text)] == []


def test_numbers_and_dates():
    assert (EN.number(133041, 0), EN.number(-2.64), EN.number(-0.01, 1, True)) == ("133,041", "−2.6", "0.0")
    assert (FA.number(133041, 0), FA.number(73.74)) == ("۱۳۳۰۴۱", "۷۳/۷")
    # Isolated, or right-to-left text would put the sign after the number.
    assert FA.number(-2.64) == "\u2066−۲/۶\u2069"
    assert FA.day(date(2016, 9, 24)) == "\u2066۱۳۹۵/۰۷/۰۳\u2069"


def test_a_name_cannot_reverse_the_numbers_after_it():
    assert EN.foreign("Shire\u202e") == "Shire "


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (0.2, 1.0, "up"),
        (-1.0, -0.2, "down"),
        (-0.01, 3.0, "unsure"),
        (0.0, 3.0, "unsure"),
        (1e-9, 1e-8, "unsure"),
        (None, None, "untested"),
    ],
)
def test_a_difference_is_real_only_when_its_limits_exclude_zero(low, high, expected):
    assert verdict({"gap": 0.5, "gap_low": low, "gap_high": high}, "gap") == expected


def test_a_limit_never_rounds_to_the_zero_that_it_excludes():
    fall = {"gap": -0.5, "gap_low": -0.97, "gap_high": -0.03}
    assert difference(EN, fall, "gap") == {"size": "0.5", "low": "0.03", "high": "1.0"}
    assert limits(EN, fall, "gap", signed=True) == "95% limits −1.0 to −0.03"


def test_a_large_count_keeps_two_digits():
    assert (EN.rough(273_456), FA.rough(273_456), FA.rough(8_349)) == ("270,000", "۲۷۰\u00a0هزار", "۸۳۰۰")


def test_a_text_that_the_first_release_had_is_passed_over_with_a_warning(tmp_path):
    (tmp_path / "en.toml").write_text('[provinces]\nmap = "{year}"\n[title]\narea = "Ours"', encoding="utf-8")
    with pytest.warns(IranlifeWarning, match="provinces.map"):
        assert Wording("en", tmp_path)("title.area") == "Ours"


def test_a_note_is_worded_from_its_values_and_not_from_its_english():
    names = {"IR-29": "خراسان جنوبی"}
    moved = note("boundary-change", county="طبس", area="IR-29", counted_on=date(2011, 10, 24))
    assert "طبس از خراسان جنوبی در سرشماری \u2066۱۳۹۰/۰۸/۰۲\u2069" in FA.note(moved, names)
    assert "county Tabas is moved" in EN.note(moved, names)
    nested = note("not-graduated", reason=note("brass-needs-groups", first=0, last=64))
    assert "از ۰ تا ۶۴ سالگی نیاز دارد. جدولی" in FA.note(nested, {})
    assert EN.note(nested, {}) == str(nested)


def test_a_users_sentence_for_a_rule_still_replaces_ours(tmp_path):
    (tmp_path / "en.toml").write_text('[rule]\nsex-ratio = "Women: {ratio}."', encoding="utf-8")
    assert Wording("en", tmp_path).note(note("sex-ratio", ratio=1.5), {}) == "Women: 1.5."


@pytest.mark.parametrize("places", [0, 2])
def test_a_column_is_signed_but_for_its_zeros(places):
    zeros = ".00" * bool(places)
    expected = [f"+1,000{zeros}", f"0{zeros}", f"0{zeros}", f"−10{zeros}"]
    assert EN.numbers([1000, 0.001, -0.001, -10], places, signed=True) == expected
