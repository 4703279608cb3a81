"""Reading a sample's cartridges at one site. The caller holds the site's `audit_lease`."""

from django.utils import timezone

from preservation.audit.operator_help import cartridges_to_bring, note_attendance
from preservation.audit.read_sets import UNREAD, read_cartridges
from preservation.catalogue import times
from preservation.catalogue.models import Sample, Site
from preservation.health.batches.agenda import hindrance
from preservation.health.batches.drawing import unread, unread_sets
from preservation.health.batches.judging import note_read
from preservation.jobs.run import Run
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.operator_requests import CartridgeOut
from preservation.storage.replication.close_findings import close_findings
from preservation.tape.scheduler.requests import Priority


def read_draws(run: Run, sample: Sample, site: Site, *, budgeted: bool) -> None:
    """What is at hand is read first. Only a sample that a person asked for waits for the rest."""
    run.haste = Priority.PATIENT
    if times.is_future(sample.started_at):  # no reading would count as made since then
        sample.started_at = timezone.now()
        sample.save(update_fields=["started_at"])
    take_inventory(site)
    refusal = None
    sets = unread_sets(sample).filter(target__site=site)
    for cartridge_set in sorted(sets, key=lambda each: bool(cartridges_to_bring(each))):
        if budgeted and hindrance(cartridge_set):
            continue
        note_attendance(cartridge_set)
        draws = unread(sample).filter(cartridge__set=cartridge_set)
        drawn = cartridge_set.cartridges.filter(draws__in=draws)
        try:
            if read_cartridges(run, cartridge_set, drawn, sample.started_at, budgeted=budgeted):
                note_read(sample, draws)
        except (CartridgeOut, *UNREAD) as error:
            refusal = refusal or error
    close_findings(site)
    if refusal:
        raise refusal
