"""Conditions of watched folders: what lies in one and has not been preserved."""

from collections.abc import Iterator

from django.db.models import Q, QuerySet

from preservation.alerts.troubles import Trouble, Troubles
from preservation.catalogue.models import Arrival, DepositState, ServerFolder, Severity
from preservation.ingest.server_folders import arrivals_in


def watched_item_rejected() -> Troubles:
    for folder, arrival in _items(Q(deposit__state=DepositState.REJECTED)):
        yield Trouble(
            str(arrival.pk),
            Severity.WARNING,
            f"“{arrival}” in the watched folder {folder} was rejected, and is not preserved. "
            f"{arrival.reason}",
            "Do not clear it out. Correct it where it lies, and it is tried again; "
            "or move it out of the folder.",
        )


def watched_item_changed() -> Troubles:
    for folder, arrival in _items(Q(changed=True)):
        yield Trouble(
            str(arrival.pk),
            Severity.WARNING,
            f"“{arrival}” in the watched folder {folder} has changed since it was deposited, "
            "and the change is not preserved.",
            "Do not clear it out yet. Rename it to deposit it as a new package, or deposit it as "
            "a new version of its package and then remove it.",
        )


def watched_folder_unreadable() -> Troubles:
    for folder in _watched().exclude(trouble=""):
        yield Trouble(
            folder.name,
            Severity.WARNING,
            f"Nothing is deposited from the watched folder {folder}. {folder.trouble}",
            "Mount the folder or make it readable, or stop watching it.",
        )


def _watched() -> QuerySet[ServerFolder]:
    return ServerFolder.objects.exclude(watched_into=None)


def _items(which: Q) -> Iterator[tuple[ServerFolder, Arrival]]:
    """Yields the matching items that are still in a watched folder."""
    for folder in _watched():
        for arrival in arrivals_in(folder).filter(which, gone=False):
            yield folder, arrival
