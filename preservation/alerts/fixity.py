"""Conditions of what is kept: audits, damage and losses."""

from django.db.models import CharField, Q
from django.db.models.functions import Cast

from preservation.alerts.copies import consequences
from preservation.alerts.troubles import Trouble, Troubles
from preservation.audit.due_sets import (
    is_superseded,
    note_stopped_audits,
    resting_until,
    set_deadlines,
)
from preservation.catalogue import times
from preservation.catalogue.models import (
    Alert,
    Audit,
    AuditState,
    File,
    Finding,
    PackageState,
    Severity,
    Site,
)
from preservation.ingest.quarantine import in_quarantine
from preservation.storage.ledger.damage import LOSS_COUNTS, describe_loss
from preservation.storage.ledger.missing_cartridges import IS_BACK
from preservation.storage.upkeep.repair import rebuild_obstacles
from preservation.units import counted

_MISDATED = "as the last reading is dated in the future. Check the clock"


def audit_overdue() -> Troubles:
    for site in Site.objects.all():
        if late := [each for each in set_deadlines(site) if each.overdue]:
            dated = [each.deadline for each in late if not times.is_future(each.read_at)]
            why = f"since {min(dated):%Y-%m-%d}" if dated else _MISDATED
            yield Trouble(
                site.name,
                Severity.WARNING,
                f"The audit of {counted(len(late), 'cartridge set')} at {site} is overdue, {why}.",
                f"Run `strongroom audit --site {site}`, or give the site more drive hours "
                "with `strongroom schedule set`.",
            )


def audit_unfinished() -> Troubles:
    note_stopped_audits()
    alerted = Alert.objects.open().filter(kind="audit_unfinished").values_list("subject")
    # Trying again is not finishing, or every attempt would close the alert and open another.
    stopped = Audit.objects.exclude(state=AuditState.FINISHED).filter(
        Q(state=AuditState.UNFINISHED) | Q(site__name__in=alerted)
    )
    for audit in stopped.select_related("site"):
        if not is_superseded(audit):
            how = "Remove the cause. Under `strongroom serve` the audit then goes on by itself"
            if until := resting_until(audit.site):
                how = f"Under `strongroom serve` it goes on from {until:%Y-%m-%d %H:%M} UTC"
            yield Trouble(
                audit.site.name,
                Severity.WARNING,
                f"An audit of {audit.site} did not finish. {audit.reason}".strip(),
                f"{how}; otherwise run `strongroom audit --site {audit.site}`.",
            )


def damage_unrepaired() -> Troubles:
    """A missing cartridge has its own alert."""
    unrepaired = Finding.objects.filter(repaired_at=None, is_absence=False)
    for finding in unrepaired.select_related("cartridge__site"):
        yield Trouble(
            str(finding.pk),
            Severity.CRITICAL,
            f"Damage on {_where(finding)} is not yet repaired. {finding.detail} "
            + consequences(Finding.objects.filter(pk=finding.pk)),
            rebuild_obstacles(finding.copies.all())
            or "See that every site is online and has blank cartridges. "
            "`strongroom flush` then repairs it, or says what is in the way.",
        )


def damage_repaired() -> Troubles:
    seen = Alert.objects.filter(kind="damage_repaired").exclude(acknowledged_at=None)
    repaired = Finding.objects.exclude(repaired_at=None).annotate(subject=Cast("pk", CharField()))
    unseen = repaired.exclude(subject__in=seen.values("subject")).exclude(detail=IS_BACK)
    for finding in unseen.filter(is_absence=True).select_related("cartridge__site"):
        yield Trouble(
            str(finding.pk),
            Severity.NOTICE,
            f"{_where(finding)} went missing, and no copy depends on it any more.",
            "Acknowledge this notice. The cartridge may still hold readable files, so look for it.",
        )
    for finding in unseen.filter(is_absence=False).select_related("cartridge__site"):
        yield Trouble(
            str(finding.pk),
            Severity.NOTICE,
            f"Damage on {_where(finding)} was found and repaired. {finding.detail}",
            "Acknowledge this notice. If such notices recur, have the site's drives and "
            "storage conditions checked.",
        )


def files_lost() -> Troubles:
    lost = File.objects.filter(lost=True).exclude(version__package__state=PackageState.DELETED)
    packages = lost.values_list("version__package", "version__package__title")
    for package, title, deposited, total in packages.annotate(**LOSS_COUNTS):
        yield Trouble(
            str(package),
            Severity.CRITICAL,
            f"No copy can give back {describe_loss(deposited, total)} of “{title}” ({package}).",
            "`strongroom audit` names the files. Put back any missing cartridge, or ask the "
            "depositor for them. `strongroom restore --partial` saves the rest.",
        )


def deposit_quarantined() -> Troubles:
    for held in in_quarantine():
        yield Trouble(
            held.id,
            Severity.WARNING,
            f"The deposit “{held.name}” to {held.family} is infected, and is in quarantine.",
            f"Tell its depositor, then run `strongroom quarantine discard {held.id}`.",
        )


def _where(finding: Finding) -> str:
    return f"{finding.cartridge} at {finding.cartridge.site}"
