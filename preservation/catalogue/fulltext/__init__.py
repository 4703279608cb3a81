"""The full-text index of packages, which triggers keep current however a package is changed."""

from django.db import connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Q
from django.db.models.expressions import RawSQL

from preservation.catalogue.fulltext.postgresql import PostgreSQLIndex
from preservation.catalogue.fulltext.sqlite import SQLiteIndex
from preservation.catalogue.fulltext.words import Phrase

_INDEXES: dict[str, SQLiteIndex | PostgreSQLIndex] = {
    "sqlite": SQLiteIndex(),
    "postgresql": PostgreSQLIndex(),
}


def install_index(connection: BaseDatabaseWrapper) -> None:
    """Make the index, or make it anew if packages may have changed while a trigger was missing."""
    if "catalogue_package" not in connection.introspection.table_names():
        return
    index = _INDEXES[connection.vendor]
    with transaction.atomic(connection.alias), connection.cursor() as cursor:
        cursor.execute(index.is_whole)
        if not cursor.fetchone()[0]:
            for statement in index.build:
                cursor.execute(statement)


def containing(phrases: list[Phrase], using: str, *, in_title: bool = False) -> Q:
    """The packages that have every one of the phrases."""
    index = _INDEXES[connections[using].vendor]
    return Q(pk__in=RawSQL(index.select, [index.query(phrases, in_title)]))
