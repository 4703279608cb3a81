import random
from dataclasses import replace

import pytest

from preservation.tape.generations import generation_named
from preservation.tape.timing import Timing, block_order, serpentine_order

LTO5 = generation_named("LTO-5")
TIMING = Timing.of(LTO5)


def at(wraps):
    return round(wraps * TIMING.wrap_size)


def scattered(number, seed=0):
    starts = random.Random(seed).sample(range(0, LTO5.capacity, 10**8), number)
    return [range(start, start + 10**8) for start in starts]


def test_model_agrees_with_the_published_means_for_lto_5():
    files = scattered(2000)

    first_seek = sum(TIMING.seek(0, file.start) for file in files) / len(files)

    assert first_seek == pytest.approx(52, rel=0.07)
    assert TIMING.read(LTO5.capacity) == pytest.approx(LTO5.capacity / 140e6)


def test_places_side_by_side_are_near_however_far_apart_their_blocks():
    assert TIMING.seek(at(0.25), at(40.25) + 10**6) == pytest.approx(5, abs=0.1)
    assert TIMING.seek(at(0.25), at(1.75)) == pytest.approx(8)  # the other way, so it must turn
    assert TIMING.seek(at(0.25), at(0.75)) == pytest.approx(52)
    assert TIMING.seek(at(0.75), at(0.25)) == pytest.approx(58)


def test_medium_of_unknown_wraps_has_no_model():
    assert Timing.of(generation_named("LTO-M8")) is Timing.of(None) is None


@pytest.mark.parametrize("seed", range(5))
def test_serpentine_order_beats_block_order_for_100_scattered_files(seed):
    files = scattered(100, seed)

    order = serpentine_order(files, TIMING)

    assert block_order(order) == block_order(files)
    assert TIMING.tour(block_order(files)) > 3 * TIMING.tour(order)


def test_many_files_to_a_wrap_are_read_in_block_order():
    files = scattered(1000)

    assert serpentine_order(files, TIMING) == block_order(files)


@pytest.mark.parametrize("number", [10, 40, 100, 130])
@pytest.mark.parametrize("error", [-0.05, 0.01, 0.03, 0.1])
def test_misjudged_wraps_cost_little_more_than_block_order(number, error):
    true = replace(TIMING, wrap_size=TIMING.wrap_size * (1 + error))
    draws = [scattered(number, seed) for seed in range(10)]

    planned = sum(true.tour(serpentine_order(files, TIMING)) for files in draws)

    assert planned < 1.25 * sum(true.tour(block_order(files)) for files in draws)
