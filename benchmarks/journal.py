"""How the tape that histories take grows, and the syncs that a trickle of writes costs.

These are counts of bytes and syncs, through the real commands, so a busy machine changes nothing.
"""

import argparse
from pathlib import Path

from commands import RAM_DISK, Archive, scratch_folder

from preservation.tape.virtual.library import VirtualLibrary

ROUNDS = 6  # of audit and flush, in each half
PACKAGES = 10


def tape_used(archive: Archive) -> int:
    files = archive.home.glob("libraries/*/cartridges/*/[0-9]*")
    return sum(path.stat().st_size for path in files)


def most_syncs(archive: Archive) -> int:
    libraries = map(VirtualLibrary, (archive.home / "libraries").iterdir())
    return max(counts["syncs"] for each in libraries for counts in each.counts().values())


def preserve(archive: Archive, folder: Path, how_many: int) -> list[str]:
    """Deposit and flush small packages, and return their ids."""
    letters = [folder / f"letter {number}.txt" for number in range(how_many)]
    for letter in letters:
        letter.write_text(f"This is {letter.name}.")
    packages = archive.run("ingest", *letters).report["packages"]
    archive.run("flush")
    return [package["id"] for package in packages]


def audits(archive: Archive, folder: Path) -> tuple[int, int]:
    """Return the tape that the first half of the rounds used, and the second."""
    preserve(archive, folder, PACKAGES)
    used = [tape_used(archive)]
    for _half in range(2):
        for _round in range(ROUNDS):
            archive.run("audit")
            archive.run("flush")
        used.append(tape_used(archive))
    return used[1] - used[0], used[2] - used[1]


def corrections(archive: Archive, folder: Path, how_many: int, every: int) -> tuple[int, int]:
    """Return the tape that the first tenth of the corrections used, and all of them."""
    (package,) = preserve(archive, folder, 1)
    before, tenth = tape_used(archive), 0
    for number in range(1, how_many + 1):
        archive.run("revise", package, "--set", f"title=Letter, as read at attempt {number}")
        if number % every == 0 or number in (how_many // 10, how_many):
            archive.run("flush")
        if number == how_many // 10:
            tenth = tape_used(archive) - before
    return tenth, tape_used(archive) - before


def print_row(work: str, count: int, baseline: int, most: float) -> None:
    met = "yes" if count <= most * baseline else "no"
    print(f"| {work} | {count:,} | {baseline:,} | {count / baseline:.2f} | {most:g} | {met} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corrections", type=int, default=100, help="10 or more")
    parser.add_argument("--flush-every", type=int, default=1, metavar="CORRECTIONS")
    parser.add_argument("--layout", default="stripe", help="of the remote copy")
    given = parser.parse_args()
    if given.corrections < 10 or given.flush_every < 1:
        parser.error("Give 10 corrections or more, and flush after every 1 or more.")
    print("| Work | Count | Baseline | Ratio | Target | Met |")
    print("| --- " * 6 + "|")
    with scratch_folder(RAM_DISK) as folder:
        first, last = audits(Archive(folder / "audits", "--layout", given.layout), folder)
        print_row(f"Bytes of the last {ROUNDS} rounds of audit and flush", last, first, 1.1)
        archive = Archive(folder / "corrections", "--layout", given.layout)
        tenth, whole = corrections(archive, folder, given.corrections, given.flush_every)
        print_row(f"Bytes of {given.corrections} corrections, against a tenth", whole, tenth, 11)
        print_row("Most syncs of one cartridge meanwhile", most_syncs(archive), 100, 0.99)


if __name__ == "__main__":
    main()
