"""The engine alone, with no database."""

import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from preservation.layouts.block_source import BlockSource
from preservation.layouts.choices import PLANS
from preservation.layouts.damage import DamageLog, Fault
from preservation.layouts.maps import Geometry
from preservation.layouts.reader import ReadRange, read
from preservation.layouts.stripe_buffer import ContainerBytes
from preservation.layouts.writer import SetWriter, WriteOrder
from preservation.packages.assembly import Trust
from preservation.parity.scheme import Scheme
from preservation.tape.appending import KnownEnd
from preservation.tape.generations import generations
from preservation.tape.held_drives import HeldDrives
from preservation.tape.index import Index
from preservation.tape.label import Label
from preservation.tape.virtual.library import VirtualLibrary
from tests.archives import flip, noise


class Bench:
    """One container, striped over a new set."""

    def __init__(self, folder, geometry, size, drives):
        self.folder = Path(folder)
        self.library = VirtualLibrary.create(self.folder, drives)
        serials = [f"T{number:05}" for number in range(geometry.scheme.width)]
        self.library.add_blanks(serials, generations()["LTO-9"])
        (self.folder / "bag").write_bytes(noise(size))
        container = ContainerBytes([(self.folder / "bag", size)])
        self.content = container.read(range(container.size))
        ends = [KnownEnd(Label(code, "a", "s", 4096)) for code in self.library.inventory()]
        order = WriteOrder(Index({}, b""), (PLANS["stripe"](container.size, geometry), container))
        (written,) = SetWriter(self.deck(), ends, lambda _: None, 2**16).write([order])
        self.group, self.plan = written.group, written.plan

    def deck(self):
        return HeldDrives(self.library, self.library.drives())

    def path(self, strip):
        return self.folder / "cartridges" / strip.barcode / f"{strip.file:06}"

    def read(self, group):
        out, damage = bytearray(len(self.content)), DamageLog()

        def deliver(offset, data, trust):
            assert trust is Trust.SURE
            out[offset : offset + len(data)] = data

        wants = [ReadRange(group, piece, piece.span, deliver) for piece in self.plan.pieces]
        read(BlockSource(self.deck(), self.folder, damage), wants, thorough=True)
        return out, set(damage)


def geometries(least_parity):
    schemes = st.builds(Scheme, st.integers(1, 16), st.integers(least_parity, 4))
    return st.builds(Geometry, schemes, st.sampled_from([512, 4096]), st.booleans())


sizes = st.integers(0, 60_000)


@pytest.mark.long
@settings(max_examples=60)
@given(geometries(1), sizes, st.integers(1, 20), st.data())
def test_up_to_p_bad_cartridges_are_corrected_and_named(geometry, size, drives, data):
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, geometry, size, drives)
        strips = st.sampled_from([strip for strip in bench.group.strips if strip.length])
        faults = data.draw(
            st.dictionaries(strips, st.sampled_from(Fault), max_size=geometry.scheme.parity)
        )
        for strip, fault in faults.items():
            at = data.draw(st.integers(0, strip.length - 1))
            if fault is Fault.POINTED:
                bench.path(strip).write_bytes(bench.path(strip).read_bytes()[:at])
            else:
                flip(bench.path(strip), at, data.draw(st.integers(1, 2000)))
        assert bench.read(bench.group) == (
            bench.content,
            {(strip.barcode, fault) for strip, fault in faults.items()},
        )


@pytest.mark.long
@settings(max_examples=40)
@given(geometries(2), sizes, st.data())
def test_silent_error_is_located_with_block_checksums_withheld(geometry, size, data):
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, geometry, size, drives=20)
        strip = data.draw(st.sampled_from([strip for strip in bench.group.strips if strip.length]))
        flip(bench.path(strip), data.draw(st.integers(0, strip.length - 1)), 700)
        bare = tuple(replace(strip, checksums=b"") for strip in bench.group.strips)
        assert bench.read(replace(bench.group, strips=bare)) == (
            bench.content,
            {(strip.barcode, Fault.UNPOINTED)},
        )
