"""The full-text index of packages, which triggers keep current however a package is changed."""

from django.db import connections
from django.db.models import Q

from preservation.catalogue.fulltext import postgresql, sqlite
from preservation.catalogue.fulltext.words import Phrase

INDEX = {"sqlite": sqlite.INDEX, "postgresql": postgresql.INDEX}
_MATCHING = {"sqlite": sqlite.matching, "postgresql": postgresql.matching}


def containing(phrases: list[Phrase], using: str, *, in_title: bool = False) -> Q:
    """Return a filter for the search entries that have every one of the phrases."""
    return _MATCHING[connections[using].vendor](phrases, in_title)
