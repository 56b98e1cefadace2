"""A report as one HTML file that needs nothing else."""

import base64
import zlib
from collections import defaultdict
from functools import cache, partial
from html import escape
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from pydantic_core import to_json

from iranlife.reports.assets import TEMPLATES, WEIGHTS, packed_font
from iranlife.reports.charts import colours
from iranlife.reports.charts.canvas import SHAPES
from iranlife.reports.charts.maps import definitions
from iranlife.reports.document import Chart, Choice, Column, Report, Row, Table, View, anchor_of
from iranlife.reports.downloads import Download
from iranlife.reports.sections.compared_lines import LINE_SHAPES
from iranlife.reports.warehouse_rows import KEYS
from iranlife.reports.wording import GREGORIAN_LEAD, Wording
from iranlife.schemas.errors import IranlifeError

# The texts that the page's script needs.
_WORDS = (
    *(
        "axis.",
        "column.",
        "compare.",
        "corrections.steps",
        "grade.",
        "legend.",
        "life_tables.id",
        "measure.",
        "month.",
    ),
    *(
        "of_measure.",
        "origin.",
        "page.",
        "profile.",
        "provinces.none_then",
        "sex.",
        "source.",
        "step.",
        "trends.provisional",
        "word.",
    ),
)
_LOOKS = {
    "colours": {
        name: getattr(colours, name)
        for name in ("BLUE", "VERMILION", "ORANGE", "INK", "SOFT", "GREY", "RULE", "WHITE")
    },
    "shapes": SHAPES,
    "lineColours": colours.OF_LINES,
    "lineShapes": LINE_SHAPES,
    "gregorianLead": GREGORIAN_LEAD,
}
_NEEDS = {"report.js": ("plot.js", "figures.js", "live.js", "highlight.js", "address.js")}


def _packed(content: str | bytes) -> Markup:
    data = content.encode() if isinstance(content, str) else content
    return Markup(base64.b64encode(zlib.compress(data)).decode())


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


def _column(values: list[Any], form: str) -> object:
    """With the digits that are shown. Values that are all the same, and texts that repeat, are given once."""
    if form[:1].isdigit():
        places = int(form[0])
        values = [value and round(value, places) for value in values]
    if values.count(values[0]) == len(values):
        return values[0]
    if form in ("", "key"):
        texts = {text: place for place, text in enumerate(dict.fromkeys(values))}
        if len(texts) < len(values):
            return {"texts": list(texts), "places": [texts[text] for text in values]}
    return values


def _inline(svg: str) -> Markup:
    """Within a page, a drawing needs no namespace of its own."""
    return Markup(svg.replace(' xmlns="http://www.w3.org/2000/svg"', "", 1))


def _data(chart: Chart) -> Markup:
    """Column by column, for tooltips and saved files. Those of the form `key` are only for the files."""
    rows = [row for drawing in chart.drawings for row in drawing.rows]
    forms = {name: form for name, _, form in (part.partition(":") for part in chart.fields.split())}
    forms = {key: "key" for key in KEYS if key not in forms} | forms
    columns = []
    for name, form in forms.items():
        values = [row.get(name) for row in rows]
        if values.count(None) < len(values):
            columns.append([name, form, _column(values, form)])
    return _json({"count": len(rows), "columns": columns})


def _places(chart: Chart) -> Markup:
    lines = []
    for area, name, figure, linked in chart.places:
        text = f"<span>{escape(name)}</span> <span>{figure}</span>"
        inner = f'<a href="#{anchor_of(area)}">{text}</a>' if linked else f"<div>{text}</div>"
        lines.append(f'<li data-area="{escape(area)}">{inner}</li>')
    return Markup("".join(lines))


def _controls(report: Report, say: Wording) -> dict[str, Row]:
    """Each list's options, by value. A list with only one is left out."""
    years = sorted(report.years, key=lambda year: -(year or 0))
    lists = {
        "year": {str(year): report.years[year] for year in years},
        "sex": {view.sex: say(f"sex.{view.sex}") for view in report.views},
        "measure": {view.measure: say(f"measure_name.{view.measure}") for view in report.views},
    }
    return {name: options for name, options in lists.items() if len(options) > 1}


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
    environment.filters |= {
        "places": _places,
        "inline": _inline,
        "about": lambda block: to_json(block.about).decode(),
    }
    environment.globals |= {"say": say, "lang": say.lang, "direction": "rtl" if say.rtl else "ltr"}
    return environment


def _state(report: Report, say: Wording) -> Row:
    """What the page's script starts from."""
    return {
        "words": {key: text for key, text in say.texts.items() if key.startswith(_WORDS)},
        "names": report.names,
        "searched": report.searched,
        "years": {str(year): words for year, words in report.years.items()},
        "pairs": list({(str(view.year), view.sex): None for view in report.views}),
        "shown": report.shown and {name: str(value) for name, value in report.shown._asdict().items()},
        "carried": _packed(to_json(report.carried, inf_nan_mode="null")),
        "looks": _LOOKS,
    }


def _variants(environment: jinja2.Environment, shown: View | None, choice: Choice) -> Markup:
    """The HTML of each option except the first, packed by measure, so that a page unpacks only a part."""
    module: Any = environment.get_template("blocks.html").module
    packs: dict[str, dict[str, str]] = defaultdict(dict)
    for key, view in choice.options.items():
        if view != shown:
            packs[view.measure][key] = str(module.blocks(choice.blocks(view)))
    return Markup(" ".join(f"{measure}:{_packed(to_json(pages))}" for measure, pages in packs.items()))


def _verbatim(templates: Path | None, name: str) -> Markup:
    """A file of the user's if there is one, and else ours, after the files that it needs."""
    texts = []
    for part in (*_NEEDS.get(name, ()), name):
        folder = templates if templates and (templates / part).is_file() else TEMPLATES
        texts.append((folder / part).read_text(encoding="utf-8"))
    return Markup("\n".join(texts))


def html_page(report: Report, say: Wording, downloads: list[Download], templates: Path | None) -> str:
    environment = _environment(say, templates)
    environment.globals["_variants"] = partial(_variants, environment, report.shown)
    environment.globals["_shown"] = report.shown
    helpers = {
        "_verbatim": partial(_verbatim, templates),
        "_packed": _packed,
        "_controls": _controls(report, say),
        "_state": _json(_state(report, say)),
        "_fonts": {weight: Markup(packed_font(weight)) for weight in WEIGHTS},
        "_definitions": Markup(definitions()),
    }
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
