"""The language of a request: that of its address, else the one last chosen, else the browser's."""

import re
from functools import cache

from flask import Response, request

from iranlife.reports.wording import LANGUAGES, Wording
from iranlife.schemas.messages import said
from iranlife.translator import Translator, translator

_COOKIE = "iranlife-lang"
_YEAR_SECONDS = 365 * 24 * 3600
_SIGNED = re.compile(r"(?<= )[-+][0-9]+(\.[0-9]+)?")
_AFTER_A_NAME = re.compile(r"(?<=[A-Za-z])(?=: [0-9])")
_wording = cache(Wording)


def chosen() -> str:
    for asked in (request.args.get("lang"), request.cookies.get(_COOKIE)):
        if asked in LANGUAGES:
            return asked
    wanted = (tag.split("-")[0].lower() for tag in request.accept_languages.values())
    return next((lang for lang in wanted if lang in LANGUAGES), "en")


def remember(response: Response) -> Response:
    if request.args.get("lang") in LANGUAGES:
        response.set_cookie(_COOKIE, chosen(), max_age=_YEAR_SECONDS, samesite="Strict")
    return response


def speaker() -> Translator:
    return translator(chosen())


def wording() -> Wording:
    """Numbers and terms as the atlas prints them."""
    return _wording(chosen())


def in_language(message: str) -> str:
    """In Persian, a sign stays before its number, and a number does not join the Latin name before it."""
    text = speaker().message(message)
    if wording().rtl:
        text = _SIGNED.sub("\u2066\\g<0>\u2069", text)
        text = _AFTER_A_NAME.sub("\u200f", text)
    return text


def worded(template: str, /, **values: object) -> str:
    """A message in the request's language. Templates call it `_`."""
    return in_language(said(template, **values))


def term(word: str | None, of: str = "") -> str:
    """One of the warehouse's codes."""
    if word is None:
        return ""
    return wording().texts.get(f"{of}.{word}") or speaker().term(word, of)
