"""Translates between cartridges' barcodes and the labels on their tapes, where the two differ.

The catalogue names a cartridge by its label. As a rule that is also its barcode.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from django.db import connection, transaction
from django.db.models import QuerySet

from preservation.catalogue.models import Cartridge, CartridgeState, Site, WrongBarcode
from preservation.tape import errors
from preservation.tape.devices import Changer, SlotCounts, TapeDrive
from preservation.tape.early_loads import begin_load

_WRONG_BARCODES = (
    "SELECT label, barcode FROM catalogue_wrongbarcode WHERE site_id = %s ORDER BY label"
)


class Barcodes:
    """Maps each of a site's cartridges to the barcode that it has now."""

    def __init__(self, site: Site) -> None:
        # A job asks before every move of the robot, and the ORM would take ten times as long.
        with connection.cursor() as cursor:
            cursor.execute(_WRONG_BARCODES, [site.pk])
            self.wrong: dict[str, str] = dict(cursor.fetchall())

    def label_at(self, barcode: str) -> str | None:
        """Return the cartridge that has this barcode, or None if its owner is known not to."""
        found = (label for label, actual in self.wrong.items() if actual == barcode)
        return next(found, None if barcode in self.wrong else barcode)

    def barcode_of(self, label: str) -> str | None:
        """Return the cartridge's barcode, or None if another has it and its own is not known."""
        return self.wrong.get(label, None if label in self.wrong.values() else label)

    def note(self, label: str, barcode: str) -> None:
        """Record a label that was read. The cartridge expected there takes the other's barcode."""
        expected, freed = self.label_at(barcode), self.barcode_of(label)
        if expected and expected != label:
            self._set(expected, freed or expected)
        self._set(label, barcode)

    def forget_corrected(self, seen: Collection[str]) -> set[str]:
        """Forget each cartridge whose own barcode has turned up, and return their labels."""
        before = {*self.wrong}
        while back := [label for label in self.wrong if label in seen and not self.label_at(label)]:
            del self.wrong[back[0]]
        return before - self.wrong.keys()

    def _set(self, label: str, barcode: str) -> None:
        self.wrong.pop(label, None)
        if barcode != label:
            self.wrong[label] = barcode


def unknown_label(barcode: str) -> str:
    """Return the name for a tape with no label of ours, which has the barcode of one with data."""
    return WrongBarcode.UNKNOWN + barcode[-31:]


def labelled(cartridges: QuerySet[Cartridge]) -> QuerySet[Cartridge]:
    """Return the cartridges that must have a label on their tape."""
    return cartridges.exclude(files=0, used=0).exclude(state=CartridgeState.ERASING)


@transaction.atomic
def note_labels(site: Site, labels: Mapping[str, str]) -> None:
    """Record the label that was read at each barcode."""
    barcodes = Barcodes(site)
    for barcode, label in labels.items():
        barcodes.note(label, barcode)
    site.wrong_barcodes.all().delete()
    WrongBarcode.objects.bulk_create(
        WrongBarcode(site=site, label=label, barcode=barcode)
        for label, barcode in barcodes.wrong.items()
    )


@transaction.atomic
def forget_barcodes(site: Site, labels: Collection[str]) -> None:
    site.wrong_barcodes.filter(label__in=labels).delete()


class ChangerByLabel:
    """Wraps a site's changer so that it takes and returns labels in place of barcodes."""

    def __init__(self, site: Site, changer: Changer) -> None:
        self._site = site
        self._changer = changer

    def drives(self) -> list[TapeDrive]:
        return self._changer.drives()

    def inventory(self) -> dict[str, str | None]:
        places, barcodes = self._changer.inventory(), Barcodes(self._site)
        if not barcodes.wrong:
            return places
        if corrected := barcodes.forget_corrected(places):
            forget_barcodes(self._site, corrected)
        return {barcodes.label_at(code) or code: serial for code, serial in places.items()}

    def slots(self) -> SlotCounts:
        slots = self._changer.slots()
        if not slots.out_of_reach:
            return slots
        barcodes = Barcodes(self._site)
        labels = frozenset(barcodes.label_at(code) or code for code in slots.out_of_reach)
        return replace(slots, out_of_reach=labels)

    def in_mail_slots(self) -> list[str]:
        barcodes = self._changer.in_mail_slots()
        return [Barcodes(self._site).label_at(code) or code for code in barcodes]

    def take_in(self, barcode: str) -> None:
        barcodes = Barcodes(self._site)
        barcodes.forget_corrected(self._changer.in_mail_slots())
        self._changer.take_in(barcodes.barcode_of(barcode) or barcode)

    def put_out(self, barcode: str) -> None:
        self._changer.put_out(self._barcode_of(barcode))

    def clean(self, barcode: str, drive: TapeDrive) -> None:
        self._changer.clean(barcode, drive)

    def nominal_capacity(self, barcode: str) -> int:
        return self._changer.nominal_capacity(self._barcode_of(barcode))

    def load(self, barcode: str, drive: TapeDrive) -> None:
        self.begin_load(barcode, drive)()

    def begin_load(self, barcode: str, drive: TapeDrive) -> Callable[[], None]:
        actual = self._barcode_of(barcode)
        try:
            return begin_load(self._changer, actual, drive)
        except errors.CartridgeMissing:
            raise errors.CartridgeMissing(barcode) from None
        except errors.Inaccessible as error:
            raise errors.Inaccessible(barcode, error.problem) from error
        except errors.WrongDrive as error:
            if actual == barcode:
                raise
            raise errors.BarcodeOfOtherGeneration(barcode, actual) from error

    def unload(self, drive: TapeDrive) -> None:
        self._changer.unload(drive)

    def close(self) -> None:
        self._changer.close()

    def _barcode_of(self, label: str) -> str:
        if barcode := Barcodes(self._site).barcode_of(label):
            return barcode
        raise errors.CartridgeMissing(label)
