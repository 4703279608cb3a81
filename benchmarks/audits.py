"""How much faster four drives audit than one, when the drives and not the cores are the limit."""

import argparse
import random

from commands import RAM_DISK, Archive, scratch_folder
from noise import write_noise

from preservation.tape.virtual.library import VirtualLibrary
from preservation.units import MIB

SETS = 4
LEAST = 3.0
# By name, the family of each package. Together they fill most of four cartridges.
HOLDINGS = {
    "Four families, a set each": ["letters", "maps", "films", "sound"],
    "One family, with packages that cross sets": ["letters"] * 32,
}


def seconds_to_audit(families: list[str], size: int, rate: int) -> list[float]:
    """Return the seconds that the primary site takes with one drive, and with four."""
    with scratch_folder(RAM_DISK) as scratch:
        choices = ("--drives", str(SETS), "--remote", "2+1", "--cartridge-size", str(size * 9 // 8))
        archive = Archive(scratch / "home", *choices)
        for number, family in enumerate(families):
            path = scratch / f"{number}.bin"
            write_noise(path, SETS * size // len(families), random.Random(number))
            archive.run("ingest", path, "--family", family)
        archive.run("flush")
        VirtualLibrary(archive.home / "libraries" / "primary").limit_rate(rate)
        seconds = []
        for drives in (1, SETS):
            archive.configure(f"[audit]\ndrives = {drives}\n")
            seconds.append(archive.run("audit", "--site", "primary").seconds)
        return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=32, help="of each set, in MiB")
    parser.add_argument("--rate", type=int, default=4, help="of each drive, in MiB a second")
    asked = parser.parse_args()
    print("| Holdings | Seconds on one drive | On four | Times as fast | Target | Met |")
    print("| --- " * 6 + "|")
    for name, families in HOLDINGS.items():
        one, four = seconds_to_audit(families, asked.size * MIB, asked.rate * MIB)
        met = "yes" if one / four >= LEAST else "no"
        print(f"| {name} | {one:.1f} | {four:.1f} | {one / four:.2f} | {LEAST:g} | {met} |")


if __name__ == "__main__":
    main()
