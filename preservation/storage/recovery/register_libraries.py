"""Registers libraries for a recovery. Their cartridges say which archive and site each is of."""

import logging
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.db import transaction

from preservation.catalogue.models import Archive, Cleaner, Site
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.storage.backends import backend_of
from preservation.storage.backends.inventory import register
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.backends.virtual import virtual_at
from preservation.storage.ledger.stale_catalogue import AWAITED, save_count
from preservation.tape.devices import Changer, TapeDrive
from preservation.tape.errors import Encrypted, Inaccessible, LoadFailed
from preservation.tape.generations import takes
from preservation.tape.held_drives import HeldDrives
from preservation.tape.scsi.drive import open_drive
from preservation.tape.survey import tape_files

log = logging.getLogger("preservation.storage.recovery.owners")


@dataclass(frozen=True)
class RealLibrary:
    """A tape library or drive to recover from. It may hold cartridges of other archives too."""

    wiring: DeviceAddresses
    site: str | None = None  # checked against what the cartridges say
    archive: str | None = None
    barcodes: Sequence[str] = ()  # for a standalone drive, which cannot list them

    def __post_init__(self) -> None:
        if bool(self.barcodes) == bool(self.wiring.changer):
            raise WrongUsage("Give either a changer, or the cartridges of a standalone drive.")


@dataclass(frozen=True)
class Owner:
    """The archive and the site that a cartridge names."""

    archive: str
    site: str
    has_index: bool


def register_libraries(
    folders: Sequence[Path], real: RealLibrary | None = None, archive: str | None = None
) -> list[Site]:
    """Give each library its site. They must all be of one archive, unless `archive` chooses."""
    libraries = [virtual_at(folder) for folder in dict.fromkeys(f.resolve() for f in folders)]
    libraries += [real.wiring.as_library()] if real else []
    known = {_place(site.library): site for site in Site.objects.all()}
    archives = {str(own.id): "the catalogue" for own in Archive.objects.all()}
    if archive:
        archives.setdefault(archive, "the choice made with --archive")
    named: dict[str, dict[str, Any]] = {}
    labelled = False
    for library in libraries:
        place = _place(library)
        is_real = backend_of(Site(library=library)).has_devices
        if place in known and known[place].cartridges.exists():
            name = known[place].name  # jobs may be using its drives
        else:
            owners = _real_owners(real, archives) if real and is_real else _owners(library)
            if archive and owners:
                owners = _of_archive(owners, archive, place)
            for barcode, owner in owners.items():
                archives.setdefault(owner.archive, f"{barcode} in {place}")
            labelled |= bool(owners)
            name = _likeliest(owners) or Path(place).name
        if real and is_real and real.site not in (None, name):
            raise WrongUsage(f"The cartridges in {place} are of the site {name}, not {real.site}.")
        if named.setdefault(name, library) is not library:
            raise WrongUsage(
                f"{_place(named[name])} and {place} are both libraries of the site {name}. "
                "Give only one."
            )
    if archive and not (labelled or Archive.objects.exists()):
        archives.clear()
    _require_one(archives)
    with transaction.atomic():
        own, is_new = Archive.objects.get_or_create(id=next(iter(archives)))
        sites = [known.get(_place(each)) or _site(name, each) for name, each in named.items()]
        if real and real.barcodes:
            register(sites[-1], real.barcodes)
        if is_new:
            save_count(own)
    return sites


def _require_one(archives: dict[str, str]) -> None:
    if not archives:
        raise Rejected(
            "No cartridge there has a Strongroom label or index that the drives can read. "
            "Nothing was recovered."
        )
    if len(archives) > 1:
        which = "; ".join(f"{where} belongs to {archive}" for archive, where in archives.items())
        raise Rejected(
            f"These are different archives: {which}. Nothing was recovered. Recover each into a "
            "home of its own, and choose which with --archive ID."
        )


def _of_archive(owners: dict[str, Owner], archive: str, place: str) -> dict[str, Owner]:
    if own := {code: owner for code, owner in owners.items() if owner.archive == archive}:
        return own
    others = ", ".join(sorted({owner.archive for owner in owners.values()}))
    raise Rejected(
        f"No cartridge in {place} belongs to the archive {archive}, only to {others}. "
        "Nothing was recovered."
    )


def _owners(library: dict[str, Any]) -> dict[str, Owner]:
    with closing(backend_of(Site(library=library)).open()) as changer:
        return owners_in(changer)


def _real_owners(real: RealLibrary, archives: dict[str, str]) -> dict[str, Owner]:
    real.wiring.verify()
    if real.wiring.changer:
        owners = _owners(real.wiring.as_library())
    else:
        owners = owner_in_drive(real.wiring.drives[0])
    if wanted := real.archive or next(iter(archives), None):
        owners = {code: owner for code, owner in owners.items() if owner.archive == wanted}
    if not owners:
        whose = f"the archive {wanted}" if wanted else "any Strongroom archive"
        raise Rejected(f"No cartridge there belongs to {whose}. Nothing was recovered.")
    return owners


def _likeliest(owners: dict[str, Owner]) -> str | None:
    """Return the site that most cartridges name. Blanks count last: they may come from another."""
    written = [owner for owner in owners.values() if owner.has_index]
    names = Counter(owner.site for owner in written or owners.values())
    return max(names, key=names.__getitem__, default=None)


def _place(library: dict[str, Any]) -> str:
    backend = backend_of(Site(library=library))
    return str(backend.folder.resolve()) if backend.folder else backend.address


def _site(name: str, library: dict[str, Any]) -> Site:
    defaults = {"library": library | {AWAITED: True}}
    return Site.objects.update_or_create(name=name, defaults=defaults)[0]


def owners_in(changer: Changer) -> dict[str, Owner]:
    """Read each cartridge's owner. No drive is leased, since there may be no catalogue yet."""
    owners = {}
    deck = HeldDrives(changer, changer.drives())
    for barcode in sorted(code for code in deck.present if not code.startswith(Cleaner.PREFIX)):
        deck.unmount(barcode)
        able = [drive for drive in deck.drives if takes(drive.generation, barcode)]
        for drive in able[:2]:  # in case one of them cannot read
            for other in [code for code, at in deck.mounted.items() if at is drive]:
                deck.unmount(other)
            try:
                found = _owner(deck.mount(barcode, drive))
                is_blank = not found and next(tape_files(drive), None) is None
            except Encrypted as error:
                log.warning("%s", error)
                found, is_blank = None, False
            except (Inaccessible, LoadFailed):  # the survey that follows names it
                continue
            deck.unmount(barcode)
            if found:
                owners[barcode] = found
            if found or is_blank:
                break
    return owners


def owner_in_drive(address: str) -> dict[str, Owner]:
    """Return the owner of the cartridge in a standalone drive, which is taken to own the rest."""
    with closing(open_drive(address)) as drive:
        if drive.medium() is None:
            raise Unfinished(f"Put one of the cartridges into {drive.serial}, and try again.")
        found = _owner(drive)
    return {"the cartridge": found} if found else {}


def _owner(drive: TapeDrive) -> Owner | None:
    """Return the owner by the first index, or else by the label, which may name another site."""
    labelled = None
    for file in tape_files(drive):
        if file.number == 0 and (label := file.label()):
            labelled = Owner(label.archive, label.site, has_index=False)
        elif index := file.index():
            archive = labelled.archive if labelled else index.facts["archive"]
            return Owner(archive, index.facts["target"]["site"], has_index=True)
    return labelled
