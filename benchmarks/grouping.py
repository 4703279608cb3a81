"""Print the figures of docs/grouping.md that stand beside those of the paper."""

from dataclasses import replace
from statistics import fmean

from preservation.forecast.grouping import FormationOutcome, simulate
from preservation.forecast.grouping_model import EVEN, GroupingScenario
from preservation.layouts.grouping import Formation
from preservation.parity.scheme import Scheme

SEEDS = (1, 2, 3)
BASE = GroupingScenario(families=40, scheme=Scheme(8, 1), regions=10, skew=EVEN)

CASES = {
    Formation.IMMEDIATE: [
        *(replace(BASE, regions=regions) for regions in (1, 2, 5, 10, 50)),
        replace(BASE, regions=200, rounds=2),
        *(replace(BASE, families=families, regions=200) for families in (10, 20)),
        *(replace(BASE, scheme=Scheme(width, 1)) for width in (2, 16)),
        replace(BASE, families=10),
        *(replace(BASE, families=4, regions=regions) for regions in (10, 200)),
        *(replace(BASE, batch=batch) for batch in (5, 10, 20, 40)),
        replace(BASE, skew=0.6),
    ],
    Formation.SINGLE_FAMILY: [replace(BASE, slice_width=width) for width in (8, 4, 2, 1)],
    Formation.MULTI_FAMILY: [BASE, replace(BASE, skew=0.6)],
}


def summary(runs: list[FormationOutcome]) -> str:
    mounts = [run.rebuild_mounts for run in runs if run.rebuild_mounts]
    return (
        f"groups {fmean(run.open_groups.mean for run in runs):.1f} "
        f"(peak {max(run.open_groups.peak for run in runs):.0f}), "
        f"open cartridges {fmean(run.open_cartridges.mean for run in runs):.1f}, "
        f"mounts {fmean(each.mean for each in mounts):.1f} "
        f"(peak {max(each.peak for each in mounts):.0f})"
    )


def main() -> None:
    for formation, cases in CASES.items():
        for case in cases:
            runs = [simulate(replace(case, seed=seed), formation) for seed in SEEDS]
            print(
                f"{formation} F={case.families} N={case.scheme.data} R={case.regions} "
                f"s={case.slice} batch={case.batch} skew={case.skew}: {summary(runs)}"
            )
    for families in (5, 10):
        for width in (2, 4, 8, 16):
            case = replace(BASE, families=families, scheme=Scheme(width, 1), regions=1, rounds=200)
            runs = [simulate(replace(case, seed=seed), Formation.IMMEDIATE) for seed in SEEDS]
            print(f"immediate F={families} N={width} R=1: {summary(runs)}")


if __name__ == "__main__":
    main()
