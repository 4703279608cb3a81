"""What a flush asks of the drives: mounts, and motion in the timing model. No clock is read."""

import argparse
import sqlite3
from contextlib import closing
from random import Random

from commands import RAM_DISK, Archive, scratch_folder
from noise import write_noise
from ratios import Target, print_ratios

from preservation.config.options import TapeOptions
from preservation.tape.generations import generations
from preservation.tape.virtual.conditions import Conditions
from preservation.units import KIB, parse_size

LAYOUTS = ("stripe", "parallel", "vertical")
DATA, WIDTH = 8, 10  # of the default scheme
TAG_FILES = 64 * KIB  # room for them in a package, so that it ends within its last stripe


def deposit(archive: Archive, packages: int, size: int) -> None:
    files = [archive.home.parent / f"{number}.bin" for number in range(packages)]
    for seed, file in enumerate(files):
        write_noise(file, size - TAG_FILES, Random(seed))
    archive.run("ingest", *files)


def mounts_to_flush(layout: str, size: int, container_size: int) -> int:
    """Return the mounts at both sites for eight packages, with two drives at each."""
    with scratch_folder(RAM_DISK) as scratch:
        archive = Archive(scratch / "home", "--layout", layout, "--drives", "2")
        archive.configure(f"[tape]\ncontainer_size = {container_size}")
        deposit(archive, 8, size)
        return archive.run("flush").report["mounts"]


def remote_motion(archive: Archive) -> float:
    query = """
        SELECT total(motion_seconds) FROM catalogue_mount AS mount
        JOIN catalogue_cartridge AS cartridge ON cartridge.id = mount.cartridge_id
        JOIN catalogue_site AS site ON site.id = cartridge.site_id WHERE site.name = 'remote'
    """
    with closing(sqlite3.connect(next(archive.home.glob("*.sqlite3")))) as catalogue:
        return catalogue.execute(query).fetchone()[0]


def motion_to_flush(layout: str, size: int, containers: int) -> dict[str, float]:
    """Return the remote drives' seconds for two flushes. Each container counts as a full one."""
    with scratch_folder(RAM_DISK) as scratch:
        archive = Archive(scratch / "home", "--layout", layout)
        archive.configure(f"[tape]\ncontainer_size = {size}")
        scale = TapeOptions().container_size // size
        Conditions(scale=scale).save(archive.home / "libraries" / "remote")
        seconds = {}
        for cartridges in ("blanks", "used cartridges"):
            deposit(archive, containers, size)
            before = remote_motion(archive)
            archive.run("flush")
            seconds[f"{layout}, to {cartridges}"] = remote_motion(archive) - before
        return seconds


def compare_mounts(size: int) -> None:
    mounts, targets = {}, []
    for layout in LAYOUTS:
        work, baseline = f"{layout}, eight containers", f"{layout}, fewest containers"
        mounts[work] = mounts_to_flush(layout, size, size)
        mounts[baseline] = mounts_to_flush(layout, size, TapeOptions().container_size)
        targets.append(Target(work, baseline, 1.2))
    print_ratios(targets, [mounts], unit="Mounts")


def compare_motion(size: int, containers: int) -> None:
    seconds = {}
    for layout in LAYOUTS:
        seconds |= motion_to_flush(layout, size, containers)
    on_tape = containers * TapeOptions().container_size * WIDTH / DATA
    baseline = {"streaming out and back": 2 * on_tape / generations()["LTO-9"].rate}
    print_ratios([Target(work, *baseline, 1.3) for work in seconds], [seconds | baseline])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=parse_size, default="8M", help="of each container")
    parser.add_argument("--containers", type=int, default=16, help="in a flush that is timed")
    given = parser.parse_args()
    compare_mounts(given.size)
    print()
    compare_motion(given.size, given.containers)


if __name__ == "__main__":
    main()
