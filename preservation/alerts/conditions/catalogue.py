"""Alert conditions for a catalogue that was corrected, restored or rebuilt from cartridges."""

from collections import Counter
from hashlib import sha256

from preservation.alerts import links
from preservation.alerts.conditions.base import Problem, Problems, acknowledged, alert_kind
from preservation.catalogue import models
from preservation.storage.ledger.stale_catalogue import (
    RESTORED,
    unadopted_sites,
    unchecked_sites,
    why_unadopted,
)
from preservation.storage.recovery import unread_indexes
from preservation.storage.retirement import deletion
from preservation.units import counted

_IF_DESTROYED = "If the site was destroyed, an admin can replace it on its page."


@alert_kind("catalogue_corrected")
def catalogue_corrected() -> Problems:
    """Yield one problem for all the corrections since the last that someone acknowledged."""
    seen = [int(alert.subject) for alert in acknowledged(catalogue_corrected)]
    unseen = models.CatalogueCorrection.objects.filter(pk__gt=max(seen, default=0)).order_by("pk")
    if newest := unseen.last():
        earlier = unseen.count() - 1
        yield Problem.warning(
            str(newest.pk),
            newest.detail + (f" It had {counted(earlier, 'other error')}." if earlier else ""),
            "No cartridge is at fault, and each package's events tell what was corrected. Check "
            "the database's disk and who can write to it, then acknowledge this alert.",
            about=[links.to("Audits", "audits")],
            do=[links.ACKNOWLEDGE],
        )


@alert_kind("versions_forked")
def versions_forked() -> Problems:
    """Yield each forked package until its alert is acknowledged, and again at another fork."""
    renumbered = models.Version.objects.exclude(packed_as=None)
    forked = models.Package.objects.filter(pk__in=renumbered.values("package"))
    for package in forked.exclude(state=models.PackageState.DELETED).prefetch_related("versions"):
        versions = sorted(package.versions.all(), key=lambda version: version.number)
        made_as = Counter(version.packed_number for version in versions)
        rivals = ", ".join(str(v.number) for v in versions if made_as[v.packed_number] > 1)
        subject = f"{package} {len(versions) - len(made_as)}"
        if not acknowledged(versions_forked).filter(subject=subject).exists():
            yield Problem.warning(
                subject,
                f"The versions of “{package.title}” have forked: {rivals} were "
                f"made without knowledge of each other. All are kept, and {len(versions)} counts "
                "as the newest.",
                "Compare them on the package's page. If the newest is not the right one, deposit "
                "a new version. Then acknowledge this alert.",
                about=[links.to_package(package)],
                do=[links.to("Compare the versions", "package", package.pk), links.ACKNOWLEDGE],
                command=f"strongroom show {package}",
            )


@alert_kind("index_unreadable")
def index_unreadable() -> Problems:
    for cartridge in models.Cartridge.objects.exclude(unread_indexes=[]):
        if not unread_indexes.is_acknowledged(cartridge):
            yield Problem.critical(
                unread_indexes.alert_subject(cartridge),
                unread_indexes.describe(cartridge),
                "Adopt any site that has not been read. Check recent deletions, holds and "
                "retention dates against your own records, then acknowledge this alert.",
                about=[links.to_cartridge(cartridge)],
                do=[links.to("Choose a site to adopt", "storage"), links.ACKNOWLEDGE],
                command="strongroom adopt",
            )


@alert_kind("catalogue_stale")
def catalogue_stale() -> Problems:
    """Yield each site unread since a restore. Once it is read, `cartridge_ahead` takes over."""
    for site in unadopted_sites().filter(library__has_key=RESTORED):
        yield Problem.critical(
            site.name,
            f"{why_unadopted(site)} Until they are adopted, nothing can be revised, deleted, "
            "repacked, migrated or erased.",
            "A newer version, hold or deletion may be on them. Strongroom adopts them as "
            f"soon as it can, and “Adopt what is on tape” says what is in the way. {_IF_DESTROYED}",
            about=[links.to_site(site)],
            do=[links.to_adoption(site)],
            command="strongroom adopt",
        )


@alert_kind("cartridges_unchecked")
def cartridges_unchecked() -> Problems:
    for site in unchecked_sites():
        yield Problem.warning(
            site.name,
            f"The open cartridges at {site} have not been checked for newer data since the "
            "database was upgraded or moved.",
            "Strongroom checks them as soon as it can, and “Adopt what is on tape” does so now. "
            + _IF_DESTROYED,
            about=[links.to_site(site)],
            do=[links.to_adoption(site)],
            command="strongroom adopt",
        )


@alert_kind("deleted_under_hold")
def deleted_under_hold() -> Problems:
    for hold in deletion.overridden_holds():
        yield Problem.critical(
            str(hold.id),
            f"“{hold.package.title}” was deleted by an older database that did not know of its "
            f"legal hold ({hold.reason}).",
            "Its cartridges will not be erased. An operator must copy it out on the server, with "
            "the program on the cartridge's label and `--deleted`. Then deposit it again, and "
            "release the hold.",
            about=[links.to_package(hold.package)],
            do=[links.to("Deposit it again", "deposits")],
            command=f"strongroom hold release {hold.id} --as USER",
        )


@alert_kind("adoption_problem")
def adoption_problem() -> Problems:
    """Yield each problem of an adoption, until it is acknowledged or an adoption goes well."""
    sites = {text: site for site in models.Site.objects.all() for text in site.adoption_problems}
    for problem, site in sites.items():
        subject = sha256(problem.encode(errors="replace")).hexdigest()[:16]
        if not acknowledged(adoption_problem).filter(subject=subject).exists():
            yield Problem.critical(
                subject,
                problem,
                "Fix this and press “Adopt what is on tape”, or else acknowledge this alert.",
                about=[links.to_site(site)],
                do=[links.to_adoption(site)],
                command="strongroom adopt",
            )
