"""What a title, a footnote or a header's words in brackets says of the figures."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

from iranlife.catalog.intake.vocabulary import MEASURE_PHRASES
from iranlife.schemas.areas import NATION, AreaIndex, find_country
from iranlife.schemas.calendar import (
    DAYS_A_YEAR,
    GREGORIAN_MONTHS,
    SOLAR_MONTHS,
    SOLAR_YEARS,
    date_order_shown,
    parse_date,
    parse_year,
)
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import key, plain, words


def _any_case(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_PER = r"(\bper|/|در هر|در|به ازای( هر)?)[ _:]*"
_OF_WHOM = (
    r"( (نفر|جمعیت|تولد زنده|live births|births|(mid-year )?population|people|persons|inhabitants|"
    r"person.years))*"
)
_SCALES = [
    (_any_case(pattern), scale)
    for pattern, scale in (
        (rf"{_PER}(1,000,000|1 000 000|million|میلیون){_OF_WHOM}", 1e-6),
        (
            rf"{_PER}(100[,٬. ]?000|100k|10\^5|hundred thousand|(یک ?)?صد ?هزار){_OF_WHOM}|"
            r"(?<![\d,])100,?000 ?(?=[qm]\(?x)",
            1e-5,
        ),
        (rf"{_PER}(10[,٬. ]?000(?!\d)|ده ?هزار){_OF_WHOM}", 1e-4),
        (rf"{_PER}(1[,٬. ]?000(?!\d)|10\^3|thousand|mille|هزار){_OF_WHOM}|‰", 1e-3),
        # An actuary's 1000qx is the probability multiplied by 1,000.
        (
            r"(?<![\d,])1,?000 ?[*×·_]? ?(?=n?[qm]_?\(?x)|(?<=[qm]x) ?[x*×] ?1,?000|"
            r"(?<=[qm]\(x\)) ?[x*×] ?1,?000",
            1e-3,
        ),
        (r"%|percent(age)?|per cent|per 100\b|درصد", 1e-2),
        (r"صد ?هزار ?نفر", 1e5),
        (r"ده ?هزار( ?نفر)?|(in )?tens? (of )?thousands?", 1e4),
        (r"\(1,?000( نفر| persons| people)?\)|1,?000 (نفر|persons)", 1e3),
        (r"(in )?(thousands?|['’]000s?|\b000s|\b1,?000s)|\(000\)|[x×] ?1,?000|هزار ?نفر|(به )?هزار", 1e3),
        (r"(in )?hundreds|صد ?نفر", 1e2),
        (r"(in )?millions?|میلیون( نفر)?", 1e6),
    )
]
# These mention a large number, and state no unit.
_NO_UNIT = _any_case(
    r"(nearest|rounded to|رقم|گرد شده به)( one| the| a)? (thousand|hundred|million|هزار)\w*|"
    r"\d ?(thousand|million|هزار|میلیون|%|percent|per cent|درصد)(?! sample)|(thousands|hundreds|"
    r"millions) of (?!pe)"
)

_COUNTS = {
    "exposure": r"exposures?( to risk)?|person.(years|months|weeks|days)|نفر.?سال",
    "deaths": r"deaths?|فوت\w*|مرگ|وفات|متوفیان|متوفیات|اموات",
    "population": r"populations?|جمعیت|نفوس",
    "births": r"births|ولادت|موالید",
    "migration": r"net migra\w+",
}
_SYMBOLS = {"nqx": r"|n?qx|q\(x\)", "nmx": r"|n?mx|m\(x\)|rates?|نرخ|میزان", "lx": r"|(?-i:lx)"}
_MENTION = _any_case(
    "|".join(
        rf"(?P<{measure}>(?<![^\W_])(?:{pattern}{_SYMBOLS.get(measure, '')})(?![^\W_]))"
        for measure, pattern in (MEASURE_PHRASES | _COUNTS).items()
    )
)
# Who published a table, and when, says nothing of its figures.
_CREDIT = _any_case(
    r"(©|\b(last (modified|updated?)|copyright|citation|query date|ماخذ|منبع)\b|(^|\. )(data )?sources?\b|"
    r"\b(sources?|updated|published|released?|extracted|accessed|downloaded)(:| (on|in|by|from|date|"
    r"\d+)\b)).*"
)
_INSTITUTION = re.compile(
    r"(\b([A-Z]\w+|\d{4}) ){0,3}\b(?i:cent(re|er)s?|ministry|organi[sz]ation|university|institute|division|"
    r"department|office|bureau|prospects|bulletin|yearbook|database|revision|protocol)\b"
    r"( (of|for|and|the|[A-Z]\w+|\d{4})\b)*|\b(مرکز|سازمان|وزارت|دانشگاه|سالنامه)\b( \w+){0,3}"
)

_MONTHS = GREGORIAN_MONTHS | SOLAR_MONTHS
_MONTH = rf"\b(?:{'|'.join(sorted(_MONTHS, key=len, reverse=True))})\b"
_MONTH_RANGE = _any_case(
    rf"({_MONTH})[ \d,.]*(?:ماه)?[ \d]*(?:-|to|through|until|تا|الی|لغایت)(?: پایان| اخر)?[ \d]*({_MONTH})"
)
_ONE_MONTH = _any_case(rf"(?<!\d )(?<!ending )(?<!ended )(?<!to ){_MONTH}( ?ماه)? \d{{4}}")
_DATE = r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})"
_TWO_DATES = re.compile(rf"{_DATE} ?(?:-|[^\W\d]{{1,8}}) ?{_DATE}")
_NUMBERS = dict(
    zip(["two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"], range(2, 11), strict=True)
)
_NUMBERS |= {"دو": 2, "سه": 3, "چهار": 4, "پنج": 5, "شش": 6, "نه": 9, "ده": 10}
_NUMBER = rf"(?:{'|'.join(_NUMBERS)}|\d\d?)"
_PART_YEAR = _any_case(
    r"(?<!under )(?<!aged )(?<!than )(?<!within )(?<!up to )(?<!after )"
    rf"(?<![-\d])\b(?!12|5[23]){_NUMBER}[ -]?(ماهه|ماه (اول|نخست)|months?\b|"
    r"weeks\b)(?! (of age|old|after))|"
    r"نیمه (اول|دوم|نخست)|(first|second|third|fourth|last|1st|2nd|3rd|4th) (half|quarter)|half[- ]year|"
    r"year[- ]to[- ]date|"
    r"(?-i:\b(Q[1-4]|H[12])\b)|(monthly|weekly|daily|quarterly) (average|mean)|per (month|week|day|quarter)|"
    r"(average|mean) (monthly|weekly|daily)|(میانگین|متوسط) (ماهانه|هفتگی|روزانه)"
)
_OFTEN = _any_case(r"\b(monthly|weekly|daily|quarterly|ماهانه|هفتگی|روزانه|بهار|تابستان|پاییز|زمستان)\b")
_YEARLY = _any_case(
    rf"(annual|yearly|{_NUMBER}[ -]years?) (average|mean)|(average|mean)( annual| yearly| number| deaths)|"
    r"per (year|annum)|"
    r"averaged?( over| of| for)? (?=\d{4})|annuali[sz]ed|(میانگین|متوسط)( سالانه| سالیانه)?"
)
_SUMMED = _any_case(
    r"\b(total(s|led)? (of|for|over)|sum(med)?|pooled|(?<!sexes )(?<!causes )combined|aggregated?|"
    r"cumulat\w+|مجموع)\b"
)
_YEARS = _any_case(
    r"\b(?:(?:over|in|(?:total|sum|period) of|for|during|طی|دوره|مجموع|جمع) (?:the |a |"
    r"(?:the )?deaths (?:of|in|from) |(?:فوت|مرگ)\w*(?: های)? )?"
    rf"({_NUMBER})[ -]?(?:years|year period|ساله|سال)\b|"
    rf"({_NUMBER})[ -]?(?:years?|yrs?)[ -](?:totals?|sums?|period|pooled|combined|deaths)|"
    rf"\(({_NUMBER}) (?:years|سال)\))"
    r"(?! (of age|old|and over))"
)
_YEAR = re.compile(r"(?<![\d,.])(?:1[34]|19|20)\d\d(?: ?(?:-|to|تا|/) ?(?:\d{4}|\d\d))?(?![\d]|[,.]\d)")
_LISTED_YEARS = re.compile(r"\b\d{4}(?: ?(?:[,،+&]|,? and|و) ?\d{4}\b)+")
_SENTENCE_END = re.compile(r"[;؛]|(?:(?<=[^\W\d]{3})|(?<=\d{4}))\.\s")
_DAY = _any_case(rf"\b\d\d?(st|th)? {_MONTH}|{_MONTH} \d\d?(st|th)?\b")
_NEW_YEAR = _any_case(r"\b(1(st)? ?jan(uary)?|jan(uary)? 1(st)?)\b|(start|beginning) of (the )?year")
_YEAR_END = _any_case(r"\b(31(st)? dec(ember)?|dec(ember)? 31(st)?)\b|end of (the )?year|year.end")
_MID_YEAR = _any_case(r"\b(mid|mean|average|census)|میان|وسط|سرشماری")
_ALL_PEOPLE = _any_case(r"\b(total|whole|entire) pop|کل جمعیت|جمعیت کل")

CAUSE = _any_case(
    r"\b(cancers?|(malignant )?neoplasms?|tumou?rs?|leuka?emia|cardiovascular|circulatory|stroke|cvd|ihd|"
    r"(ischa?emic )?heart|cerebrovascular|respiratory|copd|pneumonia|influenza|tuberculosis|covid(.?19)?|"
    r"coronavirus|hiv|diabetes|dementia|injur(y|ies)|(road )?(traffic )?accident\w*|road traffic|suicides?|"
    r"self.harm|homicides?|drowning|poisoning|overdose|external causes|maternal|infectious|(in.)?hospitals?|"
    r"(non.?)?communicable|chronic|congenital|avoidable|preventable|"
    r"excess(?= (deaths|mortality|only))|(?<=مرگ )اضافی|(?<=فوت )اضافی|"
    r"(غیر ?)?واگیر\w*|عفونی|گردش خون|مزمن|مادرزادی|"
    r"سرطان\w*|قلبی( و)?( عروقی)?|سکته|تنفسی|کرونا|کووید|دیابت|حوادث|سوانح|تصادف\w*|خودکشی|بیمارستان\w*)\b"
    r"( diseases?)?|\d+ ?(%|percent) sample|(?-i:\b(?!A00)[A-Z]\d\d ?- ?[A-Z]\d\d\b)"
)
# A cause that is not in the list.
_DUE_TO = _any_case(
    r"(?:(?:deaths?|mortality|rates?) (?:due to|caused by|attribut\w+ to)|"
    r"(?:مرگ|میر|فوت)(?: ?های)? (?:ناشی از|بر اثر)) "
    r"((?:[^\W\d]+ ?){1,3})"
)
_NOT_ONE_CAUSE = _any_case(
    r"(all|any).causes?|during|pandemic|before|after|affected|"
    r"تمام علل|هر علت|دوران|(پیش|قبل|پس|بعد) از|همه علل|کل علل"
)
_INCLUDES = _any_case("includ|شامل")
_ONLY = _any_case(r"(?<!not )(?<!نه )\b(only|solely|فقط|تنها|صرفا)\b")
_LEFT_OUT = _any_case(r"\b(exclud\w+|excl|except|without|other than|بدون|به جز|بجز|منهای)\b")
_RESTRICTS = _any_case(
    r"\b(are|is) excess|"
    r"\b(only|restricted|limited to|refers? to|relates? to|due to|فقط|تنها|مربوط|ناشی از)\b|"
    r"^[^:]{0,20}\b(sex|gender|residence|causes?|icd|place of death|جنس|علت)\b[^:]{0,20}:"
)
_PEOPLE = {
    "urban": r"urban|شهری",
    "rural": r"rural|روستایی",
    "insured": r"insured|pensioners|بیمه شدگان",
    "nationals": r"nationals|citizens|اتباع ایرانی",
    "foreigners": r"foreigners|foreign|اتباع خارجی",
}


@dataclass(frozen=True)
class Statement:
    """What one clause of a title, footnote or header says.

    It is `about` a measure, or about all where that is None.
    """

    text: str
    about: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    scale: float | None = None
    # The scale of a neighbouring clause, which may be meant for this one too.
    scale_nearby: float | None = None
    # The years of deaths that stand beside one year of the population.
    years: float | None = None
    part_year: bool = False
    # The length in years of a period that is given by its dates or its months.
    length: float | None = None
    # Of a population: that it is one year's, and the day it was counted.
    mean: bool = False
    day: str | None = None
    # False for a footnote or a header.
    in_title: bool = True
    # True for a footnote.
    in_footnote: bool = False


def with_powers(text: str) -> str:
    """Elsewhere a raised digit marks a footnote."""
    return text.replace("10³", "1000").replace("10⁵", "100000")


def scale_in(text: str) -> tuple[float | None, str]:
    """The multiplier that a text states, and the text without it."""
    for pattern, scale in _SCALES:
        rest, found = pattern.subn(" ", text)
        if found:
            return scale, rest
    return None, text


def without_period(text: str) -> str:
    """A header without the words that say how long a time it covers, or on which day."""
    for pattern in (_MONTH_RANGE, _PART_YEAR, _YEARS, _YEARLY, _DAY):
        text = pattern.sub(" ", text)
    return text


def _as_run(listed: re.Match[str]) -> str:
    years = [int(year) for year in re.findall(r"\d{4}", listed[0])]
    return f"{years[0]}-{years[-1]}" if years == list(range(years[0], years[-1] + 1)) else listed[0]


def year_in(text: str) -> str | None:
    """The one year or run of years that a text names. A Solar year may have its Gregorian beside it."""
    named = set(_YEAR.findall(text))
    named = {year for year in named if int(year[:4]) in SOLAR_YEARS} or named
    with suppress(ValueError):
        [year] = named
        parse_year(year)
        return str(year)
    return None


def people_in(text: str) -> str | None:
    """The one part of the people, such as the urban, that a text names."""
    named = [name for name, pattern in _PEOPLE.items() if re.search(rf"\b({pattern})\b", text, re.IGNORECASE)]
    return named[0] if len(named) == 1 else None


def _sex_in(text: str) -> str | None:
    said = [word for word in words(text) if len(word) > 1]
    if re.search("both sexes|sexes combined|دو جنس", text, re.IGNORECASE) or said in (["persons"], ["both"]):
        return "both"
    named = {SEX_WORDS.get(word) for word in said} & {"male", "female"}
    return named.pop() if len(named) == 1 else None


def _area_in(text: str, areas: AreaIndex) -> str | None:
    if re.search(r"\b(city|county|district|شهر|شهرستان)\b", text, re.IGNORECASE):
        return None
    # These name the nation, or the province of Markazi, only in a column of areas.
    said = words(re.sub(r"(?i)\b(national|ir)\b|(?<!کل )کشور|(?<!استان )مرکزی", " ", text))
    named = set()
    while said:
        for length in range(min(len(said), 5), 0, -1):
            with suppress(ValueError):
                code = areas.find(" ".join(said[:length]))
                if code and areas.areas[code].area_type in ("province", "country"):
                    named.add(code)
                    break
        said = said[length:]
    parts = (part.strip() for part in re.split(r"[,:()]| in | of | - ", text))
    if not named:
        named = {
            part
            for part in parts
            if re.fullmatch("[A-Z][a-z]{3,}( [A-Z][a-z]+)?", part) and find_country(part)
        }
    named = named - {NATION} or named
    return named.pop() if len(named) == 1 else None


def _dated_period(text: str) -> tuple[str, float | None]:
    """The text with a period of two dates written as its years, and that period's length in years."""
    found = _TWO_DATES.search(text)
    if found is None:
        return text, None
    order = date_order_shown(found[1]) or date_order_shown(found[2]) or "dmy"
    try:
        start, end = sorted(parse_date(written, order) for written in found.groups())
    except ValueError:
        return text, None
    first, last = sorted(re.findall(r"\d{4}", found[0]))
    length = ((end - start).days + 1) / DAYS_A_YEAR
    whole = abs(length - round(length)) < 0.01
    years = first if first == last or length < 1.01 else f"{first}-{last}"
    return text.replace(found[0], years), round(length) if whole else round(length, 4)


