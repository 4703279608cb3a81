import pytest

from preservation.forecast.capacity import (
    BlankDemand,
    ImmediateSeries,
    SetSeries,
    VerticalSeries,
    WriteStream,
)
from preservation.parity.scheme import Scheme

RAIT = Scheme(8, 2)


def striped(*lanes):
    return BlankDemand([SetSeries(RAIT, [lane]) for lane in lanes], capacity=100)


def test_one_byte_more_than_a_set_holds_takes_a_whole_set():
    demand = striped(WriteStream(rate=1, width=8, room=50))

    assert [demand.taken_by(day) for day in (50, 51, 850, 851)] == [0, 10, 10, 20]


@pytest.mark.parametrize(("blanks", "day"), [(0, 1), (9, 1), (10, 81), (19, 81), (20, 161)])
def test_blanks_that_make_up_no_set_are_of_no_use(blanks, day):
    assert striped(WriteStream(rate=10, width=8)).outgrows(blanks) == day


def test_families_run_out_sooner_than_one_with_all_their_bytes():
    assert striped(WriteStream(3, 8)).outgrows(20) == 534
    assert striped(*[WriteStream(1, 8)] * 3).outgrows(20) == 1


def test_families_that_share_a_set_share_its_parity():
    demand = BlankDemand([SetSeries(Scheme(4, 2), [WriteStream(1, 1)] * 3)], capacity=100)

    assert [demand.taken_by(day) for day in (100, 101)] == [3 + 2, 6 + 4]


@pytest.mark.parametrize(("fullness", "rounds"), [(1, 2), (0.5, 4)])
def test_immediate_groups_fill_one_round_of_parity_after_another(fullness, rounds):
    demand = BlankDemand(
        [ImmediateSeries(Scheme(4, 2), [WriteStream(1, 1)], fullness=fullness)], capacity=100
    )

    assert [demand.taken_by(day) for day in (0, 1, 790)] == [0, 3, 8 + 2 * rounds]


@pytest.mark.parametrize(("fullness", "more"), [(1, 2), (0.9, 2), (0.3, 6)])
def test_vertical_set_takes_more_parity_before_it_is_full(fullness, more):
    series = VerticalSeries(Scheme(4, 2), [WriteStream(1, 4)], fullness=fullness)

    assert [series.cartridges(day, 100) for day in (1, 401)] == [6, 12 + more]


@pytest.mark.parametrize(("spare_room", "more"), [(0, 4), (10, 4), (20, 2), (120, 0)])
def test_overflow_of_ten_sets_shares_its_spares(spare_room, more):
    series = VerticalSeries(Scheme(4, 2), [WriteStream(1, 4)], fullness=0.9, spare_room=spare_room)

    assert series.cartridges(4000, 100) == 10 * 6 + more  # each set overflows by 11.1


def test_parity_of_groups_that_close_early_is_taken_while_the_set_fills():
    lane = WriteStream(rate=1, width=8, room=800)
    series = VerticalSeries(RAIT, [lane], vacant=0, fullness=1 / 8, parity_room=50)

    assert [series.cartridges(day, 100) for day in (50, 51, 151, 800)] == [0, 2, 4, 16]


def test_slice_that_is_begun_is_completed_before_it_is_full():
    lane = WriteStream(rate=1, width=4, room=100, unopened=3)
    demand = BlankDemand([SetSeries(Scheme(4, 2), [lane], vacant=3)], capacity=100)

    assert [demand.taken_by(day) for day in (0, 1, 400, 401)] == [0, 3, 3, 9]


def test_what_already_waits_can_be_too_much_and_no_growth_never_is():
    assert striped(WriteStream(0, 8, waiting=801)).outgrows(19) == 0
    assert striped(WriteStream(0, 8, waiting=800)).outgrows(19) is None
