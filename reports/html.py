"""A report as one HTML file that needs nothing else."""

import base64
import json
import zlib
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from iranlife.reports.assets import TEMPLATES, font_file
from iranlife.reports.charts import style
from iranlife.reports.document import Choice, Report, Table
from iranlife.reports.downloads import Download
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeError


def _packed(text: str) -> Markup:
    return Markup(base64.b64encode(zlib.compress(text.encode(), 2)).decode())


def _rows(table: Table) -> Markup:
    """A page has some 100,000 cells, which a loop in Jinja takes a second to set."""
    starts = [
        ('<td class="n"', "data-v") if column.numeric else ("<td", "data-order") for column in table.columns
    ]
    lines = []
    for cells, area in table.rows:
        lines.append(f'<tr data-area="{escape(area)}">' if area else "<tr>")
        for (start, name), (text, value) in zip(starts, cells, strict=True):
            safe = escape(text, quote=False)
            lines.append(f"{start}>{safe}</td>" if value is None else f'{start} {name}="{value}">{safe}</td>')
        lines.append("</tr>\n")
    return Markup("".join(lines))


def _environment(say: Wording, templates: Path | None) -> jinja2.Environment:
    ours = jinja2.FileSystemLoader(TEMPLATES)
    loaders = [
        *([jinja2.FileSystemLoader(templates)] if templates else []),
        ours,
        jinja2.PrefixLoader({"iranlife": ours}),
    ]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {
        "ensure_ascii": False,
        "separators": (",", ":"),
        "check_circular": False,
    }
    environment.filters["rows"] = _rows
    environment.globals |= {"say": say, "lang": say.lang, "direction": "rtl" if say.rtl else "ltr"}
    return environment


def html_page(
    report: Report,
    say: Wording,
    downloads: list[Download],
    templates: Path | None,
    chart_library: Callable[[], str],
) -> str:
    environment = _environment(say, templates)

    def verbatim(name: str) -> Markup:
        theirs = templates / name if templates else None
        return Markup(
            (theirs if theirs and theirs.is_file() else TEMPLATES / name).read_text(encoding="utf-8")
        )

    def variants(choice: Choice) -> Markup:
        module: Any = environment.get_template("blocks.html").module
        pages = {key: module.blocks(choice.blocks(table)) for key, table in choice.options.items()}
        return _packed(json.dumps(pages, ensure_ascii=False))

    state = {
        "config": style.config(say),
        "tables": [
            table["keys"] | {"code": table["area"], "labels": table["labels"]} for table in report.tables
        ],
        "shown": report.shown and report.shown["keys"],
    }
    fonts = {w: Markup(base64.b64encode(font_file(w).read_bytes()).decode()) for w in (400, 600)}
    try:
        return environment.get_template("report.html").render(
            report=report,
            downloads=downloads,
            _state=state,
            _fonts=fonts,
            _verbatim=verbatim,
            _variants=variants,
            _packed=_packed,
            _chart_library=lambda: Markup(chart_library()),
        )
    except jinja2.TemplateSyntaxError as error:
        raise IranlifeError(f"{error.filename}, line {error.lineno}: {error.message}") from None
    except (jinja2.TemplateError, UnicodeDecodeError, RecursionError, TypeError) as error:
        if templates is None:
            raise
        raise IranlifeError(
            f"A template in {templates} cannot be used. {type(error).__name__}: {error}"
        ) from None
