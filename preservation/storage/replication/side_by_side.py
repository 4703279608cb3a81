"""Makes several families' copies at one site at once, each part with drives of its own.

Each part writes and then reads back at its own pace, so one's read-back goes on beside another's
write. The caller shares the site (`writing/write_leases.py`).
"""

from collections.abc import Sequence
from itertools import accumulate

from django.db.models import QuerySet

from preservation.catalogue.models import Copy, Family, Site
from preservation.jobs.parts import ErrorTypes, run_parts
from preservation.jobs.run import Run
from preservation.storage.drives.mounting import keep_mounted_for
from preservation.storage.ledger.job_names import WRITE_PART
from preservation.storage.replication.backlogs import WritePart, plan_parts
from preservation.storage.replication.replicate import Replication
from preservation.storage.writing import write_turns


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
    at_once = sum(used <= drives for used in accumulate(sorted(part.drives for part in parts)))
    stopped: dict[WritePart, Exception] = {}

    def write(part_run: Run, part: WritePart) -> None:
        whole = part.replication
        turn = write_turns.Turn(part.drives, whole.family.pk, f"{run.job.pk} {whole.target.pk}")
        try:
            with write_turns.taking(part_run, site, turn):
                whole.carry_out_part(part_run, spared, part.versions, drives // part.drives)
        except obstacles as obstacle:
            stopped[part] = obstacle
            raise

    if at_once > 1:  # or each part would unload its set, which the journal is about to need
        keep_mounted_for(run, site, {part.replication.family for part in parts})
    run_parts(run, WRITE_PART, write, parts, at_once, tolerated=obstacles)
    return [(part.replication.family, stopped[part]) for part in parts if part in stopped]
