"""Sex as files write it."""

from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, keys

SEXES = ("male", "female", "both")
SEX_RATIO_AT_BIRTH = 1.05
# The weight of the male rule when a rule is given by sex.
MALE_SHARE = {"male": 1.0, "female": 0.0, "both": SEX_RATIO_AT_BIRTH / (1 + SEX_RATIO_AT_BIRTH)}

SEX_WORDS = {
    **dict.fromkeys(
        keys("male|males|man|men|boy|boys|m|mle|sex mle|مرد|مردان|مردها|مذکر|پسر|پسران|ذکور"), "male"
    ),
    **dict.fromkeys(
        keys("female|females|woman|women|girl|girls|f|fmle|sex fmle|زن|زنان|زنها|مونث|دختر|دختران|اناث"),
        "female",
    ),
    **dict.fromkeys(
        keys(
            "both|both sexes|btsx|persons|m+f|male + female|males + females|male and female|men and women|"
            "males and females|all sexes|"
            "sex btsx|both sexes combined|sexes combined|all persons|مرد و زن|زن و مرد|هر دو جنس|دو جنس|هر دو"
        ),
        "both",
    ),
}
# ISO 5218 and WHO agree on 1, 2 and 9. A 0 is unknown in one scheme and a sex in others, so it is refused.
_CODES = {"1": "male", "2": "female", "9": "unknown", "": "unknown", "u": "unknown", "t": "both", "b": "both"}


def parse_sex(text: str) -> str:
    """`male`, `female`, `both` or `unknown`."""
    label = key(text.strip().removesuffix(".0"))
    if label in TOTAL_LABELS:
        return "both"
    if label in UNKNOWN_LABELS:
        return "unknown"
    if sex := SEX_WORDS.get(label) or _CODES.get(label):
        return sex
    raise ValueError("is not a sex (male, female, both, 1, 2, 9 or blank)")
