import gzip
import os
import subprocess
import tarfile

import pytest

from preservation.errors import Rejected
from tests.archives import noise
from tests.packages.unpacking.making import files_of, members_of, opened, tar_of

PAIR = tar_of(("a", b"one"), ("b", noise(5000)))
PACKED = gzip.compress(PAIR, mtime=0)


@pytest.mark.parametrize("suffix", ["", "gz", "bz2", "xz"])
def test_any_member_is_read_before_the_pass(saved, suffix):
    content = tar_of(("./top/a", b"one"), ("./top/b", bytes(2_500_000)), mode=f"w:{suffix}")
    with opened(saved(f"a.tar.{suffix}".rstrip("."), content)) as source:
        assert source.listing == {
            b"top": ("folder", 0),
            b"top/a": ("file", 3),
            b"top/b": ("file", 2_500_000),
        }
        assert b"".join(source.content(b"top/a")) == b"one"
        assert [b"".join(m.content) for m in source.members()][2:] == [b"one", bytes(2_500_000)]


@pytest.mark.parametrize("style", ["gnu", "pax"])
def test_hard_links_and_sparse_files_are_whole_files(saved, tmp_path, style):
    with saved("a", b"start").open("r+b") as file:
        file.seek(3_000_000)
        file.write(b"end")
    os.link(tmp_path / "a", tmp_path / "b")
    subprocess.run(["tar", "-cSf", "a.tar", "-H", style, "a", "b"], cwd=tmp_path, check=True)

    assert (tmp_path / "a.tar").stat().st_size < 100_000
    whole = (tmp_path / "a").read_bytes()
    assert files_of(tmp_path / "a.tar") == {b"a": whole, b"b": whole}


def test_folder_listed_late_comes_first_with_its_own_time(saved):
    content = tar_of(("top/a", b""), ("top", {"type": tarfile.DIRTYPE, "mtime": 77}))
    members = members_of(saved("a.tar", content))
    assert (list(members), members[b"top"][0].mtime) == ([b"", b"top", b"top/a"], 77)


LINK = ("l", {"type": tarfile.SYMTYPE, "linkname": ".."})
BAD = [
    ("a.tgz is truncated", PAIR[:1024]),  # between two members
    ("a.tgz is truncated", PAIR[:1100]),
    ("a.tgz is truncated", PAIR[:3000]),
    ("a.tgz is truncated", PACKED[:-4]),
    ("a.tgz is truncated", PACKED[:20]),
    ("CRC check failed", PACKED[:-8] + bytes(4) + PACKED[-4:]),
    ("header at byte 1,024", PAIR[:1024] + b"c" + PAIR[1025:]),
    ("a.tgz is damaged", b"c" + PAIR[1:]),
    ("goes on after its end", PAIR + PAIR),
    ("a/../../b is a path that leaves", tar_of(("a/../../b", b""))),
    ("/b is a path that leaves", tar_of(("/b", b""))),
    ("a is in the archive twice", tar_of(("a", b""), ("./a", b""))),
    ("twice, as a folder and a link", tar_of(("l/a", b""), LINK)),
    ("l/a lies beneath l, which is a link", tar_of(LINK, ("l/a", b""))),
    ("a/b/c lies beneath a, which is a file", tar_of(("a", b""), ("a/b/c", b""))),
    ("h is a hard link to x", tar_of(("h", {"type": tarfile.LNKTYPE, "linkname": "x"}))),
    ("d is a device", tar_of(("d", {"type": tarfile.CHRTYPE}))),
    ("p is a named pipe", tar_of(("p", {"type": tarfile.FIFOTYPE}))),
    ("impossible size or time", tar_of(("a", {"mtime": 10**30}))),
    ("negative size", tar_of(("a", {"pax_headers": {"size": "-2048"}}))),
]


@pytest.mark.parametrize(("cause", "content"), BAD, ids=[cause for cause, _ in BAD])
def test_bad_tar_is_refused_with_its_cause(saved, cause, content):
    with pytest.raises(Rejected, match=cause):
        files_of(saved("a.tgz", content))
