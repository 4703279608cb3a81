"""Measures the live share of what can be repacked: a set, or a cartridge that is retired alone."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet, Sum

from preservation.catalogue import models
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.retirement import emptying


@dataclass(frozen=True)
class Occupancy:
    """The bytes ever written to some cartridges, and how many of them are still live."""

    set: models.CartridgeSet
    barcodes: list[str]
    written: int
    live: int
    obstacle: str  # why they cannot be repacked
    alone: models.Cartridge | None = None  # if it is one cartridge, and its set stays

    @property
    def share(self) -> float:
        if self.written:
            return self.live / self.written
        # It holds only histories, which are wanted for as long as the policy names its target.
        return float(any(self.set.target in f.policy.targets.all() for f in self.set.families()))

    @property
    def begun(self) -> bool:
        return bool(self.alone.leaving) if self.alone else self.set.repacking

    def summary(self) -> dict[str, Any]:
        family = self.alone.owner if self.alone else self.set.family
        return {
            "site": self.set.target.site.name,
            "family": family.name if family else None,
            "cartridges": self.barcodes,
            "bytes": self.written,
            "live_bytes": self.live,
            "live_share": self.share,
            "obstacle": self.obstacle,
        }


def occupancies(cartridge_set: models.CartridgeSet) -> list[Occupancy]:
    if cartridge_set.is_written_across:
        return [_of_set(cartridge_set)]
    in_use = cartridge_set.cartridges.filter(state__in=IN_USE)
    return [_of_cartridge(cartridge_set, cartridge) for cartridge in in_use]


def occupancy_of(member: models.Cartridge) -> Occupancy:
    """Return the occupancy of whatever would be repacked to empty this cartridge."""
    assert member.set
    return (
        _of_set(member.set) if member.set.is_written_across else _of_cartridge(member.set, member)
    )


def _of_set(cartridge_set: models.CartridgeSet) -> Occupancy:
    live, members = emptying.live_copies_in_set(cartridge_set), cartridge_set.cartridges
    obstacle = ""
    if ahead := members.filter(state=models.CartridgeState.AHEAD).first():
        obstacle = f"{ahead} holds data that the catalogue does not know"
    elif lost := live.filter(version__package__state=models.PackageState.LOST).first():
        obstacle = f"the lost package {lost.version.package_id} may yet be read from them"
    barcodes = list(members.filter(state__in=IN_USE).values_list("barcode", flat=True))
    written = _size(emptying.copies_in_set(cartridge_set))
    return Occupancy(cartridge_set, barcodes, written, _size(live), obstacle)


def _of_cartridge(cartridge_set: models.CartridgeSet, cartridge: models.Cartridge) -> Occupancy:
    if cartridge.holds_parity:
        strips = cartridge.strips.all()
        covering = Exists(live_copies().filter(container__pieces__group=OuterRef("group")))
        written, live = (
            some.aggregate(size=Sum("length", default=0))["size"]
            for some in (strips, strips.filter(covering))
        )
    else:
        held = emptying.copies_held_by(cartridge)
        written, live = _size(held), _size(held & live_copies())
    obstacle = emptying.obstacle_to_leaving(cartridge)
    return Occupancy(cartridge_set, [cartridge.barcode], written, live, obstacle, cartridge)


def _size(copies: QuerySet[models.Copy]) -> int:
    return int(copies.aggregate(size=Sum("version__size"))["size"] or 0)
