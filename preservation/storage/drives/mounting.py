"""Gives a job drives in which to mount cartridges, and counts its use of them.

Cartridges stay mounted until the job ends, or longer if others are queued for them. A job with a
drive budget leaves nothing mounted between one use and the next.
"""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from django.db import transaction
from django.db.models import F

from preservation.catalogue import models
from preservation.catalogue.models import Family, Site
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.barcodes import Barcodes
from preservation.storage.backends.inventory import note_contents, read_contents
from preservation.storage.backends.libraries import library_at
from preservation.storage.drives import drive_queue, mount_reports
from preservation.storage.drives.grants import Grant
from preservation.storage.drives.label_checks import LabelCheck
from preservation.storage.drives.move_failures import SiteMoveFailures
from preservation.storage.drives.overdue_recalls import is_overdue_for
from preservation.storage.handling.fetch_from_shelf import bring_in
from preservation.storage.handling.shelves import note_returned, out_among
from preservation.storage.operator_requests import refusals
from preservation.tape import errors
from preservation.tape.devices import Changer, TapeDrive
from preservation.tape.held_drives import HeldDrives


@contextmanager
def hold_drives(
    run: Run,
    site: Site,
    barcodes: Collection[str],
    drives: int,
    *,
    needed: Collection[str] | None = None,
    writing: bool = False,
    with_parity: bool = False,
) -> Iterator[HeldDrives]:
    """Wait for the cartridges, and for that many drives or as many as the site has.

    The operator is asked for those that are out, or for such of them as are `needed`.
    A read `with_parity` goes ahead without cartridges that no drive reads, unless that is all.
    """
    run.has_asked_for_drives.set()
    with library_at(site) as changer:
        if writing:
            backend_of(site).require_writable()
        grant, first, began = Grant(run, site, changer, writing=writing), "", time.monotonic()
        label_check = LabelCheck(run, site, changer, grant)

        def start_again(barcode: str = "") -> None:
            """Give the drives back and queue again, for drives that take `barcode` if given."""
            nonlocal first, began
            first = barcode or first
            _record_use(run, site, deck, began)
            grant.release()
            deck.take_up([])  # if the wait fails, the deck must not use the old drives
            take_up()
            began = time.monotonic()

        def yield_if_needed() -> None:
            # A reader seeks before each block, so it can stop anywhere.
            may_yield = run.yields_to_recalls and not writing
            if grant.should_yield() or (may_yield and is_overdue_for(site, deck, barcodes)):
                start_again()

        def check(deck: HeldDrives, barcode: str, drive: TapeDrive) -> None:
            label_check(deck, barcode, drive)
            mount_reports.note_medium(site, deck.mounted[barcode], barcode, writing=writing)

        deck = HeldDrives(
            changer,
            [],
            borrow=grant.one_more,
            hear=partial(mount_reports.take_report, site),
            exchange=start_again,
            writing=writing,
            fits=grant.fits,
            check_label=check,
            checked=run.labels_checked,
            is_put_right=label_check.is_put_right,
            move_failures=SiteMoveFailures(run, site, grant, start_again),
        )

        def take_up() -> None:
            while True:
                unreadable = grant.unreadable_among(barcodes) if with_parity else {}
                readable = [barcode for barcode in barcodes if barcode not in unreadable]
                granted = grant.wait_for(readable or barcodes, drives, first)
                deck.unreachable.update(unreadable)
                # Read before the deck's inventory, or a cartridge just brought in would seem lost.
                shelved = out_among(site, barcodes)
                out = shelved | {*changer.in_mail_slots()}.intersection(barcodes)
                barred = refusals(run, barcodes) if backend_of(site).is_loaded_by_hand else {}
                deck.take_up(granted, out=out, barred=barred, stuck=grant.stuck)
                if back := shelved & deck.present:
                    note_returned(site, back)
                if _has_changed(site, deck, barcodes):
                    note_contents(site, read_contents(site, changer))
                absent = deck.out.difference(deck.unreachable)
                if not (awaited := absent.intersection(barcodes if needed is None else needed)):
                    return
                grant.release()  # a person may take days
                for barcode in awaited.intersection(barred):
                    raise barred[barcode]
                bring_in(run, site, changer, awaited)

        try:
            # First, since cartridges may be left mounted for a job that then stops waiting.
            run.cleanup.callback(_unload_unwanted, run, site, barcodes)
            take_up()
            _recall_landmarks(run, site, deck, barcodes)
            began = time.monotonic()
            run.at_pauses.append(yield_if_needed)
            try:
                yield deck
                if run.drive_budget:
                    deck.unmount_all()
            except (errors.MediumError, errors.EndOfMedium, errors.WriteProtected) as error:
                # The other errors come from a drive, which knows only barcodes.
                if not isinstance(error, errors.NotAsWritten | errors.Unloadable):
                    error.barcode = Barcodes(site).label_at(error.barcode) or error.barcode
                raise
            finally:
                run.at_pauses.remove(yield_if_needed)
                _record_use(run, site, deck, began)
            _keep_landmarks(run, site, deck)
        finally:
            grant.release()


