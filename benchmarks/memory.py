"""Peak memory of each command for a deposit, and for one with files ten times larger."""

import argparse
import random

from commands import Archive, scratch_folder
from noise import write_noise

from preservation.units import format_size, parse_size


def peaks_for(size: int, files: int) -> dict[str, int]:
    with scratch_folder() as scratch:
        archive, source = Archive(scratch / "archive"), scratch / "deposit"
        source.mkdir()
        for number in range(files):
            write_noise(source / f"{number}.bin", size // files, random.Random(number))
        ingest = archive.run("ingest", source)
        peaks = {"ingest": ingest.peak} | {n: archive.run(n).peak for n in ("flush", "audit")}
        package = ingest.report["packages"][0]["id"]
        for site in ("primary", "remote"):
            restore = archive.run("restore", package, "--site", site, "--to", scratch / site)
            peaks[f"restore --site {site}"] = restore.peak
        return peaks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=parse_size, default="200M", help="of the smaller deposit")
    parser.add_argument("--files", type=int, default=8, help="in each deposit")
    given = parser.parse_args()
    small, large = (peaks_for(given.size * times, given.files) for times in (1, 10))
    print(f"| Command | {format_size(given.size)} | {format_size(given.size * 10)} | Ratio |")
    print("| --- | --- | --- | --- |")
    for name, peak in small.items():
        sizes = f"{format_size(peak)} | {format_size(large[name])}"
        print(f"| `{name}` | {sizes} | {large[name] / peak:.2f} |")


if __name__ == "__main__":
    main()
