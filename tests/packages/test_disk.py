import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from preservation.errors import Rejected
from tests.packages.packing import pack


@pytest.fixture
def tree(tmp_path):
    root = tmp_path / "tree"
    root.mkdir()
    for name in "abc":
        (root / name).write_text(name)
        os.utime(root / name, (0, 0))
    return root


@pytest.fixture
def unprivileged_folder():
    """Root can read anything, so it steps down for the test."""
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        with TemporaryDirectory() as folder:
            yield Path(folder)
    finally:
        os.seteuid(user)


def test_pipe_is_refused_by_name(tree):
    os.mkfifo(tree / "queue")
    with pytest.raises(Rejected, match="tree/queue is a named pipe"):
        pack(tree)


@pytest.mark.parametrize("make", [os.mkdir, os.mknod], ids=["folder", "file"])
def test_what_cannot_be_read_is_named(unprivileged_folder, make):
    make(unprivileged_folder / "locked", 0)
    with pytest.raises(Rejected, match="/locked cannot be read: Permission denied"):
        pack(unprivileged_folder)


@pytest.mark.parametrize("name", "abcd", ids=["read", "being read", "not yet read", "new"])
@pytest.mark.parametrize("content", ["", "x", "longer"])
def test_file_that_changes_meanwhile_is_named(tree, name, content):
    steps = iter([lambda: None, lambda: (tree / name).write_text(content), lambda: None])
    with pytest.raises(Rejected, match=f"tree/{name} changed"):
        pack(tree, lambda done: next(steps)())


def test_file_removed_meanwhile_is_named(tree):
    with pytest.raises(Rejected, match="tree/a was removed"):
        pack(tree, lambda done: (tree / "a").unlink(missing_ok=True))


def test_link_given_as_the_source_stands_for_its_target(tree):
    (tree / "latest").symlink_to("a")
    first = pack(tree / "latest")[0].entries[0]
    assert (first.path, first.kind, first.size) == ("data/objects/latest", "file", 1)
