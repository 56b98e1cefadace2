from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from persiantools.jdatetime import JalaliDate
from samples import ARABIC, PERSIAN

from iranlife.catalog.intake.cells.dates import date_parser
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline.datasets import area_index
from iranlife.schemas.ages import AgeGroup, UnclearAgeError, parse_age, resolve_ages
from iranlife.schemas.calendar import parse_date, parse_week, parse_year
from iranlife.schemas.numbers import parse_number
from iranlife.schemas.sexes import parse_sex

DIGITS = st.sampled_from([{}, PERSIAN, ARABIC])


def groups(*labels):
    return list(map(str, (resolve_ages({text: parse_age(text) for text in labels})[text] for text in labels)))


@pytest.mark.parametrize(
    ("text", "value"),
    [("۱۲۳", 123), ("١٢٣", 123), ("۱٬۲۳۴", 1234), ("1,234", 1234), ("۱۲٫۵", 12.5), ("۷۱/۵۶", 71.56)],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["1,23", "12,34,567", "1.2.3", "abc", "1e999", "1-4", "", "."])
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text)


@given(st.integers(0, 10**11), st.sampled_from(["", ",", "٬", " ", "'"]), st.sampled_from(".٫/"), DIGITS)
def test_any_number_reads_back(hundredths, thousands, decimal, digits):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans({",": thousands, ".": decimal}) | digits)
    assert parse_number(text) == hundredths / 100
    assert parse_number(text.translate(str.maketrans(".,", ",.")), "comma") == hundredths / 100


@pytest.mark.parametrize(
    ("text", "group"),
    [
        *[(text, "0") for text in ("0", "<1", "کمتر از یک ساله")],
        *[(text, "1-4") for text in ("01-04", "1 to 4", "4-1")],
        ("۵ تا ۹", "5-9"),
        ("85+", "85+"),
        ("+95", "95+"),
        ("صد ساله و بیشتر", "100+"),
        ("AGE25-29", "25-29"),
        ("نامشخص", "unknown"),
    ],
)
def test_ages(text, group):
    assert groups(text, "40-44")[0] == group


def test_neighbours_settle_a_label():
    assert groups("0", "1", "5", "10", "15") == ["0", "1-4", "5-9", "10-14", "15+"]
    assert groups("0-5", "5-10", "10+") == ["0-4", "5-9", "10+"]
    assert groups("75-79", ">80") == ["75-79", "80+"]
    assert groups("0", "04-Jan", "09-May", "Oct-14", "15-19")[1:4] == ["1-4", "5-9", "10-14"]
    with pytest.raises(UnclearAgeError):
        groups("0", "1-4", "Oct-14", "20-24")


@given(
    st.integers(0, 100),
    st.integers(1, 20),
    st.sampled_from(["{}-{}", "{1}–{0}", "{:02} to {:02}", "{} تا {} ساله"]),
    DIGITS,
)
def test_any_range_reads_back(age, more, pattern, digits):
    text = pattern.format(age, age + more).translate(digits)
    assert resolve_ages({text: parse_age(text)})[text] == AgeGroup(age, more + 1)


@given(st.text(max_size=12))
def test_any_text_is_read_or_refused_cleanly(text):
    for parse in (parse_age, parse_number, parse_date, parse_year, parse_sex):
        try:
            assert parse(text) is not None
        except ValueError as error:
            assert str(error).startswith(("is ", "could "))


@pytest.mark.parametrize(
    ("text", "sex"),
    [
        ("مرد", "male"),
        ("زن", "female"),
        ("M", "male"),
        ("FMLE", "female"),
        ("1", "male"),
        ("2", "female"),
        ("9", "unknown"),
        ("", "unknown"),
    ],
)
def test_sexes(text, sex):
    assert parse_sex(text) == sex


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("كرمان", "IR-08"),
        ("کرمانشاه", "IR-05"),
        ("Kerman", "IR-08"),
        ("آذربايجان شرقي", "IR-03"),
        ("چهار‌محال‌و‌بختیاری", "IR-14"),
        ("Khuzistan", "IR-06"),
        ("Esfahan", "IR-10"),
        ("باختران", "IR-05"),
        ("Chahaar Mahal and Bakhtiari", "IR-14"),
        ("استان تهران", "IR-23"),
        ("Kermansha", None),
        ("Khorasan", None),
        ("P0001", None),
    ],
)
def test_provinces(name, code):
    assert area_index(built_in_areas()).find(name) == code


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("1395/02/31", "2016-05-20"),
        ("۱۴۰۳/۱۲/۳۰", "2025-03-20"),
        ("13950231", "2016-05-20"),
        ("2016-05-20", "2016-05-20"),
        ("1404/12/30", None),
    ],
)
def test_dates(text, day):
    found = date_parser(None)(pl.Series([text])).row(0, named=True)
    assert found["date"] == (day and date.fromisoformat(day))
    assert (found["problem"] is None) == (day is not None)


@given(
    st.dates(date(1900, 1, 1), date(2060, 1, 1)),
    st.sampled_from(["{}/{:02}/{:02}", "{}-{}-{}", "{}{:02}{:02}", "{2}/{1}/{0}", "{}/{}/{} 10:30"]),
    DIGITS,
)
def test_any_date_reads_back_in_both_calendars(day, pattern, digits):
    solar = JalaliDate(day)
    texts = [pattern.format(when.year, when.month, when.day).translate(digits) for when in (solar, day)]
    found = date_parser("dmy")(pl.Series(texts))
    assert found["date"].to_list() == [day, day] == [parse_date(text, "dmy") for text in texts]
    assert set(found["solar"]) == {solar.year * 10_000 + solar.month * 100 + solar.day}


def test_a_date_that_reads_two_ways_is_settled_by_its_column_or_refused():
    assert "day/month or month/day" in date_parser(None)(pl.Series(["01/02/2016"]))["problem"][0]
    assert date_parser(None)(pl.Series(["01/02/2016", "01/25/2016"]))["date"][0] == date(2016, 1, 2)


def test_weeks_follow_the_registry():
    first = parse_week("1", parse_year("1396"))
    assert first.start == parse_date("1395/12/28")
    assert parse_week("53", parse_year("1396")).end == first.start + timedelta(370)
    with pytest.raises(ValueError, match="52 weeks"):
        parse_week("53", parse_year("1395"))
