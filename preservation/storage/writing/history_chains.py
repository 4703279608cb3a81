"""Decides how much of each package's history an index record repeats.

The records that one group of cartridges has of a package form a *chain*. Three rules keep a chain
as safe as a whole history in every record:

- It never goes on to other cartridges. So each cartridge has whole histories by itself, and losing,
  erasing or replacing another takes nothing from them.
- A record leaves out only what two earlier writes have. So any one record can be damaged. The
  first of the two may be elsewhere at the site, if the second is on several cartridges.
- The history is written whole each time that it doubles, which bounds what worse damage can take.
"""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from uuid import UUID

from django.db.models import Exists, Min, OuterRef, Q

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    EventType,
    HistoryChain,
    JournalPosition,
    Outcome,
    Record,
)
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.tape.histories import (
    CONTINUATION_FORMAT,
    continuation,
    event_count,
    is_continuation,
    last_version,
)
from preservation.tape.index import Index, Json, pack_histories

_PROGRESS = ["event", "version", "repeated_event", "repeated_version", "whole_event"]


def format_for(members: Collection[Cartridge]) -> int:
    """Return the format of a write: the oldest among its cartridges and the rest of their sets."""
    sets = {member.set_id for member in members if member.set_id}
    together = Q(pk__in=[member.pk for member in members]) | Q(set__in=sets, state__in=IN_USE)
    return int(Cartridge.objects.filter(together).aggregate(oldest=Min("format"))["oldest"])


class HistoryChains:
    """The chains on the cartridges of one write. `covered` has any more that the write protects."""

    def __init__(self, members: Sequence[Cartridge], covered: Collection[Cartridge] = ()) -> None:
        self._members = members
        self._site = members[0].site_id
        self._are_allowed = format_for([*members, *covered]) >= CONTINUATION_FORMAT

    def shortened(self, index: Index) -> Index:
        """Return the record without the events and versions that the cartridges have twice."""
        if not self._are_allowed:
            return index
        whole = list(index.histories())
        chains = self._chains_of(whole)
        histories = [_shortened(history, chains.get(UUID(history["id"]))) for history in whole]
        if not any(map(is_continuation, histories)):
            return index
        format = max(index.format, CONTINUATION_FORMAT)
        return replace(index, packed_histories=pack_histories(histories), format=format)

    def record(self, indexes: Iterable[Index]) -> None:
        """Note what one write has synced to every member.

        Call it after their labels are recorded, and before the packages' new positions are.
        A package that is in several of its records counts once, as they may be damaged together.
        """
        if not self._are_allowed:
            return
        advanced: dict[UUID, HistoryChain] = {}
        for index in indexes:
            histories = list(index.histories())
            chains = self._beginnings(histories) | self._chains_of(histories)
            for history in histories:
                package = UUID(history["id"])
                advanced[package] = _advanced(chains[package], history)
        for batch in chunks(advanced.values()):
            HistoryChain.objects.bulk_create(
                batch,
                update_conflicts=True,
                unique_fields=["package", "cartridges"],
                update_fields=_PROGRESS,
            )
        ended = Cartridge.objects.filter(site=self._site).exclude(state=CartridgeState.OPEN)
        HistoryChain.objects.filter(first_member__in=ended).delete()

    def _beginnings(self, histories: list[Json]) -> dict[UUID, HistoryChain]:
        """Return a new chain for each history, which counts what the site has, if that is safe."""
        positions = JournalPosition.objects.filter(site=self._site)
        elsewhere: dict[UUID, int] = {}
        for batch in chunks(each["id"] for each in histories) if len(self._members) > 1 else ():
            elsewhere.update(
                positions.filter(package__in=batch).values_list("package", "event_count")
            )
        cartridges, chains = self._key(), {}
        for history in histories:
            package = UUID(history["id"])
            event = elsewhere.get(package, 0)
            newer = event_count(history) - event  # each of which may have made a version
            chains[package] = HistoryChain(
                package_id=package,
                cartridges=cartridges,
                first_member=self._members[0],
                event=event,
                version=max(0, last_version(history) - newer),
            )
        return chains

    def _key(self) -> str:
        """Name the cartridges by the rows of their labels, which erasing deletes."""
        labels = Record.objects.filter(cartridge__in=self._members, file=0)
        rows = dict(labels.values_list("cartridge", "pk"))
        named = sorted(rows.get(member.pk, 0) for member in self._members)
        return hashlib.sha256(repr(named).encode()).hexdigest()[:32]

    def _chains_of(self, histories: list[Json]) -> dict[UUID, HistoryChain]:
        """Return the chains that can go on. A history that has lost its position begins again."""
        is_on_tape = JournalPosition.objects.filter(
            package=OuterRef("package"), site=self._site, event_count__gt=0
        )
        here = HistoryChain.objects.filter(Exists(is_on_tape), cartridges=self._key())
        return {
            chain.package_id: chain
            for batch in chunks(history["id"] for history in histories)
            for chain in here.filter(package__in=batch)
        }


def _shortened(history: Json, chain: HistoryChain | None) -> Json:
    if chain is None:
        return history
    has_doubled = event_count(history) >= 2 * chain.whole_event
    if has_doubled and not all(map(_is_passed_check, history["events"][chain.event :])):
        return history
    return continuation(history, chain.repeated_event, chain.repeated_version)


def _is_passed_check(event: Json) -> bool:
    return (event["type"], event["outcome"]) == (EventType.FIXITY_CHECK, Outcome.SUCCESS)


def _advanced(chain: HistoryChain, written: Json) -> HistoryChain:
    """Return a chain's new row, after a write that carried this history."""
    event, version = event_count(written), last_version(written)
    return HistoryChain(
        package_id=chain.package_id,
        cartridges=chain.cartridges,
        first_member_id=chain.first_member_id,
        event=event,
        version=version,
        repeated_event=min(chain.event, event),
        repeated_version=min(chain.version, version),
        whole_event=chain.whole_event if is_continuation(written) else event,
    )