def _length_of_months(text: str) -> float | None:
    spans = _MONTH_RANGE.findall(text)
    return (
        round(((_MONTHS[key(spans[0][1])] - _MONTHS[key(spans[0][0])]) % 12 + 1) / 12, 4) if spans else None
    )


def _is_part_year(text: str, about: str | None, in_footnote: bool) -> bool:
    if spans := _MONTH_RANGE.findall(text):
        return any((_MONTHS[key(last)] - _MONTHS[key(first)]) % 12 not in (0, 11) for first, last in spans)
    summed = re.search(r"(?i)annual|yearly|(whole|by|calendar|full) years?|سالانه", text)
    named = (_OFTEN.search(text) and not summed) or (about and _ONE_MONTH.search(text))
    return bool(_PART_YEAR.search(text) or (named and not in_footnote))


def _years_in(text: str, about: str | None, year: str | None) -> float | None:
    if about == "population":
        return 1 if _SUMMED.search(text) and not _YEARLY.search(text) else None
    if _YEARLY.search(text):
        return 1
    if found := _YEARS.search(text):
        number = "".join(filter(None, found.groups()[:3])).casefold()
        return _NUMBERS.get(number) or int(number) or None
    return parse_year(year).years if year and about and _SUMMED.search(text) else None


def _cause_in(text: str) -> str | None:
    """The one cause of death that a text confines the figures to."""
    if _NOT_ONE_CAUSE.search(text) or (_INCLUDES.search(text) and not _ONLY.search(text)):
        return None
    if known := CAUSE.search(text):
        return known[0].strip()
    other = _DUE_TO.search(text)
    return other[1].strip() if other else None


