import pytest

from preservation.errors import WrongUsage
from preservation.forecast.scheme_costs import cartridge_cost
from preservation.parity.scheme import Scheme
from preservation.tape.generations import generation_named

LTO_9 = generation_named("LTO-9")


@pytest.mark.parametrize(
    ("scheme", "share", "cartridges", "mirrored"), [("4+1", 0.625, 10, 16), ("4+2", 0.5, 12, 24)]
)
def test_parity_takes_the_published_share_of_a_mirror(scheme, share, cartridges, mirrored):
    cost = cartridge_cost(8 * LTO_9.capacity, Scheme.parse(scheme), LTO_9)
    assert cost.share_of_mirror == share
    assert (cost.cartridges, cost.mirror_cartridges) == (cartridges, mirrored)


def test_small_archive_still_needs_a_whole_set():
    cost = cartridge_cost(100, Scheme(8, 2), LTO_9)
    assert (cost.cartridges, cost.mirror_cartridges) == (10, 3)


def test_nothing_to_keep_is_refused():
    with pytest.raises(WrongUsage, match="more than 0"):
        cartridge_cost(0, Scheme(8, 2), LTO_9)
