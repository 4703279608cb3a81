"""Times beside their baselines, as a Markdown table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

Round = Mapping[str, float]  # the seconds that each thing took


@dataclass(frozen=True)
class Target:
    work: str
    baseline: str
    most: float


def print_ratios(targets: Iterable[Target], rounds: Sequence[Round], unit: str = "Seconds") -> None:
    """Each ratio is taken within a round, because the machine's speed drifts between them."""
    print(f"| Work | {unit} | Baseline | {unit} | Ratio | Range | Target | Met |")
    print("| --- " * 8 + "|")
    for target in targets:
        ratios = [each[target.work] / each[target.baseline] for each in rounds]
        cells = [
            *(
                f"{name} | {median(each[name] for each in rounds):.3g}"
                for name in (target.work, target.baseline)
            ),
            f"{median(ratios):.2f}",
            f"{min(ratios):.2f} to {max(ratios):.2f}",
            f"{target.most:g}",
            "yes" if median(ratios) <= target.most else "no",
        ]
        print(f"| {' | '.join(cells)} |")
