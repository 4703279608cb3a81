"""Hold the durability model against a simulation of events. docs/durability.md has the figures."""

from argparse import ArgumentParser

from preservation.forecast.durability.validation import (
    BEYOND_THE_MODEL,
    CONFIDENCE,
    SCENARIOS,
    check,
)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, default=20_000, help="for each scenario")
    parser.add_argument("--seed", type=int, default=1, help="of the first; the next has one more")
    given = parser.parse_args()
    print(f"| Scenario | Seed | Model | Simulated | {CONFIDENCE:.0%} interval | Agrees |")
    print("| --- " * 6 + "|")
    for seed, (name, scenario) in enumerate((SCENARIOS | BEYOND_THE_MODEL).items(), given.seed):
        found = check(scenario, given.lives, seed)
        print(
            f"| {name} | {seed} | {found.model:.4f} | {found.simulated:.4f} "
            f"| {found.low:.4f} to {found.high:.4f} | {'yes' if found.agrees else 'no'} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
