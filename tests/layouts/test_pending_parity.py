import os
import random
import shutil
import signal
import tempfile
import tracemalloc
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from preservation.layouts.pending_parity import IncludedStrip, PendingParity, PendingParityDamaged
from preservation.parity.codec import Codec
from preservation.parity.scheme import Scheme
from preservation.units import KIB, MIB

BLOCK = 64
SCHEME = Scheme(3, 2)


def gathering_in(folder, scheme=SCHEME):
    return PendingParity(folder, scheme, BLOCK, chunk_size=3 * BLOCK)


def blocks_of(size, seed=0):
    content = random.Random(seed).randbytes(size)
    return [content[at : at + BLOCK] for at in range(0, size, BLOCK)]


def parity_of(strips, scheme=SCHEME):
    """By the codec, from whole stripes."""
    cells = {
        (row, member): block.ljust(BLOCK, b"\0")
        for _, member, first_row, blocks in strips
        for row, block in enumerate(blocks, first_row)
    }
    stripes = [
        Codec(scheme, BLOCK).parity([cells.get((row, m), bytes(BLOCK)) for m in range(scheme.data)])
        for row in range(max((row + 1 for row, _ in cells), default=0))
    ]
    return [[stripe[number] for stripe in stripes] for number in range(scheme.parity)]


def gathered(gathering):
    return [list(gathering.parity(number)) for number in range(gathering.scheme.parity)]


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


FIRST = ("first", 0, 0, blocks_of(5 * BLOCK - 7, seed=1))
SECOND = ("second", 2, 2, blocks_of(6 * BLOCK, seed=2))


@pytest.fixture
def gathering(tmp_path):
    gathering = gathering_in(tmp_path / "parity" / "group")
    gathering.fold(*FIRST)
    return gathering


@settings(max_examples=40, deadline=None)
@given(st.builds(Scheme, st.integers(1, 16), st.integers(1, 4)), st.data())
def test_strips_folded_in_any_order_give_the_parity_of_whole_stripes(scheme, data):
    shapes = st.tuples(st.integers(0, scheme.data - 1), st.integers(0, 7), st.integers(1, 400))
    strips, ends = [], [0] * scheme.data
    for seed, (member, gap, size) in enumerate(data.draw(st.lists(shapes, max_size=5))):
        blocks = blocks_of(size, seed)
        strips.append((str(seed), member, ends[member] + gap, blocks))
        ends[member] += gap + len(blocks)
    with tempfile.TemporaryDirectory() as folder:
        for strip in data.draw(st.permutations(strips)):
            assert gathering_in(Path(folder), scheme).fold(*strip)
        gathering = PendingParity(Path(folder), scheme, BLOCK)  # the stored chunk size prevails
        assert gathering.rows() == max(ends)
        assert gathered(gathering) == gathered(gathering) == parity_of(strips, scheme)


def test_every_member_of_the_widest_scheme_is_folded_rightly(tmp_path):
    scheme = Scheme(16, 4)
    strips = [(str(member), member, 0, blocks_of(BLOCK, member)) for member in range(16)]
    for strip in strips:
        gathering_in(tmp_path, scheme).fold(*strip)
    assert gathered(gathering_in(tmp_path, scheme)) == parity_of(strips, scheme)


def test_a_strip_is_folded_only_once(gathering):
    again = iter(FIRST[3])
    assert not gathering.fold("first", 0, 0, again)
    assert list(again) == FIRST[3]
    assert gathering.strips() == {"first": IncludedStrip(0, 0, 5)}
    assert gathered(gathering) == parity_of([FIRST])


@pytest.mark.parametrize(
    ("strip", "complaint"),
    [
        (("first", 1, 0, [b"x"]), "is held at member 0"),
        (("other", 0, 4, [b"x"]), "Row 4 of member 0"),
        (("other", 2, 0, [b"x"] * 3), "Row 2 of member 2"),
        (("other", 3, 0, [b"x"]), "no member 3"),
        (("other", 1, -1, [b"x"]), "row -1"),
        (("other", 1, 0, [bytes(BLOCK + 1)]), "exceeds"),
    ],
)
def test_a_strip_that_would_spoil_the_parity_is_refused(gathering, strip, complaint):
    gathering.fold(*SECOND)
    before = files_in(gathering.folder)
    with pytest.raises(ValueError, match=complaint):
        gathering.fold(*strip)
    assert files_in(gathering.folder) == before


