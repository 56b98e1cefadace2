"""The files of Stata, SPSS and R, as frames."""

import re
import struct
import warnings
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.formats.workbooks import damage_as_error
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said

# How each package's files start, and the ending that polars-readstat knows them by.
PACKAGES = {rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\x00": "dta", rb"\$FL[23]": "sav"}
R_FILE = rb"(RD[XAB][23]\n)?([XB]\n\x00*[\x02\x03]\x00|A\r?\n[23]\r?\n\d{6})"
# How a text or a NULL starts in it.
_R_TEXT = rb"\x00(?:\x04\x00|\x00[\x40\x80])\x09|\x00\x00\x00\xfe"
_STATA_ZERO = date(1960, 1, 1)
_SPSS_ZERO = pl.date(1582, 10, 14)
_PERIODS_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}


def _as_period(column: pl.Series, written_as: str) -> pl.Series:
    """Stata counts weeks, months, quarters and half-years from 1960, and polars-readstat takes them for days.

    SPSS keeps the first moment of such a period. Each becomes a label such as 2016M5.
    """
    unit = re.match(r"%-?t([wmqhy])|(WKYR|MOYR|QYR)", written_as)
    if unit is None:
        return column
    if unit[2]:
        if not column.dtype.is_temporal():
            column = (
                pl.select(_SPSS_ZERO + pl.duration(seconds=pl.lit(column).cast(pl.Int64)))
                .to_series()
                .alias(column.name)
            )
        day = pl.lit(column)
        part = {
            "WKYR": ((day.dt.ordinal_day() - 1) // 7 + 1).clip(1, 52),
            "MOYR": day.dt.month(),
            "QYR": day.dt.quarter(),
        }[unit[2]]
        return pl.select(
            pl.concat_str(day.dt.year(), pl.lit(unit[2][0]), part).alias(column.name)
        ).to_series()
    elapsed = pl.lit(column).cast(pl.Int64)
    if column.dtype.is_temporal():
        elapsed = (pl.lit(column).cast(pl.Date) - _STATA_ZERO).dt.total_days()
    label = elapsed.cast(pl.String)
    if unit[1] != "y":
        a_year = _PERIODS_A_YEAR[unit[1]]
        label = pl.concat_str(
            _STATA_ZERO.year + elapsed // a_year, pl.lit(unit[1].upper()), elapsed % a_year + 1
        )
    return pl.select(label.alias(column.name)).to_series()


def package_frame(path: Path, ending: str, where: str) -> tuple[pl.DataFrame, dict[str, str | None]]:
    """The variables, and the label of each. Codes come as their labels, where the file has any."""
    from polars_readstat import ScanReadstat, scan_readstat

    limits.require_within(path.stat().st_size, limits.WORKBOOK_BYTES, said("{where} has", where=where))
    content = path.read_bytes()
    with damage_as_error(said("{where} is a damaged Stata or SPSS file", where=where)):
        if content.startswith(b"$FL3"):
            # Its rows are deflated, and only the header says how far they expand.
            words, rows = struct.unpack_from("<I8xI", content, 68)
            most = max(limits.ZIP_RATIO_FROM_BYTES, limits.ZIP_RATIO * len(content))
            limits.require_within(
                8 * words * rows, min(most, limits.WORKBOOK_BYTES), said("{where} expands to", where=where)
            )
        given: dict[str, Any] = {"path": f"file.{ending}", "data": content, "value_labels_as_strings": True}
        about = ScanReadstat(**given).metadata
        variables = {variable["name"]: variable.get("label") for variable in about["variables"]}
        limits.require_within(len(variables), limits.COLUMNS, said("{where} has", where=where), "columns")
        limits.require_within(
            len(variables) * about["row_count"], limits.CELLS, said("{where} has", where=where), "cells"
        )
        # The file holds a label or a long text once, however many rows refer to it. Long texts are no data.
        labels = (variable.get("value_labels") or {} for variable in about["variables"])
        widest = sum(max(map(len, texts.values()), default=0) for texts in labels)
        limits.require_within(
            widest * about["row_count"], limits.WORKBOOK_BYTES, said("{where} expands to", where=where)
        )
        short = [variable["name"] for variable in about["variables"] if variable["type"] != "StrL"]
        frame: pl.DataFrame = scan_readstat(**given, preserve_order=True, threads=1).select(short).collect()
    formats = {variable["name"]: variable.get("format") or "" for variable in about["variables"]}
    frame = frame.with_columns(_as_period(frame[name], formats[name]) for name in frame.columns)
    return frame, {name: variables.get(name) for name in frame.columns}


def _r_objects(content: bytes, where: str) -> dict[str, Any]:
    from rdata import conversion, parser

    limits.require_within(
        len(re.findall(_R_TEXT, content)), limits.R_TEXTS, said("{where} has", where=where), "texts"
    )
    spelled_out = 0

    def bounded(state: Any) -> Any:
        """R saves 1:n as three numbers, however large n is."""
        nonlocal spelled_out
        spelled_out += int(state.value[0])
        limits.require_within(spelled_out, limits.R_BYTES // 4, said("{where} has", where=where), "cells")
        return state

    def sequence(name: bytes) -> Any:
        return lambda state: parser.DEFAULT_ALTREP_MAP[name](bounded(state))

    sequences = {name: sequence(name) for name in (b"compact_intseq", b"compact_realseq")}
    saved = content.startswith(b"RD")
    parsed = parser.parse_data(
        content,
        altrep_constructor_dict={**parser.DEFAULT_ALTREP_MAP, **sequences},
        extension=".rda" if saved else ".rds",
    )
    classes = {**conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times}
    found = conversion.convert(parsed, classes, default_encoding="utf-8")
    return dict(found) if saved else {"": found}


def _dates(days: Any, attributes: Any) -> Any:
    import pandas as pd

    return pd.to_datetime(pd.Series(days, dtype=float), unit="D").dt.strftime("%Y-%m-%d").to_numpy()


def _times(seconds: Any, attributes: Any) -> Any:
    import pandas as pd

    moments = pd.to_datetime(pd.Series(seconds, dtype=float), unit="s", utc=True)
    return (
        moments.dt.tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC")
        .dt.strftime("%Y-%m-%d")
        .to_numpy()
    )


def _r_column(name: object, column: Any) -> pl.Series:
    if column.dtype.kind in "fiu":
        return pl.Series(str(name), column.to_numpy(float, na_value=float("nan")))
    cells = zip(column, column.isna(), strict=True)
    texts = [None if absent else str(cell) for cell, absent in cells]
    # A factor holds each of its labels only once.
    limits.require_within(
        sum(map(len, filter(None, texts))),
        10 * limits.R_BYTES,
        (said("Its column {name} expands to", name=name)),
    )
    return pl.Series(str(name), texts, pl.String)


def r_frames(path: Path, where: str) -> dict[str, pl.DataFrame]:
    """Each data frame or matrix, by its name in the file."""
    limits.require_within(path.stat().st_size, limits.R_BYTES, said("{where} is an R file of", where=where))
    try:
        import pandas as pd
        import rdata  # noqa: F401
    except ImportError:
        raise IranlifeError(
            "{where} is an R file. To read it, first run: pip install rdata", where=where
        ) from None
    frames = {}
    with (
        damage_as_error(said("{where} is an R file that cannot be read", where=where)),
        warnings.catch_warnings(),
    ):
        # rdata warns of each class, such as tibble, that it reads as a plain data frame.
        warnings.simplefilter("ignore")
        for name, held in _r_objects(path.read_bytes(), where).items():
            for inner, table in held.items() if isinstance(held, dict) else [("", held)]:
                if hasattr(table, "coords") and table.ndim == 2:
                    table = table.to_pandas()
                if isinstance(table, pd.DataFrame):
                    # Row names are text only where someone chose them.
                    if table.index.dtype.kind not in "iu":
                        table = table.reset_index(names="")
                    label = re.sub("^/|/$", "", f"{name}/{inner}")
                    frames[label] = pl.DataFrame([_r_column(*column) for column in table.items()])
    if not frames:
        raise IranlifeError("{where} is an R file that holds no data frame.", where=where)
    return frames
