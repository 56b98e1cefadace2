"""Where the templates and the typeface are."""

from importlib.resources import files
from pathlib import Path

TEMPLATES = Path(__file__).with_name("templates")
FONTS = Path(str(files("fontpkg_ibm_plex_sans_arabic"))) / "files"


def font_file(weight: int) -> Path:
    return FONTS / f"IBMPlexSansArabic-{'SemiBold' if weight > 400 else 'Regular'}.ttf"
