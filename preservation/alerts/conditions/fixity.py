"""Alert conditions for audits, missing cartridges, damage and lost files."""

import hashlib

from django.db.models import CharField, Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Cast

from preservation.alerts import links
from preservation.alerts.conditions.base import Problem, Problems, acknowledged, alert_kind
from preservation.audit import due_sets
from preservation.catalogue import times
from preservation.catalogue.models import (
    Alert,
    Audit,
    AuditState,
    CartridgeState,
    Copy,
    CopyState,
    File,
    Finding,
    Package,
    PackageState,
    Severity,
    Site,
    Version,
)
from preservation.storage.ledger.damage import LOSS_COUNTS, describe_loss
from preservation.storage.ledger.missing_cartridges import IS_BACK
from preservation.storage.ledger.parity_margins import describe_margin, least_margin
from preservation.storage.ledger.rebuilt_strips import was_rebuilt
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
                "Press “Audit now”, or give the site more drive hours under “Schedules”.",
                about=[links.to_site(site)],
                do=[links.AUDIT_NOW, links.to("Schedules", "schedules")],
                command=f"strongroom audit --site {site}",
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
            how = "Remove the cause, and the audit goes on by itself"
            if until := due_sets.resting_until(audit.site):
                how = f"By itself it goes on from {until:%Y-%m-%d %H:%M} UTC"
            yield Problem.warning(
                audit.site.name,
                f"An audit of {audit.site} did not finish. {audit.reason}".strip(),
                f"{how}. “Audit now” starts one at once.",
                about=[links.to("The audit", "audit", audit.pk)],
                do=[links.AUDIT_NOW],
                command=f"strongroom audit --site {audit.site}",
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
            f"{rebuild} If the missing cartridges are at hand, put them back and press "
            "“Take inventory”.",
            about=[*map(links.to_cartridge, barcodes[:MOST_PACKAGES]), *_affected(here)],
            do=[links.to_library(site, "Take inventory"), *_repairs(site, here)],
            command=f"strongroom library inventory {site}",
        )


@alert_kind("packages_degraded")
def packages_degraded() -> Problems:
    """Yield the degraded and lost packages that no other alert explains, as after a recovery."""
    # Nested, because given a join SQLite goes through all of a finding's copies for each package.
    found = Finding.objects.filter(repaired_at=None, copies=OuterRef("pk"))
    blamed = Copy.objects.filter(Exists(found), version=OuterRef("pk"))
    lost_files = File.objects.filter(lost=True, version=OuterRef("pk"))
    explained = Version.objects.filter(Exists(blamed) | Exists(lost_files), package=OuterRef("pk"))
    for state, severity, words in (
        (PackageState.DEGRADED, Severity.WARNING, "A sound copy is lacking for"),
        (PackageState.LOST, Severity.CRITICAL, "No copy at hand can give back all of"),
    ):
        packages = Package.objects.filter(~Exists(explained), state=state)
        if packages.exists():
            yield Problem(
                state.value,
                severity,
                f"{words} {_named(packages)}.",
                f"Strongroom makes the copies that it can. “{links.WRITE_NOW_LABEL}” does so at "
                "once, or says what is in the way.",
                about=[*map(links.to_package, packages[:MOST_PACKAGES])],
                do=[links.WRITE_NOW],
                command="strongroom flush",
            )


@alert_kind("damage_unrepaired")
def damage_unrepaired() -> Problems:
    """Yield each unrepaired finding, except a missing cartridge, which has its own alert."""
    unrepaired = Finding.objects.filter(repaired_at=None, is_absence=False)
    for finding in unrepaired.select_related("cartridge__site"):
        this = Finding.objects.filter(pk=finding.pk)
        yield Problem.critical(
            str(finding.pk),
            f"Damage on {_where(finding)} is not yet repaired. {finding.detail} "
            + describe_impact(this),
            rebuild_obstacles(finding.copies.all())
            or "See that every site is online and has blank cartridges. "
            f"“{links.WRITE_NOW_LABEL}” then repairs it, or says what is in the way.",
            about=[links.to_cartridge(finding.cartridge), *_affected(this)],
            do=_repairs(finding.cartridge.site, this),
            command="strongroom flush",
        )


@alert_kind("files_lost")
def files_lost() -> Problems:
    lost = File.objects.filter(lost=True).exclude(version__package__state=PackageState.DELETED)
    packages = lost.values_list("version__package", "version__package__title")
    for package, title, deposited, total in packages.annotate(**LOSS_COUNTS):
        yield Problem.critical(
            str(package),
            f"No copy can give back {describe_loss(deposited, total)} of “{title}”.",
            "The package's page names the files. Put back any missing cartridge and press “Audit "
            "now”, or ask the depositor for them. To save the rest, an operator must run "
            "`strongroom restore --partial` on the server.",
            about=[links.to(title, "package", package)],
            do=[links.AUDIT_NOW],
            command=f"strongroom restore {package} --partial --to DIR",
        )


@alert_kind("damage_repaired")
def damage_repaired() -> Problems:
    seen = acknowledged(damage_repaired)
    repaired = Finding.objects.exclude(repaired_at=None).annotate(subject=Cast("pk", CharField()))
    unseen = repaired.exclude(subject__in=seen.values("subject")).exclude(detail=IS_BACK)
    for finding in unseen.select_related("cartridge__site"):
        title = f"Damage on {_where(finding)} was found and repaired. {finding.detail}"
        advice = "If such notices recur, have the site's drives and storage conditions checked."
        if finding.is_absence:
            title = f"{_where(finding)} went missing, and no copy depends on it any more."
            advice = "The cartridge may still hold readable files, so look for it."
            if not finding.cartridge.missing:
                advice = "It is back."
                if finding.cartridge.state == CartridgeState.RETIRED:
                    advice = "It is back, and stays out of use until you erase it."
        if finding.replacements:
            where = "It was rebuilt on" if was_rebuilt(finding) else "New copies were written to"
            title += f" {where} {some_of(finding.replacements, str, MOST_BARCODES)}."
        barcodes = [finding.cartridge, *finding.replacements[:MOST_PACKAGES]]
        yield Problem.notice(
            str(finding.pk),
            title,
            f"Acknowledge this notice. {advice}",
            about=[*map(links.to_cartridge, barcodes)],
            do=[links.ACKNOWLEDGE],
        )


def _affected(findings: QuerySet[Finding]) -> list[links.Link]:
    copies = Copy.objects.filter(findings__in=findings, state=CopyState.DAMAGED)
    packages = Package.objects.filter(pk__in=copies.values("version__package"))
    return [*map(links.to_package, packages[:MOST_PACKAGES])]


def _repairs(site: Site, findings: QuerySet[Finding]) -> list[links.Link]:
    """Return the actions that bring on a repair: adding blanks as well, if something blocks it."""
    is_blocked = rebuild_obstacles(Copy.objects.filter(findings__in=findings))
    blanks = [links.to_blanks(site)] if is_blocked and not site.offline_since else []
    return [*blanks, links.WRITE_NOW]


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
    names = [f"“{each.title}”" for each in packages[:MOST_PACKAGES]]
    more = f" and {total - len(names):,} more" if total > len(names) else ""
    return f"{counted(total, 'package')}: {', '.join(names)}{more}"


def _where(finding: Finding) -> str:
    return f"{finding.cartridge} at {finding.cartridge.site}"
