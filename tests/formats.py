"""Packages whose files are recorded as being of known formats."""

from preservation.catalogue.models import File

_HELD = {
    ("Scans", "maps", "page.dat"): ("fmt/353", "Tagged Image File Format"),
    ("Pictures", "default", "misnamed.tif"): ("fmt/12", "Portable Network Graphics"),
    ("Keys", "default", "key"): ("fmt/1978", "Signed Certificate"),
}


def hold_formats(archive):
    """Deposit three packages, each with one file of four bytes."""
    for title, family, name in _HELD:
        archive.deposit({name: b"four"}, family=family, name=title)
    for (_, _, name), (puid, format_name) in _HELD.items():
        File.objects.filter(path=f"data/objects/{name}").update(puid=puid, format_name=format_name)
