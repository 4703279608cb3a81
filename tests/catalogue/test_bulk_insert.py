from weakref import WeakValueDictionary

import pytest
from django.db import connection, transaction
from django.db.transaction import TransactionManagementError

from preservation.catalogue.bulk_insert import insert_rows
from preservation.catalogue.models import WatchedFormat


class Row(list):
    """Unlike a list, it can be referred to weakly."""


@pytest.mark.both_databases
def test_rows_are_not_kept_in_memory_once_inserted(archive):
    alive, held = WeakValueDictionary(), []

    def rows():
        for number in range(200):
            alive[number] = row = Row([f"fmt/{number}", "", "", ""])
            held.append(len(alive))
            yield row

    with transaction.atomic():
        columns = ("puid", "name", "risk", "advice")
        insert_rows(connection, WatchedFormat._meta.db_table, columns, rows())

    assert WatchedFormat.objects.count() == 200
    assert max(held) < 5


@pytest.mark.both_databases
def test_rows_are_refused_outside_a_transaction(archive):
    """They would take no write lock, and `tests/crashes.py` would have no commit to stop at."""
    columns = ("puid", "name", "risk", "advice")
    with pytest.raises(TransactionManagementError):
        insert_rows(connection, WatchedFormat._meta.db_table, columns, [("fmt/1", "", "", "")])

    assert not WatchedFormat.objects.exists()
