"""Peak memory of each command for one file, and for a file ten times larger."""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from preservation.units import KIB, MIB, format_size, parse_size


def measure(home: Path, *arguments: str) -> tuple[int, dict[str, Any]]:
    """Run a command. Returns its peak resident memory and its report."""
    command = [sys.executable, "-m", "preservation", "--home", str(home), "--json", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        report = json.load(process.stdout)
        _pid, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed.")
    return usage.ru_maxrss * KIB, report


def peaks_for(size: int) -> dict[str, int]:
    with tempfile.TemporaryDirectory(prefix="strongroom-memory-") as scratch:
        home, source = Path(scratch) / "archive", Path(scratch) / "random.bin"
        noise = random.Random(0)
        with source.open("wb") as file:
            for start in range(0, size, MIB):
                file.write(noise.randbytes(min(MIB, size - start)))
        measure(home, "init")
        peaks = {}
        peaks["ingest"], report = measure(home, "ingest", str(source))
        peaks["flush"], _ = measure(home, "flush")
        peaks["audit"], _ = measure(home, "audit")
        package = report["packages"][0]["id"]
        for site in ("primary", "remote"):
            peaks[f"restore --site {site}"], _ = measure(
                home, "restore", package, "--site", site, "--to", f"{scratch}/{site}"
            )
        return peaks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=parse_size, default="200M", help="of the smaller file")
    size = parser.parse_args().size
    small, large = peaks_for(size), peaks_for(size * 10)
    print(f"| Command | {format_size(size)} file | {format_size(size * 10)} file | Ratio |")
    print("| --- | --- | --- | --- |")
    for name, peak in small.items():
        sizes = f"{format_size(peak)} | {format_size(large[name])}"
        print(f"| `{name}` | {sizes} | {large[name] / peak:.2f} |")


if __name__ == "__main__":
    main()
