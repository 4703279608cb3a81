"""Reads each cartridge's label as it is mounted, and finds the right one if it is another's."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from itertools import islice

from django.db import transaction
from django.db.models import Q

from preservation.catalogue.models import Archive, Cartridge, CartridgeState, Finding, Site
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.barcodes import (
    Barcodes,
    forget_barcodes,
    labelled,
    note_labels,
    unknown_label,
)
from preservation.storage.backends.inventory import note_contents, read_contents
from preservation.storage.drives import drive_faults
from preservation.storage.drives.grants import Grant
from preservation.storage.handling.shelves import note_returned, out_among, shelve
from preservation.storage.ledger.generations import surely_fits
from preservation.tape.devices import Changer, TapeDrive, read_file
from preservation.tape.errors import (
    CartridgeMissing,
    CartridgeUnreachable,
    Encrypted,
    EndOfData,
    Incompatible,
    LoadFailed,
    MediumError,
    UnloadFailed,
    WrongDrive,
)
from preservation.tape.held_drives import HeldDrives
from preservation.tape.label import Label
from preservation.tape.survey import tape_files
from preservation.units import MIB

log = logging.getLogger(__name__)

_MOST_SEARCHES = 3  # for one mount: the labels cannot change, so more would go round in circles
_FILES_TO_AN_INDEX = 4  # after the label: a cartridge of ours has one among so many
_NOT_LOADED = (CartridgeMissing, CartridgeUnreachable, WrongDrive, LoadFailed, UnloadFailed)


class _NoLabel(Enum):
    UNUSED = auto()  # a blank, or someone else's cartridge
    FAILED = auto()  # the drive reported an error
    UNREADABLE = auto()  # which proves nothing: the read that follows finds what is at fault


class LabelCheck:
    """Makes sure that a drive has the cartridge that was asked for, whatever its barcode."""

    def __init__(self, run: Run, site: Site, changer: Changer, grant: Grant) -> None:
        self._run = run
        self._site = site
        self._changer = changer
        self._grant = grant
        self._unread: dict[str, list[str]] = {}  # by serial, the cartridges that it failed with
        self._last_read = b""
        self._last_error: MediumError | None = None

    def __call__(self, deck: HeldDrives, wanted: str, drive: TapeDrive) -> None:
        """Leave `wanted` in the drive, or in another if this one reads nothing.

        Raises CartridgeMissing, CartridgeUnreachable, Incompatible or DriveReadsNothing.
        """
        for _ in range(_MOST_SEARCHES):
            while (found := self._read(drive)) is _NoLabel.FAILED:
                error = self._last_error
                if isinstance(error, Incompatible) and not surely_fits(drive.generation, wanted):
                    raise error
                if (fit := self._working_drive(deck, wanted, drive)) is drive:
                    break
                drive = fit
            if found == wanted:
                deck.landmarks[wanted].label = self._last_read
            if self._may_be(wanted, found):
                return
            deck.unmount(wanted)
            labels = self._search(deck, drive, wanted, found)
            if labels:
                self._record(deck, wanted, labels)
            self._reload(deck, wanted, drive)
            if not labels:
                return

    def is_put_right(self, deck: HeldDrives, wanted: str, drive: TapeDrive) -> bool:
        """Read the label at the barcode that `wanted` should have, and record it if they match."""
        place = Barcodes(self._site).label_at(wanted)
        if not place or self._label_at(deck, drive, place) != wanted:
            return False
        self._record(deck, wanted, {place: wanted})
        return True

    def _working_drive(self, deck: HeldDrives, wanted: str, drive: TapeDrive) -> TapeDrive:
        """Return the drive that `wanted` is left in: another, if this one reads no cartridge."""
        by_hand = backend_of(self._site).is_loaded_by_hand
        if by_hand or drive_faults.reads_anything(drive) is not False:
            return drive
        deck.unmount(wanted)
        if failed := self._unread.get(drive.serial) or self._all_fail(deck, wanted, drive):
            self._unread[drive.serial] = failed
            barcodes = sorted({wanted, *failed})
            drive_faults.note_reads_nothing(self._site, drive.serial, barcodes)
            if (other := deck.replace(drive)) is None:
                raise drive_faults.DriveReadsNothing(self._site, drive.serial, barcodes)
            drive = other
        deck.load(wanted, drive)
        return drive

    def _all_fail(self, deck: HeldDrives, wanted: str, drive: TapeDrive) -> list[str]:
        """Try other cartridges in the drive. Return those that failed, or none if it read one."""
        failed: list[str] = []
        for name in drive_faults.trial_cartridges(self._site, wanted, deck.mounted):
            if len(failed) == drive_faults.MOST_TRIAL_READS:
                break
            if name not in deck.present or not deck.fits(drive.generation, name):
                continue
            home, was_checked = deck.mounted.get(name), name in deck.checked
            with self._loaded(deck, drive, name) as is_loaded:
                is_read = drive_faults.reads_anything(drive) if is_loaded else None
            if home:  # the caller may be mounting several together
                deck.load(name, home)
                deck.checked.update([name] if was_checked else [])
            if is_read:
                return []
            if is_read is False:
                failed.append(name)
        return failed

    def _read(self, drive: TapeDrive) -> str | _NoLabel:
        try:
            return self._read_label(drive)
        except Encrypted:  # only the caller knows whether it should be blank
            return _NoLabel.UNREADABLE

    def _read_label(self, drive: TapeDrive) -> str | _NoLabel:
        try:
            self._last_read = read_file(drive, 0, limit=MIB)
            label = Label.decode(self._last_read)
        except EndOfData:
            return _NoLabel.UNUSED
        except MediumError as error:
            self._last_error = error
            return _NoLabel.FAILED
        drive_faults.note_reading(self._site, drive.serial)
        if label is None:
            files = islice(tape_files(drive, 1), _FILES_TO_AN_INDEX)
            may_be_ours = any(file.content is None or file.index() for file in files)
            return _NoLabel.UNREADABLE if may_be_ours else _NoLabel.UNUSED
        if label.archive != str(Archive.objects.get().id):
            return _NoLabel.UNUSED
        is_known = Cartridge.objects.filter(barcode=label.barcode).exists()
        return label.barcode if is_known or next(tape_files(drive, 1), None) else _NoLabel.UNUSED

    def _may_be(self, wanted: str, found: str | _NoLabel) -> bool:
        if found is not _NoLabel.UNUSED:
            return found in (wanted, _NoLabel.UNREADABLE, _NoLabel.FAILED)
        if wanted in self._run.labels_sought or not self._has_label(wanted):
            return True
        # A search mounts every blank, so it is not made again for one that it did not find.
        return Finding.objects.filter(cartridge__barcode=wanted, records__file=0).exists()

    def _has_label(self, name: str) -> bool:
        return labelled(Cartridge.objects.filter(barcode=name)).exists()

    def _search(
        self, deck: HeldDrives, drive: TapeDrive, wanted: str, found: str | _NoLabel | None
    ) -> dict[str, str]:
        """Return the labels that were found in the wrong place, by the name of that place.

        A label says where to look next: where its own cartridge was taken to be. A blank does not,
        so then each cartridge that should be a blank is tried. If one of those cannot be had, it
        may be the wanted one, which is therefore missing and not damaged.
        """
        labels: dict[str, str] = {}
        place, tried, blanks = wanted, {wanted}, self._blanks()
        following = True  # no blank has been met, so the last place must have the wanted one
        unused_at, all_seen = wanted, True
        while True:
            if following:
                unused_at = place
            elif found is None:
                all_seen = False
            if isinstance(found, str) and found != place:
                if found in labels.values() or (found in deck.mounted and found in deck.checked):
                    return {}  # two tapes have one label, so one of them was overwritten
                labels[place] = found
                if found == wanted:
                    return labels
                place = found
            elif found == place and found in labels.values():
                return {}
            elif following and (found is not _NoLabel.UNUSED or not self._has_label(wanted)):
                return labels
            elif place := next((each for each in blanks if each not in tried), ""):
                following = False
            else:
                self._run.labels_sought.add(wanted)
                if not all_seen:
                    barcode = Barcodes(self._site).barcode_of(unused_at) or unused_at
                    labels[unused_at] = unknown_label(barcode)
                return labels
            found = None if place in tried else self._label_at(deck, drive, place)
            tried.add(place)

    def _blanks(self) -> Iterator[str]:
        unused = Q(files=0) | Q(state=CartridgeState.FOREIGN)
        # One that seems missing under another's barcode may have been given its own again.
        at_hand = Q(missing=False) | Q(barcode__in=Barcodes(self._site).wrong)
        unwritten = self._site.cartridges.filter(unused, at_hand)
        yield from list(unwritten.values_list("barcode", flat=True))

    def _label_at(self, deck: HeldDrives, drive: TapeDrive, place: str) -> str | _NoLabel | None:
        """Return the label of the cartridge at `place`, or None if it cannot be had just now."""
        if place not in deck.present:
            return None
        if place in deck.mounted and place in deck.checked:
            return None if self._has_label(place) else _NoLabel.UNUSED
        barcode = Barcodes(self._site).barcode_of(place) or place
        fits = deck.fits(drive.generation, barcode)
        reader = drive if fits else self._grant.drive_to_read(barcode)
        if reader is None:
            return None
        with self._loaded(deck, reader, place) as is_loaded:
            return self._read(reader) if is_loaded else None

    @contextmanager
    def _loaded(self, deck: HeldDrives, drive: TapeDrive, place: str) -> Iterator[bool]:
        """Load a cartridge into an empty drive for a moment. Yields False if it cannot be had."""
        self._run.remember()  # a search can be long, and may be cancelled
        deck.unmount(place)
        with self._grant.in_its_slot(place) as is_free:
            if is_free:
                with suppress(*_NOT_LOADED):
                    deck.load(place, drive)
            try:
                yield place in deck.mounted
            finally:
                deck.unmount(place)

    def _record(self, deck: HeldDrives, wanted: str, labels: dict[str, str]) -> None:
        site, before = self._site, Barcodes(self._site)
        read = {before.barcode_of(place) or place: label for place, label in labels.items()}
        for barcode, label in read.items():
            if label == unknown_label(barcode):
                log.warning("A blank or foreign cartridge has the barcode %s.", barcode)
            elif barcode != label:
                log.warning("The cartridge labelled %s has the barcode %s.", label, barcode)
        with transaction.atomic():
            note_labels(site, read)
            # The cartridge that went to the shelf was not the one that its barcode named.
            for taken in site.cartridges.filter(barcode__in=out_among(site, labels.values())):
                shelve(site.cartridges.filter(barcode=wanted), taken.shelf)
            note_returned(site, labels.values())
        contents = read_contents(site, self._changer)
        out = out_among(site, [wanted]) | contents.in_mail_slots
        if wanted not in contents.cartridges | out:
            forget_barcodes(site, [wanted])  # nothing is known of the barcode of one that is gone
        note_contents(site, contents)
        deck.look_again()
        if wanted in out:
            raise CartridgeUnreachable(wanted, "is out of the library, under another's barcode")

    def _reload(self, deck: HeldDrives, wanted: str, drive: TapeDrive) -> None:
        deck.unmount(wanted)
        with self._grant.in_its_slot(wanted) as is_free:
            if not is_free:
                raise CartridgeUnreachable(wanted, "has another's barcode, and a job is using it")
            deck.load(wanted, drive)
