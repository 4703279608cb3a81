"""Conditions of what waits in the spool."""

from preservation.alerts.troubles import Trouble, Troubles
from preservation.catalogue.models import Severity
from preservation.ingest import upload_recovery
from preservation.ingest.locations import incoming_folder
from preservation.jobs import spool_mount
from preservation.units import counted

OFFLINE_ADVICE = (
    "Mount its disk, or correct `path` under [spool]. Nothing in it is written off. "
    "If it is gone for good, run `strongroom spool replace`."
)


def spool_offline() -> Troubles:
    if cause := spool_mount.why_offline():
        waiting = spool_mount.count_waiting()
        held = f", and {counted(waiting, 'package')} in it cannot be written" if waiting else ""
        title = f"The spool is offline: {cause}. Deposits are refused{held}."
        yield Trouble("", Severity.CRITICAL, title, OFFLINE_ADVICE)


def upload_unclaimed() -> Troubles:
    for key in upload_recovery.uncatalogued_uploads():
        if cause := upload_recovery.why_not_recoverable(key):
            yield Trouble(
                str(key),
                Severity.WARNING,
                f"The upload {key} was acknowledged, and is not in the catalogue. {cause}",
                f"Run `strongroom adopt`. If that does not help, deposit the files in "
                f"{incoming_folder(key)} again, and remove that folder. It is kept until then.",
            )
    for key in upload_recovery.uploads_without_note():
        yield Trouble(
            str(key),
            Severity.WARNING,
            f"The upload {key} is in the spool and not in the catalogue. It may have been "
            "acknowledged after the backup from which the catalogue was restored.",
            f"It may also be incomplete, so ask its sender. Deposit the files in "
            f"{incoming_folder(key)} again if they are wanted, and remove that folder. "
            "It is kept until then.",
        )
