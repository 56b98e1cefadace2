"""One spelling for text that Persian and English keyboards write in many ways."""

import html
import re
import unicodedata
from functools import lru_cache

_FORMS = str.maketrans(
    {
        **{persian: str(value) for value, persian in enumerate("۰۱۲۳۴۵۶۷۸۹")},
        **{arabic: str(value) for value, arabic in enumerate("٠١٢٣٤٥٦٧٨٩")},
        **dict.fromkeys("يىئ", "ی"),
        **dict.fromkeys("أإآ", "ا"),
        **dict.fromkeys("ةۀ", "ه"),
        "ك": "ک",
        "ؤ": "و",
        "٪": "%",
        "،": ",",
        "\u200c": " ",  # the half-space
        **dict.fromkeys("‐‑‒–—−", "-"),
        # Direction marks, joiners, the byte-order mark, stretching and vowel signs carry no meaning here.
        **dict.fromkeys("\u200b\u200d\u200e\u200f\u061c\ufeff\u0640\u0654"),
        **dict.fromkeys(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A), *range(0x064B, 0x0653)])),
    }
)


_RAISED = re.compile("⁽?[⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]+⁾?")
_MARKS = re.compile(r"(?<=\S)(\s*([*†‡]+|[(\[][1-9a-ep-r][)\]]))+$|(?<=[^\s.])\s*\.{4,}$")


def plain(text: str) -> str:
    """ASCII digits, Persian letter forms and single spaces, with the case kept.

    A raised digit marks a footnote, and must not join the number before it.
    """
    if "&" in text:
        text = html.unescape(text)
    return " ".join(unicodedata.normalize("NFKC", _RAISED.sub("", text)).translate(_FORMS).split())


def unmarked(text: str) -> str:
    """As `plain`, and without the mark of a footnote or a line of dots at its end."""
    return _MARKS.sub("", plain(text))


def words(text: str) -> list[str]:
    """The lower-case words of a label, without punctuation or accents."""
    letters = unicodedata.normalize("NFKD", plain(text).casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=10_000)
def key(text: str) -> str:
    """What two spellings of one label have in common."""
    return "".join(words(text))


def keys(labels: str) -> frozenset[str]:
    """The keys of labels written with bars between them."""
    return frozenset(key(label) for label in labels.split("|"))


def guarded(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


UNKNOWN_LABELS = keys(
    "unknown|unk|not stated|ns|unspecified|not known|not specified|not reported|undetermined|missing|na|null|"
    "not applicable|not available|nan|none|نامشخص|نامعلوم|اظهار نشده|مجهول|نامعین"
)
TOTAL_LABELS = keys(
    "total|totals|grand total|subtotal|all|sum|overall|all ages|all causes|all cause|all provinces|all areas|"
    "all years|all age groups|total all ages|کلیه سنین|تمام سنین|جمع|جمع کل|کل|مجموع|همه|تمامی سنین|"
    "همه سنین|کل سنین|جمع سنین|همه علل|کل علل"
)
