"""What the diagnosis finds, how soon, and how often it is wrong, on simulated histories.

    python benchmarks/health.py [FIRST_SEED [SEEDS]]

Thresholds were chosen on seeds below 100, so the figures in the docs come from 1000 on.
"""

import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median

from preservation.health.diagnosis.diagnose import diagnose
from preservation.health.diagnosis.grades import Grade, SubjectKind
from preservation.health.diagnosis.simulated_library import SimulatedLibrary

Make = Callable[[int], SimulatedLibrary]

LIBRARIES: dict[str, Make] = {
    "LTO, 3 drives, monthly": SimulatedLibrary,
    "LTO, 1 drive, twice a year": partial(SimulatedLibrary, drives=1, mounts_a_year=2),
    "8 mm, 3 drives, monthly": partial(SimulatedLibrary, profile="8mm"),
    "LTO, 3 drives, rough": partial(SimulatedLibrary, is_rough=True),
}
ROUNDS = 12  # of a healthy life, with a review after each
SETTLING = 4  # healthy rounds before a fault
PATIENCE = 20  # rounds in which a fault must be found
HASTE = 8  # a bad batch wears so many times as fast
ALARMS = (Grade.WARNING, Grade.BAD)


def alarms(library: SimulatedLibrary) -> dict[tuple[SubjectKind, str], Grade]:
    found = diagnose(library.history())
    return {(each.subject, each.name): each.condition for each in found if each.condition in ALARMS}


def healthy(make: Make, seeds: range) -> dict[str, str]:
    """A thing counts if any review of its life raised an alarm."""
    raised: Counter[SubjectKind] = Counter()
    things: Counter[SubjectKind] = Counter()
    for seed in seeds:
        library = make(seed)
        ever = set()
        for _ in range(ROUNDS):
            library.run()
            ever |= alarms(library).keys()
        raised.update(subject for subject, _ in ever)
        things.update(verdict.subject for verdict in diagnose(library.history()))
    return {
        f"Healthy stock: false alarms, by {subject}": f"{raised[subject]} of {things[subject]:,}"
        for subject in SubjectKind
    }


def wearing(make: Make, seeds: range, rounds_to_wear_out: int) -> dict[str, str]:
    """One cartridge loses a steady share of its life in each round, until its first hard error."""
    leads = []
    for seed in seeds:
        library = make(seed)
        barcode, warned, number = library.barcodes[0], None, 0
        while True:
            number += 1
            library.stock.worn[barcode] = number / rounds_to_wear_out
            library.run()
            if any(each.hard_errors for each in library.mounts if each.cartridge == barcode):
                break
            if warned is None and (SubjectKind.CARTRIDGE, barcode) in alarms(library):
                warned = number
        if warned is not None:
            leads.append(number - warned)
    name = f"Cartridge worn out in {rounds_to_wear_out} mounts"
    return {
        f"{name}: warned before a hard error": f"{len(leads)} of {len(seeds)}",
        f"{name}: mounts of notice": spread(leads),
    }


def faulty(make: Make, seeds: range, subject: SubjectKind) -> dict[str, str]:
    """A drive or a lot goes bad after some healthy rounds. A batch is bad from the start."""
    delays, wronged = [], 0
    for seed in seeds:
        library = make(seed)
        library.run(0 if subject is SubjectKind.BATCH else SETTLING)
        culprit, guilty = spoil(library, subject)
        ever, found = set(), None
        for number in range(1, PATIENCE + 1):
            library.run()
            raised = alarms(library)
            ever |= raised.keys()
            if raised.get(culprit) is Grade.BAD:
                found = number
                break
        delays += [found] if found else []
        wronged += len(ever - guilty)
    return {
        f"Bad {subject}: found": f"{len(delays)} of {len(seeds)}",
        f"Bad {subject}: rounds until then": spread(delays),
        f"Bad {subject}: alarms on sound things meanwhile": str(wronged),
    }


def spoil(
    library: SimulatedLibrary, subject: SubjectKind
) -> tuple[tuple[SubjectKind, str], set[tuple[SubjectKind, str]]]:
    """The culprit, and everything on which an alarm is right."""
    stock, members = library.stock, []
    if subject is SubjectKind.DRIVE:
        stock.bad_drives.append(name := library.serials[0])
    elif subject is SubjectKind.LOT:
        stock.bad_lots.append(name := library.lots[0])
    else:
        name = stock.batches[library.barcodes[0]]
        members = [barcode for barcode, batch in stock.batches.items() if batch == name]
        stock.bad_batches[name] = HASTE
    return (subject, name), {(subject, name), *((SubjectKind.CARTRIDGE, each) for each in members)}


def spread(figures: list[int]) -> str:
    return f"{median(figures):g} ({min(figures)} to {max(figures)})" if figures else "none"


def measure(make: Make, seeds: range) -> dict[str, str]:
    figures = healthy(make, seeds) | wearing(make, seeds, 30) | wearing(make, seeds, 10)
    for subject in (SubjectKind.DRIVE, SubjectKind.LOT, SubjectKind.BATCH):
        figures |= faulty(make, seeds, subject)
    return figures


def main(first: int = 1000, count: int = 10) -> None:
    with ProcessPoolExecutor(len(LIBRARIES)) as pool:
        seeds = range(first, first + count)
        columns = list(pool.map(partial(measure, seeds=seeds), LIBRARIES.values()))
    print(f"| | {' | '.join(LIBRARIES)} |\n{'| --- ' * (len(columns) + 1)}|")
    for row in columns[0]:
        print(f"| {row} | {' | '.join(column[row] for column in columns)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
