"""Ingest, audit and restore on a plain RAM disk, each beside a baseline in the same round."""

import argparse
import compileall
import random
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from commands import RAM_DISK, Archive, Ran, run, scratch_folder
from floor import bare_job
from noise import write_noise
from ratios import Target, print_ratios

import preservation
from preservation.units import KIB, MIB, format_size, parse_size

LARGE_FILES, SMALL_SIZE = 8, 4 * KIB
BAGIT = (sys.executable, "-m", "bagit", "--quiet")
BARE_DJANGO = (
    "import django, django.conf; "
    "django.conf.settings.configure(INSTALLED_APPS=['django.contrib.contenttypes']); "
    "django.setup()"
)
LARGE_TARGETS = (
    Target("large files", "one SHA-256 pass", 5),
    Target("bare writes and hashes", "one SHA-256 pass", 5),  # if not met, the job cannot be
    Target("large files", "large files by hand", 0.5),
    Target("audit of the remote site", "one SHA-256 pass", 1),
    Target("audit of the primary site", "one SHA-256 pass", 1),
    Target("restore, two cartridges lost", "healthy restore", 1.3),
    Target("restore, one cartridge wrong", "healthy restore", 2),
    Target("large files", "a tenth of the bytes", 11),
    Target("start of a command", "start of Django", 2),
)
SMALL_TARGETS = (
    Target("small files", "small files by hand", 1.5),
    Target("ten times the files", "small files", 11),
)
Measures = Iterator[tuple[str, Ran]]


def make_files(folder: Path, count: int, size: int) -> Path:
    dice = random.Random(0)
    for number in range(count):
        path = folder / f"{number // 1000:03}" / f"{number:06}.bin"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_noise(path, size, dice)
    return folder


def by_hand(source: Path, *, protect: bool) -> float:
    with scratch_folder(source.parent) as scratch:
        bag, tar = scratch / "bag", scratch / "bag.tar"
        steps = [
            ("cp", "-r", source, bag),
            (*BAGIT, "--sha256", bag),
            (*BAGIT, "--validate", bag),
            ("tar", "-cf", tar, "-C", scratch, bag.name),
        ]
        if protect:
            # Eight blocks make it 8+2 too. With its default of 2,000, par2 is far slower.
            steps += [("cp", tar, scratch / "copy.tar"), ("par2", "c", "-qq", "-r25", "-b8", tar)]
        return sum(run(*step).seconds for step in steps)


@contextmanager
def preserved(source: Path) -> Iterator[tuple[Archive, Ran]]:
    with scratch_folder(source.parent) as scratch:
        archive = Archive(scratch / "archive")
        ran = archive.run("ingest", source, "--flush")
        if ran.report["packages"][0]["state"] != "preserved":
            sys.exit(f"{source.name} was not preserved.")
        yield archive, ran


def restore(archive: Archive, package: str, corrected: str = "") -> Ran:
    """From the remote site. It must have met the kind of damage that was staged, and no other."""
    with scratch_folder(archive.home.parent) as to:
        ran = archive.run("restore", package, "--site", "remote", "--to", to)
    if (met := "".join(kind for kind, n in ran.report["corrected"].items() if n)) != corrected:
        sys.exit(f"The restore should have corrected {corrected!r} errors, but corrected {met!r}.")
    return ran


def spoil(cartridge: Path) -> None:
    for strip in cartridge.glob("[0-9]" * 6):
        if (size := strip.stat().st_size) > MIB:  # the others are the label and index records
            write_noise(strip, size, random.Random())


def reads(archive: Archive, package: str) -> Measures:
    yield "start of a command", archive.run("list")
    for site in ("remote", "primary"):
        yield f"audit of the {site} site", archive.run("audit", "--site", site)
    yield "healthy restore", restore(archive, package)
    labels = sorted(archive.home.glob("libraries/remote/cartridges/*/000000"))
    spoil(labels[0].parent)
    yield "restore, one cartridge wrong", restore(archive, package, "unpointed")
    for label in labels[:2]:
        shutil.rmtree(label.parent)
    yield "restore, two cartridges lost", restore(archive, package, "pointed")


def own_runs(sources: dict[str, Path]) -> Measures:
    for name, source in sources.items():
        with preserved(source) as (archive, ran):
            yield name, ran
            if name == "large files":
                yield from reads(archive, ran.report["packages"][0]["id"])


def baselines(sources: dict[str, Path]) -> Iterator[tuple[str, float]]:
    if large := sources.get("large files"):
        files = list(large.glob("*/*"))
        yield "one SHA-256 pass", run("openssl", "dgst", "-sha256", *files).seconds
        yield "start of Django", run(sys.executable, "-c", BARE_DJANGO).seconds
        yield "bare writes and hashes", bare_job(large.parent, sum(f.stat().st_size for f in files))
        yield "large files by hand", by_hand(large, protect=True)
    if small := sources.get("small files"):
        yield "small files by hand", by_hand(small, protect=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=parse_size, default="2G", help="of the large files in all")
    parser.add_argument("--files", type=int, default=20_000, help="how many small ones")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--scratch", type=Path, default=RAM_DISK, metavar="DIR")
    parser.add_argument("--only", choices=("large", "small"), help="one kind of files")
    given = parser.parse_args()
    if missing := [name for name in ("openssl", "par2", "tar") if not shutil.which(name)]:
        sys.exit(f"The baselines need these programs: {', '.join(missing)}.")
    compileall.compile_dir(Path(preservation.__file__).parent, quiet=1)  # as installing does
    targets: list[Target] = []
    shapes = {}
    if given.only != "small":
        targets += LARGE_TARGETS
        shapes["large files"] = LARGE_FILES, given.size // LARGE_FILES
        shapes["a tenth of the bytes"] = LARGE_FILES, given.size // LARGE_FILES // 10
    if given.only != "large":
        targets += SMALL_TARGETS
        shapes["small files"] = given.files, SMALL_SIZE
        shapes["ten times the files"] = given.files * 10, SMALL_SIZE
    rounds, peaks = [], []
    with scratch_folder(given.scratch) as scratch:
        sources = {name: make_files(scratch / name, *shape) for name, shape in shapes.items()}
        for _ in range(given.rounds):
            rounds.append(dict(baselines(sources)))
            for name, ran in own_runs(sources):
                rounds[-1][name] = ran.seconds
                peaks.append((ran.peak, name))
    print_ratios(targets, rounds)
    peak, name = max(peaks)
    print(f"\nThe largest process took {format_size(peak)}, for {name}.")
    if given.only != "large":
        highest = {name: peak for peak, name in sorted(peaks)}
        each = (highest["ten times the files"] - highest["small files"]) / (9 * given.files)
        print(f"It grew by {each / KIB:.2f} KiB for each further file. The target is 0.7.")


if __name__ == "__main__":
    main()
