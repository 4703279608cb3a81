"""Finding packages by what describes them."""

import re
from uuid import UUID

from django.db.models import Exists, OuterRef, Q, QuerySet

from preservation.catalogue.fulltext import containing
from preservation.catalogue.fulltext.words import Phrase, words_of
from preservation.catalogue.models import Package, SearchEntry

LONGEST_QUERY = 1_000
_QUOTES = '"\u201c\u201d\u201e\u00ab\u00bb'
_TERM = re.compile(rf"[{_QUOTES}]([^{_QUOTES}]*)[{_QUOTES}]?|([^\s{_QUOTES}]+)")


def search(packages: QuerySet[Package], text: str) -> QuerySet[Package]:
    """Those that have every word of `text`, or whose id begins with it.

    A word also finds longer ones that begin with it. Words in quotes must stand just so.
    """
    if not text.strip():
        return packages
    matches = SearchEntry.objects.filter(_match_tiers(text, packages.db)[-1])
    return packages.filter(pk__in=matches.values("package"))


def count_matches(packages: QuerySet[Package], text: str, most: int | None = None) -> int:
    return _entries(packages).filter(_match_tiers(text, packages.db)[-1])[:most].count()


def best_matches(packages: QuerySet[Package], text: str, most: int) -> list[UUID]:
    """The ids of the best of what `search` finds, best first. The rest are never read."""
    ids = _entries(packages).order_by("pk").values_list("package", flat=True)
    found: dict[UUID, None] = {}
    for grade in _match_tiers(text, packages.db):
        if len(found) < most:
            found |= dict.fromkeys(ids.filter(grade)[:most])
    return list(found)[:most]


def ids_beginning(digits: str) -> tuple[UUID, UUID]:
    """The first and the last."""
    return UUID(digits.ljust(32, "0")), UUID(digits.ljust(32, "f"))


def _entries(packages: QuerySet[Package]) -> QuerySet[SearchEntry]:
    """Not a join, in which SQLite may try every match against every package."""
    return SearchEntry.objects.filter(Exists(packages.filter(pk=OuterRef("package"))))


def _match_tiers(text: str, using: str) -> list[Q]:
    """The ways to match, best first. The last takes in all the others."""
    text = text.strip()[:LONGEST_QUERY]
    if not (phrases := _phrases(text)):
        return [Q(pk__in=())]
    whole = [Phrase(phrase.words) for phrase in phrases]
    # Not by how rare a word is: that order would tell of packages that the caller may not see.
    return [
        containing(whole, using, in_title=True),
        containing(phrases, using, in_title=True),
        containing(whole, using),
        containing(phrases, using) | _with_id(text),
    ]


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
    first, last = ids_beginning(digits)
    return Q(package__gte=first, package__lte=last)
