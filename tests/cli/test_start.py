"""What a command loads, since loading is most of the time that it takes to start."""

import os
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
