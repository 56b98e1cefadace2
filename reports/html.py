"""A report as one HTML file that needs nothing else."""

import base64
import zlib
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from pydantic_core import to_json

from iranlife.reports.assets import TEMPLATES, font_file
from iranlife.reports.charts import script, style
from iranlife.reports.document import Choice, Column, Report, Table
from iranlife.reports.downloads import Download
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeError


def _packed(text: str) -> Markup:
    return Markup(base64.b64encode(zlib.compress(text.encode(), 1)).decode())


@cache
def _headings(columns: tuple[Column, ...]) -> Markup:
    cell = Markup(
        '<th scope="col" data-name="{0}" data-label="{1}"{2}><button type="button">{1}</button></th>'
    )
    return Markup().join(cell.format(name, label, Markup(' class="n"' * n)) for name, label, n in columns)


def _rows(table: Table) -> Markup:
    """A page has some 100,000 cells, which a loop in Jinja takes a second to set."""
    columns = [[f'<tr data-area="{escape(area)}">' if area else "<tr>" for area in table.areas]]
    for column, (texts, values, places) in zip(table.columns, table.cells, strict=True):
        start, name = ('<td class="n"', "data-v") if column.numeric else ("<td", "data-order")
        cell, safe = f'{start} {name}="%.{places}f">%s</td>', texts if column.numeric else map(escape, texts)
        pairs = zip(values, safe, strict=True)
        columns.append([f"{start}>{pair[1]}</td>" if pair[0] is None else cell % pair for pair in pairs])
    return Markup("".join("".join(row) + "</tr>\n" for row in zip(*columns, strict=True)))


def _environment(say: Wording, templates: Path | None) -> jinja2.Environment:
    ours = jinja2.FileSystemLoader(TEMPLATES)
    theirs = [jinja2.FileSystemLoader(templates)] if templates else []
    loader = jinja2.ChoiceLoader([*theirs, ours, jinja2.PrefixLoader({"iranlife": ours})])
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    # A page holds megabytes of JSON, which this writes several times faster than the standard library.
    environment.policies["json.dumps_function"] = lambda value, **_: to_json(value).decode()
    environment.filters |= {"rows": _rows, "headings": _headings}
    environment.globals |= {"say": say, "lang": say.lang, "direction": "rtl" if say.rtl else "ltr"}
    return environment


def html_page(report: Report, say: Wording, downloads: list[Download], templates: Path | None) -> str:
    environment = _environment(say, templates)

    def verbatim(name: str) -> Markup:
        folder = templates if templates and (templates / name).is_file() else TEMPLATES
        return Markup((folder / name).read_text(encoding="utf-8"))

    def variants(choice: Choice) -> Markup:
        module: Any = environment.get_template("blocks.html").module
        pages = {key: str(module.blocks(choice.blocks(table))) for key, table in choice.options.items()}
        return _packed(to_json(pages).decode())

    tables = [table["keys"] | {"code": table["area"], "labels": table["labels"]} for table in report.tables]
    state = {"config": style.config(say), "tables": tables, "shown": report.shown and report.shown["keys"]}
    fonts = {w: Markup(base64.b64encode(font_file(w).read_bytes()).decode()) for w in (400, 600)}
    helpers: dict[str, object] = {"_verbatim": verbatim, "_variants": variants, "_packed": _packed}
    helpers |= {"_state": state, "_fonts": fonts, "_chart_library": lambda: Markup(script.text())}
    try:
        return environment.get_template("report.html").render(helpers, report=report, downloads=downloads)
    except jinja2.TemplateSyntaxError as error:
        raise IranlifeError(f"{error.filename}, line {error.lineno}: {error.message}") from None
    except (jinja2.TemplateError, UnicodeDecodeError, RecursionError, TypeError) as error:
        if templates is None:
            raise
        raise IranlifeError(
            f"A template in {templates} cannot be used. {type(error).__name__}: {error}"
        ) from None
