"""Siegfried, the PRONOM identifier, in processes of its own.

Its Go runtime holds the GIL for a whole scan, hangs after a fork, and can crash on a hostile
file. So it is never imported here: this file is also the program that the other process runs.
"""

import atexit
import json
import os
import resource
import select
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from io import FileIO
from itertools import groupby
from pathlib import Path
from queue import LifoQueue
from typing import Any, NamedTuple

PROCESSES = min(4, os.cpu_count() or 1)

_TIMEOUT = 120  # seconds for one answer
_IDLE = 60  # seconds after which the process ends, and gives its memory back
_WORKERS = 8  # files that one process has open at once
_LARGEST_TEMPORARY_FILE = 256 * 2**20  # it unpacks container members, which may be bombs


class NoAnswer(Exception):
    """Siegfried could not be started, failed, or took too long."""


class Excerpt(NamedTuple):
    """A small file to be copied out of a larger one."""

    name: str
    source: str  # an absolute path
    offset: int
    size: int


class _SiegfriedPool:
    """The Siegfried processes, which all threads share, since loading the signatures is slow.

    One process does not fill two cores, so another starts when those that run are busy.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._processes = [_SiegfriedProcess() for _ in range(PROCESSES)]
        self._idle: LifoQueue[_SiegfriedProcess] = LifoQueue()
        for process in self._processes:
            self._idle.put(process)

    def ask(
        self, folder: Path, names: Sequence[str], excerpts: Sequence[Excerpt] = ()
    ) -> dict[str, Any]:
        """Return Siegfried's report on these files. Only their own names must be UTF-8.

        The other process first makes the files that are `excerpts`, which spares this one's GIL.
        """
        process = self._idle.get()
        try:
            return process.exchange(json.dumps([str(folder.absolute()), names, excerpts]))
        except BaseException:
            process.stop()  # or a late answer would be taken for the next one
            raise
        finally:
            self._idle.put(process)

    def stop(self) -> None:
        for process in self._processes:
            process.stop()


class _SiegfriedProcess:
    """One process, which is started when it is first asked, and again if it has ended."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(BrokenPipeError), process:
                process.kill()

    def exchange(self, question: str) -> dict[str, Any]:
        try:
            process = self._running()
            assert process.stdin and process.stdout
            process.stdin.write(f"{question}\n".encode())
            process.stdin.flush()
            if not _readable(process.stdout.fileno(), _TIMEOUT):
                raise NoAnswer(f"Siegfried gave no answer in {_TIMEOUT} seconds")
            answer: dict[str, Any] = json.loads(process.stdout.readline())
        except (OSError, ValueError) as error:
            raise NoAnswer("Siegfried ended without an answer") from error
        if "failure" in answer:
            raise NoAnswer(f"Siegfried failed with {answer['failure']}")
        return answer

    def _running(self) -> subprocess.Popen[bytes]:
        if not self._process or self._process.poll() is not None:
            self.stop()
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"TMPDIR": ".", "GOMEMLIMIT": "160MiB"},
            )
        return self._process


def _readable(descriptor: int, seconds: float) -> bool:
    waiting = select.poll()
    waiting.register(descriptor, select.POLLIN)
    return bool(waiting.poll(seconds * 1000))


def _serve() -> None:
    with suppress(ValueError):  # the limit is lower already
        resource.setrlimit(resource.RLIMIT_FSIZE, (_LARGEST_TEMPORARY_FILE,) * 2)
    while _readable(sys.stdin.fileno(), _IDLE) and (question := sys.stdin.readline()):
        folder, names, excerpts = json.loads(question)
        try:
            import pygfried

            os.chdir(folder)
            _copy_out(map(Excerpt._make, excerpts))
            answer = json.dumps(pygfried.identify_many(names, workers=_WORKERS))
            for name, *_ in excerpts:
                os.unlink(name)  # noqa: PTH108, as making a Path takes longer than this
        except Exception as error:
            answer = json.dumps({"failure": str(error) or type(error).__name__})
        print(answer, flush=True)


def _copy_out(excerpts: Iterable[Excerpt]) -> None:
    for path, parts in groupby(excerpts, lambda excerpt: excerpt.source):
        with FileIO(path) as source:
            for part in parts:
                with FileIO(part.name, "w") as copy:
                    content = os.pread(source.fileno(), part.size, part.offset)
                    while content:
                        content = content[copy.write(content) :]


helper = _SiegfriedPool()
atexit.register(helper.stop)
os.register_at_fork(after_in_child=helper.forget)

if __name__ == "__main__":
    _serve()