def _labels_in(text: str, areas: AreaIndex, in_footnote: bool) -> dict[str, str]:
    """The sex, part of the people, area and cause that a clause names."""
    if left_out := _LEFT_OUT.search(text):
        cause = CAUSE.search(text)
        if cause and left_out.start() < cause.start():
            return {"cause": text[left_out.start() : cause.end()]}
        return {}
    # A footnote may mention anything, so it counts only where it says that the table is no more than that.
    if in_footnote and not _RESTRICTS.search(text):
        return {}
    named = {
        "sex": _sex_in(text),
        "detail": people_in(text),
        "area": None if in_footnote else _area_in(text, areas),
        "cause": _cause_in(text),
    }
    return {name: label for name, label in named.items() if label}


def _day_in(text: str) -> str | None:
    """`start` or `end`, where a text names just one end of the year."""
    at_start = bool(_NEW_YEAR.search(text))
    at_end = bool(_YEAR_END.search(text))
    if at_start == at_end:
        return None
    return "start" if at_start else "end"


def _clause(text: str, about: str | None, areas: AreaIndex, in_footnote: bool) -> Statement:
    text, length = _dated_period(text)
    scale, rest = scale_in(_NO_UNIT.sub(" ", text))
    if in_footnote and scale == 1e-2:
        scale = None
    year = year_in(rest)
    labels = _labels_in(text, areas, in_footnote)
    if year and (not in_footnote or (about == "deaths" and parse_year(year).years > 1)):
        labels["year"] = year
    years = None
    if about in ("deaths", "population") or not (about or in_footnote):
        years = _years_in(text, about, year)
    of_people = about in ("population", "exposure")
    if of_people or (in_footnote and about != "deaths"):
        length = None
    if length and length >= 1:
        years = length
    return Statement(
        text,
        about,
        labels,
        scale=scale,
        years=years,
        part_year=0 < (length or 0) < 1 or _is_part_year(text, about, in_footnote or of_people),
        length=length or _length_of_months(text),
        mean=of_people and bool(_MID_YEAR.search(text)),
        day=_day_in(text),
    )


