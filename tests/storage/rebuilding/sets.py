"""Shorthand for looking at the remote site's cartridges before and after a repair."""

from preservation.catalogue.models import Cartridge, Rebuild
from tests.archives import files_in

OPTIONS = '[tape]\nblock_size = "16K"\ncontainer_size = "300K"\n'

LAYOUTS = {
    "stripe": {"layout": "stripe"},
    "stripe-fixed": {"layout": "stripe", "rotating": False},
    "parallel": {"layout": "parallel"},
    "vertical": {"layout": "vertical", "formation": "single-family", "slice_width": 3},
}


def members():
    """The barcodes of the remote cartridges in use, by set and position."""
    in_use = Cartridge.objects.filter(site__name="remote", state__in=("open", "closed"))
    return list(in_use.order_by("set__sequence", "position").values_list("barcode", flat=True))


def on_tape(archive):
    """The bytes on each remote cartridge that has any."""
    folders = archive.library("remote").folder.glob("cartridges/*")
    sizes = {each.name: sum(f.stat().st_size for f in each.glob("0*")) for each in folders}
    return {barcode: size for barcode, size in sizes.items() if size}


def rebuilds():
    done = Rebuild.objects.exclude(finished_at=None).order_by("pk")
    return list(done.values_list("failed__barcode", "replacement__barcode"))


def state_of(barcode):
    return Cartridge.objects.get(barcode=barcode).state


def assert_restores(archive, held):
    result, folder = archive.restore(*held, site="remote")
    assert result["failed"] == []
    for package, files in held.items():
        assert files_in(folder / str(package.id) / "data/objects") == files


def assert_fully_protected(archive, held):
    """The archive audits clean, and the remote site alone survives two more lost cartridges."""
    report = archive.audit(repair=False)
    assert (report["findings"], report["lost"], report["unfinished"]) == ([], [], [])
    assert {archive.state(package) for package in held} == {"preserved"}
    with archive.away(*map(archive.cartridge, originals()[:2])):
        assert_restores(archive, held)


def originals():
    """The members that no rebuild made."""
    made = {replacement for _, replacement in rebuilds()}
    return [barcode for barcode in members() if barcode not in made]
