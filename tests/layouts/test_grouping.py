import pytest

from preservation.errors import WrongUsage
from preservation.layouts.grouping import (
    Formation,
    GroupPosition,
    OpenCartridge,
    OpenGroup,
    ProtectionSet,
    check_slice,
    formation_for,
    is_complete,
    is_full,
    next_cartridge,
    position_for,
    set_for,
    slice_of,
)

SINGLE, MULTI, IMMEDIATE, COMBINED = Formation


def test_an_unknown_formation_is_refused_with_the_choices():
    assert Formation.parse(" Multi-Family ") is MULTI
    with pytest.raises(WrongUsage, match="single-family, multi-family, immediate, combined"):
        Formation.parse("eager")


@pytest.mark.parametrize(
    ("rate", "expected"), [(0, IMMEDIATE), (9, IMMEDIATE), (10, MULTI), (99, MULTI), (100, SINGLE)]
)
def test_only_combined_chooses_by_rate(rate, expected):
    assert formation_for(COMBINED, rate, busy=100, slow=10) is expected
    for fixed in (SINGLE, MULTI, IMMEDIATE):
        assert formation_for(fixed, rate, busy=100, slow=10) is fixed


@pytest.mark.parametrize("slice_width", [-2, 0, 4, 12])
def test_a_slice_must_divide_the_width(slice_width):
    check_slice(3, 6)
    with pytest.raises(WrongUsage, match="Choose from: 1, 2, 3, 6"):
        check_slice(slice_width, 6)


def test_only_a_family_with_sets_of_its_own_keeps_a_slice_open():
    assert [slice_of(formation, 4) for formation in (SINGLE, MULTI, IMMEDIATE)] == [4, 1, 1]


def test_a_slice_is_made_whole_and_then_filled_evenly():
    cartridges = [OpenCartridge(1, 50), OpenCartridge(2, 20), OpenCartridge(3, 20)]
    assert next_cartridge(cartridges, 4, joined=3) is None
    assert next_cartridge(cartridges, 3, joined=3).id == 2


def test_a_slice_is_used_up_before_a_blank_is_started():
    assert next_cartridge([OpenCartridge(4, 99)], 2, joined=4).id == 4
    assert next_cartridge([], 2, joined=4) is None
    assert next_cartridge([OpenCartridge(5, 1)], 2, joined=5) is None


def test_a_cartridge_joins_the_oldest_set_of_its_kind_that_has_room():
    sets = [
        ProtectionSet(1, SINGLE, 7, 4),
        ProtectionSet(2, SINGLE, 8, 1),
        ProtectionSet(3, MULTI, None, 4),
        ProtectionSet(4, MULTI, None, 3),
        ProtectionSet(5, SINGLE, 7, 2),
        ProtectionSet(6, MULTI, None, 1),
    ]
    assert set_for(SINGLE, 7, sets, 4).id == 5
    assert set_for(MULTI, 8, sets, 4).id == 4
    assert set_for(SINGLE, 9, sets, 4) is None
    assert set_for(IMMEDIATE, 7, sets, 4) is None


def test_a_region_joins_the_oldest_group_that_has_room_and_none_of_its_cartridge():
    groups = [
        OpenGroup(1, (10, 11, 12), growing=1),
        OpenGroup(2, (10, 11), growing=0),
        OpenGroup(4, (10,), growing=1),
    ]
    assert position_for(13, groups, 3) == GroupPosition(2, 2)
    assert position_for(11, groups, 3) == GroupPosition(4, 1)
    assert position_for(10, groups, 3) == GroupPosition(None, 0)


def test_a_group_is_full_only_when_its_last_region_has_ended():
    assert is_full(OpenGroup(1, (1, 2), growing=0), 2)
    assert not is_full(OpenGroup(1, (1, 2), growing=1), 2)
    assert not is_full(OpenGroup(1, (1,), growing=0), 2)


def test_a_group_is_complete_when_it_is_full_or_no_cartridge_can_bring_it_a_member():
    group, whole = OpenGroup(1, (10, 11), growing=0), ProtectionSet(5, MULTI, None, 3)
    assert is_complete(group, 2, None, [12])
    assert is_complete(group, 3, whole, [10])
    assert not is_complete(group, 3, whole, [10, 12])
    assert not is_complete(group, 3, ProtectionSet(5, MULTI, None, 2), [10])
    assert not is_complete(OpenGroup(1, (10, 11), growing=1), 3, whole, [10])
    assert not is_complete(group, 3, None, [])
