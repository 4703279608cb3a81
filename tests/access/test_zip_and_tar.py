import io
import os
import stat
import subprocess
import zipfile

import pytest

from preservation.access.prepared_bags import write_listing
from preservation.access.zip_and_tar import FileContent, as_tar, as_zip, read_range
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
    write_listing(bag, lambda done: None)
    return bag


def blocks(wrap, bag, span=range(2**40)):
    return read_range(wrap([bag]), span)


def test_tar_unpacks_to_the_same_tree(bag, tmp_path):
    (out := tmp_path / "out").mkdir()

    subprocess.run(["tar", "-x", "-C", out], input=b"".join(blocks(as_tar, bag)), check=True)

    assert subprocess.run(["diff", "-r", "--no-dereference", bag, out / "bag"]).returncode == 0
    assert (out / "bag" / LATIN).stat().st_mtime == 86400


def test_zip_holds_every_member_and_follows_no_link(bag):
    archive = zipfile.ZipFile(io.BytesIO(b"".join(blocks(as_zip, bag))))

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
    assert max(map(len, blocks(stream, bag))) < 2 * MIB


@pytest.mark.parametrize("wrap", [as_tar, as_zip])
def test_any_span_is_that_slice_of_the_whole(bag, wrap):
    whole = b"".join(blocks(wrap, bag))

    for start in [*range(0, 4000, 397), MIB, *range(len(whole) - 4000, len(whole), 397)]:
        span = range(start, start + 700)
        assert b"".join(blocks(wrap, bag, span)) == whole[span.start : span.stop]


def test_zip_reaches_past_four_gibibytes(bag, tmp_path):
    listing = bag.with_name("bag.members")
    listing.write_text(listing.read_text().replace(f", {3 * MIB + 1},", f", {5 * 2**30},"))
    with (sparse := tmp_path / "sparse.zip").open("wb") as out:
        for part in as_zip([bag]):
            if isinstance(part, FileContent) and part.size > MIB:
                out.seek(part.size, os.SEEK_CUR)
            else:
                out.writelines(read_range([part], range(len(part))))

    with zipfile.ZipFile(sparse) as archive:
        assert archive.getinfo("bag/large").file_size == 5 * 2**30
        assert archive.read("bag/" + "é" * 100) == b"long"
