"""The notes of an answer's rows, as numbered footnotes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from iranlife.brief.columns import Values, harmless
from iranlife.schemas.fields import display
from iranlife.schemas.messages import said, sentences
from iranlife.translator import Translator

_MOST = 9
# A shorter note is as easy to read in its own cell.
_LONG = 30


def _kinds(texts: list[str], coded: Sequence[Any]) -> list[str]:
    """Where there are many, notes that have the same codes are one kind, whatever their values."""
    if len(set(texts)) <= _MOST:
        return texts
    codes = (re.findall(r'"code":\s*"([\w-]+)"', str(one)) for one in coded)
    return [
        text and (" ".join(own) if own and "text" not in own else text)
        for text, own in zip(texts, codes, strict=True)
    ]


def _marks(
    texts: list[str], kinds: list[str], first: int, speaker: Translator
) -> tuple[list[str | None], list[str]]:
    """Each row's mark, and the footnotes, numbered from `first`."""
    wordings = defaultdict(list)
    for kind, text in zip(kinds, texts, strict=True):
        if kind:
            wordings[kind].append(text)
    marks = {kind: f"[{number}]" for number, kind in enumerate(wordings, first)}
    varies = speaker.message(said("(That is the first such row. The others differ in their details.)"))
    notes = [
        sentences(marks[kind], own[0], varies if len(set(own)) > 1 else None)
        for kind, own in wordings.items()
    ]
    return [marks.get(kind) for kind in kinds], notes


def with_footnotes(values: Values, speaker: Translator) -> tuple[Values, list[str]]:
    """A column of long notes keeps only their numbers. A note that every row has needs no number."""
    values = dict(values)
    shared: list[str] = []
    numbered: list[str] = []
    for name in display.FOOTNOTED:
        texts = [harmless(note) for note in values.get(name, ())]
        if max(map(len, texts), default=0) < _LONG:
            continue
        if len(set(texts)) > 1:
            kinds = _kinds(texts, values.get("notes", texts))
            values[name], notes = _marks(texts, kinds, len(numbered) + 1, speaker)
            numbered += notes
        elif name == "note":
            del values[name]
            shared.append(texts[0])
    return values, shared + numbered
