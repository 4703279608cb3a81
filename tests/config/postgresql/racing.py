"""Puts two transactions in a chosen order, each on a connection of its own."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

from django.db import connection

from tests.jobs.rows import in_thread

_WAITING = "SELECT count(*) FROM pg_locks WHERE NOT granted"


def race(*actions, at=("INSERT", "UPDATE")):
    """Each holds back the statement `at` until the others have come to it, if they are let in."""
    all_have_read = threading.Barrier(len(actions))

    def hold_back(execute, sql, *rest):
        if sql.startswith(at):
            with suppress(threading.BrokenBarrierError):
                all_have_read.wait(timeout=1)
        return execute(sql, *rest)

    def run(action):
        with closing(connection), connection.execute_wrapper(hold_back):
            return action()

    with ThreadPoolExecutor(len(actions)) as threads:
        return list(threads.map(run, actions))


def has_to_wait(running):
    """Whether a thread's work comes to wait for a lock, as against coming to its end."""
    while not running.done():
        if connection.connection.execute(_WAITING).fetchone() != (0,):
            return True
        with suppress(TimeoutError):
            running.exception(timeout=0.01)
    running.result()
    return False


@contextmanager
def before_each_commit(action):
    """Call `action` whenever this thread's transaction has all its locks, and is to commit."""
    commit = connection.commit

    def delayed():
        action()
        commit()

    connection.commit = delayed
    try:
        yield
    finally:
        del connection.commit


def beside(work, rival, *, once):
    """Run `work`, and start `rival` before the first commit at which `once()` is true.

    Return whether the rival had to wait, and its future.
    """
    started = []

    def start():
        if not started and once():
            running = in_thread(rival)
            started.extend([has_to_wait(running), running])

    with before_each_commit(start):
        work()
    return started
