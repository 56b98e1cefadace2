"""A report as one HTML file that needs nothing else."""

import base64
import io
import zlib
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import jinja2
from fontTools.ttLib import TTFont
from markupsafe import Markup
from pydantic_core import to_json

from iranlife.reports.assets import TEMPLATES, font_file
from iranlife.reports.charts.maps import definitions
from iranlife.reports.document import Chart, Choice, Column, Report, Row, Table, anchor_of, choices
from iranlife.reports.downloads import Download
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeError

# The texts that the page's script needs.
_WORDS = ("column.", "sex.", "grade.", "month.", "origin.", "word.", "life_tables.id")


def _packed(text: str) -> Markup:
    return Markup(base64.b64encode(zlib.compress(text.encode(), 3)).decode())


@cache
def _font(weight: int) -> Markup:
    font = TTFont(font_file(weight), lazy=True, recalcTimestamp=False)
    file = io.BytesIO()
    font.flavor = "woff"
    font.save(file, reorderTables=None)
    return Markup(base64.b64encode(file.getvalue()).decode())


def _json(value: object) -> Markup:
    """Several times faster than the standard library. No text in it can close the script that holds it."""
    return Markup(to_json(value, inf_nan_mode="null").decode().replace("<", "\\u003c"))


@cache
def _headings(columns: tuple[Column, ...]) -> Markup:
    cell = Markup(
        '<th scope="col" data-name="{0}" data-label="{1}"{2}><button type="button">{1}</button></th>'
    )
    cells = []
    for name, label, numeric in columns:
        cells.append(cell.format(name, label, Markup(' class="n"') if numeric else ""))
    return Markup().join(cells)


def _rows(table: Table) -> Markup:
    """A page has some 100,000 cells, which a loop in Jinja takes a second to set."""
    starts = [f'<tr data-area="{escape(area)}">' if area else "<tr>" for area in table.areas]
    pairs = list(zip(table.columns, table.cells, strict=True))
    line = "%s" + "".join("<td class=n>%s" if column.numeric else "<td>%s" for column, _ in pairs)
    columns = (texts if column.numeric else map(escape, texts) for column, texts in pairs)
    return Markup("".join([line % row for row in zip(starts, *columns, strict=True)]))


def _data(chart: Chart) -> Markup:
    """Column by column, for tooltips and downloads. A field with no value is left out."""
    rows = [row for drawing in chart.drawings for row in drawing.rows]
    columns = []
    for name, _, form in (part.partition(":") for part in chart.fields.split()):
        values = [row.get(name) for row in rows]
        if values.count(None) < len(values):
            columns.append([name, form, values])
    return _json(columns)


def _controls(report: Report, say: Wording) -> dict[str, Row]:
    """Each list's options, by value."""
    views = report.views
    lists = {
        "year": {str(v.year): say.digits(v.year) for v in sorted(views, key=lambda view: -(view.year or 0))},
        "sex": {view.sex: say(f"sex.{view.sex}") for view in views},
        "measure": {view.measure: say(f"measure_name.{view.measure}") for view in views},
    }
    followed = {name for choice in choices(report.sections) for name in choice.by}
    return {name: options for name, options in lists.items() if len(options) > 1 and name in followed}


def _environment(say: Wording, templates: Path | None) -> jinja2.Environment:
    ours = jinja2.FileSystemLoader(TEMPLATES)
    loaders = [ours, jinja2.PrefixLoader({"iranlife": ours})]
    if templates:
        loaders.insert(0, jinja2.FileSystemLoader(templates))
    loader = jinja2.ChoiceLoader(loaders)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"rows": _rows, "headings": _headings, "data": _data, "anchor": anchor_of}
    environment.globals |= {"say": say, "lang": say.lang, "direction": "rtl" if say.rtl else "ltr"}
    return environment


def _state(report: Report, say: Wording) -> Row:
    """What the page's script starts from."""
    return {
        "words": {key: text for key, text in say.texts.items() if key.startswith(_WORDS)},
        "names": report.names,
        "pairs": list({(str(view.year), view.sex): None for view in report.views}),
        "shown": report.shown and {name: str(value) for name, value in report.shown._asdict().items()},
    }


def html_page(report: Report, say: Wording, downloads: list[Download], templates: Path | None) -> str:
    environment = _environment(say, templates)

    def verbatim(name: str) -> Markup:
        folder = templates if templates and (templates / name).is_file() else TEMPLATES
        return Markup((folder / name).read_text(encoding="utf-8"))

    def variants(choice: Choice) -> Markup:
        """The HTML of each option, packed, except the one that the page shows first."""
        module: Any = environment.get_template("blocks.html").module
        others = ((key, view) for key, view in choice.options.items() if view != report.shown)
        return _packed(
            to_json({key: str(module.blocks(choice.blocks(view))) for key, view in others}).decode()
        )

    fonts = {weight: _font(weight) for weight in (400, 600)}
    environment.globals |= {"_variants": variants, "_shown": report.shown}
    helpers: dict[str, object] = {
        "_verbatim": verbatim,
        "_packed": _packed,
        "_controls": _controls(report, say),
    }
    helpers |= {"_state": _json(_state(report, say)), "_fonts": fonts, "_definitions": Markup(definitions())}
    try:
        return environment.get_template("report.html").render(helpers, report=report, downloads=downloads)
    except jinja2.TemplateSyntaxError as error:
        raise IranlifeError(
            "{path}, line {line}: {error}", path=error.filename, line=error.lineno, error=error.message
        ) from None
    except (jinja2.TemplateError, UnicodeDecodeError, RecursionError, TypeError) as error:
        if templates is None:
            raise
        raise IranlifeError(
            "A template in {templates} cannot be used. {kind}: {error}",
            templates=templates,
            kind=type(error).__name__,
            error=error,
        ) from None
