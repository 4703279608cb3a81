"""Makes several families' copies at one site at once, each part with drives of its own.

Each part writes and then reads back at its own pace, so one's read-back goes on beside another's
write. The caller shares the site (`writing/write_leases.py`).
"""

import threading
from collections.abc import Sequence
from contextlib import suppress

from django.db.models import QuerySet

from preservation.catalogue.models import Copy, Family, Site
from preservation.jobs.parts import ErrorTypes, most_at_once, run_parts
from preservation.jobs.run import Run
from preservation.storage.drives.grants import Crowded
from preservation.storage.drives.mounting import keep_mounted_for
from preservation.storage.ledger.job_names import WRITE_PART
from preservation.storage.replication.backlogs import WritePart, plan_parts
from preservation.storage.replication.replicate import Replication
from preservation.storage.writing import write_turns

_LONGEST_CHOICE = 5  # seconds. A part that takes longer is waiting or fetching, and is overtaken.


def write_side_by_side(
    run: Run,
    site: Site,
    work: Sequence[Replication],
    spared: QuerySet[Copy],
    obstacles: ErrorTypes,
) -> list[tuple[Family, Exception]]:
    """Carry out the work. Returns the `obstacles` that stopped any part, each with its family."""
    drives = write_turns.drives_for_writes(site)
    parts = plan_parts(site, work, spared, drives)
    at_once = most_at_once((part.drives for part in parts), drives)
    stopped: dict[WritePart, Exception] = {}
    have_chosen = {part: threading.Event() for part in parts}
    earlier = dict(zip(parts[1:], have_chosen.values(), strict=False))

    def write(part_run: Run, part: WritePart) -> None:
        # A part chooses its blanks just before it asks for drives. They choose in order, so that
        # the same deposits always get the same barcodes.
        if part in earlier:
            earlier[part].wait(_LONGEST_CHOICE)
        part_run.has_asked_for_drives = have_chosen[part]
        try:
            _write_part(
                part_run, part, spared, f"{run.job.pk} {part.replication.target.pk}", drives
            )
        except obstacles as obstacle:
            stopped[part] = obstacle
            raise
        finally:
            have_chosen[part].set()

    if at_once > 1:  # or each part would unload its set, which the journal is about to need
        keep_mounted_for(run, site, {part.replication.family for part in parts})
    run_parts(run, WRITE_PART, write, parts, at_once, tolerated=obstacles)
    return [(part.replication.family, stopped[part]) for part in parts if part in stopped]


def _write_part(
    run: Run, part: WritePart, spared: QuerySet[Copy], backlog: str, site_drives: int
) -> None:
    """Write and read back one part. If it meets a fault, it may go on while the others wait.

    It takes a second drive to tell a bad drive from a bad cartridge, and the others may hold all.
    """
    whole = part.replication

    def carry_out_with(drives: int) -> None:
        turn = write_turns.Turn(drives, whole.family.pk, backlog)
        with write_turns.taking(run, whole.target.site, turn):
            whole.carry_out_part(run, spared, part.versions, disk_shared_by=site_drives // drives)

    run.stops_if_crowded, run.yields_to_recalls = part.drives < site_drives, True
    try:
        with suppress(Crowded):
            return carry_out_with(part.drives)
        run.stops_if_crowded = False
        return carry_out_with(site_drives)
    finally:
        run.stops_if_crowded = run.yields_to_recalls = False
