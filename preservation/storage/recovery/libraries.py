"""Telling from their cartridges whose libraries these are, and giving each its site."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from django.db import transaction

from preservation.catalogue.models import Archive, Site
from preservation.config.current import home, in_home
from preservation.errors import Rejected, WrongUsage
from preservation.storage.noticing import AWAITED
from preservation.tape.deck import Deck
from preservation.tape.survey import owner, tape_files
from preservation.tape.virtual.library import VirtualLibrary


def enrol(folders: Sequence[Path]) -> list[Site]:
    """Nothing is recorded unless all the folders are libraries of one archive."""
    known = {in_home(site.library["path"]).resolve(): site for site in Site.objects.all()}
    archives = {str(archive.id): "the catalogue" for archive in Archive.objects.all()}
    named: dict[str, Path] = {}
    for folder in dict.fromkeys(folder.resolve() for folder in folders):
        if folder in known and known[folder].cartridges.exists():
            name = known[folder].name  # jobs may be using its drives
        else:
            owners = _owners(folder)
            for barcode, (archive, _) in owners.items():
                archives.setdefault(archive, f"{barcode} in {folder}")
            names = Counter(site for _, site in owners.values())
            name = max(names, key=names.__getitem__, default=folder.name)
        if named.setdefault(name, folder) != folder:
            raise WrongUsage(
                f"{named[name]} and {folder} are both libraries of the site {name}. Give only one."
            )
    if not archives:
        raise Rejected("No cartridge there has a Strongroom label or index. Nothing was recovered.")
    if len(archives) > 1:
        which = "; ".join(f"{where} belongs to {archive}" for archive, where in archives.items())
        raise Rejected(
            f"These are different archives: {which}. Nothing was recovered. "
            "Recover each into a home of its own, from its own cartridges."
        )
    with transaction.atomic():
        Archive.objects.get_or_create(id=next(iter(archives)))
        return [known.get(folder) or _site(name, folder) for name, folder in named.items()]


def _owners(folder: Path) -> dict[str, tuple[str, str]]:
    owners = {}
    with closing(VirtualLibrary(folder)) as changer:
        deck = Deck(changer, changer.drives())
        for barcode in sorted(deck.present):
            deck.unmount(barcode)
            for drive in deck.drives[:2]:  # in case one of them cannot read
                for other in [code for code, at in deck.mounted.items() if at is drive]:
                    deck.unmount(other)
                found = owner(deck.mount(barcode, drive))
                is_blank = not found and next(tape_files(drive), None) is None
                deck.unmount(barcode)
                if found:
                    owners[barcode] = found
                if found or is_blank:
                    break
    return owners


def _site(name: str, folder: Path) -> Site:
    base = home().path.resolve()
    path = folder.relative_to(base) if folder.is_relative_to(base) else folder
    library = {"kind": "virtual", "path": str(path), AWAITED: True}
    return Site.objects.update_or_create(name=name, defaults={"library": library})[0]
