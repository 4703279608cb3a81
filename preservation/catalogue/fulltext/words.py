"""Turns text into the words that are indexed, and numbers the entries, alike in every database."""

import re
import unicodedata
from dataclasses import dataclass

_BAND = 2**40
_LONGEST_TITLE = 10_000  # longer ones share the last band

LONGEST_TEXT = 50_000  # PostgreSQL refuses an entry over 1 MB, and would fail the deposit with it
LONGEST_WORD = 100

# Letters whose accent Unicode does not take apart, and Greek's final sigma.
PLAIN = dict(zip("øłđðħŧ\u0131ς", "olddhti\u03c3", strict=True)) | {"æ": "ae", "œ": "oe", "ß": "ss"}

_ACCENTS = r"\u00ad\u0300-\u036f\u0591-\u05bd\u05bf-\u05c7\u064b-\u065f\u200c\u200d\ufe00-\ufe0f"
_UNSPACED = r"\u0e00-\u0eff\u3005-\u3007\u3040-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_PUNCTUATION = (
    r"\u0000-\u002f\u003a-\u0060\u007b-\u00bf\u00d7\u00f7\u02b9-\u02bf\u05be\u060c\u061b\u061f"
    r"\u0964\u0965\u2000-\u2bff\u2e00-\u2e7f\u3000-\u3004\u3008-\u3020\u30fb\ufeff"
)
# Python and PostgreSQL both read these patterns.
REPLACEMENTS = (
    (f"[{_ACCENTS}]", ""),
    (f"([{_UNSPACED}])", r" \1 "),  # Chinese has no spaces: a word is a phrase of characters
    (f"[{_PUNCTUATION}]+", " "),
)


@dataclass(frozen=True)
class Phrase:
    """Words that must follow one another."""

    words: tuple[str, ...]
    is_prefix: bool = False  # the last word may go on


def words_of(text: str) -> list[str]:
    """Return a text's words, in lower case and without accents or punctuation."""
    text = unicodedata.normalize("NFKD", text.encode(errors="replace").decode())
    text = text.lower().translate(str.maketrans(PLAIN))
    for pattern, replacement in REPLACEMENTS:
        text = re.sub(pattern, replacement, text)
    return [word[:LONGEST_WORD] for word in text[:LONGEST_TEXT].split(" ") if word]


def next_number(title: str) -> str:
    """Return SQL for a new entry's number, which is its rank among equal matches.

    Shorter titles rank first, then newer packages, so the best of many matches are found without
    sorting or reading them. Each length of title has a band of numbers, used from the top down.
    """
    top = band_top(title)
    return f"""(SELECT coalesce(min(id), {top}) - 1 FROM search_entry
        WHERE id >= {top} - {_BAND} AND id < {top})"""


def band_top(title: str) -> str:
    """Return SQL for the number just above the band of a title's length."""
    return f"(length(substr({title}, 1, {_LONGEST_TITLE})) + 1) * {_BAND}"


_TOP = band_top("title")
# For a query over all the packages, which numbers them as if they had come in order.
NUMBER = f"{_TOP} - row_number() OVER (PARTITION BY {_TOP} ORDER BY created_at)"
