"""A program written against a release still finds its names. Never edit a record to pass."""

import subprocess
import sys

import pytest

from tests.released import python_names


@pytest.mark.long
def test_every_released_name_is_there_and_accepts_the_calls_that_it_did():
    assert (python_names.FOLDER / "1.0.0" / "python.txt").is_file()
    # A process of its own, because some modules set up a server when they are imported.
    command = [sys.executable, "-m", python_names.__name__, "check"]
    root = python_names.FOLDER.parents[1]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    if done.returncode or done.stdout:
        pytest.fail(f"Released names are broken:\n{done.stdout}{done.stderr}", pytrace=False)


@pytest.mark.parametrize(
    ("old", "new", "accepted"),
    [
        ("a, b=", "a, b=, c=", True),
        ("a, *, b", "a, b=", True),
        ("a, /", "b", True),
        ("a, b=", "*args, **keywords", True),
        ("a, b", "b, a", False),
        ("a", "b", False),
        ("a", "a, /", False),
        ("a", "a, b", False),
        ("a", "a, *, b", False),
        ("a, b=", "a", False),
        ("a, b=", "a, b", False),
        ("a, b=", "a, *, b=", False),
        ("a, b=", "a, c=, b=", False),
        ("*, a=", "*, b=", False),
        ("a, *more", "a", False),
        ("a, **more", "a", False),
    ],
)
def test_a_signature_may_only_widen(old, new, accepted):
    parse = python_names.parse
    assert python_names.accepts_every_call(parse(old), parse(new)) is accepted
