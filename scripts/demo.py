"""Ingests a folder into a scratch archive, damages both sites, and has an audit repair them."""

import argparse
import json
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from rich.console import Console

console = Console(markup=False, highlight=False, soft_wrap=True)


class Demo:
    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.home = scratch / "archive"
        self.command = [sys.executable, "-m", "preservation", "--home", str(self.home)]

    def show(self, *arguments: str) -> None:
        console.print(f"$ strongroom {shlex.join(arguments)}", style="cyan")
        if status := subprocess.run([*self.command, *arguments]).returncode:
            sys.exit(status)

    def package(self) -> str:
        listing = json.loads(subprocess.check_output([*self.command, "list", "--json"]))
        return str(listing["packages"][0]["id"])

    def strips(self, site: str) -> list[Path]:
        """Each used cartridge's largest tape file but the label, largest first."""
        cartridges = self.home / "libraries" / site / "cartridges"
        largest = [
            max(label.parent.glob("[0-9]" * 6), key=lambda path: (path != label, size_of(path)))
            for label in sorted(cartridges.glob("*/000000"))
        ]
        return sorted(largest, key=size_of, reverse=True)

    def run(self, folder: Path) -> None:
        console.rule("Deposit a folder")
        self.show("init")
        # Of a folder that is a bag, only the payload would otherwise come back as the objects.
        self.show("ingest", str(folder), "--as-files", "--flush")
        package = self.package()
        self.show("show", package)

        console.rule("Damage both sites")
        remote = self.strips("remote")
        for strip in (self.strips("primary")[0], remote[0]):
            change_bytes(strip)
            console.print(f"Silently changed bytes on {strip.parent.name}.")
        shutil.rmtree(remote[1].parent)
        console.print(f"Destroyed {remote[1].parent.name}.")

        console.rule("Find the damage, and repair it")
        self.show("audit")
        self.show("audit", "--no-repair")

        console.rule("Get the folder back from each site alone")
        for site in ("primary", "remote"):
            self.show("restore", package, "--site", site, "--to", str(self.scratch / site))
            restored = self.scratch / site / package / "data" / "objects"
            subprocess.run(["diff", "-r", "--no-dereference", folder, restored], check=True)
            console.print(f"The {site} site gave back every byte.", style="green")


def size_of(path: Path) -> int:
    return path.stat().st_size


def change_bytes(path: Path) -> None:
    with path.open("r+b") as file:
        middle = file.seek(size_of(path) // 2)
        changed = bytes(byte ^ 0xFF for byte in file.read(64))
        file.seek(middle)
        file.write(changed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="default: part of Python's library")
    folder = parser.parse_args().folder
    if folder and not folder.is_dir():
        parser.error(f"{folder} is not a folder")
    with tempfile.TemporaryDirectory(prefix="strongroom-demo-") as scratch:
        if folder is None:
            # A copy, because Python may add compiled files to its own folder meanwhile.
            library = Path(sysconfig.get_path("stdlib")) / "encodings"
            folder = shutil.copytree(library, Path(scratch) / library.name)
        Demo(Path(scratch)).run(folder)


if __name__ == "__main__":
    main()
