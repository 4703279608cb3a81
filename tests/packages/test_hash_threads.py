import hashlib
import os
import signal
import threading

import pytest

from preservation.packages.digests import Digest
from preservation.packages.hash_threads import HashStream, HashThreads
from preservation.units import MIB
from tests.packages.held_hashes import PATIENCE


def test_streams_are_hashed_at_the_same_time():
    threads, meeting = HashThreads(3, backlog=100), threading.Barrier(3, timeout=PATIENCE)
    streams = [HashStream(lambda batch: meeting.wait()) for _ in range(3)]

    for stream in streams:
        threads.give(stream, b"batch")
    for stream in streams:
        threads.wait(stream)

    assert not meeting.broken


def test_each_stream_gets_its_own_batches_in_order():
    threads, seen = HashThreads(3, backlog=20), [[] for _ in range(5)]
    streams = [HashStream(each.append) for each in seen]

    for number in range(500):
        threads.give(streams[number % 5], b"%d" % number)
    for stream in streams:
        threads.wait(stream)

    assert seen == [[b"%d" % number for number in range(first, 500, 5)] for first in range(5)]


class Blocked(Exception):
    pass


def batches_taken(streams, backlog):
    """Return how many ten-byte batches are taken while none is hashed, before `give` waits."""

    def wait(timeout=None):
        raise Blocked

    threads = HashThreads(0, backlog)
    threads._progress.wait = wait
    with pytest.raises(Blocked):
        for stream in streams:
            threads.give(stream, bytes(10))
    return sum(len(stream.batches) for stream in {id(each): each for each in streams}.values())


def test_a_file_that_comes_alone_keeps_two_batches_waiting():
    assert batches_taken([HashStream(len)] * 50, backlog=100) == 2


def test_a_file_that_follows_another_may_fill_the_backlog():
    assert batches_taken([HashStream(len), *[HashStream(len)] * 50], backlog=100) == 10


def test_many_files_share_one_backlog():
    assert batches_taken([HashStream(len) for _ in range(50)], backlog=100) == 10


def test_an_error_reaches_its_own_stream_alone_and_frees_the_backlog():
    def fail(batch):
        raise MemoryError

    threads, seen = HashThreads(1, backlog=10), []
    failing, sound = HashStream(fail), HashStream(seen.append)

    for _ in range(5):
        threads.give(failing, bytes(10))
    threads.give(sound, b"batch")

    threads.wait(sound)
    assert seen == [b"batch"]
    with pytest.raises(MemoryError):
        threads.wait(failing)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_starts_threads_of_its_own():
    def hashes_rightly():
        digest = Digest()
        digest.update(bytes(MIB))
        return digest.hexdigest() == hashlib.sha256(bytes(MIB)).hexdigest()

    assert hashes_rightly()
    if (child := os.fork()) == 0:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(PATIENCE)
        os._exit(not hashes_rightly())

    assert os.waitpid(child, 0)[1] == 0


def test_streams_take_turns_when_they_outnumber_the_threads():
    threads, all_given, seen = HashThreads(1, backlog=100), threading.Event(), []
    opening = HashStream(lambda batch: all_given.wait(PATIENCE))
    long, short = HashStream(seen.append), HashStream(seen.append)

    threads.give(opening, b"holds the thread")
    for _ in range(3):
        threads.give(long, b"long")
    threads.give(short, b"short")
    all_given.set()
    threads.wait(long)

    assert seen == [b"long", b"short", b"long", b"long"]
