"""Killing the product at a chosen moment, with a real SIGKILL and no hook in its code.

A crash point lies just before, and just after, everything that outlasts a process: a write to the
catalogue, a change in the spool, and a command to a drive or a changer.
"""

import os
import signal
import tempfile
import threading
import traceback
import zlib
from collections import deque
from functools import cache
from itertools import count, groupby
from pathlib import Path
from types import SimpleNamespace

from django.db import connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.utils import CursorWrapper

from preservation.config.current import home, in_home, options
from preservation.jobs import leases, registry, run, runner
from preservation.storage.ledger.job_names import WRITE_PART
from preservation.tape.virtual.drive import VirtualDrive
from preservation.tape.virtual.library import VirtualLibrary
from tests import catalogues

LONGEST_ACTION = 120  # seconds, after which it counts as hung


def killed_at(point: int, action) -> bool:
    """Run `action` in a child, and kill that at a crash point. They count from 1.

    False if the action ended first. An exception in it fails the test.
    """
    return _in_child(action, point)[0]


def crash_points(action) -> dict[int, str]:
    """Run `action` to its end in a child, and name its crash points by their numbers.

    A point at which the home holds the same bytes as at the one before is the same crash, and is
    left out.
    """
    lines = _in_child(action, None, describe=_digest_of_home)[1]
    passed = enumerate((line.split("\t") for line in lines), start=1)
    firsts = (next(alike) for _, alike in groupby(passed, key=lambda point: point[1][1]))
    return {number: name for number, (name, _) in firsts}


def every_point(action) -> dict[int, str]:
    """As `crash_points`, but much quicker, since it does not look for those that are alike."""
    return dict(enumerate(map(str.strip, _in_child(action, None)[1]), start=1))


def _digest_of_home():
    digest = _last_commit() if catalogues.url_in(home().path) else 0
    for path in sorted(home().path.rglob("*")):
        # Closing one of these would drop SQLite's locks. Each commit shows in its log instead.
        is_locked = path.name.endswith((".sqlite3", "-shm"))
        content = b"" if is_locked or path.is_dir() else path.read_bytes()
        digest = zlib.crc32(bytes(path) + content, digest)
    return digest


def _last_commit():
    """PostgreSQL's files are not in the home, but it numbers the transactions that write."""
    return int(_onlooker().execute("SELECT pg_snapshot_xmax(pg_current_snapshot())").fetchone()[0])


@cache
def _onlooker():
    return catalogues.connect(home().path)


def _in_child(action, fatal, describe=str):
    registry.periodic_tasks()  # imports every job module once, instead of in each child
    connections.close_all()
    with tempfile.TemporaryFile("w+", buffering=1) as log:
        if (child := os.fork()) == 0:
            _live_and_die(action, fatal, describe, log)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        log.seek(0)
        lines = log.read().splitlines()
    assert status != -signal.SIGALRM, f"The action hung after {lines[-3:]}."
    assert status in (0, -signal.SIGKILL), "\n".join(lines[-60:])
    return status != 0, lines


def _live_and_die(action, fatal, describe, log):
    numbers = count(1)

    def reach(name):
        print(name, describe(), sep="\t", file=log)
        if next(numbers) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    def fail(error):
        traceback.print_exception(error, file=log)
        os._exit(1)

    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(LONGEST_ACTION)
        threading.excepthook = lambda raised: fail(raised.exc_value)
        _make_repeatable()
        _wrap_everything(reach)
        action()
    except BaseException as error:
        fail(error)
    os._exit(0)


def _wrap_everything(reach):
    spool = in_home(options().spool.path).resolve()

    def wrap(owner, name, counts=lambda *arguments, **named: True):
        real = getattr(owner, name)

        def wrapped(*arguments, **named):
            if not counts(*arguments, **named):
                return real(*arguments, **named)
            reach(f"before {name}")
            result = real(*arguments, **named)
            reach(f"after {name}")
            return result

        setattr(owner, name, wrapped)

    def autocommitted(cursor, sql, *parameters):
        return not cursor.db.in_atomic_block and sql.startswith(("INSERT", "UPDATE", "DELETE"))

    def in_spool(file, *destination, dir_fd=None, **others):
        descriptor = file if isinstance(file, int) else dir_fd
        path = file if descriptor is None else f"/proc/self/fd/{descriptor}"
        return Path(os.fsdecode(path)).resolve().is_relative_to(spool)

    wrap(BaseDatabaseWrapper, "commit")
    for name in ("execute", "executemany"):
        wrap(CursorWrapper, name, autocommitted)
    for name in ("fsync", "rename", "replace", "unlink"):
        wrap(os, name, in_spool)
    for name in ("write", "write_filemark", "sync", "erase"):
        wrap(VirtualDrive, name)
    for name in ("load", "unload"):
        wrap(VirtualLibrary, name)


def _make_repeatable():
    """So that a number names the same moment in every run, nothing may depend on the clock."""
    run._REPORT_EVERY = float("inf")
    runner.threading = SimpleNamespace(Thread=_TurnTaker)
    VirtualDrive.makes_wait = False
    leases.time = SimpleNamespace(sleep=_TurnTaker.give_way)
    _overlap_writes()


def _overlap_writes():
    """Each part of a flush lets the next one write before it syncs, so a kill can catch both."""
    sync = VirtualDrive.sync

    def sync_in_turn(drive):
        if (current := run.current_run.get()) and current.job.kind == WRITE_PART:
            _TurnTaker.give_way(0)
        sync(drive)

    VirtualDrive.sync = sync_in_turn


class _TurnTaker(threading.Thread):
    """The sites' threads run one at a time, each until it ends or has to wait for another."""

    line = deque()
    moved = threading.Condition()

    def __init__(self, **how):
        super().__init__(**how)
        self.line.append(self)

    def run(self):
        with self.moved:
            self.moved.wait_for(lambda: self.line[0] is self)
            super().run()
            self.line.popleft()
            self.moved.notify_all()

    def join(self):
        while self in self.line and threading.current_thread() in self.line:
            self.give_way(0)  # a site's thread waits for the threads of its parts
        super().join()

    @classmethod
    def give_way(cls, seconds):
        if (thread := threading.current_thread()) in cls.line:
            cls.line.rotate(-1)
            cls.moved.notify_all()
            cls.moved.wait_for(lambda: cls.line[0] is thread)
