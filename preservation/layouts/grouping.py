"""Chooses the cartridge, protection set and group for a vertical region, under each formation.

The formations are those of *Tape Group Parity Protection*. The vertical layout and its forecast
both decide here. `width` is the d of d+p, and every sequence is given oldest first.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum

from preservation.errors import WrongUsage


class Formation(StrEnum):
    """A way of forming parity groups from the regions of several cartridges."""

    SINGLE_FAMILY = "single-family"  # groups stay within a set of one family's cartridges
    MULTI_FAMILY = "multi-family"  # groups stay within a set that families share
    IMMEDIATE = "immediate"  # no sets: a region joins the oldest group that can take it
    COMBINED = "combined"  # one of the others for each family, by its ingest rate

    @classmethod
    def parse(cls, text: str) -> "Formation":
        try:
            return cls(text.strip().lower())
        except ValueError:
            raise WrongUsage(
                f"There is no formation {text!r}. Choose from: {', '.join(cls)}."
            ) from None

    @property
    def has_sets(self) -> bool:
        return self is not Formation.IMMEDIATE


@dataclass(frozen=True, slots=True)
class OpenCartridge:
    """A data cartridge that still takes writes."""

    id: int
    used: int


@dataclass(frozen=True, slots=True)
class ProtectionSet:
    """Data cartridges whose regions are grouped only with each other's."""

    id: int
    formation: Formation
    family: int | None  # counts only in a single-family set
    cartridges: int  # that ever joined, full ones too


@dataclass(frozen=True, slots=True)
class OpenGroup:
    """A protection group whose parity is still on disk."""

    id: int
    members: tuple[int, ...]  # the cartridge of each region, in the order of joining
    growing: int  # how many of those regions still take writes


@dataclass(frozen=True, slots=True)
class GroupPosition:
    """The group and the member number that a new region is given."""

    group: int | None  # None for a group that has yet to be started
    member: int


def formation_for(formation: Formation, rate: float, *, busy: float, slow: float) -> Formation:
    """Return the formation for a family with this ingest rate, which is never `COMBINED`."""
    if formation != Formation.COMBINED:
        return formation
    if rate >= busy:
        return Formation.SINGLE_FAMILY
    return Formation.MULTI_FAMILY if rate >= slow else Formation.IMMEDIATE


def check_slice(slice_width: int, width: int) -> None:
    widths = [each for each in range(1, width + 1) if width % each == 0]
    if slice_width not in widths:
        raise WrongUsage(
            f"The slice width must divide the number of data cartridges, {width}, and "
            f"{slice_width} does not. Choose from: {', '.join(map(str, widths))}."
        )


def slice_of(formation: Formation, slice_width: int) -> int:
    """Return how many data cartridges a family keeps open."""
    return slice_width if formation == Formation.SINGLE_FAMILY else 1


def next_cartridge(
    cartridges: Collection[OpenCartridge], slice_width: int, joined: int
) -> OpenCartridge | None:
    """Return the least filled of a family's open cartridges, or None if it needs a blank.

    `joined` counts the cartridges of their set, full ones too. A slice is used up before the next
    begins: a blank beside nearly full cartridges would take every write, and open a cartridge's
    worth of groups that nothing else joins.
    """
    if not cartridges or joined % slice_width:
        return None
    return min(cartridges, key=lambda cartridge: cartridge.used)


def set_for(
    formation: Formation, family: int, sets: Iterable[ProtectionSet], width: int
) -> ProtectionSet | None:
    """Return the set that a family's new cartridge joins, or None if no existing set suits it."""
    if formation == Formation.IMMEDIATE:
        return None
    is_shared = formation == Formation.MULTI_FAMILY
    for each in sets:
        is_suitable = each.formation == formation and (is_shared or each.family == family)
        if is_suitable and each.cartridges < width:
            return each
    return None


def takes_spares(formation: Formation, *, has_had_parity: bool) -> bool:
    """Return whether a set that needs a parity cartridge may use a spare from an ended set.

    A set of d cartridges begins on blanks, which it will fill. Auditing a set reads all that its
    cartridges protect, so a spare is used only once the set's own parity has overflowed.
    """
    return has_had_parity or not formation.has_sets


def position_for(cartridge: int, groups: Iterable[OpenGroup], width: int) -> GroupPosition:
    """Return the position for a cartridge's new region, among the open `groups` of its set.

    No group gets two regions of one cartridge, since they would be lost together.
    """
    for group in groups:
        if len(group.members) < width and cartridge not in group.members:
            return GroupPosition(group.id, len(group.members))
    return GroupPosition(None, 0)


def is_full(group: OpenGroup, width: int) -> bool:
    return len(group.members) >= width and not group.growing


def is_complete(
    group: OpenGroup, width: int, its_set: ProtectionSet | None, writable: Iterable[int]
) -> bool:
    """Return whether a group is full, or will never get another member.

    `writable` names the cartridges of its set that still take writes.
    """
    if group.growing or len(group.members) >= width:
        return is_full(group, width)
    if its_set is None or its_set.cartridges < width:
        return False  # a blank may yet bring a member
    return all(cartridge in group.members for cartridge in writable)
