"""Which archive a database holds. It can be asked before any migration."""

from uuid import UUID

from django.db.backends.base.base import BaseDatabaseWrapper

_TABLE = "catalogue_archive"


def archive_in(connection: BaseDatabaseWrapper) -> str | None:
    if _TABLE not in connection.introspection.table_names():
        return None
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT id FROM {_TABLE}")
        row = cursor.fetchone()
    return str(UUID(str(row[0]))) if row else None
