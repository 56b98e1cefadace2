"""Urban and rural residence, in the words that files use for it."""

from iranlife.schemas.text import key, keys

RESIDENCES = ("urban", "rural")
# The few who have no settled home are counted with the villages, as the Statistical Centre often does.
_WORDS = {
    "urban": keys("urban|u|town|city|urban area|urban areas|شهر|شهری|نقاط شهری|مناطق شهری|ساکن در نقاط شهری"),
    "rural": keys(
        "rural|r|village|rural area|rural areas|nomad|nomadic|unsettled|روستا|روستایی|نقاط روستایی|"
        "مناطق روستایی|ساکن در نقاط روستایی|نقاط روستایی و غیر ساکن|غیر ساکن|عشایر|عشایری"
    ),
}


def residence_of(label: str) -> str | None:
    """`urban` or `rural`, or None for any other text."""
    return next((name for name, words in _WORDS.items() if key(label) in words), None)
