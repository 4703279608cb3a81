import pytest

from preservation.forecast.scheme_costs import sync_cost
from preservation.parity.scheme import Scheme
from preservation.tape.generations import generation_named

LTO_5 = generation_named("LTO-5")


@pytest.mark.parametrize(("syncs", "minutes", "gigabytes"), [(100, 5, 15), (1000, 50, 1.5)])
def test_syncs_cost_what_was_published_for_lto_5(syncs, minutes, gigabytes):
    cost = sync_cost(syncs, LTO_5, Scheme(1, 0))
    assert (cost.sync_seconds / 60, cost.bytes_between / 10**9) == (minutes, gigabytes)
    assert round(cost.streaming_seconds / 3600) == 3


def test_stripe_needs_d_times_the_data_between_syncs():
    assert sync_cost(100, LTO_5, Scheme(8, 2)).bytes_between == 8 * 15 * 10**9
