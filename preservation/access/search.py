"""Finding packages by what describes them."""

import re
from uuid import UUID

from django.db.models import Case, Q, QuerySet, When
from django.db.models.functions import Length

from preservation.catalogue.fulltext import containing
from preservation.catalogue.fulltext.words import Phrase, words_of
from preservation.catalogue.models import Package

LONGEST_QUERY = 1_000
_QUOTES = '"\u201c\u201d\u201e\u00ab\u00bb'
_TERM = re.compile(rf"[{_QUOTES}]([^{_QUOTES}]*)[{_QUOTES}]?|([^\s{_QUOTES}]+)")


def search(packages: QuerySet[Package], text: str) -> QuerySet[Package]:
    """Those that have every word of `text`, or whose id begins with it, best first.

    A word also finds longer ones that begin with it. Words in quotes must stand just so.
    """
    text = text.strip()[:LONGEST_QUERY]
    if not text:
        return packages
    phrases = _phrases(text)
    if not phrases:
        return packages.none()
    whole = [Phrase(phrase.words) for phrase in phrases]
    # Not by how rare a word is: that order would tell of packages that the caller may not see.
    fit = Case(
        When(containing(whole, packages.db, in_title=True), then=0),
        When(containing(phrases, packages.db, in_title=True), then=1),
        When(containing(whole, packages.db), then=2),
        default=3,
    )
    found = packages.filter(containing(phrases, packages.db) | _with_id(text))
    return found.order_by(fit, Length("title"), "-created_at", "id")


def _phrases(text: str) -> list[Phrase]:
    return [
        Phrase(tuple(words), is_prefix=not quoted)
        for quoted, bare in dict.fromkeys(_TERM.findall(text))
        if (words := words_of(quoted or bare))
    ]


def _with_id(text: str) -> Q:
    """Ids are kept out of the index, where a year such as 1984 would find them by chance."""
    digits = text.lower().strip(_QUOTES).removeprefix("urn:uuid:").replace("-", "")
    if not re.fullmatch("[0-9a-f]{8,32}", digits):
        return Q()
    return Q(pk__range=(UUID(digits.ljust(32, "0")), UUID(digits.ljust(32, "f"))))
