"""Gives an archive cartridges as release 1.0.0 labelled them."""

from dataclasses import replace

from preservation.catalogue.models import Cartridge
from preservation.storage.operations.labelling import label_for
from preservation.tape.virtual.cartridge import VirtualCartridge


def label_as_format_1(archive, *barcodes, is_known=True):
    """Label these blanks, or all. Unless `is_known`, the catalogue still takes them for empty."""
    blanks = Cartridge.objects.filter(barcode__in=barcodes) if barcodes else Cartridge.objects.all()
    for blank in blanks:
        label = replace(label_for(blank.site, blank.barcode), format=1).encode()
        tape = VirtualCartridge(archive.cartridge(blank.barcode))
        tape.append(label)
        tape.add_filemark()
        tape.sync()
        if is_known:
            Cartridge.objects.filter(pk=blank.pk).update(format=1, used=len(label))
