"""How much faster four drives flush than one, when the drives and not the cores are the limit."""

import argparse
import random

from commands import RAM_DISK, Archive, scratch_folder

from preservation.tape.virtual.library import VirtualLibrary
from preservation.units import MIB

DRIVES = 4
LEAST = 3.0
# By name, the family of each package.
BACKLOGS = {
    "Four families": ["letters", "maps", "films", "sound"],
    "One family, on four sets": ["letters"] * DRIVES,
}


def seconds_to_flush(families: list[str], drives: int, size: int, rate: int) -> float:
    """Only the primary site's drives are held to the rate."""
    with scratch_folder(RAM_DISK) as scratch:
        archive = Archive(scratch / "home", "--drives", str(drives), "--remote", "2+1")
        archive.configure(f"[tape]\nsplit_size = {size}\n")
        for number, family in enumerate(families):
            path = scratch / f"{number}.bin"
            path.write_bytes(random.Random(number).randbytes(size))
            archive.run("ingest", path, "--family", family)
        VirtualLibrary(archive.home / "libraries" / "primary").limit_rate(rate)
        return archive.run("flush").seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=12, help="of each package, in MiB")
    parser.add_argument("--rate", type=int, default=2, help="of each drive, in MiB a second")
    asked = parser.parse_args()
    print("| Backlog | Seconds on one drive | On four | Times as fast | Target | Met |")
    print("| --- " * 6 + "|")
    for name, families in BACKLOGS.items():
        one, four = (
            seconds_to_flush(families, drives, asked.size * MIB, asked.rate * MIB)
            for drives in (1, DRIVES)
        )
        met = "yes" if one / four >= LEAST else "no"
        print(f"| {name} | {one:.1f} | {four:.1f} | {one / four:.2f} | {LEAST:g} | {met} |")


if __name__ == "__main__":
    main()
