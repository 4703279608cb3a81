"""How a command starts. Loading modules is most of the time that this takes."""

import os
import platform
import subprocess
import sys

import pytest

from tests.cli.shell import PATIENCE

SLOW_TO_LOAD = {"celery", "numpy", "scipy", "rich.console", "rest_framework.views"}
LISTING_MODULES = """
import atexit, sys
from preservation.__main__ import run
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
run()
"""
LISTING_HEAPS = """
import atexit, ctypes
from preservation.__main__ import run
atexit.register(ctypes.CDLL(None).malloc_stats)
run()
"""


@pytest.mark.long
def test_the_main_job_loads_no_slow_library_and_no_migration(strongroom, deposit):
    strongroom.program = [sys.executable, "-c", LISTING_MODULES]

    for command in [("ingest", deposit, "--flush"), ("audit",)]:
        loaded = set(strongroom.run(*command).stderr.split())

        assert "preservation.layouts.reader" in loaded
        assert not loaded & {*SLOW_TO_LOAD, "preservation.catalogue.migrations.0001_initial"}


@pytest.mark.long
def test_a_command_works_with_its_output_closed(strongroom):
    process = strongroom.start("list", stdout=subprocess.DEVNULL, preexec_fn=lambda: os.close(1))

    assert process.communicate(timeout=PATIENCE) == (None, "")
    assert process.returncode == 0


@pytest.mark.long
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc's heaps are tuned.")
def test_the_threads_of_a_flush_share_one_heap(strongroom, deposit):
    strongroom.program = [sys.executable, "-c", LISTING_HEAPS]

    assert strongroom.run("ingest", deposit, "--flush").stderr.count("Arena ") == 1
