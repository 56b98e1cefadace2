"""How wide a label is, and which way it runs."""

import unicodedata
from functools import cache, lru_cache

from fontTools.ttLib import TTFont

from iranlife.reports.assets import font_file

# Typst's SVG knows embeddings, but not isolates.
_EMBEDDINGS = {0x2066: 0x202A, 0x2068: 0x202B, 0x2069: 0x202C}


@cache
def _advances() -> dict[str, float]:
    """In ems, of the heavier weight, so that a label fits in either."""
    font = TTFont(font_file(600), lazy=True)
    metrics = font["hmtx"]
    em = font["head"].unitsPerEm
    return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


def _advance(letter: str, following: str) -> float:
    if unicodedata.category(letter) in ("Cf", "Mn"):
        return 0
    if following.isalpha():
        # A Persian letter is narrower where it joins the next.
        try:
            joined = unicodedata.lookup(f"{unicodedata.name(letter, '')} MEDIAL FORM")
        except KeyError:
            joined = letter
        letter = joined if joined in _advances() else letter
    return _advances().get(letter, 1.2)


@lru_cache(maxsize=8192)
def width_of(text: str, size: float) -> float:
    return size * sum(map(_advance, text, f"{text[1:]} "))


@lru_cache(maxsize=8192)
def shortened(text: str, size: float, room: float) -> str:
    """Without its middle, since long names often differ only at the end."""
    kept = min(len(text), 100)
    short = text
    while kept and width_of(short, size) > room:
        kept -= 1
        short = f"{text[: kept - kept // 3]}…{text[len(text) - kept // 3 :]}"
    return short


def directed(text: str, rtl: bool) -> str:
    """SVG text runs left to right unless told otherwise."""
    text = text.translate(_EMBEDDINGS)
    return f"\u202b{text}\u202c" if rtl and any(map(str.isalpha, text)) else text