def test_a_stream_that_fails_leaves_nothing_behind(gathering):
    def failing():
        yield from SECOND[3]
        raise OSError("The source is gone.")

    before = files_in(gathering.folder)
    with pytest.raises(OSError, match="source is gone"):
        gathering.fold("second", 2, 2, failing())
    assert files_in(gathering.folder) == before


def killed_at(point, action):
    """SIGKILL a child before or after its nth step on disk, or half way through a write."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0
    steps = count(1)

    def step():
        if next(steps) == point:
            os.kill(os.getpid(), signal.SIGKILL)

    def watched(call):
        return lambda *arguments: (step(), call(*arguments), step())[1]

    try:
        for name in ("fsync", "replace", "unlink", "rmdir"):
            setattr(os, name, watched(getattr(os, name)))
        write = Path.write_bytes
        Path.write_bytes = lambda path, data: (write(path, data[:9]), step(), write(path, data))
        action()
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.long
@pytest.mark.parametrize("earlier", [[], [FIRST]], ids=["first fold", "later fold"])
def test_a_kill_at_any_step_leaves_the_whole_strip_or_none_of_it(tmp_path, earlier):
    outcomes, leavings = set(), []
    for point in count(1):
        gathering = gathering_in(tmp_path / str(point))
        for strip in earlier:
            gathering.fold(*strip)
        killed = killed_at(point, lambda gathering=gathering: gathering.fold(*SECOND))
        is_held = "second" in gathering.strips()
        assert gathered(gathering) == parity_of(earlier + [SECOND] * is_held)
        assert gathering.fold(*SECOND) != is_held
        assert gathered(gathering) == parity_of([*earlier, SECOND])
        leavings.append(files_in(gathering.folder))
        if not killed:
            break
        outcomes.add(is_held)
    assert outcomes == {False, True}
    assert all(files == leavings[-1] for files in leavings)


def test_a_kill_while_discarding_leaves_everything_or_nothing(tmp_path, gathering):
    for point in count(1):
        copy = gathering_in(shutil.copytree(gathering.folder, tmp_path / str(point)))
        killed = killed_at(point, copy.discard)
        assert gathered(copy) == parity_of([FIRST] if copy.strips() else [])
        copy.discard()
        assert not copy.folder.exists()
        if not killed:
            break
    assert point > 5


def test_rot_in_any_file_is_noticed(gathering):
    for name, content in files_in(gathering.folder).items():
        for rotten in (content[:-1] + bytes([content[-1] ^ 1]), content[:-1], b""):
            (gathering.folder / name).write_bytes(rotten)
            for use in (
                lambda: gathered(gathering),
                lambda: gathering.fold(*SECOND),
            ):
                with pytest.raises(PendingParityDamaged, match=f"{name} fails its checksum"):
                    use()
        (gathering.folder / name).write_bytes(content)
    assert gathered(gathering) == parity_of([FIRST])


def test_a_missing_chunk_is_not_taken_for_zeros(gathering):
    min(gathering.folder.iterdir()).unlink()
    with pytest.raises(PendingParityDamaged, match="is missing"):
        gathered(gathering)


def test_damaged_parity_can_be_discarded_and_gathered_again(gathering):
    (gathering.folder / "manifest").write_text("rot")
    gathering.discard()
    assert gathering.fold(*FIRST)
    assert gathered(gathering) == parity_of([FIRST])


def test_parity_of_another_scheme_is_refused(gathering):
    with pytest.raises(PendingParityDamaged, match=r"is for 3\+2"):
        gathering_in(gathering.folder, Scheme(4, 2)).fold(*SECOND)


def test_a_small_strip_rewrites_only_its_own_chunk(gathering):
    gathering.fold("long", 1, 0, blocks_of(60 * BLOCK))
    before = files_in(gathering.folder)
    gathering.fold("short", 2, 31, [b"x"])
    assert len(files_in(gathering.folder).items() - before.items()) == SCHEME.parity + 1


def test_a_long_strip_is_never_held_in_memory(tmp_path):
    gathering = PendingParity(tmp_path, SCHEME, 64 * KIB, chunk_size=256 * KIB)
    tracemalloc.start()
    try:
        gathering.fold("long", 1, 0, (bytes([row]) * 64 * KIB for row in range(256)))
        assert sum(map(len, gathering.parity(1))) == 16 * MIB
        assert tracemalloc.get_traced_memory()[1] < 4 * MIB
    finally:
        tracemalloc.stop()
