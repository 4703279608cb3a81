"""Rebuilds the failed members at a site. The caller has the site exclusively.

1. `choice.py` picks the cartridges for which that writes less than new copies would.
2. `computing.py` reads the other members, and keeps each block only if it has its old CRC32C.
3. The strips are written to a replacement and read back. Only then does the catalogue move them.
4. The packages in them are read back by SHA-256, and only then is the failed cartridge retired.

Steps 2 and 3 go in rounds, and a later job goes on from a kill. Whatever is not rebuilt stays
damaged, so `replication/` writes it again.

The site is shared during steps 2 to 4, so that deposits do not wait a day. They may go on in an
open set that is written across, between the rebuild's writes. Others keep off the replacement.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from uuid import UUID

from django.db import transaction
from django.db.models import F, Q, Sum
from django.utils import timezone

from preservation.catalogue.models import IN_SERVICE, Cartridge, CartridgeState, Copy, Rebuild, Site
from preservation.errors import Unfinished
from preservation.jobs.run import Interrupted, Run
from preservation.layouts.rebuilding import ComputedStrip, ReplacementWriter, WrittenStrip
from preservation.storage.backends.libraries import SiteOffline
from preservation.storage.ledger import copy_states, rebuilt_strips
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.damage import copies_on
from preservation.storage.ledger.package_states import update_states
from preservation.storage.reading.read_back import read_back
from preservation.storage.rebuilding import computing, replacements
from preservation.storage.rebuilding.choice import RebuildPlan, plan_rebuilds
from preservation.storage.rebuilding.indexes import indexes_after
from preservation.storage.writing import write_leases, write_turns
from preservation.storage.writing.containers import appending, record_media
from preservation.storage.writing.failures import WriteFailures
from preservation.tape.appending import RecordMap
from preservation.tape.errors import LibraryOffline

MOST_SHORT_BLANKS = 2  # that take not even one strip. New copies can be cut to fit any blank.

log = logging.getLogger(__name__)


class BlanksTooShort(Unfinished):
    """A strip is longer than the blanks that were tried."""


def rebuild_members(run: Run, site: Site) -> None:
    """Rebuild each failed cartridge that is worth it, and any that those reads find to be so."""
    tried: set[Cartridge] = set()
    new_members: set[Cartridge | None] = set()
    while True:
        plans = [plan for plan in plan_rebuilds(site) if plan.failed not in tried]
        tried.update(plan.failed for plan in plans)
        if plans:
            with write_leases.sharing(run, site):
                for plan in plans:
                    with _leaving_the_rest(plan.failed):
                        _move_strips(run, plan)
        if not (begun := rebuilt_strips.unfinished_at(site)):
            return
        # If a second replacement fails too, more of them could use up every blank.
        tried.update(r.replacement for r in begun if r.replacement and r.failed in new_members)
        new_members.update(rebuild.replacement for rebuild in begun)
        for failed in {rebuild.failed for rebuild in begun}:
            replacements.end_writing(failed)
        with write_leases.sharing(run, site):
            for rebuild in begun.all():
                with _leaving_the_rest(rebuild.failed):
                    _read_back_packages(run, rebuild)
                    with transaction.atomic():
                        run.confirm()
                        rebuilt_strips.record_events(rebuild)
                        rebuilt_strips.finish(rebuild)
        if not plans:
            return


def awaiting_blanks(site: Site) -> list[RebuildPlan]:
    """Return the rebuilds that lack a blank, and whose packages are too large to write again."""
    if not (plans := plan_rebuilds(site)) or blanks_at(site).exists():
        return []
    return [plan for plan in plans if sum(size for _, size in plan.new_copies()) > _room(plan)]


def _room(plan: RebuildPlan) -> int:
    """Return half of what the open cartridges have left. Deposits need the rest."""
    writable = Cartridge.objects.filter(
        Q(set__family=plan.failed.owner) | Q(set__family=None),
        set__target__in=plan.copies.values("container__target"),
        state=CartridgeState.OPEN,
    )
    return int(writable.aggregate(room=Sum(F("capacity") - F("used"), default=0))["room"]) // 2


@contextmanager
def _leaving_the_rest(failed: Cartridge) -> Iterator[None]:
    """Suppress an obstacle that new copies may not meet. If they do, it is reported there."""
    try:
        yield
    except (Interrupted, SiteOffline, LibraryOffline):
        raise
    except Unfinished as obstacle:
        log.info("The rebuild of %s stopped: %s", failed, obstacle)


def _move_strips(run: Run, plan: RebuildPlan) -> None:
    failed, failures, short_blanks = plan.failed, WriteFailures(plan.failed.site), 0
    for keys in computing.in_rounds(plan.strips):
        with _keeping_deposits_off(run, failed):
            replacements.open_rebuild(failed, plan.size)  # before hours of reading, not after
        with computing.computed(run, failed, keys) as waiting, _keeping_deposits_off(run, failed):
            while waiting:
                rebuild = replacements.open_rebuild(failed, plan.size)
                replacement = rebuild.replacement
                assert replacement
                was_blank = not (replacement.files or replacement.unfinished_writes)
                with failures.retrying([replacement]):
                    replacements.renew_label(run, replacement)
                    written = _write_once(run, rebuild, replacement, waiting)
                    short_blanks += was_blank and not written
                    waiting = waiting[written:]
                if short_blanks == MOST_SHORT_BLANKS:
                    raise BlanksTooShort(f"A strip of {failed} does not fit on a blank.")


def _keeping_deposits_off(run: Run, failed: Cartridge) -> AbstractContextManager[None]:
    """Take the family's turn to write, if its deposits may go to the failed cartridge's set."""
    assert failed.set
    if not (failed.set.is_written_across and failed.set.is_open):
        return nullcontext()
    return write_turns.taking(run, failed.site, write_turns.Turn(0, failed.set.family_id))


def _write_once(
    run: Run, rebuild: Rebuild, replacement: Cartridge, strips: Sequence[ComputedStrip]
) -> int:
    """Write and read back strips with one sync, move them, and return how many fitted."""
    failed = rebuild.failed
    on_it = copies_on([failed]).select_related("container__family")
    family = failed.owner or on_it[0].container.family
    rebuilt = {"replaces": failed.barcode, "open": replacements.takes_writes_over(failed)}
    run.step(f"Rebuilding {failed} on {replacement}", 2 * sum(s.strip.length for s in strips))
    with appending(run, family, [replacement], drives=1) as (deck, (end,), facts):
        place = facts["set"] | {"positions": [replacement.position]}
        writer = ReplacementWriter(
            deck, end, facts | {"set": place, "rebuilt": rebuilt}, run.advance
        )
        done = writer.write(strips, partial(indexes_after, failed))
        with transaction.atomic():
            run.confirm()
            record_media([replacement], {0: writer.appender})
            _name_records(replacement, writer.last_records, None)
            for written in done:
                _record_move(rebuild, replacement, written)
            update_states(copies_on([replacement]).values_list("version__package", flat=True))
    return len(done)


def _record_move(rebuild: Rebuild, replacement: Cartridge, written: WrittenStrip) -> None:
    group, strip = UUID(written.source.group.id), written.strip
    _name_records(replacement, written.records, group)
    # Or else the end of the absence would count as proof that they are sound.
    copy_states.await_reading(Copy.objects.filter(container__pieces__group=group))
    row = rebuild.failed.strips.get(group=group, member=strip.member, first_row=strip.first_row)
    rebuilt_strips.move(rebuild, row, strip.file, timezone.now())


def _name_records(holder: Cartridge, records: dict[str, RecordMap], group: UUID | None) -> None:
    for index_id, record in records.items():
        holder.records.filter(file=record.file).update(index_id=index_id, group=group)


def _read_back_packages(run: Run, rebuild: Rebuild) -> None:
    """Verify each copy on the replacement that has not been read since its strips moved."""
    site, now = rebuild.failed.site, timezone.now()
    moved = rebuilt_strips.copies_moved_by(rebuild).filter(state__in=IN_SERVICE)
    unread = moved.exclude(checked_at__range=(rebuild.written_at, now))
    read_back(run, site, unread)
