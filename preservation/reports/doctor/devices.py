"""Checks each site's library, drives, barcodes, encryption and blanks. It only queries devices."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from django.db.models import QuerySet
from django.utils.text import get_text_list

from preservation.alerts.conditions.equipment import blank_shortage
from preservation.catalogue.models import Cartridge, CartridgeState, Lease, Site
from preservation.config.addresses import began_as_address
from preservation.jobs.dead_workers import is_held
from preservation.jobs.hosts import has_living_worker, is_here
from preservation.reports.doctor.checks import Check, failed, guarded, ok, warning
from preservation.reports.sites import sharing_a_disk
from preservation.storage.backends import backend_of
from preservation.storage.backends.inventory import note_contents, read_contents
from preservation.storage.backends.libraries import SiteOffline, library_at
from preservation.storage.ledger.blank_stock import blanks_at, describe_unusable, unusable_blanks
from preservation.storage.ledger.generations import SUFFIXED
from preservation.tape.devices import Encryption, TapeDrive
from preservation.tape.errors import TapeError
from preservation.units import counted, some_of

_MOST_NAMED = 5
_IN_USE = (CartridgeState.OPEN, CartridgeState.CLOSED)


def sites() -> Iterator[Check]:
    for site in Site.objects.all():
        if site.own_worker:
            yield _worker(site)
        if began_as_address(Path(backend_of(site).path)):
            yield _mistaken_folder(site)
        if is_here(site):
            yield from guarded(f"{site} library", partial(_library, site))
        yield from magazines(site)
        yield from barcodes(site)
        yield from encryption(site)
        yield _blanks(site)  # after the library was asked, which may have changed their number


def separation() -> Iterator[Check]:
    for names in (shared := sharing_a_disk()):
        detail = f"The sites {get_text_list([*names], 'and')} share one disk."
        advice = "Add a site on another disk or host, and put it in the policies."
        yield warning("separation", detail, advice)
    if not shared:
        yield ok("separation", "No two sites on this host share a disk.")


def magazines(site: Site) -> Iterator[Check]:
    if (away := site.cartridges.filter(out_of_reach=True)).exists():
        yield warning(
            f"{site} magazines",
            f"The robot cannot reach {counted(away.count(), 'cartridge')}, in a magazine that is "
            f"removed or locked: {_named(away)}.",
            f"Put the magazine back, and run `strongroom library inventory {site}`.",
        )


def barcodes(site: Site) -> Iterator[Check]:
    usable = site.cartridges.filter(state__in=(CartridgeState.BLANK, *_IN_USE), missing=False)
    if not (short := usable.exclude(SUFFIXED)).exists():
        return
    name = f"{site} barcodes"
    detail = f"It has {counted(short.count(), 'barcode')} with no generation suffix, such as L9."
    if not (unknown := short.filter(generation="")).exists():
        yield ok(name, f"{detail} The drives have told each one's generation and capacity.")
        return
    yield warning(
        name,
        f"{detail} No drive has told the generation of {_named(unknown)}, so no check by "
        "generation is made, and the capacity may be wrong.",
        f"A drive is asked at each load: `strongroom library label {site}` loads the new blanks, "
        "and an audit the written ones. Change the library's barcode length only before the "
        "first write.",
    )


def encryption(site: Site) -> Iterator[Check]:
    name, modes = f"{site} encryption", dict(site.drives.values_list("serial", "encryption"))
    holders = {
        Encryption.LIBRARY: "a key that the library holds",
        Encryption.ON: "a key that was set outside Strongroom",
    }
    found = [
        f"Drive {serial} encrypts with {holders[Encryption(mode)]}."
        for serial, mode in modes.items()
        if mode in holders
    ]
    if (written := site.cartridges.filter(drive_encrypted=True, state__in=_IN_USE)).exists():
        found.append(f"A drive encrypted {_named(written)}.")
    if found:
        yield warning(
            name,
            f"{' '.join(found)} Strongroom has no copy of the key, and without it neither "
            "`recover` nor the label's program can read those cartridges.",
            "Keep a copy of the keys away from the site, and try a recovery with it. "
            "Or turn encryption off, and repack those cartridges.",
        )
    elif known := [serial for serial, mode in modes.items() if mode]:
        yield ok(name, f"It was off at the latest mount in {', '.join(known)}.")


def _mistaken_folder(site: Site) -> Check:
    return failed(
        f"{site} folder",
        f"Its path was given as an address, but its copies are only in the local folder "
        f"{backend_of(site).address}. Nothing was sent to that address.",
        "Mount that storage, add a site there, and put it in this one's place in the policies.",
    )


def _worker(site: Site) -> Check:
    if has_living_worker(site):
        return ok(f"{site} worker", f"It is running on {site.worker.host}.")
    return failed(f"{site} worker", "It does not answer", "Start `strongroom worker` on its host.")


def _library(site: Site) -> Iterator[Check]:
    name = f"{site} library"
    # A query from here could consume the notice of a reset that the job must receive.
    leases = Lease.objects.filter(resource__startswith=f"drive {site} ").select_related("job")
    if job := next((lease.job for lease in leases if is_held(lease.job)), None):
        detail = f"It was not asked, because the job {job} is using it."
        yield warning(name, detail, "Run this again when that has ended.")
        return
    try:
        with library_at(site) as changer:
            cartridges = counted(len(changer.inventory()), "cartridge")
            note_contents(site, read_contents(site, changer))
            faults = {drive.serial: _fault(drive) for drive in changer.drives()}
    except (SiteOffline, TapeError) as error:
        yield failed(name, error, "Check its power, its cables or mount, and who may use it.")
    else:
        yield ok(name, f"It answers, and holds {cartridges}.")
        yield _drives(site, faults)


def _fault(drive: TapeDrive) -> str:
    try:
        drive.medium()
    except TapeError as error:
        return f"does not answer ({error})"
    return ""


def _drives(site: Site, faults: dict[str, str]) -> Check:
    for known in site.drives.all():
        if known.serial not in faults:
            faults[known.serial] = "is gone"
        elif not known.in_service:
            faults[known.serial] = "is out of service"
    problems = [f"{serial} {fault}" for serial, fault in faults.items() if fault]
    working = len(faults) - len(problems)
    if working and not problems:
        return ok(f"{site} drives", f"{counted(working, 'drive')} answered.")
    detail = f"{'; '.join(problems) or 'It has no drive'}."
    advice = "Check the power and cables. `strongroom drive enable` puts a drive back in service."
    return (warning if working else failed)(f"{site} drives", detail, advice)


def _blanks(site: Site) -> Check:
    if shortage := blank_shortage(site):
        return warning(f"{site} blanks", shortage.title, shortage.advice_at_prompt)
    stock = f"It has {counted(blanks_at(site).count(), 'blank')}."
    return ok(f"{site} blanks", f"{stock} {describe_unusable(unusable_blanks(site))}".strip())


def _named(cartridges: QuerySet[Cartridge]) -> str:
    return some_of(list(cartridges.values_list("barcode", flat=True)), str, _MOST_NAMED)
