"""What a site's real devices have said of its cartridges: reach, generations and encryption."""

from collections.abc import Iterator

from django.db.models import QuerySet

from preservation.catalogue.models import Cartridge, CartridgeState, Site
from preservation.reports.doctor.checks import Check, ok, warning
from preservation.storage.ledger.generations import SUFFIXED
from preservation.tape.devices import Encryption
from preservation.units import counted

_MOST_NAMED = 5
_IN_USE = (CartridgeState.OPEN, CartridgeState.CLOSED)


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
    elif told := [serial for serial, mode in modes.items() if mode]:
        yield ok(name, f"It was off at the latest mount in {', '.join(told)}.")


def _named(cartridges: QuerySet[Cartridge]) -> str:
    first = ", ".join(cartridges.values_list("barcode", flat=True)[:_MOST_NAMED])
    more = cartridges.count() - _MOST_NAMED
    return f"{first} and {more:,} more" if more > 0 else first
