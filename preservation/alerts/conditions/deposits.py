"""Alert conditions for quarantined deposits, watched folders and prepared downloads."""

from collections.abc import Iterator
from contextlib import suppress

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet

from preservation.alerts import links
from preservation.alerts.conditions.base import Problem, Problems, acknowledged, alert_kind
from preservation.catalogue.models import Arrival, Deposit, DepositState, Recall, ServerFolder
from preservation.ingest.quarantine import QuarantinedDeposit, in_quarantine
from preservation.ingest.server_folders import arrivals_in, nested_watched


@alert_kind("deposit_quarantined")
def deposit_quarantined() -> Problems:
    for held in in_quarantine():
        discard = f"strongroom quarantine discard {held.id[:8]}"
        yield Problem.warning(
            held.id,
            f"The deposit “{held.name}” to {held.family} is infected, and is in quarantine.",
            f"Tell its depositor. To discard it, an operator must run `{discard}` on the server.",
            about=[_to_deposit(held)],
            do=[links.ACKNOWLEDGE],
        )


@alert_kind("watched_item_rejected")
def watched_item_rejected() -> Problems:
    for folder, arrival in _items(Q(deposit__state=DepositState.REJECTED)):
        yield Problem.warning(
            str(arrival.pk),
            f"“{arrival}” in the watched folder {folder} was rejected, and is not preserved. "
            f"{arrival.reason}",
            "Do not clear it out. Correct it where it lies, and it is tried again; "
            "or move it out of the folder.",
            about=[_to_folder(folder)],
            do=[links.to("See what was rejected", "folder", folder.pk, rejected="")],
        )


@alert_kind("watched_item_changed")
def watched_item_changed() -> Problems:
    for folder, arrival in _items(Q(changed=True)):
        yield Problem.warning(
            str(arrival.pk),
            f"“{arrival}” in the watched folder {folder} has changed since it was deposited, "
            "and the change is not preserved.",
            "Do not clear it out yet. Rename it to deposit it as a new package, or deposit it as "
            "a new version of its package and then remove it.",
            about=[_to_folder(folder)],
            do=[links.to("Deposit from the folder", "folder-browse", folder.pk)],
        )


@alert_kind("watched_folder_unreadable")
def watched_folder_unreadable() -> Problems:
    for folder in _watched().exclude(trouble=""):
        yield Problem.warning(
            folder.name,
            f"Nothing is deposited from the watched folder {folder}. {folder.trouble}",
            "An operator must mount the folder on the server, or make it readable. Or an admin "
            "can stop watching it, with “Change watching”.",
            about=[_to_folder(folder)],
            do=[links.to("Change watching", "folder-edit", folder.pk)],
        )


@alert_kind("watched_folders_overlap")
def watched_folders_overlap() -> Problems:
    for inner, outer in nested_watched():
        yield Problem.warning(
            f"{inner.pk} {outer.pk}",
            f"The watched folder {inner} lies inside the watched folder {outer}, so the same "
            "files can be deposited twice.",
            "An admin should stop watching one of them, with “Change watching”.",
            about=[_to_folder(inner), _to_folder(outer)],
            do=[links.to("Change watching", "folder-edit", outer.pk)],
        )


@alert_kind("download_altered")
def download_altered() -> Problems:
    seen = set(acknowledged(download_altered).values_list("subject", flat=True))
    for recall in Recall.objects.exclude(altered_at=None):
        # With the time, so that a second alteration of the same download gets its own alert.
        if (subject := f"{recall} {recall.altered_at:%Y%m%dT%H%M%S.%f}") not in seen:
            yield Problem.notice(
                subject,
                f"A download that was prepared for {recall.owner} changed on the server's disk, "
                f"and no wrong byte was sent: {recall.alteration}",
                "Have an operator check that disk (the spool), and who can write to it: packages "
                "that wait to be written to storage lie there too. Then acknowledge this notice.",
                about=[links.to("The download's job", "job", recall.job_id)],
                do=[links.ACKNOWLEDGE],
            )


def _to_deposit(held: QuarantinedDeposit) -> links.Link:
    with suppress(ValidationError):
        if Deposit.objects.filter(pk=held.id).exists():  # a restored database may lack it
            return links.to(f"Deposit “{held.name}”", "deposit", held.id)
    return links.to("Deposits", "deposits")


def _to_folder(folder: ServerFolder) -> links.Link:
    return links.to(f"Folder {folder}", "folder", folder.pk)


def _watched() -> QuerySet[ServerFolder]:
    return ServerFolder.objects.exclude(watched_into=None)


def _items(which: Q) -> Iterator[tuple[ServerFolder, Arrival]]:
    """Yield the matching items that are still in a watched folder."""
    for folder in _watched():
        for arrival in arrivals_in(folder).filter(which, gone=False):
            yield folder, arrival
