"""The lists that group ICD-10 codes, and the reference life table for years of life lost.

chapters   The 22 chapters of ICD-10, version 2019.
who-103    WHO's mortality tabulation list 1 (ICD-10, volume 1), without its subtotals and with shorter names.
           Its remainders are widened to hold every code of their chapter.
apart      Causes of their own in both lists. Road injuries are as in WHO's Global Health Estimates.
"""

import csv
from functools import cache
from pathlib import Path

import polars as pl

from iranlife.schemas.causes import CauseList, Group
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.files import readable
from iranlife.schemas.text import key

_FOLDER = Path(__file__).parent / "causes"
# What is left of a group once a cause is set apart from it needs another name.
_REMAINDERS = {
    "External causes": ("Other external causes", "سایر علل خارجی"),
    "Transport accidents": ("Other transport accidents", "سایر حوادث حمل‌ونقل"),
    "Codes for special purposes": ("Other codes for special purposes", "سایر کدهای ویژه"),
}


@cache
def groups_of(name: str) -> tuple[Group, ...]:
    """A list's groups as it has them."""
    rows = pl.read_csv(_FOLDER / f"{name}.csv").select("cause", "codes", "cause_fa", "number").rows()
    return tuple(Group(*row) for row in rows)


@cache
def built_in_list(name: str) -> CauseList:
    """The list, with road injuries and COVID-19 as causes of their own."""
    groups = []
    for group in groups_of(name):
        cause, cause_fa = _REMAINDERS.get(group.cause, (group.cause, group.cause_fa))
        groups.append(group._replace(cause=cause, cause_fa=cause_fa))
    return CauseList(name, tuple(groups), groups_of("apart"))


def persian_names() -> dict[str, str]:
    """The Persian of every built-in cause."""
    groups = [group for name in ("chapters", "who-103", "apart") for group in groups_of(name)]
    return {group.cause: group.cause_fa for group in groups if group.cause_fa}


@cache
def reference_life_table() -> pl.DataFrame:
    """Age and ex of the Global Burden of Disease Study 2019 (IHME, 2020)."""
    return pl.read_csv(_FOLDER / "gbd_2019_reference.csv")


def own_groups(file: Path | str) -> dict[str, dict[str, str | None]]:
    """A user's list as [causes.groups] has it, from a CSV file with cause, codes and perhaps name_fa."""
    path = Path(readable(file))
    if not path.is_file():
        raise IranlifeError(
            "There is no list or file {name!r}. The lists are who-103, chapters and as-loaded.",
            name=str(file),
        )
    try:
        reader = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
        rows = [{key(name or ""): cell for name, cell in row.items()} for row in reader]
    except (UnicodeError, csv.Error):
        raise IranlifeError("{path} is not a CSV file in UTF-8.", path=path) from None
    # A row has cells without a heading where its codes hold a comma and lack quotes.
    if not rows or not all(row.get("cause") and row.get("codes") and "" not in row for row in rows):
        raise IranlifeError(
            "Every row of {path} needs a cause and its codes, in columns of those names. "
            "Put quotes around codes that have commas between them.",
            path=path,
        )
    groups: dict[str, dict[str, str | None]] = {}
    for row in rows:
        group = groups.setdefault(row["cause"].strip(), {"codes": "", "name_fa": row.get("namefa") or None})
        group["codes"] = f"{group['codes']} {row['codes']}".strip()
    return groups
