"""The tape that it takes to repair one cartridge of a full 8+2 set, in cartridges."""

import argparse
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from commands import Archive, scratch_folder

from preservation.units import MIB, parse_size

TARGET = 1.1
DATA, PARITY = 8, 2
LAYOUTS = ("stripe", "parallel", "vertical")


def lose(cartridge: Path) -> None:
    shutil.rmtree(cartridge)


def spoil_one_block(cartridge: Path) -> None:
    with (cartridge / "000001").open("r+b") as strip:
        strip.seek(1000)
        strip.write(os.urandom(16))


HARMS = {"One lost cartridge": lose, "One bad block": spoil_one_block}


def bytes_on_tape(archive: Archive) -> dict[str, int]:
    cartridges = archive.home.glob("libraries/*/cartridges/*")
    return {each.name: sum(file.stat().st_size for file in each.glob("0*")) for each in cartridges}


def measure(folder: Path, layout: str, harm: Callable[[Path], None], size: int, drives: int) -> str:
    """Fill a set with one package, harm its first cartridge, and return the cells for the audit."""
    archive = Archive(
        folder / "home",
        *("--remote", f"{DATA}+{PARITY}", "--layout", layout, "--drives", str(drives)),
        *("--cartridge-size", str(size), "--cartridges", "40"),
    )
    with (folder / "package.bin").open("wb") as package:
        for _ in range(DATA * size // MIB):
            package.write(os.urandom(MIB))
    archive.run("ingest", folder / "package.bin")
    archive.run("flush")
    failed = min(archive.home.glob("libraries/remote/cartridges/*"))
    full = bytes_on_tape(archive)[failed.name]
    harm(failed)
    before = bytes_on_tape(archive)
    report = archive.run("audit", "--site", "remote").report
    after = bytes_on_tape(archive)
    ratio = (sum(after.values()) - sum(before.values())) / full
    blanks = sum(bool(after[barcode]) and not before[barcode] for barcode in after)
    is_met = ratio <= TARGET and blanks == 1 and not archive.run("audit").report["findings"]
    return f"{ratio:.2f} | {blanks} | {report['mounts']} | {TARGET} | {'yes' if is_met else 'no'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=parse_size, default="16M", help="of a cartridge")
    parser.add_argument("--drives", type=int, default=2, help="at each site")
    given = parser.parse_args()
    print("| Damage | Layout | Cartridges written | Blanks | Mounts | Target | Met |")
    print("| --- " * 7 + "|")
    for name, harm in HARMS.items():
        for layout in LAYOUTS:
            with scratch_folder() as folder:
                cells = measure(folder, layout, harm, given.size, given.drives)
            print(f"| {name} | `{layout}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
