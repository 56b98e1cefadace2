"""How much one file may hold. Iran registers some 400,000 deaths a year, about 40 MB of CSV."""

from iranlife.catalog.intake.refusals import Refusal
from iranlife.schemas.messages import said

_MB = 10**6
_GB = 10**9

# Text and Parquet are streamed. Workbooks, JSON and the files of R, Stata and SPSS are held in memory.
STREAMED_BYTES = 20 * _GB
WORKBOOK_BYTES = 1 * _GB
JSON_BYTES = 200 * _MB
# rdata makes an object of each text, which is slow.
R_BYTES = 10 * _MB
R_TEXTS = 600_000
ZIP_MEMBERS = 10_000
# Real tables shrink 5 to 50 times. A small zip may do better and is harmless.
ZIP_RATIO = 200
ZIP_RATIO_FROM_BYTES = 100 * _MB
LINE_BYTES = 1 * _MB
COLUMNS = 5_000
# A table of counts, or a sheet, is checked as a whole. Individual deaths have no such limit.
CELLS = 50_000_000
# The rows of a sample are repeated by their weights.
WEIGHTED_DEATHS = 20_000_000
# To try a remedy, the files are read again. Larger ones would keep their user waiting too long.
TRIED_BYTES = 500 * _MB


def require_within(amount: int, limit: int, subject: str, unit: str = "bytes") -> None:
    if amount > limit:
        raise Refusal(
            "too-large",
            said(
                "{subject} {amount:,} {unit}, and the limit is {limit:,}. Split it into parts.",
                subject=subject,
                amount=amount,
                unit=unit,
                limit=limit,
            ),
            otherwise="",
        )
