"""The words that files use for their columns. layout/header_words.py matches a header against them."""

from iranlife.schemas.kinds import MEASURES_OF
from iranlife.schemas.text import TOTAL_LABELS, key, keys, words


def _spellings(**labels: str) -> dict[str, str]:
    return {label: meaning for meaning, written in labels.items() for label in keys(written)}


# From the largest to the smallest.
AREA_FIELDS = ("country", "region", "province", "county", "area")
# The columns of a life table that a file may give.
LIFE = (*MEASURES_OF["life-table"], "npx", "yearly_qx")

FIELD_WORDS = _spellings(
    country="country|country name|country code|country or area|iso3|iso3 code|کشور|نام کشور",
    region="region|region name|state|منطقه|ناحیه",
    province="province|prov|provinces|province name|ostan|استان|نام استان|استان ها|"
    "استان محل سکونت|استان محل فوت",
    county="county|county name|district|shahrestan|شهرستان|نام شهرستان",
    area="area|area name|location|location name|place|geo|geography|reference area|محل|مکان|حوزه",
    area_code="area code|province code|کد استان",
    year=(
        "year|years|yr|period|calendar year|solar year|year of death|death year|year start|start year|"
        "first year|year from|سال|دوره|سال فوت|سال وقوع"
    ),
    year_end="year end|end year|year to|to year|last year",
    month="month|month of death|ماه|ماه فوت",
    quarter="quarter|season|فصل",
    day="day|day of death|روز|روز فوت",
    week="week|week number|week no|هفته|شماره هفته",
    date="date|census date|counted on|reference date|تاریخ|تاریخ سرشماری",
    sex="sex|gender|sex code|جنس|جنسیت",
    age="age|ages|x|age group|age groups|age grp|age band|age range|age interval|"
    "age class|age start|start age|age grp start|age from|from age|age lower|lower age|age min|midpoint|"
    "from|از سن|"
    "age value|age at death|age years|age in years|سن|سنین|گروه سنی|گروه های سنی|رده سنی|سن فوت|"
    "گروه سن|گروه های عمده سنی|سن و جنس|جنس و سن|سن به سال|سن مادر|mothers age|age of mother",
    age_end="age end|end age|age to|to age|age upper|upper age|age max|to|x+n|تا سن",
    age_months="age months|age in months|سن ماه|سن به ماه",
    age_days="age days|age in days|سن روز|سن به روز",
    ignore="percent|percentage|درصد",
    n="n|width|age width|interval|age int|age span|age grp span|age interval n|interval width|طول بازه",
    metric="metric|units|unit of measure|units of measurement|uom|scale|scalar factor|multiplier|"
    "واحد اندازه گیری|مقیاس",
    age_unit="age unit|age units|age type|unit of age|unit|واحد|واحد سن|نوع سن",
    cause="cause|cause of death|cause name|cause code|underlying cause|icd|icd10|icd code|icd10 code|code|"
    "علت|علت فوت|علت مرگ|کد علت|کد علت فوت",
    detail="residence|urban rural|settlement|نوع سکونت|شهری روستایی|وضع سکونت",
    birth_year="birth year|year of birth|cohort|birth cohort|سال تولد",
    birth_date="birth date|date of birth|dob|born|date birth|تاریخ تولد|تاریخ ولادت",
    death_date="death date|date of death|dod|died|date death|تاریخ فوت|تاریخ مرگ|تاریخ وفات",
    registered_date="registration date|date of registration|registered|registered on|registered date|"
    "date registered|reg date|تاریخ ثبت|تاریخ ثبت فوت",
    identity="national id|national code|national number|nid|ssn|code melli|کد ملی|شماره ملی",
    series="family|standard|series|خانواده|الگو",
    measure="measure|indicator|variable|gho|element|شاخص|متغیر",
)

