"""Auditing one site: reading everything there, and recording how far that got."""

from django.db.models import F, Sum
from django.utils import timezone

from preservation.audit.rounds import AUDITED, rounds
from preservation.catalogue.models import IN_SERVICE, Audit, AuditState, CartridgeSet, Copy
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.checking import check
from preservation.storage.findings import close_findings
from preservation.storage.libraries import take_inventory


def read_site(run: Run, audit: Audit) -> None:
    site, row = audit.site, Audit.objects.filter(pk=audit.pk)
    try:
        with leases.holding(run, f"audit {site}"):
            take_inventory(site)
            copies = Copy.objects.filter(container__target__site=site, state__in=IN_SERVICE)
            run.step(f"Auditing {site}", copies.aggregate(size=Sum("version__size"))["size"] or 0)
            for cartridge_set in CartridgeSet.objects.filter(target__site=site):
                _read_set(run, audit, cartridge_set)
            close_findings(site)
    except Exception as error:
        row.update(state=AuditState.UNFINISHED, reason=str(error), ended_at=timezone.now())
        raise
    row.update(state=AuditState.FINISHED, ended_at=timezone.now())


def _read_set(run: Run, audit: Audit, cartridge_set: CartridgeSet) -> None:
    for due in rounds(cartridge_set):
        audit.findings.add(*check(run, audit.site, due.copies, due.records).findings)
        Audit.objects.filter(pk=audit.pk).update(
            copies_read=F("copies_read") + len(due.copies),
            bytes_read=F("bytes_read") + sum(copy.version.size for copy in due.copies),
        )
    cartridge_set.cartridges.filter(state__in=AUDITED).update(audited_at=timezone.now())
