"""Peak memory of each command for one file, and for a file ten times larger."""

import argparse
import random

from commands import Archive, scratch_folder
from noise import write_noise

from preservation.units import format_size, parse_size


def peaks_for(size: int) -> dict[str, int]:
    with scratch_folder() as scratch:
        archive, source = Archive(scratch / "archive"), scratch / "random.bin"
        write_noise(source, size, random.Random(0))
        ingest = archive.run("ingest", source)
        peaks = {"ingest": ingest.peak} | {n: archive.run(n).peak for n in ("flush", "audit")}
        package = ingest.report["packages"][0]["id"]
        for site in ("primary", "remote"):
            restore = archive.run("restore", package, "--site", site, "--to", scratch / site)
            peaks[f"restore --site {site}"] = restore.peak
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
