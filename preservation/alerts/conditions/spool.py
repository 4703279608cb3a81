"""Alert conditions for the spool, and for the packages and uploads that wait in it."""

from preservation.alerts.conditions.base import Problem, Problems, alert_kind
from preservation.catalogue import times
from preservation.catalogue.models import Package, PackageState
from preservation.config.current import options
from preservation.ingest import upload_recovery
from preservation.ingest.locations import incoming_folder
from preservation.jobs import spool_mount
from preservation.storage import spool
from preservation.units import counted, format_duration, format_size

NEARLY_FULL = 0.9  # well past the share at which the spool is flushed
FLUSH_AGES = 2  # a package is late after this many times the option `flush_age`

OFFLINE_ADVICE = (
    "Mount its disk, or correct `path` under [spool]. Nothing in it is written off. "
    "If it is gone for good, run `strongroom spool replace`."
)


@alert_kind("packages_waiting")
def packages_waiting() -> Problems:
    patience = options().tape.flush_age * FLUSH_AGES
    late = Package.objects.filter(
        times.not_recent("versions__created_at", patience),
        state=PackageState.STAGED,
        versions__preserved_at=None,
    )
    if count := late.distinct().count():
        yield Problem.warning(
            "",
            f"{counted(count, 'package')} did not reach every site within "
            f"{format_duration(patience)}.",
            "Run `strongroom flush`, which says what is in the way.",
        )


@alert_kind("spool_nearly_full")
def spool_nearly_full() -> Problems:
    if spool.fullness() >= NEARLY_FULL:
        yield Problem.critical(
            "",
            f"The spool is nearly full: {format_size(spool.room())} is left for deposits.",
            "Run `strongroom flush`, free some of the disk, or raise `limit` under [spool].",
        )


@alert_kind("spool_offline")
def spool_offline() -> Problems:
    if cause := spool_mount.why_offline():
        waiting = spool_mount.count_waiting()
        held = f", and {counted(waiting, 'package')} in it cannot be written" if waiting else ""
        title = f"The spool is offline: {cause}. Deposits are refused{held}."
        yield Problem.critical("", title, OFFLINE_ADVICE)


@alert_kind("upload_unclaimed")
def upload_unclaimed() -> Problems:
    for key in upload_recovery.uncatalogued_uploads():
        if cause := upload_recovery.why_not_recoverable(key):
            yield Problem.warning(
                str(key),
                f"The upload {key} was acknowledged, and is not in the catalogue. {cause}",
                f"Run `strongroom adopt`. If that does not help, deposit the files in "
                f"{incoming_folder(key)} again, and remove that folder. It is kept until then.",
            )
    for key in upload_recovery.uploads_without_note():
        yield Problem.warning(
            str(key),
            f"The upload {key} is in the spool and not in the catalogue. It may have been "
            "acknowledged after the backup from which the catalogue was restored.",
            f"It may also be incomplete, so ask its sender. Deposit the files in "
            f"{incoming_folder(key)} again if they are wanted, and remove that folder. "
            "It is kept until then.",
        )
