"""Serpentine order against block order, in the drive's timing model. No clock is read."""

import random
from dataclasses import replace
from statistics import mean

from preservation.tape.generations import Generation, generations
from preservation.tape.timing import Timing, block_order, serpentine_order

FILES = 100
FILE_SIZE = 100 * 10**6
SEEDS = range(100)
MISJUDGED = (0.001, 0.01)  # by how much the true wraps are longer than the order assumed


def scattered(generation: Generation, seed: int) -> list[range]:
    slots = random.Random(seed).sample(range(generation.capacity // FILE_SIZE), FILES)
    return [range(slot * FILE_SIZE, (slot + 1) * FILE_SIZE) for slot in slots]


def seconds(generation: Generation, assumed: Timing, error: float = 0) -> tuple[float, float]:
    """The mean time in block order, and in serpentine order."""
    true = replace(assumed, wrap_size=assumed.wrap_size * (1 + error))
    draws = [scattered(generation, seed) for seed in SEEDS]
    return (
        mean(true.tour(block_order(files)) for files in draws),
        mean(true.tour(serpentine_order(files, assumed)) for files in draws),
    )


def main() -> None:
    errors = " | ".join(f"Ratio, wraps {error:.1%} longer" for error in MISJUDGED)
    print(f"| Medium | Wraps | Block order | Serpentine | Ratio | {errors} |")
    for generation in generations().values():
        if timing := Timing.of(generation):
            pairs = [seconds(generation, timing, error) for error in (0, *MISJUDGED)]
            times = " | ".join(f"{each:,.0f} s" for each in pairs[0])
            ratios = " | ".join(f"{block / serpentine:.1f}" for block, serpentine in pairs)
            print(f"| {generation.name} | {timing.wraps} | {times} | {ratios} |")


if __name__ == "__main__":
    main()
