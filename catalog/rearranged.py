"""Published workbooks whose shape the reader does not know, put into one that it does.

Every row keeps its number, and the reader then checks the figures as it checks any others.
"""

import re

from iranlife.catalog.intake.formats.workbooks import Rows
from iranlife.catalog.intake.sheet import cell_text

_SEASONS = ("Spring", "Summer", "Fall", "Winter")
_TITLE = r"^(?:Province +\d+|Table \d+) (.+)|برآورد جمعیت (.+) به تفکیک"


def seasons(sheet: str, rows: Rows) -> Rows:
    """A sheet a season, with provinces down it and two-digit years across."""
    quarter = _SEASONS.index(sheet.split()[-1]) + 1
    header = ["quarter", "province", *(f"deaths 13{cell_text(year)}" for year in rows[0][1:])]
    return [header, *([quarter, *row] for row in rows[1:])]


def stacked_provinces(sheet: str, rows: Rows) -> Rows:
    """A sheet a year, with a titled table for each area. Its first three figures are of all residences."""
    table = [["year", "province", "age", "both", "male", "female"]]
    area = ""
    for row in rows[1:]:
        if title := re.search(_TITLE, " ".join(map(cell_text, row[:2]))):
            area = (title[1] or title[2]).removesuffix("(total)")
        if isinstance(row[2], float):
            table.append([sheet.split()[1], area, *row[:4]])
        else:
            table.append([])
    return table
