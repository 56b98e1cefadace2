"""Expressions on a frame's period_start and period_end."""

import polars as pl

from iranlife.schemas.calendar import DAYS_A_YEAR

_DAYS = (pl.col("period_end") - pl.col("period_start")).dt.total_days() + 1
_CALENDAR_YEARS = (_DAYS / DAYS_A_YEAR).round()
_IS_CALENDAR = (_DAYS - _CALENDAR_YEARS * DAYS_A_YEAR).abs() < 1.1

MIDDLE = pl.col("period_start") + pl.duration(days=(_DAYS - 1) // 2)
# Calendar years count as one each, leap or not. A year of 52 or 53 weeks counts by its days.
YEARS = pl.when(_IS_CALENDAR & (_CALENDAR_YEARS > 0)).then(_CALENDAR_YEARS).otherwise(_DAYS / DAYS_A_YEAR)
