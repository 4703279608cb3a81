"""Conditions of media health, from the latest verdicts."""

from preservation.alerts.troubles import Trouble, Troubles
from preservation.catalogue.models import Cleaner, Condition, Drive, Severity, Subject
from preservation.health.cases import Course, cases
from preservation.health.verdicts import AILING, judged
from preservation.storage.drives.drive_faults import is_indispensable

_ADVICE = {
    Course.FETCH: "Run `strongroom health read-again {barcode}`, which asks for it.",
    Course.KEEP: "`strongroom repack {barcode}` empties it now.",
    Course.RECOPY: "See that {site} has blank cartridges.",
    Course.BLOCKED: "Remove the cause, and it goes on by itself.",
}


def cartridge_going_bad() -> Troubles:
    """One that only waits for its later reading needs nobody."""
    for case in cases():
        if case.course in _ADVICE:
            state = "is in doubt" if case.condition == Condition.WATCH else "is going bad"
            yield Trouble(
                case.barcode,
                Severity.WARNING,
                f"{case.barcode} at {case.site} {state}. {case.reason}",
                f"{case.next} {_ADVICE[case.course].format(barcode=case.barcode, site=case.site)}",
            )


def drive_going_bad() -> Troubles:
    """One that is out of service has its alert for that."""
    if not (verdicts := {each.name: each for each in judged(Subject.DRIVE, *AILING)}):
        return
    for drive in Drive.objects.filter(in_service=True).select_related("site"):
        if verdict := verdicts.get(drive.full_name):
            kept = _why_kept(drive) if verdict.condition == Condition.BAD else ""
            yield Trouble(
                drive.full_name,
                Severity.WARNING,
                f"The drive {drive} at {drive.site} is going bad. {verdict.reason}",
                f"{kept}Have it cleaned or repaired. "
                f"`strongroom drive disable {drive.site} {drive}` takes it out of service.",
            )


def cleaning_lot_bad() -> Troubles:
    """It lasts for as long as a library has one of the lot that is not used up."""
    for verdict in judged(Subject.LOT, *AILING):
        at_hand = Cleaner.objects.filter(spent=False, missing=False).select_related("site")
        places = [f"{each} at {each.site}" for each in at_hand if each.lot_name == verdict.name]
        if places:
            state = "is no longer used" if verdict.condition == Condition.BAD else "is in doubt"
            yield Trouble(
                verdict.name,
                Severity.WARNING,
                f"The cleaning lot {verdict.name} {state}. {verdict.reason}",
                f"Replace {', '.join(places)} with cleaning cartridges of another lot.",
            )


def _why_kept(drive: Drive) -> str:
    if drive.returned_at:
        return "It stays in service because someone put it back. "
    return (
        "It stays in service because no other can do its work. " if is_indispensable(drive) else ""
    )
