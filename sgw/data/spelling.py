"""What text means once padding and the accidents of typing are set aside."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

# "None" is not here: it is a common name for a category.
MISSING_MARKS = frozenset(
    {"", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N", "#NULL!"}
)

_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\ufeff"))


def tidy(text: str) -> str:
    """Without padding or invisible characters, and with one way of storing each accent."""
    if text.isascii():
        return text.replace("\0", "").strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def similar_spellings(texts: Iterable[str]) -> list[str]:
    """The first spellings that a reader would take for one word, such as `Male` and `male.`."""
    spellings = defaultdict(list)
    for text in texts:
        words = unicodedata.normalize("NFKC", tidy(text)).casefold().removesuffix(".").split()
        spellings[" ".join(words)].append(text)
    return next((sorted(alike) for alike in spellings.values() if len(alike) > 1), [])
