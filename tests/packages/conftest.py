import os

import pytest

AWKWARD_NAMES = [
    *("100%.txt", "a%0Ab.txt", "Icon\r", "line\nfeed", "name ", "a+b.txt", '<&">\x01\uffff'),
    *("Caf\u00e9.txt", "Cafe\u0301.txt", "a.txt", "A.txt", ".DS_Store", "\u6863" * 80),
    *(os.fsdecode(b"caf\xe9"), os.fsdecode(b"\xe9" * 200), "/".join(["deep"] * 300)),
]


@pytest.fixture
def awkward_tree(tmp_path):
    root = tmp_path / "tree"
    for name in AWKWARD_NAMES:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(os.fsencode(name))
    (root / "hollow").mkdir()
    (root / "empty").touch(0o755)
    (root / "loop").symlink_to(".")
    (root / "dangling").symlink_to("nowhere/" * 20 + "end")
    os.utime(root / "a.txt", (0, -86400 * 365))
    os.utime(root / "hollow", (0, 1000))
    return root
