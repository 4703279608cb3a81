import threading

import pytest
from django.db import connection

from preservation.jobs.connection_pool import ConnectionPool
from tests.jobs.rows import in_thread

pytestmark = pytest.mark.usefixtures("postgresql_archive")


@pytest.fixture
def pool():
    pool = ConnectionPool(most_idle=1)
    yield pool
    pool.close()


def server_process(pool, meanwhile=lambda: None):
    with pool.lent(), connection.cursor() as cursor:
        meanwhile()
        cursor.execute("SELECT pg_backend_pid()")
        return cursor.fetchone()[0]


def test_one_thread_after_another_uses_the_same_connection(pool):
    assert len({in_thread(server_process, pool).result() for _ in range(3)}) == 1


def test_threads_at_once_have_a_connection_each_and_only_so_many_are_kept(pool):
    def three_at_once():
        together = threading.Barrier(3, timeout=30)
        threads = [in_thread(server_process, pool, together.wait) for _ in range(3)]
        return {thread.result() for thread in threads}

    before, after = three_at_once(), three_at_once()

    assert (len(before), len(after), len(before & after)) == (3, 3, 1)


def test_a_kept_connection_is_replaced_after_the_server_restarts(pool, postgresql):
    before = in_thread(server_process, pool).result()
    postgresql.stop("fast")
    postgresql.start()

    assert in_thread(server_process, pool).result() != before
