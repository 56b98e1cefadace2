"""Compressed files, the files of statistical packages, and large sheets: read rightly, and within limits."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
from datetime import date

import polars as pl
import pytest
from polars_readstat import write_readstat
from samples import one_table, reading, save, tables, workbook

from iranlife import IranlifeError
from iranlife.catalog.intake import limits
from iranlife.catalog.intake.formats import workbooks
from iranlife.catalog.intake.formats.containers import sheets_in


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(limits, "ZIP_RATIO_FROM_BYTES", 3 * 10**6)


def opened(path):
    return [sheet.open().cells.collect() for sheet in sheets_in(path, path.name, path.parent)]


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_a_compressed_file_is_read_and_may_expand_only_so_far(module, small_limit, tmp_path):
    plain, packed = save(tmp_path / "plain.csv", one_table()), tmp_path / "packed"
    packed.write_bytes(module.compress(plain.read_bytes()))
    assert opened(packed)[0].equals(opened(plain)[0])
    for content, message in (
        (packed.read_bytes()[:-20], "damaged"),
        (module.compress(packed.read_bytes()), "Unpack it"),
        (module.compress(b"0" * 4 * 10**6), "expands to 4,000,000 bytes, and the limit is 3,000,000"),
    ):
        packed.write_bytes(content)
        with pytest.raises(IranlifeError, match=message):
            opened(packed)


def test_the_compressed_files_in_a_zip_share_one_limit(small_limit, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "file.zip", "w") as archive:
        for name in "ab":
            archive.writestr(name, gzip.compress(b"0\n" * 10**6))
    with pytest.raises(IranlifeError, match="expands to"):
        opened(path)


def test_stata_codes_are_read_by_their_labels(tmp_path):
    rows = pl.DataFrame(one_table()[1:], ["v1", "v2", "v3"], orient="row").with_columns(
        sex=pl.lit(1, pl.Int32)
    )
    labels = {"v1": "Age group", "v2": "Deaths", "v3": "Population"}
    coded = {"sex": {1: "female", 2: "male"}}
    write_readstat(rows, str(tmp_path / "file.dta"), value_labels=coded, variable_labels=labels)
    clean = tables(save(tmp_path / "clean.csv", one_table()), sex="female")
    assert tables(tmp_path / "file.dta").equals(clean)


def test_a_file_that_claims_more_than_it_may_hold_is_refused(tmp_path):
    write_readstat(pl.DataFrame({"age": [1.0], "deaths": [2.0]}), str(path := tmp_path / "file.sav"))
    content = path.read_bytes()
    claims = content[:80] + struct.pack("<i", 2**30) + content[84:]
    # R saves 1:n as three numbers.
    names = b"".join(
        struct.pack(">4i", 2, 1, 0x40009, len(name)) + name for name in (b"compact_intseq", b"base")
    )
    state = struct.pack(">7i3di", 2, 13, 1, 13, 254, 14, 3, 2e9, 1, 1, 254)
    sequence = (
        b"X\n"
        + struct.pack(">4i", 3, 0x40300, 0x30500, 5)
        + b"UTF-8"
        + struct.pack(">i", 238)
        + names
        + state
    )
    for content, message in (
        (claims, "cells, and the limit is"),
        (b"$FL3" + claims[4:], "expands to"),
        (sequence, "2,000,000,000 cells, and the limit is"),
        (sequence[:60], "cannot be read"),
        (b"<stata_dta><header>", "damaged"),
    ):
        path.write_bytes(content)
        with pytest.raises(IranlifeError, match=message):
            opened(path)


def test_a_real_r_file(shared):
    found = reading(
        shared / "data/iran_pop.rda", where={"year": "2016", "source_name": "Statistical Centre of Iran"}
    )
    assert found.counts["value"].sum() == 79_926_270


def test_a_large_sheet_gives_the_cells_that_calamine_does(tmp_path, monkeypatch):
    cells = ["سن", "a & <b>", "", 1.234, 7, True, date(2016, 5, 20), 0.0025, " 5-9"]
    path = workbook(tmp_path / "file.xlsx", Rows=[[], *([*cells[at % 9 :], at] for at in range(90))])
    [expected] = opened(path)
    monkeypatch.setattr(workbooks, "_PACKED_BYTES", range(10**6))
    [read] = workbooks.workbook_sheets(path.read_bytes(), "file").values()
    assert read().equals(expected.drop("source_row"))
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(changed := io.BytesIO(), "w") as written:
        for name in whole.namelist():
            written.writestr(name, whole.read(name).replace(b"><v>89</v>", b' t="e"><v>#N/A</v>'))
    path.write_bytes(changed.getvalue())
    assert "#N/A" in opened(path)[0].row(-1)
