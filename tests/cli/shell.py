"""The real `strongroom` command, run as a user would run it."""

import json
import os
import pty
import random
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

from tests import catalogues, snapshots
from tests.cli import forked

SMALL = ("--remote", "3+2", "--cartridges", "20")
PROGRAM = (sys.executable, "-m", "preservation")
PATIENCE = 120  # seconds


class Shell:
    """`run` forks its process from one that has done the imports. `start` starts an interpreter."""

    def __init__(self, home, program=PROGRAM):
        self.home = home
        self.program = list(program)
        unwanted = ("DJANGO_", "CELERY_", "PYTHONPATH", "FORCE_COLOR")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(unwanted)}
        self.environment["STRONGROOM_HOME"] = str(home)

    def start(self, *arguments, **how):
        snapshots.stop_reusing()
        how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | how
        command = [*self.program, *map(str, arguments), *self._database_for(arguments)]
        return subprocess.Popen(command, env=self.environment, cwd=self.home.parent, **how)

    def at_terminal(self, typed, *arguments):
        """Run a command whose input is a terminal. Returns its exit status and its errors."""
        keyboard, terminal = pty.openpty()
        try:
            process = self.start(*arguments, stdin=terminal)
            os.write(keyboard, typed)
            _, err = process.communicate(timeout=PATIENCE)
        finally:
            os.close(keyboard)
            os.close(terminal)
        return process.returncode, err

    def _database_for(self, arguments):
        """Under `pytest --postgresql`, a command that makes a catalogue is told where."""
        makes_one = arguments[:1] in [("init",), ("recover",)] and "--database" not in arguments
        if not (catalogues.server and makes_one) or catalogues.url_in(self.home):
            return []
        return ["--database", catalogues.server.database_for(self.home)]

    def run(self, *arguments, status=0, given=""):
        ended, out, err = self._fork(arguments, given) or self._spawn(arguments, given)
        assert ended == status, out + err
        assert "Traceback" not in err, err
        return subprocess.CompletedProcess(arguments, status, out, err)

    def _fork(self, arguments, given):
        if tuple(self.program) != PROGRAM:
            return None
        whole = [*map(str, arguments), *self._database_for(arguments)]
        return forked.run(whole, self.environment, self.home.parent, given, PATIENCE)

    def _spawn(self, arguments, given):
        process = self.start(*arguments, stdin=subprocess.PIPE)
        out, err = process.communicate(given, timeout=PATIENCE)
        return process.returncode, out, err

    def json(self, *arguments, status=0, **how):
        report = json.loads(self.run(*arguments, "--json", status=status, **how).stdout)
        assert ("error" in report) == (status != 0)
        return report

    def preserve(self, source):
        (package,) = self.json("ingest", source, "--flush")["packages"]
        assert package["state"] == "preserved"
        return package["id"]

    def configure(self, toml):
        (self.home / "strongroom.toml").write_text(toml)

    def cartridges(self, package, site):
        (copy,) = [c for c in self.json("show", package)["copies"] if c["site"] == site]
        return [self.home / "libraries" / site / "cartridges" / b for b in copy["cartridges"]]

    @contextmanager
    def serving(self):
        """`serve` on a free port. The process has its `address`, and what it `printed` so far."""
        with self.start("serve", "--bind", "127.0.0.1:0", stderr=None) as server:
            try:
                server.printed = ""
                while not (found := re.search(r"http://\S+", server.printed)):
                    line = server.stdout.readline()
                    assert line, f"serve ended after printing: {server.printed}"
                    server.printed += line
                server.address = found[0]
                yield server
            finally:
                server.terminate()


def fetch(url):
    with build_opener(ProxyHandler({})).open(url, timeout=60) as response:
        return response.read().decode()


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.05)
    return outcome


def make_deposit(folder):
    (folder / "empty").mkdir(parents=True)
    (folder / "letter.txt").write_text("Dear reader,\n")
    (folder / "scan.bin").write_bytes(random.Random(1).randbytes(2_000_000))
    return folder


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def change_bytes(cartridge):
    strip = max(cartridge.glob("[0-9]" * 6), key=lambda path: path.stat().st_size)
    content = bytearray(strip.read_bytes())
    content[len(content) // 4] ^= 0xFF
    strip.write_bytes(content)
