"""Each cartridge's place in a set, and which cartridges and sets were still being written."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from preservation.catalogue.models import CartridgeSet, CartridgeState, Family
from preservation.layouts.grouping import Formation
from preservation.storage.ledger import cartridge_states
from preservation.storage.recovery.arrangements import target_of
from preservation.storage.recovery.testimony import Account
from preservation.storage.writing.sets import close_set


@dataclass(frozen=True)
class Seat:
    """What one index says of one cartridge."""

    account: Account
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
        """In a formation, a family has its own data cartridges, and may share the others."""
        facts = self.account.facts
        is_data = self.formation and self.position < facts["target"]["data"]
        return facts["family"]["name"] if is_data else None


def seats_in(account: Account) -> Iterator[Seat]:
    members, target = account.members, account.facts["target"]
    positions = account.facts["set"].get("positions", range(len(members)))
    last = target["data"] + target["parity"] - len(members)  # parity comes last
    for number, (barcode, position) in enumerate(zip(members, positions, strict=True)):
        is_sure = position is not None
        yield Seat(account, barcode, position if is_sure else last + number, is_sure)
    for strip in account.facts.get("group", {}).get("strips", ()):
        if strip["barcode"] not in members:
            yield Seat(account, strip["barcode"], strip["member"], is_sure=False)


def last_seats(accounts: Iterable[Account]) -> dict[str, Seat]:
    """By barcode. The accounts are oldest first."""
    seats: dict[str, Seat] = {}
    for seat in (seat for account in accounts for seat in seats_in(account)):
        if seat.is_sure or seat.barcode not in seats:
            seats[seat.barcode] = seat
    return seats


def still_seated(accounts: Iterable[Account]) -> set[tuple[str, str]]:
    """The sets and barcodes of the cartridges whose places no other has taken since."""
    holders: dict[tuple[object, ...], Seat] = {}
    last_sets = {}
    for seat in (seat for account in accounts for seat in seats_in(account) if seat.is_sure):
        has_one = seat.family and seat.formation != Formation.SINGLE_FAMILY
        holders[seat.set_id, seat.family if has_one else seat.position] = seat
        last_sets[_slice(seat)] = seat.set_id
    return {
        (seat.set_id, seat.barcode)
        for seat in holders.values()
        if not seat.family or last_sets[_slice(seat)] == seat.set_id
    }


def make_set(account: Account) -> None:
    facts = account.facts["set"]
    row = CartridgeSet.objects.filter(pk=facts["id"])
    if not row.exists():
        family = facts.get("family", account.facts["family"]["name"])
        CartridgeSet.objects.create(
            id=facts["id"],
            family=Family.objects.get(name=family) if family else None,
            target=target_of(account.facts["target"]),
            layout=facts["layout"],
            formation=facts.get("formation") or "",
            sequence=account.sequence,
        )
        row.update(created_at=account.written_at)


def close_earlier_sets(latest: dict[str, Account], touched: set[str]) -> None:
    """Of sets that serve the same writes, only the latest stays open.

    In a formation that is the one begun last, since an earlier one may get its parity afterwards.
    """
    alike = defaultdict(list)
    for each in CartridgeSet.objects.all():
        alike[each.family_id, each.target_id, each.layout, each.formation].append(each)
    for rivals in alike.values():
        if touched.isdisjoint(str(rival.pk) for rival in rivals):
            continue
        written = [rival for rival in rivals if str(rival.pk) in latest]
        last = max(written, key=lambda s: s.sequence if s.formation else latest[str(s.pk)].sequence)
        for rival in rivals:
            if rival != last or not last.is_open:
                _close(rival)


def _close(earlier: CartridgeSet) -> None:
    """In a shared set, a family's data cartridge goes on until that family leaves it.
    The parity cartridges of any vertical set stay open, as spares."""
    if earlier.is_written_across:
        close_set(earlier)
        return
    data = earlier.cartridges.filter(state=CartridgeState.OPEN, family__isnull=False)
    if earlier.family_id:
        cartridge_states.close(data)
    if not (Formation(earlier.formation).has_sets and data.exists()):
        CartridgeSet.objects.filter(pk=earlier.pk).update(is_open=False)


def _slice(seat: Seat) -> tuple[object, ...]:
    return seat.family, seat.formation, str(seat.account.facts["target"])
