"""Packing and verifying a bag while the hashes of earlier files are unfinished."""

import hashlib

import pytest

from preservation.access.restore_folder import CheckedSink, DestinationChanged
from preservation.packages.assembly import Assembly, Frame, Trust
from preservation.packages.digests import Digest, DigestQueue
from preservation.packages.sinks import PackedSink
from preservation.units import KIB, MIB
from tests.archives import noise
from tests.packages.held_hashes import held_hashes
from tests.packages.packing import pack
from tests.packages.submissions.deposits import listing, refusal, take

FILES = {"a": noise(MIB + 1), "b": b"small", "c": noise(300 * KIB), "d": b"", "e": noise(MIB)}
LARGE = 3


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "deposit").mkdir()
    for name, content in FILES.items():
        (folder / name).write_bytes(content)
    return folder


def assembly_of(bag, folder):
    return Assembly(bag.entries, PackedSink(folder / "copy"), Frame(bag.size, bag.seal))


def entry_of(bag, name):
    return next(entry for entry in bag.entries if entry.path == f"data/objects/{name}")


def test_packing_goes_on_to_later_files_and_gives_the_same_bag(folder):
    with held_hashes() as threads:
        bag, packed = pack(folder)

    assert len(threads.streams_before_waiting) == LARGE
    assert (bag, packed) == pack(folder)
    for name, content in FILES.items():
        assert entry_of(bag, name).sha256 == hashlib.sha256(content).hexdigest()


def test_verifying_goes_on_to_later_files(folder):
    bag, packed = pack(folder)
    with held_hashes() as threads:
        assembly = assembly_of(bag, folder)
        assembly.accept(0, packed, Trust.SURE)
        assembly.settle()

    assert len(threads.streams_before_waiting) == LARGE
    assert assembly.complete


@pytest.mark.parametrize("name", "abce")
def test_a_wrong_byte_fails_its_own_file_and_no_other(folder, name):
    bag, packed = pack(folder)
    file, damaged = entry_of(bag, name), bytearray(packed)
    damaged[file.offset + file.size - 1] ^= 1
    with held_hashes():
        assembly = assembly_of(bag, folder)
        assembly.accept(0, bytes(damaged), Trust.SURE)
        assembly.settle()

    assert assembly.failed_files() == [file]
    assert assembly.framed


def test_a_file_that_is_about_to_pass_is_not_overwritten(folder):
    bag, packed = pack(folder)
    with held_hashes():
        assembly = assembly_of(bag, folder)
        assembly.accept(0, packed, Trust.SURE)
        assembly.accept(entry_of(bag, "a").offset, b"wrong", Trust.SURE)
        assembly.settle()

    assert assembly.complete
    assert (folder / "copy").read_bytes() == packed


def test_an_error_in_a_thread_stops_the_packing(folder):
    with held_hashes(MemoryError()), pytest.raises(MemoryError):
        pack(folder)


def test_an_error_in_a_thread_is_neither_a_pass_nor_damage(folder):
    bag, packed = pack(folder)
    with held_hashes(MemoryError()):
        assembly = assembly_of(bag, folder)
        assembly.accept(0, packed, Trust.SURE)
        with pytest.raises(MemoryError):
            assembly.settle()


def test_supplied_checksums_are_computed_side_by_side_and_still_checked(folder):
    (folder / "metadata").mkdir()
    (folder / "metadata/checksum.md5").write_bytes(listing(FILES, "../"))
    with held_hashes() as threads:
        take(folder)
    assert len(threads.streams_before_waiting) == 2 * LARGE

    (folder / "e").write_bytes(FILES["e"][::-1])
    with held_hashes():
        assert "e has MD5" in refusal(folder)


def test_a_restore_reads_its_files_back_side_by_side_and_notices_a_change(folder):
    bag, packed = pack(folder)
    sink = CheckedSink(folder.parent / "restored")
    Assembly(bag.entries, sink).accept(0, packed, Trust.SURE)
    with held_hashes() as threads:
        sink.finish_and_verify(bag.entries, lambda size: None)
    assert len(threads.streams_before_waiting) == LARGE

    sink.path(entry_of(bag, "e")).write_bytes(FILES["e"][::-1])
    with held_hashes(), pytest.raises(DestinationChanged, match=r"^e in "):
        sink.finish_and_verify(bag.entries, lambda size: None)


def test_files_behind_a_slow_one_do_not_pile_up():
    queue, slow = DigestQueue(), Digest()
    with held_hashes():
        slow.update(bytes(MIB))
        queue.add("slow", slow)
        assert list(queue.finished()) == []

        for number in range(2000):
            queue.add(number, Digest())

        assert len(list(queue.finished())) == 2001


@pytest.mark.parametrize("block", [700, 4 * KIB, MIB])
def test_any_wrong_byte_among_small_files_fails_just_its_file_or_the_frame(tmp_path, block):
    (folder := tmp_path / "small").mkdir()
    for number, size in enumerate([0, 1, 512, 0, 3000, 5]):
        (folder / str(number)).write_bytes(noise(size, number))
    bag, packed = pack(folder)

    for wrong in [*range(0, bag.tags_offset, 256), len(packed)]:
        sink = PackedSink(tmp_path / "trial", keeps_all=False)
        assembly, given = Assembly(bag.entries, sink, Frame(bag.size, bag.seal)), bytearray(packed)
        given[wrong : wrong + 1] = [byte ^ 1 for byte in given[wrong : wrong + 1]]
        for at in range(0, len(given), block):
            assembly.accept(at, given[at : at + block], Trust.SURE)
        assembly.settle()

        harmed = [each for each in bag.entries if 0 <= wrong - each.offset < each.size]
        assert assembly.failed_files() == harmed
        assert assembly.framed == (bool(harmed) or wrong == len(packed))
        assert not sink.path.exists()
