"""`make demo FOLDER=DIR`."""

import subprocess
import sys
from pathlib import Path

import bagit
import pytest

from tests.cli.shell import contents, make_deposit

DEMO = Path(__file__).resolve().parent.parent / "scripts" / "demo.py"


@pytest.mark.long
def test_even_a_bag_comes_back_from_both_sites_and_is_left_unchanged(tmp_path):
    folder = make_deposit(tmp_path / "papers")
    bagit.make_bag(str(folder))
    before = contents(folder)

    done = subprocess.run([sys.executable, DEMO, folder], capture_output=True, text=True)

    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("gave back every byte") == 2
    assert contents(folder) == before
