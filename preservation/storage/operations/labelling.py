"""Labels blanks ahead of use, so that a flush need not wait for a cartridge's first load."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

from django.db.models import QuerySet

from preservation.catalogue.models import Archive, Cartridge, CartridgeState, Cleaner, Site
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.inventory import register
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger import cartridge_states, missing_cartridges, purchase_batches
from preservation.storage.ledger.barcode_ranges import counted_barcodes, known_barcodes
from preservation.storage.ledger.blank_stock import sound_blanks
from preservation.storage.ledger.lookups import cartridges_named
from preservation.storage.writing import write_leases
from preservation.tape.appending import Appender, KnownEnd
from preservation.tape.devices import TapeDrive, read_file
from preservation.tape.errors import CartridgeError, Encrypted, EndOfData, Inaccessible, MediumError
from preservation.tape.label import Label
from preservation.tape.survey import owner, tape_files
from preservation.units import MIB

_LABELLING = "label"  # as an unfinished write: a label that a kill cut short may be begun again
_UNUSED = (CartridgeState.BLANK, CartridgeState.FOREIGN)


class TapeContents(StrEnum):
    """What is really on a cartridge that the catalogue lists as unused."""

    NOTHING = "nothing"
    LABEL = "only its label"
    UNKNOWN = "data of this archive that the catalogue does not know"
    OTHER_ARCHIVE = "data of another Strongroom archive"
    OTHER_BARCODE = "the label of another barcode"
    FOREIGN = "someone else's data"
    ENCRYPTED = "data that a drive encrypted"


@dataclass(frozen=True)
class Labelled:
    """The barcodes that were labelled, those that were before, and why others were not."""

    labelled: list[str]
    already: list[str]
    refused: dict[str, str]  # they hold data
    failed: dict[str, str]


def unlabelled(site: Site) -> QuerySet[Cartridge]:
    """Return the site's blanks that have no label. A labelled one has `used` some tape."""
    return sound_blanks().filter(site=site, used=0)


def label_for(site: Site, barcode: str) -> Label:
    return Label(barcode, str(Archive.objects.get().id), site.name, options().tape.block_size)


def read_contents(drive: TapeDrive, label: Label, *, cut_short: bool) -> TapeContents:
    """Read what the loaded cartridge holds. Raise MediumError rather than guess.

    With `cut_short`, the beginning of a label that was interrupted counts as nothing.
    """
    try:
        return _read_contents(drive, label, cut_short=cut_short)
    except Encrypted:
        return TapeContents.ENCRYPTED


def _read_contents(drive: TapeDrive, label: Label, *, cut_short: bool) -> TapeContents:
    try:
        found = read_file(drive, 0, limit=MIB)
    except EndOfData:
        return TapeContents.NOTHING
    theirs, is_all = Label.decode(found), next(tape_files(drive, 1), None) is None
    if theirs and theirs.archive == label.archive:
        if theirs.barcode != label.barcode:
            return TapeContents.OTHER_BARCODE
        return TapeContents.LABEL if is_all else TapeContents.UNKNOWN
    if cut_short and is_all and label.was_begun_in(found):
        return TapeContents.NOTHING
    if writer := owner(drive):
        return TapeContents.UNKNOWN if writer[0] == label.archive else TapeContents.OTHER_ARCHIVE
    return TapeContents.FOREIGN


def unused_named(site: Site, barcodes: Collection[str]) -> list[Cartridge]:
    """Return the named cartridges, or raise Rejected if any of them is in use.

    A foreign cartridge is accepted, since it may have been erased meanwhile.
    """
    cartridges = cartridges_named_at(site, barcodes)
    for cartridge in cartridges:
        if cartridge.state not in _UNUSED:
            raise Rejected(f"{cartridge} is not a blank: its state is {cartridge.state}.")
    return cartridges


def cartridges_named_at(site: Site, barcodes: Collection[str]) -> list[Cartridge]:
    """Return the site's named cartridges. A site that reads no barcodes registers new ones."""
    reads_barcodes = backend_of(site).reads_barcodes
    names = known_barcodes(barcodes) if reads_barcodes else counted_barcodes(barcodes)
    if cleaners := [name for name in names if name.startswith(Cleaner.PREFIX)]:
        raise Rejected(f"{cleaners[0]} is a cleaning cartridge.")
    if not reads_barcodes:
        register(site, names)
        missing_cartridges.note_found(
            site.cartridges.filter(barcode__in=names, state=CartridgeState.BLANK)
        )
    cartridges = cartridges_named(names)
    for cartridge in cartridges:
        if cartridge.site != site:
            raise Rejected(f"{cartridge} belongs to the site {cartridge.site}, not to {site}.")
    return cartridges


def write_labels(run: Run, site: Site, barcodes: Collection[str] = (), batch: str = "") -> Labelled:
    """Label the named blanks, or else every unlabelled blank in the library."""
    take_inventory(site)
    chosen = unused_named(site, barcodes) if barcodes else list(unlabelled(site).exclude(OUT))
    # The batch is recorded first, or after a kill the labelled cartridges would have none.
    purchase_batches.assign_new_blanks(batch, map(str, chosen))
    result = Labelled([], [], {}, {})
    for cartridge in chosen:
        barcode = cartridge.barcode
        run.step(f"Labelling {barcode}")
        try:
            found = _label(run, site, cartridge)
        except (CartridgeError, Inaccessible) as error:
            result.failed[barcode] = str(error)
            continue
        if found in (TapeContents.NOTHING, TapeContents.LABEL):
            (result.labelled if found is TapeContents.NOTHING else result.already).append(barcode)
        else:
            result.refused[barcode] = f"{barcode} holds {found}, and was left as it is."
    return result


def _label(run: Run, site: Site, cartridge: Cartridge) -> TapeContents:
    barcode = cartridge.barcode
    with (
        write_leases.exclusive(run, site),
        hold_drives(run, site, [barcode], 1, writing=True) as deck,
    ):
        cartridge.refresh_from_db()
        if cartridge.state not in _UNUSED:
            return TapeContents.LABEL  # a flush has taken it meanwhile
        (drive,) = deck.mount_together([barcode])
        label, row = label_for(site, barcode), Cartridge.objects.filter(pk=cartridge.pk)
        found = read_contents(drive, label, cut_short=bool(cartridge.unfinished_writes))
        run.confirm()
        if found is TapeContents.NOTHING:
            row.update(unfinished_writes=[_LABELLING])
        if found in (TapeContents.NOTHING, TapeContents.LABEL):
            Appender(drive, KnownEnd(label, unfinished_writes=frozenset([_LABELLING])))
            deck.sync(barcode)
            written = read_file(drive, 0, limit=MIB)
            if (read_back := Label.decode(written)) is None:
                cartridge_states.mark_suspect(row)
                raise MediumError(barcode, "did not give back the label that was written")
            cartridge_states.mark_blank(row, used=len(written), format=read_back.format)
        elif found is TapeContents.UNKNOWN:
            cartridge_states.mark_ahead(row)
        else:
            cartridge_states.mark_foreign(row)
        deck.unmount(barcode)
    return found
