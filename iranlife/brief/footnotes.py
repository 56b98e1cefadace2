"""The notes of an answer's rows, as numbered footnotes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from iranlife.brief.columns import Values, harmless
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


def with_footnotes(values: Values, speaker: Translator) -> tuple[Values, list[str]]:
    """The column `note` keeps only a number, and goes if every row has the same note."""
    texts = [harmless(note) for note in values.get("note", ())]
    if max(map(len, texts), default=0) < _LONG:
        return values, []
    if len(set(texts)) == 1:
        return {name: own for name, own in values.items() if name != "note"}, texts[:1]
    kinds = _kinds(texts, values.get("notes", texts))
    wordings = defaultdict(list)
    for kind, text in zip(kinds, texts, strict=True):
        if kind:
            wordings[kind].append(text)
    marks = {kind: f"[{number}]" for number, kind in enumerate(wordings, 1)}
    notes = []
    for kind, own in wordings.items():
        varies = (
            said("(That is the first such row. The others differ in their details.)")
            if len(set(own)) > 1
            else ""
        )
        notes.append(sentences(marks[kind], own[0], speaker.message(varies)))
    return values | {"note": [marks.get(kind) for kind in kinds]}, notes
