"""Notes as codes: their English, their JSON, and the codes given to a released warehouse's English."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import iranlife
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import Finding, blanks, catalogue, decoded, encoded, english, note
from iranlife.schemas.tables import FINDINGS
from iranlife.sql.old_notes import notes_in
from iranlife.transforms.diagnosis.findings import findings_frame, findings_of


def example(code):
    values = {
        "reason": note("brass-needs-groups", first=0, last=64),
        "first": date(2011, 10, 24),
        "ratio": 1.5,
    }
    return note(code, **{name: values.get(name, 'a "b" {c}') for name in blanks(catalogue()[code].text)})


@pytest.mark.parametrize("code", catalogue())
def test_a_note_comes_back_from_its_json_and_from_its_english(code):
    one = example(code)
    assert decoded(encoded([one, one])) == (one, one)
    assert notes_in(english([one]), one.entry.rule or "") == [one]


def test_no_notes_are_null_and_a_missing_value_is_refused():
    assert (english([]), encoded([]), decoded(None)) == (None, None, ())
    with pytest.raises(TypeError, match="dataset"):
        note("borrowed")


def test_an_error_carries_its_note():
    error = IranlifeError(note("brass-needs-groups", first=np.int64(0), last=64))
    assert str(error) == "Growth balance needs five-year groups from 0 to 64."
    assert encoded([error.note]) == '[{"code":"brass-needs-groups","first":0,"last":64}]'
    assert str(note("not-graduated", reason=IranlifeError("Odd.").note)) == "Odd. There is no table."


def test_findings_are_the_same_from_a_frame_and_from_plain_values():
    rows = pl.DataFrame({"area": ["IR", "IR-01"], "year": 1395, "value": [2.0, None]})
    found = FINDINGS.check(findings_of(rows, "too-few-deaths", age=pl.lit(60)))
    said = note("too-few-deaths", age=60)
    plain = [
        Finding(area, np.int64(year), None, None, value, None, said) for area, year, value in rows.rows()
    ]
    assert_frame_equal(found, findings_frame(plain))
    assert found.select("rule", "severity", "age").row(1) == ("too-few-deaths", "error", None)
    assert findings_of(rows.clear(), "too-few-deaths").schema == findings_frame([]).schema == found.schema


@pytest.mark.filterwarnings("ignore:.*being upgraded")
def test_every_note_of_a_released_warehouse_gets_its_codes(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "formats" / "format-4.tar.xz", tmp_path)
    house = iranlife.open(tmp_path / "iranlife.duckdb")
    noted = [f"SELECT note, notes FROM {view}" for view in ("life_tables", "life_expectancy", "completeness")]
    rows = house.sql(" UNION ".join([*noted, "SELECT message, notes FROM findings"])).rows()
    assert [english(decoded(notes)) for _, notes in rows] == [text for text, _ in rows]
    codes = {one.code for _, notes in rows for one in decoded(notes)}
    assert {"children-from", "ex-restored", "from-censuses"} <= codes and "text" not in codes
    origins = "SELECT rate_origin, min(age) FROM life_tables WHERE recipe = 'kept-adjusted'"
    assert house.sql(f"{origins} GROUP BY 1 ORDER BY 2").rows() == [
        ("outside", 0),
        ("registered", 5),
        ("modelled", 85),
    ]


def test_the_views_make_the_same_english_as_the_catalogue(bundled_house):
    pairs = bundled_house.sql("SELECT table_id FROM life_expectancy ORDER BY dataset, table_id")["table_id"]
    views = ["long_view", "forecast_series", f"compare_tables('{pairs[0]}', '{pairs[-1]}')"]
    rows = bundled_house.sql(" UNION ".join(f"SELECT note, notes FROM {view}" for view in views)).rows()
    assert max(len(decoded(notes)) for _, notes in rows) > 2
    assert [english(decoded(notes)) for _, notes in rows] == [text for text, _ in rows]
