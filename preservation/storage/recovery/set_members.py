"""Works out each cartridge's place in a set, and which were still being written."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from uuid import UUID

from django.db.models import Count, F

from preservation.catalogue.models import Cartridge, CartridgeSet, CartridgeState, Family, Site
from preservation.layouts.grouping import Formation
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.generations import written_at
from preservation.storage.recovery.merge_settings import target_of
from preservation.storage.recovery.tape_scan import ScannedIndex
from preservation.storage.writing.sets import close_set
from preservation.storage.writing.sync_budget import out_of_syncs

_NEARLY_FULL = 0.75  # of a cartridge. After a recovery, `used` leaves out records and dead space.


@dataclass(frozen=True)
class SetMember:
    """A cartridge's position in a set, according to one index record."""

    account: ScannedIndex  # the index that says it
    barcode: str
    position: int
    is_sure: bool = True  # else the index names it, but it may be of another set

    @property
    def set_id(self) -> str:
        return str(self.account.facts["set"]["id"])

    @property
    def formation(self) -> str:
        return self.account.facts["set"].get("formation") or ""

    @property
    def family(self) -> str | None:
        """The family whose data cartridge it is, if families can share the set."""
        facts = self.account.facts
        is_data = self.formation and self.position < facts["target"]["data"]
        return facts["family"]["name"] if is_data else None


def members_in(index: ScannedIndex) -> Iterator[SetMember]:
    members, target = index.members, index.facts["target"]
    positions = index.facts["set"].get("positions", range(len(members)))
    last = target["data"] + target["parity"] - len(members)  # parity comes last
    for number, (barcode, position) in enumerate(zip(members, positions, strict=True)):
        is_sure = position is not None
        yield SetMember(index, barcode, position if is_sure else last + number, is_sure)
    if index.replaces:  # no other index may be left to name it
        yield SetMember(index, index.replaces, positions[0], is_sure=False)
    for strip in index.facts.get("group", {}).get("strips", ()):
        if strip["barcode"] not in members:
            yield SetMember(index, strip["barcode"], strip["member"], is_sure=False)


def latest_members(indexes: Iterable[ScannedIndex]) -> dict[str, SetMember]:
    """Return each cartridge's last position, by barcode. The indexes must be oldest first."""
    by_barcode: dict[str, SetMember] = {}
    for member in (member for index in indexes for member in members_in(index)):
        if member.is_sure or member.barcode not in by_barcode:
            by_barcode[member.barcode] = member
    return by_barcode


def current_members(indexes: Iterable[ScannedIndex]) -> set[tuple[str, str]]:
    """Return the set and barcode of each cartridge whose position no other has taken since."""
    holders: dict[tuple[object, ...], SetMember] = {}
    last_sets = {}
    placing = (index for index in indexes if index.places_members)
    for member in (member for index in placing for member in members_in(index) if member.is_sure):
        has_one = member.family and member.formation != Formation.SINGLE_FAMILY
        holders[member.set_id, member.family if has_one else member.position] = member
        last_sets[_slice(member)] = member.set_id
    return {
        (member.set_id, member.barcode)
        for member in holders.values()
        if not member.family or last_sets[_slice(member)] == member.set_id
    }


def latest_writes(indexes: Sequence[ScannedIndex]) -> dict[str, ScannedIndex]:
    """Return each set's last index, by the set's id. A rebuild does not make an old set current."""
    rebuilds_first = sorted(indexes, key=lambda index: index.places_members)
    return {index.facts["set"]["id"]: index for index in rebuilds_first}


def make_set(index: ScannedIndex) -> None:
    facts = index.facts["set"]
    row = CartridgeSet.objects.filter(pk=facts["id"])
    if not row.exists():
        family = facts.get("family", index.facts["family"]["name"])
        CartridgeSet.objects.create(
            id=facts["id"],
            family=Family.with_key(family) if family else None,
            target=target_of(index.facts["target"]),
            layout=facts["layout"],
            formation=facts.get("formation") or "",
            sequence=index.sequence,
        )
        row.update(created_at=index.written_at)


def close_earlier_sets(latest: dict[str, ScannedIndex], touched: set[str]) -> None:
    """Close all but the latest of the sets that serve the same writes, unless they have room.

    In a formation that is the one begun last, since an earlier one may get its parity afterwards.
    """
    alike, with_room = defaultdict(list), _sets_with_room()
    for each in CartridgeSet.objects.all():
        alike[each.family_id, each.target_id, each.layout, each.formation].append(each)
    for others in alike.values():
        if touched.isdisjoint(str(other.pk) for other in others):
            continue
        written = [other for other in others if str(other.pk) in latest]
        last = max(written, key=lambda s: s.sequence if s.formation else latest[str(s.pk)].sequence)
        for other in others:
            if not last.is_open or (other != last and other.pk not in with_room):
                _close(other)


def _sets_with_room() -> set[UUID]:
    """Return the sets that are written across, and whose members can all take more.

    A large backlog opens several at once, and no index says that a set has closed. One that is
    left open in error only closes at its next write.
    """
    members = Cartridge.objects.filter(set__formation="", state=CartridgeState.OPEN)
    with_room = members.filter(used__lt=F("capacity") * _NEARLY_FULL)
    fit = with_room.exclude(pk__in=out_of_syncs(members).values("pk"))
    width = F("set__target__data") + F("set__target__parity")
    whole = (
        fit.filter(written_at(site), site=site)
        .values("set")
        .order_by()
        .annotate(count=Count("pk"))
        .filter(count=width)
        for site in Site.objects.all()
    )
    return {key for sets in whole for key in sets.values_list("set", flat=True)}


def _close(earlier: CartridgeSet) -> None:
    """Close a set that a later one has replaced.

    A shared set's data cartridges stay open, and so do deferred parity cartridges, as spares.
    """
    if earlier.is_written_across:
        close_set(earlier)
        return
    data = earlier.cartridges.filter(state=CartridgeState.OPEN, family__isnull=False)
    if earlier.family_id:
        cartridge_states.close(data)
    if not (Formation(earlier.formation).has_sets and data.exists()):
        CartridgeSet.objects.filter(pk=earlier.pk).update(is_open=False)


def _slice(member: SetMember) -> tuple[object, ...]:
    return member.family, member.formation, str(member.account.facts["target"])
