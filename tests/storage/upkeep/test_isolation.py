"""One package's or family's trouble stops no other."""

import pytest

from preservation.catalogue.models import Site
from preservation.storage import spool
from preservation.storage.spool import space
from preservation.storage.writing.journal import unjournalled
from preservation.units import MIB
from tests.archives import flip, noise
from tests.services import flush


@pytest.fixture
def free_disk(monkeypatch):
    """Sets what the spool's disk would have free if no bag waited on it."""

    def set_to(size):
        for module in (space, spool):
            monkeypatch.setattr(module, "free_disk", lambda: max(0, size - spool.used()))

    return set_to


def damaged(archive, size, **choices):
    package = archive.preserve({"old.bin": noise(size)}, **choices)
    flip(archive.strips(package, "primary")[0])
    archive.audit(repair=False)
    assert archive.state(package) == "degraded"
    return package


@pytest.mark.long
@pytest.mark.parametrize("family", ["default", "another"])
def test_repair_without_room_holds_up_no_deposit(archive, free_disk, family):
    large = damaged(archive, 2 * MIB, family=family)
    new = archive.deposit({"new.txt": b"new"})
    free_disk(MIB)

    result = flush()

    assert (archive.state(new), archive.state(large)) == ("preserved", "degraded")
    assert result["unfinished"][0].count("The spool is full") == 1


@pytest.mark.long
def test_repair_gets_the_room_that_the_same_flush_frees(archive, free_disk):
    large = damaged(archive, 2 * MIB)
    new = archive.deposit({"new.bin": noise(2 * MIB, seed=1)})
    free_disk(3 * MIB)

    archive.flush()

    assert archive.state(new) == archive.state(large) == "preserved"


@pytest.mark.long
def test_audit_without_room_to_assess_a_loss_still_repairs_the_rest(archive, free_disk):
    large = archive.preserve({"large.bin": noise(2 * MIB)}, family="large")
    small = archive.preserve({"small.bin": noise(50_000)})
    flip(archive.strips(large, "remote")[0])
    for package in (large, small):
        flip(archive.strips(package, "primary")[0])
    free_disk(MIB)

    result = archive.audit()

    assert (archive.state(small), archive.state(large)) == ("preserved", "degraded")
    assert "The spool is full" in " ".join(result["unfinished"]) and result["lost"] == []


@pytest.mark.long
def test_family_in_trouble_keeps_no_other_familys_events_from_tape(archive, free_disk):
    other = archive.preserve({"other.txt": b"other"}, family="other")
    damaged(archive, 2 * MIB)  # its audit gives the other package an event too
    behind = unjournalled(Site.objects.get(name="primary"))
    assert other in behind
    free_disk(MIB)

    assert flush()["unfinished"]

    assert other not in behind.all()