def keep_mounted_for(run: Run, site: Site, families: Collection[Family]) -> None:
    """Have other jobs leave the families' open sets mounted, while this one waits to write."""
    keys = [family.pk for family in families]

    def unload() -> None:
        drive_queue.withdraw_announcement(run, site)
        _unload_unwanted(run, site, drive_queue.open_cartridges(site, keys))

    run.cleanup.callback(unload)
    drive_queue.announce_write(run, site, keys)


@dataclass(frozen=True)
class DriveUse:
    """How many mounts and syncs a job has made."""

    mounts: int
    syncs: int


def drive_use(run: Run) -> DriveUse:
    return DriveUse(run.job.progress.get("mounts", 0), run.job.progress.get("syncs", 0))


def drive_seconds(run: Run) -> float:
    return float(run.job.progress.get("drive_seconds", 0))


def _has_changed(site: Site, deck: HeldDrives, barcodes: Collection[str]) -> bool:
    """Return whether one of the cartridges has gone or come back since the last inventory."""
    missing = {*site.cartridges.filter(missing=True).values_list("barcode", flat=True)}
    return any((code in missing) == (code in deck.present) for code in {*barcodes} - deck.out)


def _record_use(run: Run, site: Site, deck: HeldDrives, began: float) -> None:
    deck.report()
    with transaction.atomic():
        held = (time.monotonic() - began) * len(deck.drives)
        run.job.progress["drive_seconds"] = drive_seconds(run) + held
        for name, counts in (("mounts", deck.tally.mounts), ("syncs", deck.tally.syncs)):
            run.job.progress[name] = run.job.progress.get(name, 0) + counts.total()
            for barcode, number in counts.items():
                site.cartridges.filter(barcode=barcode).update(**{name: F(name) + number})
            counts.clear()
        for serial, barcode in deck.blamed.items():
            note = f"It could not read {barcode}, which another drive could."
            site.drives.filter(serial=serial).update(in_service=False, failed_on=barcode, note=note)


def _keep_landmarks(run: Run, site: Site, deck: HeldDrives) -> None:
    """Keep for the job's next use what it read in one that had no error."""
    if not backend_of(site).is_loaded_by_hand:  # or a person may change the cartridge unseen
        for barcode, mount in _mount_numbers(site, deck.landmarks.keys() & deck.mounted).items():
            run.landmarks[barcode] = mount, deck.landmarks[barcode]


def _recall_landmarks(run: Run, site: Site, deck: HeldDrives, barcodes: Collection[str]) -> None:
    """Give the deck what the job read earlier of each cartridge that nobody has loaded again."""
    kept = {code: run.landmarks.pop(code) for code in {*barcodes} if code in run.landmarks}
    for barcode, mount in _mount_numbers(site, kept.keys() & deck.mounted).items():
        read_in, landmarks = kept[barcode]
        if read_in == mount:
            deck.landmarks[barcode] = landmarks


def _mount_numbers(site: Site, barcodes: Collection[str]) -> dict[str, int]:
    return dict(site.cartridges.filter(barcode__in=barcodes).values_list("barcode", "mounts"))


def _unload_unwanted(run: Run, site: Site, barcodes: Collection[str]) -> None:
    """Unload what a job left mounted, unless another job holds it or is queued for it."""
    if run.obstacles[site.pk].doubted:
        return  # the robot has moved nothing, and to look again would count the site as back
    with suppress(Unfinished), library_at(site) as changer:
        grant = Grant(run, site, changer)
        if not grant.drives_with(barcodes):
            return
        barcodes = {*barcodes} - drive_queue.awaited_cartridges(site)
        stuck = run.obstacles[site.pk].stuck
        while drives := grant.unheld(
            d for d in grant.drives_with(barcodes) if d.serial not in stuck
        ):
            if grant.take(share := drives[: run.drive_budget]):
                try:
                    for drive in {*share} & {*grant.drives_with(barcodes)}:
                        grant.unload(drive)
                finally:
                    grant.release()
                if share == drives:
                    return


@contextmanager
def hold_particular_drive(
    run: Run, chosen: models.Drive, barcode: str
) -> Iterator[tuple[Changer, TapeDrive]]:
    """Hold one drive, in service or not, and one cartridge, to clean the drive or test it.

    The drive is then empty, and the cartridge is in no drive.
    """
    site = chosen.site
    with library_at(site) as changer:
        backend_of(site).require_writable()
        drive = next((d for d in changer.drives() if d.serial == chosen.serial), None)
        if drive is None:
            raise Unfinished(f"The drive {chosen} at {site} does not answer.")
        grant = Grant(run, site, changer)
        try:
            for each in grant.wait_for_these(barcode, drive):
                mount_reports.unload(site, changer, each)
            yield changer, drive
        finally:
            grant.release()