def _clauses(sentence: str) -> list[tuple[str, str | None]]:
    """A sentence cut before each measure that it names, at the nearest `and` or comma."""
    # The population in `per 1,000 population` is not a measure of the table.
    blanked = sentence
    for pattern, _ in _SCALES:
        blanked = pattern.sub(lambda found: "~" * len(found[0]), blanked)
    blanked = re.sub(
        r"(?i)(causes?|place|year|date|age) (of|at) death", lambda found: "~" * len(found[0]), blanked
    )
    named = list(_MENTION.finditer(blanked))
    cuts = [0]
    about = [named[0].lastgroup if named else None]
    for before, after in pairwise(named):
        joins = list(re.finditer(r",| (and|with|و|&) ", blanked[before.end() : after.start()]))
        if after.lastgroup != about[-1]:
            cuts.append(before.end() + joins[-1].start() if joins else after.start())
            about.append(after.lastgroup)
    return list(zip((sentence[a:b] for a, b in pairwise([*cuts, len(sentence)])), about, strict=True))


def _with_shared_words(clauses: list[Statement]) -> list[Statement]:
    """In `Male deaths and population, 1395` the sex and the year are of both clauses."""
    shared = {name: label for clause in clauses for name, label in clause.labels.items()}
    largest_scale = max(clause.scale or 0 for clause in clauses)
    scale_nearby = largest_scale if largest_scale > 1 else None
    part_year = any(clause.part_year for clause in clauses)
    found = []
    for clause in clauses:
        labels = dict(shared)
        if len(clauses) > 1 and _ALL_PEOPLE.search(clause.text):
            for name, everyone in (("sex", "both"), ("detail", "total")):
                if name in labels:
                    labels[name] = everyone
        found.append(
            replace(clause, labels=labels | clause.labels, scale_nearby=scale_nearby, part_year=part_year)
        )
    return found


def statements_in(
    text: str, areas: AreaIndex, in_footnote: bool = False, about: str | None = None
) -> list[Statement]:
    """`in_footnote` is for a footnote, and `about` for a header, whose measure is known."""
    found = []
    whole = plain(with_powers(text))[:2000]
    for sentence in _SENTENCE_END.split(_LISTED_YEARS.sub(_as_run, _CREDIT.sub("", whole))):
        sentence = _INSTITUTION.sub("", sentence)
        if not key(sentence):
            continue
        parts = [(sentence, about)] if about else _clauses(sentence)
        clauses = [_clause(part, measure, areas, in_footnote) for part, measure in parts]
        for clause in _with_shared_words(clauses):
            found.append(
                replace(clause, text=whole, in_title=not (in_footnote or about), in_footnote=in_footnote)
            )
    return found