MEASURE_WORDS = _spellings(
    deaths="deaths|death|death count|death counts|weekly observed|"
    "فوت|مرگ|وفات|فوتی|فوت شدگان|متوفیان|متوفیات|مرگ و میر|"
    "فوت ها|مرگ ها|اموات",
    population="population|pop|people|population count|population size|inhabitants|nx|nnx|nkx|kx|"
    "population at risk|resident population|جمعیت|نفوس|جمعیت تحت پوشش|جمعیت در معرض خطر",
    exposure="exposure|exposures|person years|person years at risk|exposed to risk|exposure to risk|"
    "central exposure|initial exposure|initial exposed to risk|central exposed to risk|"
    "person years of exposure|population exposure|pyears|pyrs|نفر سال",
    births="births|live births|birth|ولادت|تولد|موالید|تولد زنده",
    migration="migration|net migration|net migrants|mig|خالص مهاجرت|مهاجرت خالص",
    nmx="nmx|rate|rates|crude rate|asdr|asmr|life 0000000029|نرخ|میزان",
    nqx="nqx|life 0000000030",
    npx="npx",
    yearly_qx="yearly qx",
    nax="nax",
    lx="lx|life 0000000031",
    ndx="ndx|life 0000000032",
    nlx="nlx|life 0000000033",
    tx="tx|life 0000000034",
    ex="ex|life 0000000035",
    logit="logit|ys|yx|لوجیت",
    q0_1="q0 1|1q0|q0|imr|infant|infant mortality|infant mortality rate|مرگ و میر اطفال|مرگ و میر زیر یک سال",
    q0_5="q0 5|5q0|u5mr|under five|under five mortality|under 5 mortality|under five mortality rate|"
    "مرگ و میر زیر پنج سال",
    m0="m0|1m0",
    m1_4="m1 4|4m1",
    completeness="completeness|coverage|پوشش|پوشش ثبت|کامل بودن ثبت",
    low="low|lower",
    high="high|upper",
    prevalence="prevalence|disability|disability prevalence|ill health|شیوع|شیوع ناتوانی",
    value="value|values|val|obs value|count|counts|number|numeric|frequency|freq|تعداد|مقدار|فراوانی",
)
# How the columns of a life table are described, the longer phrase before the shorter that it holds.
MEASURE_PHRASES = {
    "tx": r"total (number of )?person.years( lived)?|person.years lived (above|after|beyond)",
    "nax": r"average (number of )?years lived",
    "nlx": r"(number of )?person.years lived|stationary population|جمعیت (ساکن|ثابت) جدول",
    "nqx": r"(probability|probabilities|prob\.?|risk) of (dying|death)|(death|mortality) probabilit(y|ies)|"
    r"proportion dying|احتمال (مرگ و میر|مرگ|فوت)",
    "npx": r"probability of surviv(ing|al)|survival probability|احتمال (بقاء?|زنده ماندن)",
    "nmx": r"(age.specific |central )*((death|mortality) rates?|rates? of (mortality|death))|"
    r"(میزان|نرخ)( ?های)?( مرکزی| ویژه سنی)? (مرگ و میر|مرگ|فوت)( ویژه سنی)?",
    "ex": r"life expectanc(y|ies)|expectation of life|امید (به )?زندگی",
    "lx": r"survivors|number (of people )?(surviving|living|(left )?alive|of lives)|بازماندگان",
    "ndx": r"number (of people )?dying",
}
# The letter of a symbol such as nqx, q(x) or q_x. A capital L or D means something else.
SYMBOLS = {"m": "nmx", "q": "nqx", "p": "npx", "a": "nax", "l": "lx", "d": "ndx", "t": "tx", "e": "ex"}
# Words that an age's header may hold beside `age`.
OF_AN_AGE = keys(
    "single|five|ten|5|10|year|years|group|groups|abridged|exact|attained|completed|last|birthday|at|in|of|x|"
    "class|category|cat|bracket|interval|mid|midpoint|point|پنج|ساله|سال|گروه|های|گروههای|دقیق|به|طبقه|بازه|فاصله"
)
# Columns that pick out a part of the people.
SUBGROUP_WORDS = keys(
    "nationality|citizenship|ethnicity|ethnic group|race|marital status|education|occupation|smoker|"
    "place of death|ملیت|تابعیت|وضع تاهل|تحصیلات|شغل"
)
# Headers that may count the deaths of a row, in a list of deaths.
TALLY_WORDS = keys("n|nb|cnt|cases|qty|quantity|weight|wt|tedad|n deaths")
# Units that leave a figure as it is.
PLAIN_UNITS = keys(
    "number|numbers|no|nr|count|counts|persons|person|people|deaths|units|years|yr|person years|probability|"
    "probability of death|0|1|نفر|تعداد|سال"
)
# Words beside a measure that do not change it.
FILLERS = keys(
    "number|no|num|of|registered|reported|observed|recorded|total|all|in|mid|year|midyear|census|sum|the|age|"
    "at|a|b|c|ultimate|annual|average|mean|estimated|estimate|resident|ages|aged|سن|سالانه|میانگین|متوسط|"
    "تعداد|ثبت|شده|کل|جمع|سال|در|نفر|میان|میانه|وسط|سرشماری"
)
DETAIL_WORDS = keys(
    "urban|rural|nomadic|unsettled|شهری|روستایی|نقاط شهری|نقاط روستایی|غیر ساکن|عشایری|"
    "نقاط روستایی و غیر ساکن|ساکن در نقاط شهری|ساکن در نقاط روستایی|شهر|روستا"
)
# Words that a field's header may end with.
OF_THE_DEAD = keys("متوفی|فوت شده|محل سکونت|of deceased|of the deceased|of residence")
TOTAL_WORDS = keys("total|all|both|sum|overall|جمع|کل|مجموع|همه|تمام|تمامی|کلیه")
OTHER_WORDS = keys("other|others|rest|remainder|remaining|except|without|excluding|سایر|بقیه|دیگر|بدون|جز")
_ALSO_TOTALS = keys(
    "aaa|a00-y89|a00-y98|a00-z99|a-r_v-y|any|any cause|urban and rural|شهری و روستایی|روستایی و شهری"
)


def is_total(label: str) -> bool:
    """Whether a cause, a residence or a place is labelled as the sum of the others."""
    said = set(words(label))
    return key(label) in TOTAL_LABELS | _ALSO_TOTALS or bool(said & TOTAL_WORDS and not said & OTHER_WORDS)


AREA_LIST_WORDS = _spellings(
    area="area|code|area code|کد",
    name_en="name|name en|english name|county|district",
    name_fa="name fa|persian name|نام|نام فارسی|شهرستان",
    parent="parent|within|part of|group|province|region|والد|گروه|استان",
    area_type="type|area type|level|نوع|سطح",
)
AGE_UNITS = _spellings(
    years="y|yr|yrs|year|years|سال|ساله",
    months="m|mo|month|months|ماه|ماهه",
    weeks="w|wk|week|weeks|هفته",
    days="d|day|days|روز|روزه",
    hours="h|hr|hour|hours|min|minute|minutes|ساعت|دقیقه",
)
UNITS_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 52.2, "days": 365.25, "hours": 8766.0}

# No header is taken for these. Their values show them, or the user names them.
_UNHEADED = ("date_end", "period_number", "period_unit", "weight", "level")
ROLES = sorted({*FIELD_WORDS.values(), *MEASURE_WORDS.values(), *AREA_LIST_WORDS.values(), *_UNHEADED})
