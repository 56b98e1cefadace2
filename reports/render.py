"""Writing a report."""

from collections.abc import Sequence
from pathlib import Path

from iranlife.reports.area_report import area_report
from iranlife.reports.areas_report import areas_report
from iranlife.reports.comparison_report import comparison_report
from iranlife.reports.scope import Scope
from iranlife.reports.wording import Wording
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import IranlifeError, parsed
from iranlife.schemas.sexes import parse_sex
from iranlife.sql.connection import Database
from iranlife.sql.privacy import hide_small_counts

FORMATS = ("html", "pdf")


def templates_folder(templates: Path | str | None) -> Path | None:
    folder = None if templates is None else Path(templates).expanduser()
    if folder and not folder.is_dir():
        raise IranlifeError("There is no folder of templates at {folder}.", folder=folder)
    return folder


def parsed_choices(year: int | None, sex: str | None) -> tuple[int | None, str | None]:
    """A year of either calendar as a Solar Hijri one, and a sex as its code."""
    solar = None if year is None else parsed(parse_year, str(year)).year
    return solar, None if sex is None else parsed(parse_sex, sex)


def write_report(
    db: Database,
    out: Path,
    *,
    lang: str = "en",
    format: str = "html",
    area: str | Sequence[str] | None = None,
    recipe: str | None = None,
    dataset: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    full: bool = False,
    compare: Sequence[str] | None = None,
    templates: Path | str | None = None,
    hide_below: int | None = None,
) -> None:
    """A report on the nation, on an `area`, on a list of areas over the years, or on two life tables.

    `compare` names the two by table_id. A report on an area leads with `year` and `sex`.
    `hide_below` leaves out causes with fewer deaths, those that would reveal them, and tables by age.
    A PDF is a brief unless `full`; a page always holds everything.
    Files in the folder `templates` take the place of the built-in ones of the same name.
    """
    if format not in FORMATS:
        raise IranlifeError("A report cannot be written as {format!r}. Choose html or pdf.", format=format)
    folder = templates_folder(templates)
    if compare is not None and any(choice is not None for choice in (area, recipe, dataset, year, sex)):
        raise IranlifeError(
            "A comparison names its own two tables, so it takes no area, recipe, dataset, year or sex."
        )
    if hide_below is not None:
        if compare is not None or not (area is None or isinstance(area, str)):
            raise IranlifeError("--hide-below is for a report on one area, and not for a comparison.")
        hide_small_counts(db, hide_below)
    say = Wording(lang, folder)
    brief = format == "pdf" and not full
    year, sex = parsed_choices(year, sex)
    if compare is not None:
        report, downloads = comparison_report(db, say, compare, brief)
    elif area is None or isinstance(area, str):
        scope = Scope(db, say, area, recipe, dataset, year, sex, brief, hide_below=hide_below)
        report, downloads = area_report(scope, is_page=format == "html")
    elif year is None:
        report, downloads = areas_report(db, say, area, brief, recipe=recipe, dataset=dataset, sex=sex)
    else:
        raise IranlifeError("Areas are compared over all their years, so give no year.")
    if format == "html":
        from iranlife.reports.html import html_page

        out.write_text(html_page(report, say, downloads, folder), encoding="utf-8")
    else:
        from iranlife.reports.pdf import pdf_bytes

        out.write_bytes(pdf_bytes(report, say, folder))
