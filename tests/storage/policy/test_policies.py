import shutil

import pytest

from preservation.catalogue.models import Cartridge, Job, Site
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.runner import run_if_free, run_now
from preservation.storage.backends.virtual import VirtualStock
from preservation.storage.operations.sites import add_site, held_only_at, set_drive
from preservation.storage.policy import policies
from preservation.storage.policy.policies import add_policy, assign_policy, policy_named, set_copies
from preservation.tape.index import Index
from tests.archives import files_in, noise
from tests.services import flush, repack, summary
from tests.visitors import work

FILES = {"scan.bin": noise(40_000)}


def places(package):
    return sorted((copy["site"], copy["layout"]) for copy in summary(package)["copies"])


def replace(site):
    return run_now("replace site", site=site, stock={"cartridges": 8}, folder=None)


@pytest.mark.long
def test_a_changed_policy_gets_its_copies_in_the_background_and_reaches_tape(archive):
    package = archive.preserve(FILES)
    add_site("vault", VirtualStock(4), archive.new_folder())
    copies = ["primary:stripe:2+1:fixed", "remote:stripe:4+2", "vault:single", "vault:single"]
    set_copies(policy_named("default"), copies)
    assert archive.state(package) == "degraded"
    assert package.events.last().type == "policy assignment"

    assert run_if_free(Job.objects.get(kind="upkeep").pk).error == ""
    assert archive.state(package) == "preserved"
    assert places(package) == [
        ("primary", "stripe"),
        ("remote", "stripe"),
        *[("vault", "single")] * 2,
    ]
    assert archive.barcodes(package, "vault") == ["VA0001L9", "VA0002L9"]
    assert archive.restored(package, site="vault") == FILES
    newest = files_in(archive.cartridge("R00001L9"))
    index = Index.decode(newest[max(name for name in newest if name.isdigit())])
    assert len(index.facts["family"]["policy"]["targets"]) == 4
    assert repack()["retired"] == ["P00001L9"]


@pytest.mark.long
def test_a_dropped_copy_stays_until_the_new_one_is_proven(archive):
    package = archive.preserve(FILES)
    assign_policy(package.family, add_policy("far", ["remote:single"]))
    with archive.offline("remote"):
        assert flush()["unfinished"]
        assert repack(site="primary")["sets"] == []
        assert ("primary", "single") in places(package)
    archive.flush()
    assert places(package) == [("remote", "single")]
    assert len(repack()["retired"]) == 7
    assert archive.restored(package) == FILES


def test_a_bad_copy_changes_nothing(archive):
    bad = ["moon:single", "remote", "remote:raid", "remote:single:2+1", "remote:single:fixed"]
    for copies in ([], *(["primary:single", copy] for copy in bad)):
        with pytest.raises(WrongUsage):
            add_policy("new", copies)
    with pytest.raises(Rejected):
        policy_named("new")


@pytest.mark.long
def test_a_destroyed_site_is_written_off_and_filled_again(archive):
    package = archive.preserve(FILES)
    with pytest.raises(Rejected, match="not destroyed"):
        replace("remote")
    shutil.rmtree(archive.home.path / "libraries" / "remote")
    assert len(replace("remote")["written_off"]) == 6
    assert archive.state(package) == "degraded"
    assert list(held_only_at(Site.objects.get(name="primary"))) == [package]
    run_now("upkeep")
    assert archive.state(package) == "preserved"
    assert archive.restored(package, site="remote") == FILES
    assert Cartridge.objects.filter(state="written off").count() == 6
    assert archive.audit()["findings"] == []


def test_a_site_never_takes_over_another_library(archive):
    archive.preserve(FILES)
    primary = archive.home.path / "libraries" / "primary"
    twin = shutil.copytree(primary, archive.new_folder() / "twin")
    for name, folder in (("new", primary), ("new", twin), ("Remote", None)):
        with pytest.raises(Rejected):
            add_site(name, VirtualStock(1), folder)
    assert Site.objects.count() == 2


def test_a_site_without_drives_says_how_to_put_one_back(new_archive):
    archive = new_archive(scheme="1+1", drives=1)
    package, site = archive.deposit(FILES), Site.objects.get(name="primary")
    set_drive(site, "drive01", in_service=False)
    assert "drive enable primary" in flush()["unfinished"][0]
    set_drive(site, "DRIVE01", in_service=True)
    archive.flush()
    assert archive.state(package) == "preserved"


@pytest.mark.long
def test_a_request_leaves_many_packages_to_a_job(archive, monkeypatch):
    monkeypatch.setattr(policies, "MOST_INLINE", 0)
    package = archive.preserve({"a": b"a"})
    told = package.events.filter(type="policy assignment")
    set_copies(policy_named("default"), ["remote:single"], briefly=True)
    assert not told.exists()
    work()
    assert told.count() == 1
    assert (archive.state(package), archive.barcodes(package, "primary")) == ("preserved", [])


@pytest.mark.long
def test_copies_move_from_every_layout_to_every_other(new_archive):
    archive = new_archive(scheme="1+1", cartridges=60)
    package, policy = archive.preserve(FILES), policy_named("default")
    spellings = {
        "single": "single",
        "stripe": "stripe:1+1",
        "parallel": "parallel:2+1",
        "vertical": "vertical:2+1:slice=1",
    }
    # A round that takes each of the twelve steps between two layouts once.
    for layout in map([*spellings].__getitem__, [2, 3, 0, 2, 1, 3, 2, 0, 3, 1, 0, 1]):
        set_copies(policy, [f"remote:{spellings[layout]}"])
        archive.flush()
        assert (archive.state(package), places(package)) == ("preserved", [("remote", layout)])
    for threshold, layout in (("1K", "parallel"), ("1M", "vertical")):
        set_copies(policy, [f"remote:auto:2+1:threshold={threshold}"])
        archive.flush()
        assert places(package) == [("remote", layout)]
    assert archive.restored(package) == FILES
    assert archive.audit()["findings"] == []
