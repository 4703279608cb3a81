"""A plan is run, and the virtual libraries' own counts are held against it."""

import pytest

from preservation.catalogue.models import Cartridge
from preservation.planning.migration.control import carry_out
from preservation.planning.migration.proposal import propose
from preservation.storage import spool
from preservation.storage.ledger.lookups import site_named
from preservation.storage.writing.sets import close_set
from preservation.tape.label import Label
from preservation.units import KIB
from tests.archives import noise

# Small enough that a few packages make several shares, regions and cartridges.
OPTIONS = '[tape]\nblock_size = "16K"\nflush_size = "700K"\n'
SIZES = [(30, "maps"), (310, "maps"), (90, "films"), (520, "maps"), (150, "films"), (260, "maps")]


def with_room_for(size):
    """Return the size of cartridge whose early warning comes that far after its label.

    No estimate can tell on which side of the warning an index record ends, if it is within a few
    hundred bytes. So the sizes avoid that, and must not shift when the label's program grows.
    """
    return 2 * (len(Label("R00001L9", "0" * 36, "remote", 16 * KIB).encode()) + size)


def filled(new_archive, **choices):
    size = with_room_for(304_000)
    choices = {"scheme": "2+1", "cartridges": 30, "cartridge_size": size} | choices
    archive = new_archive(options=OPTIONS, **choices)
    for seed, (size, family) in enumerate(SIZES):
        archive.deposit({"file": noise(size * KIB, seed)}, family)
    archive.flush()
    return archive


def planned_and_taken(archive, site, generation="LTO-10", **choices):
    def counts():
        mounts = archive.mounts("primary").total() + archive.mounts("remote").total()
        retired = Cartridge.objects.filter(state="retired").count()
        return retired, Cartridge.objects.exclude(state="blank").count(), mounts

    plan = propose(site_named(site), generation, **choices)
    before = counts()
    carry_out(plan)
    planned = [plan.estimate[key] for key in ("cartridges_in", "cartridges_out", "mounts")]
    assert plan.estimate["packages"]
    return planned, [now - then for now, then in zip(counts(), before, strict=True)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("site", "founding"),
    [
        ("primary", {}),
        ("primary", {"layout": "vertical"}),
        ("primary", {"rotating": False}),
        ("remote", {}),
        ("remote", {"layout": "parallel"}),
        ("remote", {"layout": "vertical"}),
        ("remote", {"layout": "vertical", "formation": "multi-family"}),
        ("remote", {"layout": "vertical", "formation": "immediate"}),
        ("remote", {"layout": "auto", "threshold": 200 * KIB}),
    ],
    ids=str,
)
def test_a_new_generation_takes_what_was_planned(new_archive, site, founding):
    planned, taken = planned_and_taken(filled(new_archive, **founding), site)
    assert planned == taken


@pytest.mark.long
@pytest.mark.parametrize(
    "layout", ["single", "stripe:3+2:fixed", "vertical:2+2", "auto:2+1:threshold=200K"]
)
def test_a_new_layout_takes_what_was_planned_with_one_drive(new_archive, layout):
    planned, taken = planned_and_taken(
        filled(new_archive), "remote", "LTO-9", layout=layout, drives=1
    )
    assert planned == taken


@pytest.mark.long
@pytest.mark.parametrize("formation", ["single-family", "immediate"])
def test_spare_parity_cartridges_are_taken_as_planned(new_archive, formation):
    choices = {
        "layout": "vertical",
        "formation": formation,
        "cartridge_size": with_room_for(309_100),
    }
    archive = new_archive(scheme="2+1", cartridges=40, options=OPTIONS, **choices)
    for seed in range(5):  # enough for two sets of the new cartridges to end
        archive.preserve({"file": noise(600 * KIB, seed)})
    planned, taken = planned_and_taken(archive, "remote")
    assert planned == taken


@pytest.mark.long
@pytest.mark.parametrize("free", [1500 * KIB, 100_000 * KIB], ids=["small spool", "large spool"])
def test_several_containers_a_share_take_what_was_planned(new_archive, monkeypatch, free):
    archive = filled(new_archive, cartridge_size=4000 * KIB)
    archive.configure('[tape]\nblock_size = "16K"\ncontainer_size = "1K"')
    monkeypatch.setattr(spool, "free_disk", lambda: free)
    planned, taken = planned_and_taken(archive, "remote")
    assert planned == taken


@pytest.mark.long
def test_room_on_an_open_cartridge_is_used_before_a_blank(new_archive):
    archive = new_archive(scheme="2+1", cartridges=9)
    (first,) = archive.barcodes(archive.preserve({"file": noise(40_000)}), "primary")
    close_set(Cartridge.objects.get(barcode=first).set)
    archive.preserve({"file": noise(50_000)})
    planned, taken = planned_and_taken(archive, "primary", "LTO-9", cartridges=[first])
    # Three cartridges are read. One is written and read back, and again for the journal.
    assert planned == taken == [1, 0, 7]
