"""The templates and the typeface."""

import base64
import io
from functools import cache
from importlib.resources import files
from pathlib import Path

from fontTools.ttLib import TTFont

TEMPLATES = Path(__file__).with_name("templates")
FONTS = Path(str(files("fontpkg_ibm_plex_sans_arabic"))) / "files"
FONT = "IBM Plex Sans Arabic"
WEIGHTS = (400, 600)


def font_file(weight: int) -> Path:
    return FONTS / f"IBMPlexSansArabic-{'SemiBold' if weight > 400 else 'Regular'}.ttf"


@cache
def packed_font(weight: int) -> str:
    """As WOFF, in base 64."""
    font = TTFont(font_file(weight), lazy=True, recalcTimestamp=False)
    file = io.BytesIO()
    font.flavor = "woff"
    font.save(file, reorderTables=None)
    return base64.b64encode(file.getvalue()).decode()


def font_faces() -> str:
    """The style rules with which a file carries the typeface."""
    rule = '@font-face {{ font-family: "{}"; font-weight: {}; src: url(data:font/woff;base64,{}); }}'
    return "\n".join(rule.format(FONT, weight, packed_font(weight)) for weight in WEIGHTS)
