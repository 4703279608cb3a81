"""Conditions of copies: cartridges that are missing, and packages that lack a copy."""

import hashlib

from django.db.models import Exists, OuterRef, QuerySet

from preservation.alerts.troubles import Trouble, Troubles
from preservation.catalogue.models import (
    Copy,
    CopyState,
    File,
    Finding,
    Package,
    PackageState,
    Severity,
    Site,
)
from preservation.storage.ledger.margins import describe_margin, least_margin
from preservation.storage.upkeep.repair import rebuild_outlook
from preservation.units import counted, some_of

MOST_BARCODES = 20  # that an alert names
MOST_PACKAGES = 5


def cartridges_missing() -> Troubles:
    absences = Finding.objects.filter(is_absence=True, repaired_at=None)
    for site in Site.objects.filter(cartridges__findings__in=absences).distinct():
        here = absences.filter(cartridge__site=site)
        barcodes = sorted(here.values_list("cartridge__barcode", flat=True))
        # Another missing cartridge is news, even to someone who has acknowledged the first.
        digest = hashlib.sha256(" ".join(barcodes).encode()).hexdigest()[:8]
        rebuild = rebuild_outlook(list(site.cartridges.filter(findings__in=here)))
        yield Trouble(
            f"{site} {digest}",
            Severity.CRITICAL,
            f"{counted(len(barcodes), 'cartridge is', 'cartridges are')} missing at {site}: "
            f"{some_of(barcodes, str, MOST_BARCODES)}. {consequences(here)}",
            f"{rebuild} If the missing cartridges are at hand, put them back and run "
            f"`strongroom library inventory {site}`.",
        )


def packages_degraded() -> Troubles:
    """Those that no other alert explains, as after a recovery or a change of policy."""
    found = Finding.objects.filter(repaired_at=None, copies__version__package=OuterRef("pk"))
    lost_files = File.objects.filter(lost=True, version__package=OuterRef("pk"))
    for state, severity, trouble in (
        (PackageState.DEGRADED, Severity.WARNING, "A sound copy is lacking for"),
        (PackageState.LOST, Severity.CRITICAL, "No copy at hand can give back all of"),
    ):
        packages = Package.objects.filter(~Exists(found), ~Exists(lost_files), state=state)
        if packages.exists():
            yield Trouble(
                state.value,
                severity,
                f"{trouble} {_named(packages)}.",
                "`strongroom serve` makes the copies that it can. `strongroom flush` does so "
                "now, or says what is in the way.",
            )


def consequences(findings: QuerySet[Finding]) -> str:
    """Say which packages the findings touch, and what margin their copies have left."""
    copies = Copy.objects.filter(findings__in=findings, state=CopyState.DAMAGED)
    if (margin := least_margin(copies)) is None:
        return "No copy depends on that now."
    packages = Package.objects.filter(pk__in=copies.values("version__package"))
    said = f"This affects {_named(packages)}. The weakest copy there {describe_margin(margin)}."
    if lost := packages.filter(state=PackageState.LOST).count():
        said += f" {counted(lost, 'package is', 'packages are')} lost, as no other copy suffices."
    return said


def _named(packages: QuerySet[Package]) -> str:
    total = packages.count()
    names = [f"“{each.title}” ({each.pk})" for each in packages[:MOST_PACKAGES]]
    more = f" and {total - len(names):,} more" if total > len(names) else ""
    return f"{counted(total, 'package')}: {', '.join(names)}{more}"
