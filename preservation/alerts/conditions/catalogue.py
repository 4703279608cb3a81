"""Alert conditions for a catalogue that was corrected, restored or rebuilt from cartridges."""

from collections import Counter
from hashlib import sha256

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
                f"The versions of package {package} ({package.title}) have forked: {rivals} were "
                f"made without knowledge of each other. All are kept, and {len(versions)} counts "
                "as the newest.",
                f"Compare them with `strongroom show {package}`. If the newest is not the right "
                "one, revise the package. Then acknowledge this alert.",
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
            )


@alert_kind("catalogue_stale")
def catalogue_stale() -> Problems:
    """Yield each site unread since a restore. Once it is read, `cartridge_ahead` takes over."""
    for site in unadopted_sites().filter(library__has_key=RESTORED):
        yield Problem.critical(
            site.name,
            f"{why_unadopted(site)} Until they are adopted, nothing can be revised, deleted, "
            "repacked, migrated or erased.",
            "A newer version, hold or deletion may be on them. `strongroom serve` adopts them as "
            "soon as it can, and `strongroom adopt` says what is in the way. If the site was "
            f"destroyed, run `strongroom site replace {site}`.",
        )


@alert_kind("cartridges_unchecked")
def cartridges_unchecked() -> Problems:
    for site in unchecked_sites():
        yield Problem.warning(
            site.name,
            f"The open cartridges at {site} have not been checked for newer data since the "
            "catalogue was upgraded or moved.",
            "`strongroom serve` checks them as soon as it can, and so does `strongroom adopt`. If "
            f"the site was destroyed, run `strongroom site replace {site}`.",
        )


@alert_kind("deleted_under_hold")
def deleted_under_hold() -> Problems:
    for hold in deletion.overridden_holds():
        title = deletion.describe_overridden_hold(hold)
        yield Problem.critical(str(hold.id), title, deletion.HOLD_ADVICE)


@alert_kind("adoption_problem")
def adoption_problem() -> Problems:
    """Yield each problem of an adoption, until it is acknowledged or an adoption goes well."""
    for problem in dict.fromkeys(
        p for site in models.Site.objects.all() for p in site.adoption_problems
    ):
        subject = sha256(problem.encode(errors="replace")).hexdigest()[:16]
        if not acknowledged(adoption_problem).filter(subject=subject).exists():
            advice = "Mend this and run `strongroom adopt`, or else acknowledge this alert."
            yield Problem.critical(subject, problem, advice)
