"""Running the real commands on scratch archives, and what each run cost."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from preservation.units import KIB

RAM_DISK = Path("/dev/shm")


@dataclass(frozen=True)
class Ran:
    seconds: float
    peak: int  # the resident set of its largest process
    printed: bytes

    @property
    def report(self) -> dict[str, Any]:
        return json.loads(self.printed)


@dataclass(frozen=True)
class Server:
    pid: int
    port: int
    token: str


def run(*command: str | Path) -> Ran:
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read()
        _pid, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(map(str, command))} failed. {printed.decode()[-2000:]}")
    return Ran(time.perf_counter() - began, usage.ru_maxrss * KIB, printed)


@contextmanager
def scratch_folder(within: Path | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="strongroom-bench-", dir=within) as folder:
        yield Path(folder)


class Archive:
    """A new archive in `home`."""

    def __init__(self, home: Path, *choices: str) -> None:
        self.home = home
        self._program = [sys.executable, "-m", "preservation", "--home", str(home)]
        self.run("init", *choices)

    def run(self, *arguments: str | Path) -> Ran:
        return run(*self._program, "--json", *arguments)

    def configure(self, toml: str) -> None:
        (self.home / "strongroom.toml").write_text(toml)

    @contextmanager
    def started(self, *arguments: str) -> Iterator[subprocess.Popen[str]]:
        """Keep a command running until the block ends."""
        command = [*self._program, *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield process
            finally:
                process.terminate()

    @contextmanager
    def serving(self, *choices: str) -> Iterator[Server]:
        """On a free port of the loopback address, with a token of the admin's."""
        with self.started("serve", "--bind", "127.0.0.1:0", *choices) as server:
            ports = (re.search(r"http://\S+:(\d+)", line) for line in server.stdout or ())
            port = int(next(filter(None, ports))[1])
            yield Server(server.pid, port, self.run("token", "create", "admin").report["token"])
