"""Reports packages that an old catalogue deleted, not knowing of a legal hold that was on tape."""

from django.db.models import QuerySet

from preservation.catalogue import events
from preservation.catalogue.models import Event, EventType, Hold, Outcome, PackageState

ADVICE = (
    "Its cartridges will not be erased. Copy it out with the label's program and --deleted, "
    "deposit it again, and release that hold."
)


def overridden_holds() -> QuerySet[Hold]:
    return Hold.objects.in_force().filter(package__state=PackageState.DELETED)


def describe(hold: Hold) -> str:
    return (
        f"Package {hold.package_id} was deleted by a catalogue that did not know of the legal hold "
        f"{hold} ({hold.reason})."
    )


def record(hold: Hold) -> str:
    """Add the conflict to the package's history, once. Returns its description."""
    detail, package = describe(hold), hold.package_id
    if not Event.objects.filter(package=package, type=EventType.RECOVERY, detail=detail).exists():
        event = events.new_event(package, EventType.RECOVERY, detail, outcome=Outcome.FAILURE)
        events.append([event])
    return detail
