"""Records what a release offers, and compares today's code with the records.

At a release, run `python -m tests.released.records` in its checkout. That adds a folder named for
the version, which is never edited afterwards.

`data_names.py` and `tour.py` each print facts: a subject, a tab and a statement. Every recorded
fact must still be true. A statement that begins with "requires" works the other way round: a
released subject may drop one, and may not gain one.
"""

import re
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import preservation
from tests.released import surface, tour

FOLDER = Path(__file__).parent


def run(module, *arguments):
    """Runs a recorder in a process of its own, since it sets Django up, and returns its lines."""
    command = [sys.executable, "-m", f"tests.released.{module}", *arguments]
    done = subprocess.run(command, cwd=FOLDER.parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout.splitlines()


def observed(module):
    return {tuple(line.split("\t")) for line in run(module)}


def read(path):
    subject = None
    for line in path.read_text().splitlines():
        if line.startswith(" "):
            yield subject, line.strip()
        else:
            subject = line


def write(path, facts):
    """Leaves out a key that is also recorded with its type, which says as much."""
    implied = {(subject, statement.rpartition(" is ")[0]) for subject, statement in facts}
    with path.open("x") as file:
        for subject, group in groupby(sorted(facts - implied), key=lambda fact: fact[0]):
            file.writelines([f"{subject}\n", *(f" {statement}\n" for _, statement in group)])


def breaks(released, today):
    """Returns a line for each fact that is lost, and for each new requirement."""
    subjects = {subject for subject, _ in released}
    lost = (f for f in released - today if not f[1].startswith("requires "))
    gained = (f for f in today - released if f[1].startswith("requires ") and f[0] in subjects)
    return sorted([*(f"{s}: lost `{x}`" for s, x in lost), *(f"{s}: now {x}" for s, x in gained)])


def broken(module):
    paths, today = sorted(FOLDER.glob(f"*/{module}.txt")), observed(module)
    assert paths, f"No release has a record of {module}."
    return [f"{path.parent.name} {line}" for path in paths for line in breaks({*read(path)}, today)]


def commands_without_keys(facts):
    """Returns the commands that the tour neither runs nor lists as left out."""
    names = {line for line in surface.recorded() if re.fullmatch(r"strongroom( \w[\w-]*)+", line)}
    groups = {name.rpartition(" ")[0] for name in names}
    left_out = {f"strongroom {name}" for name in tour.NOT_RUN}
    return sorted(names - groups - left_out - {subject for subject, _ in facts})


def main():
    folder = FOLDER / preservation.__version__
    if folder.exists():
        sys.exit(f"{folder} is recorded, and was left as it is.")
    # Twice, so that what depends on the timing of threads is less likely to be recorded.
    toured, names = observed("tour") & observed("tour"), observed("data_names")
    if missing := commands_without_keys(toured):
        sys.exit(f"Nothing was recorded. Add these to tour.py first: {', '.join(missing)}.")
    run("python_names", "record")
    write(folder / "data_names.txt", names)
    write(folder / "tour.txt", toured)


if __name__ == "__main__":
    main()
