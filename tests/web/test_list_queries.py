"""The lists of downloads and of deletions take no more queries as they grow."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from preservation.actions.caller import Caller
from preservation.actions.recalls import recall_packages
from preservation.actions.retention import request_deletion
from tests.visitors import Visitor, work

LISTS = ("/downloads/", "/api/v1/recalls/", "/api/v1/deletions/")


@pytest.mark.both_databases
def test_more_rows_take_no_more_queries(archive):
    admin = Visitor("admin")

    def queries_with_another(name):
        package = archive.deposit({"a": name.encode()}, name=name)
        recall_packages(Caller(admin.user), [package])
        request_deletion(Caller(admin.user), package, "A duplicate")
        work()
        counts = {}
        for address in LISTS:
            assert name in admin.get(address).text
            with CaptureQueriesContext(connection) as queries:
                admin.get(address)
            counts[address] = len(queries)
        return counts

    assert queries_with_another("Tides") == queries_with_another("Winds")
