"""Reads back what a job has written, in one pass over each cartridge if the spool allows."""

from django.db.models import QuerySet, Sum

from preservation.catalogue.models import Copy, Site
from preservation.jobs.run import Run
from preservation.storage.reading.verify import (
    in_rounds,
    load_round,
    records_of,
    room_for_round,
    verify_copies,
)


def read_back(run: Run, site: Site, copies: QuerySet[Copy]) -> None:
    """Verify the copies, with their index records and the labels of their cartridges."""
    if not (size := copies.aggregate(size=Sum("version__size"))["size"]):
        return
    run.step(f"Reading back from {site}", size)
    for containers in list(in_rounds(copies, room_for_round())):
        if due := load_round(copies, containers):
            verify_copies(run, site, due, records_of(containers))
