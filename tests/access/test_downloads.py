import io
import os
import stat
import subprocess
import zipfile

import pytest

from preservation.access.downloads import as_tar, as_zip
from preservation.units import MIB

LATIN = os.fsdecode(b"caf\xe9.txt")


@pytest.fixture
def bag(tmp_path):
    bag = tmp_path / "bag"
    (bag / "empty").mkdir(parents=True)
    (bag / "large").write_bytes(os.urandom(3 * MIB + 1))
    (bag / "nothing").touch()
    (bag / LATIN).write_bytes(b"old")
    (bag / ("é" * 100)).write_bytes(b"long")
    os.utime(bag / LATIN, (86400, 86400))
    (tmp_path / "outside").write_bytes(b"not in the bag")
    (bag / "link").symlink_to("../outside")
    return bag


def test_tar_unpacks_to_the_same_tree(bag, tmp_path):
    (out := tmp_path / "out").mkdir()

    subprocess.run(["tar", "-x", "-C", out], input=b"".join(as_tar(bag)), check=True)

    assert subprocess.run(["diff", "-r", "--no-dereference", bag, out / "bag"]).returncode == 0
    assert (out / "bag" / LATIN).stat().st_mtime == 86400


def test_zip_holds_every_member_and_follows_no_link(bag):
    archive = zipfile.ZipFile(io.BytesIO(b"".join(as_zip(bag))))

    assert {name: archive.read(name) for name in archive.namelist()} == {
        "bag/": b"",
        "bag/empty/": b"",
        "bag/large": (bag / "large").read_bytes(),
        "bag/nothing": b"",
        "bag/caf%E9.txt": b"old",
        "bag/" + "é" * 100: b"long",
        "bag/link": b"../outside",
    }
    assert stat.S_ISLNK(archive.getinfo("bag/link").external_attr >> 16)


@pytest.mark.parametrize("stream", [as_tar, as_zip])
def test_large_file_is_sent_in_pieces(bag, stream):
    assert max(map(len, stream(bag))) < 2 * MIB
