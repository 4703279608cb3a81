"""Opening a deposit as a source, within the archive's limits and the room on its disk."""

import os

from preservation.catalogue.events import new_event
from preservation.catalogue.models import Deposit, Event, EventType
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.ingest.folders import require_outside_archive
from preservation.ingest.locations import located
from preservation.jobs.run import Run
from preservation.packages.opening import open_source
from preservation.packages.sources import Source
from preservation.storage import spool
from preservation.units import counted


def source_of(run: Run, deposit: Deposit) -> Source:
    path = located(deposit.source)
    if deposit.confined:
        require_outside_archive(path)
    if run.scratch.resolve().is_relative_to(os.path.realpath(path)):
        raise Rejected(f"{deposit.name} holds the archive's own spool, so it cannot be deposited.")

    def taking(size: int) -> None:
        spool.require_disk(size)
        run.advance(size)

    return open_source(
        path,
        options().limits,
        run.scratch,
        keep_packed=deposit.keep_packed,
        confined=deposit.confined,
        taking=taking,
    )


def unpacking_events(deposit: Deposit, source: Source) -> list[Event]:
    if not source.unpacked_from:
        return []
    members = counted(len(source.listing), "member")
    detail = f"Unpacked {deposit.name}, a {source.unpacked_from} archive: {members}."
    return [new_event(deposit.destination, EventType.UNPACKING, " ".join([detail, *source.notes]))]
