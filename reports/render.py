"""Writing a report."""

from collections.abc import Sequence
from pathlib import Path

from iranlife.reports.area_report import area_report
from iranlife.reports.comparison_report import comparison_report
from iranlife.reports.scope import Scope
from iranlife.reports.wording import Wording
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import IranlifeError, parsed
from iranlife.schemas.sexes import parse_sex
from iranlife.sql.connection import Database

FORMATS = ("html", "pdf")


def write_report(
    db: Database,
    out: Path,
    *,
    lang: str = "en",
    format: str = "html",
    area: str | None = None,
    recipe: str | None = None,
    dataset: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    full: bool = False,
    compare: Sequence[str] | None = None,
    templates: Path | str | None = None,
) -> None:
    """A report on the nation or an `area`, or on the two life tables that `compare` names by table_id.

    It leads with `year` and `sex`. A PDF is a brief unless `full`; a page always holds everything.
    Files in the folder `templates` take the place of the built-in ones of the same name.
    """
    if format not in FORMATS:
        raise IranlifeError("A report cannot be written as {format!r}. Choose html or pdf.", format=format)
    folder = None if templates is None else Path(templates)
    if folder and not folder.is_dir():
        raise IranlifeError("There is no folder of templates at {folder}.", folder=folder)
    if compare is not None and {area, recipe, dataset, year, sex} != {None}:
        raise IranlifeError(
            "A comparison names its own two tables, so it takes no area, recipe, dataset, year or sex."
        )
    say = Wording(lang, folder)
    brief = format == "pdf" and not full
    if compare is None:
        year = None if year is None else parsed(parse_year, str(year)).year
        sex = None if sex is None else parsed(parse_sex, sex)
        report, downloads = area_report(
            Scope(db, say, area, recipe, dataset, year, sex, brief), format == "html"
        )
    else:
        report, downloads = comparison_report(db, say, compare, brief)
    if format == "html":
        from iranlife.reports.html import html_page

        out.write_text(html_page(report, say, downloads, folder), encoding="utf-8")
    else:
        from iranlife.reports.pdf import pdf_bytes

        out.write_bytes(pdf_bytes(report, say, folder))
