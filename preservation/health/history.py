"""The catalogue's mounts and cleanings, as the history that a diagnosis reads."""

from collections.abc import Iterator

from preservation.catalogue.models import Cartridge, Cleaning, Drive, Mount
from preservation.health.diagnosis import history
from preservation.storage.ledger.generations import Media

_PAGE = 5000
_COUNTS = ("bytes_read", "bytes_written", "soft_errors", "retries", "hard_errors")


def recorded_history() -> history.History:
    drives = {drive.pk: drive.full_name for drive in Drive.objects.select_related("site")}
    barcodes = dict(Cartridge.objects.values_list("pk", "barcode"))
    cleanings = Cleaning.objects.filter(drive__in=drives).select_related("cleaner__site")
    media = Media()
    return history.History(
        mounts=_mounts(drives, barcodes),
        cleanings=[history.Cleaning(drives[c.drive_id], c.lot_name, c.at) for c in cleanings],
        batches=dict(Cartridge.objects.exclude(batch=None).values_list("barcode", "batch__name")),
        media={code: kind.name for code in barcodes.values() if (kind := media.of(code))},
    )


def _mounts(drives: dict[int, str], barcodes: dict[int, str]) -> Iterator[history.Mount]:
    """A page at a time, so that no query stays open while the diagnosis works."""
    rows = Mount.objects.values_list("pk", "cartridge", "drive", "ended_at", *_COUNTS, "alerts")
    last = 0
    while page := list(rows.filter(pk__gt=last).order_by("pk")[:_PAGE]):
        last = page[-1][0]
        for _, cartridge, drive, *report in page:
            if cartridge in barcodes:  # or else it came in after the review began
                yield history.Mount(barcodes[cartridge], drives.get(drive), *report)
