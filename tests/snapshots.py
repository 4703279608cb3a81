"""Doing a slow step once for all the tests that ask for it on the same archive.

Many tests begin by founding an archive, depositing the same files and flushing. A step's key is its
arguments and every byte of the home before it. If a recent test took the step with the same key,
the home is given the bytes that it had afterwards, and the step is not run.

That is sound only while the home is the step's whole input. So a step is always run if the test
has patched, started or opened anything, if it watches the process, or if the archive uses anything
outside its home.
"""

import hashlib
import os
import pickle
import resource
import sqlite3
import stat
import threading
import time
import tracemalloc
from contextlib import closing, contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest
from django.conf import settings
from django.db import connection

LIFETIME = 60  # seconds, which is how much older than the test the archive's dates can be
LARGEST_HOME = 40 * 2**20  # bytes
MOST_STEPS = 12  # of one test; later ones are seldom shared, and their snapshots are large
WATCHING_FIXTURES = {"caplog", "capsys", "capfd", "settings", "recwarn"}


class File(NamedTuple):
    mode: int
    content: bytes | None  # None for a folder
    modified: int  # nanoseconds


class Snapshot(NamedTuple):
    catalogue: bytes
    files: dict[str, File]


class CurrentTest(NamedTuple):
    process: tuple  # its state when the test began
    used: set[bytes]  # the keys of the test's steps


class Unsuitable(Exception):
    """The home cannot be held in a snapshot."""


_recent = {}  # key: (when, snapshot, pickled result)
_test = None  # a CurrentTest, while its steps may be reused


@contextmanager
def reusing_steps():
    """Let the current test reuse steps, until it does something that rules that out."""
    global _test
    _test = CurrentTest(_process_state(), set())
    try:
        yield
    finally:
        stop_reusing()


def stop_reusing():
    """Run every further step of the current test."""
    global _test
    _test = None


def stop_reusing_at_any_patch():
    """Call once, before the tests."""

    def noticed(method):
        @wraps(method)
        def wrapper(*arguments, **named):
            stop_reusing()
            return method(*arguments, **named)

        return wrapper

    for name in ("setattr", "delattr", "setitem", "delitem"):
        setattr(pytest.MonkeyPatch, name, noticed(getattr(pytest.MonkeyPatch, name)))
    for patcher in (type(mock.patch.object(os, "sep")), mock.patch.dict):
        patcher.__enter__ = noticed(patcher.__enter__)
    os.register_at_fork(before=stop_reusing)


def run_or_reuse(home, step, *inputs):
    """Return the result of `step()`. `inputs` must name the step and hold all its arguments."""
    if not _may_reuse(home):
        return step()
    try:
        before = _take(home)
    except Unsuitable:
        return step()
    key, used = _key(before, inputs), _test.used
    if key in used:  # the test has gone back to an earlier state, and expects new identifiers
        return step()
    used.add(key)
    for old in [old for old, (when, *_) in _recent.items() if time.monotonic() - when > LIFETIME]:
        del _recent[old]
    if key in _recent:
        _, after, result = _recent[key]
        _put_back(home, before, after)
        return pickle.loads(result)
    began, result = time.monotonic(), step()
    with suppress(Unsuitable):
        _recent[key] = (began, _take(home), pickle.dumps(result))
    return result


def _process_state():
    return (
        set(threading.enumerate()),
        resource.getrlimit(resource.RLIMIT_FSIZE),
        tracemalloc.is_tracing(),
    )


def _may_reuse(home):
    if not _test or len(_test.used) >= MOST_STEPS:
        return False
    if _test.process != _process_state() or home != settings.STRONGROOM_HOME:
        return False
    is_watched = connection.execute_wrappers or connection.force_debug_cursor
    if connection.vendor != "sqlite" or is_watched or connection.in_atomic_block:
        return False
    return not _has_open_files(home) and not _reaches_outside(home)


def _has_open_files(home):
    paths = (os.path.realpath(link) for link in Path("/proc/self/fd").iterdir())
    return any(path.startswith(f"{home.path}/") and ".sqlite3" not in path for path in paths)


def _reaches_outside(home):
    """Return whether an option names a path or an address, or a library is not in the home."""
    lines = home.options_file.read_text(errors="replace").splitlines()
    if any(sign in line.partition("#")[0] for line in lines for sign in "/:@"):
        return True
    with connection.cursor() as cursor:
        cursor.execute("SELECT json_extract(library, '$.path') FROM catalogue_site")
        return not all(str(path).startswith("libraries/") for (path,) in cursor.fetchall())


def _take(home):
    files, room, folders = {}, LARGEST_HOME, [""]
    left_out = (home.catalogue_file.name, home.secret_file.name)
    while folders:
        folder = folders.pop()
        for entry in list(os.scandir(f"{home.path}/{folder}")):
            name, status = folder + entry.name, entry.stat(follow_symlinks=False)
            if name.startswith(left_out):
                continue
            room -= status.st_size
            is_plain = stat.S_ISREG(status.st_mode) and status.st_nlink == 1
            if room < 0 or not status.st_mode & stat.S_IWUSR:
                raise Unsuitable
            if stat.S_ISDIR(status.st_mode):
                folders.append(f"{name}/")
            elif not is_plain:
                raise Unsuitable
            content = Path(entry.path).read_bytes() if is_plain else None
            files[name] = File(status.st_mode, content, status.st_mtime_ns)
    return Snapshot(connection.connection.serialize(), files)


def _key(snapshot, inputs):
    digest = hashlib.sha256(pickle.dumps((inputs, repr(settings.STRONGROOM_OPTIONS))))
    digest.update(snapshot.catalogue[100:])  # its header counts changes
    for name, (mode, content, modified) in sorted(snapshot.files.items()):
        # A file's time matters only if the test has set it.
        is_dated = not 0 <= time.time() - modified / 1e9 < 2 * LIFETIME
        digest.update(repr((name, mode, len(content or ""), is_dated and modified)).encode())
        digest.update(content or b"")
    return digest.digest()


def _put_back(home, before, after):
    for name in sorted(before.files.keys() - after.files.keys(), reverse=True):
        path = home.path / name
        path.rmdir() if path.is_dir() else path.unlink()
    for name, file in sorted(after.files.items()):
        if file != before.files.get(name):
            path = home.path / name
            path.mkdir(exist_ok=True) if file.content is None else path.write_bytes(file.content)
            path.chmod(stat.S_IMODE(file.mode))
            os.utime(path, ns=(file.modified, file.modified))
    with closing(sqlite3.connect(":memory:")) as source:
        # These two bytes say that a database has a write-ahead log, which one in memory cannot.
        source.deserialize(after.catalogue[:18] + b"\x01\x01" + after.catalogue[20:])
        source.backup(connection.connection)
