"""Sparse members, in GNU tar's old format and its three pax formats."""

import subprocess
import tarfile

import pytest

from preservation.errors import Rejected
from tests.archives import noise
from tests.packages.unpacking.making import files_of, tar_of

FORMATS = ["old", "0.0", "0.1", "1.0"]
DATA = noise(1024)


def blocks(content):
    return content + bytes(-len(content) % 512)


def ustar(kind, size):
    info = tarfile.TarInfo("holes")
    info.type, info.size = kind, size
    return info.tobuf(tarfile.GNU_FORMAT)


def pax(records):
    bodies = [f" {key}={value}\n" for key, value in records]
    content = "".join(f"{len(body) + 4:04}{body}" for body in bodies).encode()
    return ustar(tarfile.XHDTYPE, len(content)) + blocks(content)


def old_header(extents, size, stored):
    block = bytearray(ustar(tarfile.GNUTYPE_SPARSE, stored))
    block[386 : 386 + 24 * len(extents)] = b"".join(b"%011o\0%011o\0" % each for each in extents)
    block[483:495], block[148:156] = b"%011o\0" % size, b" " * 8
    block[148:155] = b"%06o\0" % sum(block)
    return bytes(block)


def sparse_tar(style, extents, size=5000, *, pax_size=False):
    """A member that holds DATA under this map, and then an ordinary one."""
    numbers, content = [str(number) for extent in extents for number in extent], DATA
    facts = [("size", size), ("numblocks", len(extents))]
    if style == "0.0":
        facts += zip(["offset", "numbytes"] * len(extents), numbers, strict=True)
    elif style == "0.1":
        facts.append(("map", ",".join(numbers)))
    else:
        facts = [("major", 1), ("minor", 0), ("realsize", size)]
    if style == "1.0":
        content = blocks("\n".join([str(len(extents)), *numbers, ""]).encode()) + DATA
    records = [(f"GNU.sparse.{key}", value) for key, value in facts]
    if style == "old":
        header = old_header(extents, size, len(content))
    elif pax_size:
        header = pax([*records, ("size", len(content))]) + ustar(tarfile.REGTYPE, 0)
    else:
        header = pax(records) + ustar(tarfile.REGTYPE, len(content))
    return header + content + tar_of(("next", b"other"))


@pytest.mark.parametrize("pax_size", [False, True], ids=["small", "sized as over 8 GiB"])
@pytest.mark.parametrize("style", FORMATS)
def test_map_that_fits_gives_the_file(saved, style, pax_size):
    content = sparse_tar(style, [(512, 512), (2048, 512), (5000, 0)], pax_size=pax_size)

    whole = bytes(512) + DATA[:512] + bytes(1024) + DATA[512:] + bytes(2440)
    assert files_of(saved("a.tar", content)) == {b"holes": whole, b"next": b"other"}


@pytest.mark.parametrize("style", FORMATS)
@pytest.mark.parametrize(
    ("extents", "fault"),
    [
        ([(0, 2048)], "claims 2,048 bytes, but the member holds 1,024"),
        ([(0, 1025)], "claims 1,025 bytes"),
        ([(0, 1023)], "claims 1,023 bytes"),
        ([], "claims 0 bytes"),
        ([(0, 512), (256, 512)], "has parts that overlap"),
        ([(2048, 512), (0, 512)], "has parts that overlap or are out of order"),
        ([(0, 512), (4900, 512)], "reaches past the file's 5,000 bytes"),
        ([(0, 1536), (2048, -512)], "cannot be read"),
    ],
)
def test_map_that_does_not_fit_its_member_is_refused(saved, style, extents, fault):
    with pytest.raises(Rejected, match=f"holes is damaged: its sparse map {fault}"):
        files_of(saved("a.tar", sparse_tar(style, extents)))


@pytest.mark.parametrize(
    ("facts", "fault"),
    [
        ({"realsize": 2048}, "claims 0 bytes"),
        ({"major": 2, "minor": 0, "realsize": 1024}, "is in an unknown format"),
        ({"size": 2048, "map": "0,1024,2000"}, "does not have as many parts"),
        ({"size": 2048, "map": "0,1024", "numblocks": 2}, "does not have as many parts"),
        ({"map": "0,1024"}, "cannot be read"),
    ],
)
def test_incomplete_map_is_refused(saved, facts, fault):
    header = pax((f"GNU.sparse.{key}", value) for key, value in facts.items())
    content = header + ustar(tarfile.REGTYPE, 1024) + DATA + tar_of(("next", b"other"))

    with pytest.raises(Rejected, match=f"its sparse map {fault}"):
        files_of(saved("a.tar", content))


@pytest.mark.parametrize("style", FORMATS)
def test_what_gnu_tar_writes_is_read_whole_and_its_parts_are_limited(tmp_path, style):
    name = "long " * 30
    with (tmp_path / name).open("wb") as file:
        for part in range(1, 70):  # enough for the map to take several blocks
            file.seek(part * 65536)
            file.write(noise(700, part))
    with (tmp_path / "blank").open("wb") as file:
        file.truncate(100_000)
    form = ["-Hgnu"] if style == "old" else ["-Hpax", f"--sparse-version={style}"]
    subprocess.run(["tar", "-cSf", "a.tar", *form, name, "blank"], cwd=tmp_path, check=True)

    expected = {name.encode(): (tmp_path / name).read_bytes(), b"blank": bytes(100_000)}
    assert files_of(tmp_path / "a.tar") == expected
    with pytest.raises(Rejected, match=r"more than 50 parts.*limits\.sparse_parts"):
        files_of(tmp_path / "a.tar", sparse_parts=50)
