from hypothesis import given
from hypothesis import strategies as st

from preservation.ranges import Ranges

runs = st.builds(range, st.integers(0, 30), st.integers(0, 30))


@given(st.lists(st.tuples(st.booleans(), runs)), runs)
def test_ranges_behave_like_a_set_of_numbers(changes, probe):
    ranges, model = Ranges(), set()
    for adding, run in changes:
        (ranges.add if adding else ranges.remove)(run)
        model = model | {*run} if adding else model - {*run}
    assert [number for run in ranges for number in run] == sorted(model)
    assert all(ranges) and len(ranges) == len(model)
    assert {number for number in range(32) if number in ranges} == model
    assert ranges.overlaps(probe) == bool(model & {*probe})
    assert [number for gap in ranges.gaps_in(probe) for number in gap] == sorted({*probe} - model)
