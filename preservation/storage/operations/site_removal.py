"""Removes a site that no policy names and that holds no copy. Its library is not touched."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue import models
from preservation.catalogue.chunks import chunks
from preservation.errors import Rejected
from preservation.jobs.dead_workers import is_held
from preservation.jobs.hosts import has_living_worker
from preservation.results import about
from preservation.storage.backends import site_status
from preservation.storage.ledger.package_events import record_event
from preservation.storage.operations.sites import unerased
from preservation.units import counted


@dataclass(frozen=True)
class RemovedSite:
    """A site that has been removed."""

    removed: str
    unerased: list[str] = about("Barcodes of its cartridges that still hold data.")


def why_not_remove(site: models.Site) -> str:
    """Return why the site must stay, or "" if it can be removed."""
    if policy := models.Policy.objects.filter(targets__site=site).first():
        return f"The policy {policy} names it. Change that with `strongroom policy set`."
    if not site_status.is_unused(site):
        return (
            "It holds copies that count until the policies' other copies are made. "
            "Run `strongroom flush`."
        )
    unsafe = _packages_at(site).filter(
        state__in=(models.PackageState.DEGRADED, models.PackageState.LOST)
    )
    if count := unsafe.count():
        return f"Its retired copies may be needed for {counted(count, 'package')} with damage."
    if (
        not site.offline_since
        and site.cartridges.filter(state=models.CartridgeState.AHEAD).exists()
    ):
        return "It holds data that the catalogue does not know. Run `strongroom adopt`."
    if site.own_worker and has_living_worker(site):
        return f"Its worker is running on {site.worker.host}. Stop that first."
    running = site.jobs.filter(state=models.JobState.RUNNING)
    if job := next(filter(is_held, running), None):
        return f"The {job.kind} job is at work there. Try again when it ends."
    return ""


def require_removable(site: models.Site) -> None:
    if cause := why_not_remove(site):
        raise Rejected(f"The site {site} cannot be removed. {cause}")


@transaction.atomic
def delete_site(site: models.Site, agent: str) -> RemovedSite:
    """Delete a site and its equipment from the catalogue."""
    require_removable(site)
    barcodes = [cartridge.barcode for cartridge in unerased(site)]
    # Record where each package's bytes remain, which matters above all once it is deleted.
    detail = f"The site {site} was removed. A retired copy on its cartridges was not erased."
    packages = _packages_at(site).values_list("pk", flat=True)
    record_event(
        packages, models.EventType.POLICY_ASSIGNMENT, detail, models.Outcome.WARNING, agent
    )
    _delete_rows(site)
    return RemovedSite(site.name, barcodes)


def _packages_at(site: models.Site) -> QuerySet[models.Package]:
    copies = models.Copy.objects.filter(
        container__erased=False, container__pieces__group__strips__cartridge__in=unerased(site)
    )
    return models.Package.objects.filter(pk__in=copies.values("version__package"))


def _delete_rows(site: models.Site) -> None:
    """Delete each kind of row before those that it protects."""
    strips = models.Strip.objects.filter(cartridge__site=site)
    groups = set(strips.values_list("group", flat=True))
    barcodes = site.cartridges.values("barcode")
    for rows in (
        models.Verdict.objects.filter(subject=models.Subject.CARTRIDGE, name__in=barcodes),
        models.Verdict.objects.filter(subject=models.Subject.DRIVE, name__startswith=f"{site}/"),
        models.Draw.objects.filter(cartridge__site=site),
        models.Finding.objects.filter(cartridge__site=site),
        models.Cleaning.objects.filter(cleaner__site=site),
        site.audits.all(),
        models.Container.objects.filter(target__site=site),
        strips,
        models.ProtectionGroup.objects.filter(target__site=site),
        *(models.Group.objects.filter(pk__in=batch) for batch in chunks(groups)),
        site.cartridges.all(),
        models.CartridgeSet.objects.filter(target__site=site),
        site.targets.all(),
        models.Site.objects.filter(pk=site.pk),
    ):
        rows.delete()
