"""Whether a set's drives are kept streaming. They are virtual, and slowed to a steady pace."""

import random
import time
from pathlib import Path

from commands import RAM_DISK, scratch_folder
from noise import write_noise
from ratios import Target, print_ratios

from preservation.config.options import TapeOptions
from preservation.layouts.choices import PLANS
from preservation.layouts.maps import Geometry
from preservation.layouts.stripe_buffer import ContainerBytes
from preservation.layouts.writer import SetWriter, WriteOrder
from preservation.parity.scheme import Scheme
from preservation.tape.appending import KnownEnd
from preservation.tape.generations import generations
from preservation.tape.held_drives import HeldDrives
from preservation.tape.index import Index
from preservation.tape.label import Label
from preservation.tape.virtual.drive import VirtualDrive
from preservation.tape.virtual.library import VirtualLibrary
from preservation.units import MIB

RATE = 40e6  # bytes a second, a tenth of LTO-9's: two cores cannot feed ten at full speed
STRIP, ROUNDS = 64 * MIB, 5
USUAL = TapeOptions()


class PacedDrive(VirtualDrive):
    makes_wait = True

    def write(self, record: bytes | memoryview) -> bool:
        done_at = time.perf_counter() + len(record) / RATE
        near_end = super().write(record)
        time.sleep(max(0, done_at - time.perf_counter()))
        return near_end


def seconds_to_write(bag: Path, scheme: Scheme) -> float:
    with scratch_folder(bag.parent) as folder:
        library = VirtualLibrary.create(folder, scheme.width)
        library.add_blanks([f"T{n:05}" for n in range(scheme.width)], generations()["LTO-9"])
        drives = [PacedDrive(folder, drive.serial) for drive in library.drives()]
        ends = [KnownEnd(Label(code, "", "", USUAL.block_size)) for code in library.inventory()]
        container = ContainerBytes([(bag, STRIP * scheme.data)])
        plan = PLANS["stripe"](container.size, Geometry(scheme, USUAL.block_size, rotating=True))
        writer = SetWriter(HeldDrives(library, drives), ends, lambda _: None, USUAL.buffer_size)
        began = time.perf_counter()
        writer.write([WriteOrder(Index({}, b""), (plan, container))])
        return time.perf_counter() - began


def main() -> None:
    work, baseline = "ten strips at 8+2", "one strip"
    with scratch_folder(RAM_DISK) as scratch:
        write_noise(bag := scratch / "bag", 8 * STRIP, random.Random(0))
        schemes = {work: Scheme(8, 2), baseline: Scheme(1, 0)}
        rounds = [
            {name: seconds_to_write(bag, scheme) for name, scheme in schemes.items()}
            for _ in range(ROUNDS)
        ]
    print_ratios([Target(work, baseline, 1.3)], rounds)


if __name__ == "__main__":
    main()
