"""Alert conditions for audits, missing cartridges, damage and lost files."""

import hashlib

from django.db.models import CharField, Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Cast

from preservation.alerts.conditions.base import Problem, Problems, acknowledged, alert_kind
from preservation.audit import due_sets
from preservation.catalogue import times
from preservation.catalogue.models import (
    Alert,
    Audit,
    AuditState,
    Copy,
    CopyState,
    File,
    Finding,
    Package,
    PackageState,
    Severity,
    Site,
)
from preservation.storage.ledger.damage import LOSS_COUNTS, describe_loss
from preservation.storage.ledger.missing_cartridges import IS_BACK
from preservation.storage.ledger.parity_margins import describe_margin, least_margin
from preservation.storage.upkeep.repair import rebuild_obstacles, rebuild_outlook
from preservation.units import counted, some_of

MOST_BARCODES = 20  # that an alert names
MOST_PACKAGES = 5

_MISDATED = "as the last reading is dated in the future. Check the clock"


@alert_kind("audit_overdue")
def audit_overdue() -> Problems:
    for site in Site.objects.all():
        if late := [each for each in due_sets.set_deadlines(site) if each.overdue]:
            dated = [each.deadline for each in late if not times.is_future(each.read_at)]
            why = f"since {min(dated):%Y-%m-%d}" if dated else _MISDATED
            yield Problem.warning(
                site.name,
                f"The audit of {counted(len(late), 'cartridge set')} at {site} is overdue, {why}.",
                f"Run `strongroom audit --site {site}`, or give the site more drive hours "
                "with `strongroom schedule set`.",
            )


@alert_kind("audit_unfinished")
def audit_unfinished() -> Problems:
    due_sets.note_stopped_audits()
    alerted = Alert.objects.open().filter(kind=audit_unfinished.__name__).values_list("subject")
    # Trying again is not finishing, or every attempt would close the alert and open another.
    stopped = Audit.objects.exclude(state=AuditState.FINISHED).filter(
        Q(state=AuditState.UNFINISHED) | Q(site__name__in=alerted)
    )
    for audit in stopped.select_related("site"):
        if not due_sets.is_superseded(audit):
            how = "Remove the cause. Under `strongroom serve` the audit then goes on by itself"
            if until := due_sets.resting_until(audit.site):
                how = f"Under `strongroom serve` it goes on from {until:%Y-%m-%d %H:%M} UTC"
            yield Problem.warning(
                audit.site.name,
                f"An audit of {audit.site} did not finish. {audit.reason}".strip(),
                f"{how}; otherwise run `strongroom audit --site {audit.site}`.",
            )


@alert_kind("cartridges_missing")
def cartridges_missing() -> Problems:
    absences = Finding.objects.filter(is_absence=True, repaired_at=None)
    for site in Site.objects.filter(cartridges__findings__in=absences).distinct():
        here = absences.filter(cartridge__site=site)
        barcodes = sorted(here.values_list("cartridge__barcode", flat=True))
        # Another missing cartridge opens a new alert, even if the first was acknowledged.
        digest = hashlib.sha256(" ".join(barcodes).encode()).hexdigest()[:8]
        rebuild = rebuild_outlook(list(site.cartridges.filter(findings__in=here)))
        yield Problem.critical(
            f"{site} {digest}",
            f"{counted(len(barcodes), 'cartridge is', 'cartridges are')} missing at {site}: "
            f"{some_of(barcodes, str, MOST_BARCODES)}. {describe_impact(here)}",
            f"{rebuild} If the missing cartridges are at hand, put them back and run "
            f"`strongroom library inventory {site}`.",
        )


@alert_kind("packages_degraded")
def packages_degraded() -> Problems:
    """Yield the degraded and lost packages that no other alert explains, as after a recovery."""
    found = Finding.objects.filter(repaired_at=None, copies__version__package=OuterRef("pk"))
    lost_files = File.objects.filter(lost=True, version__package=OuterRef("pk"))
    for state, severity, words in (
        (PackageState.DEGRADED, Severity.WARNING, "A sound copy is lacking for"),
        (PackageState.LOST, Severity.CRITICAL, "No copy at hand can give back all of"),
    ):
        packages = Package.objects.filter(~Exists(found), ~Exists(lost_files), state=state)
        if packages.exists():
            yield Problem(
                state.value,
                severity,
                f"{words} {_named(packages)}.",
                "`strongroom serve` makes the copies that it can. `strongroom flush` does so "
                "now, or says what is in the way.",
            )


@alert_kind("damage_unrepaired")
def damage_unrepaired() -> Problems:
    """Yield each unrepaired finding, except a missing cartridge, which has its own alert."""
    unrepaired = Finding.objects.filter(repaired_at=None, is_absence=False)
    for finding in unrepaired.select_related("cartridge__site"):
        yield Problem.critical(
            str(finding.pk),
            f"Damage on {_where(finding)} is not yet repaired. {finding.detail} "
            + describe_impact(Finding.objects.filter(pk=finding.pk)),
            rebuild_obstacles(finding.copies.all())
            or "See that every site is online and has blank cartridges. "
            "`strongroom flush` then repairs it, or says what is in the way.",
        )


@alert_kind("files_lost")
def files_lost() -> Problems:
    lost = File.objects.filter(lost=True).exclude(version__package__state=PackageState.DELETED)
    packages = lost.values_list("version__package", "version__package__title")
    for package, title, deposited, total in packages.annotate(**LOSS_COUNTS):
        yield Problem.critical(
            str(package),
            f"No copy can give back {describe_loss(deposited, total)} of “{title}” ({package}).",
            "`strongroom audit` names the files. Put back any missing cartridge, or ask the "
            "depositor for them. `strongroom restore --partial` saves the rest.",
        )


@alert_kind("damage_repaired")
def damage_repaired() -> Problems:
    seen = acknowledged(damage_repaired)
    repaired = Finding.objects.exclude(repaired_at=None).annotate(subject=Cast("pk", CharField()))
    unseen = repaired.exclude(subject__in=seen.values("subject")).exclude(detail=IS_BACK)
    for finding in unseen.filter(is_absence=True).select_related("cartridge__site"):
        yield Problem.notice(
            str(finding.pk),
            f"{_where(finding)} went missing, and no copy depends on it any more.",
            "Acknowledge this notice. The cartridge may still hold readable files, so look for it.",
        )
    for finding in unseen.filter(is_absence=False).select_related("cartridge__site"):
        yield Problem.notice(
            str(finding.pk),
            f"Damage on {_where(finding)} was found and repaired. {finding.detail}",
            "Acknowledge this notice. If such notices recur, have the site's drives and "
            "storage conditions checked.",
        )


def describe_impact(findings: QuerySet[Finding]) -> str:
    """Return which packages the findings affect, and what margin their copies have left."""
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


def _where(finding: Finding) -> str:
    return f"{finding.cartridge} at {finding.cartridge.site}"
