"""Renames, removals and the default policy come back from either site, and after a backup."""

import pytest

from preservation.actions import renaming
from preservation.actions.caller import Caller
from preservation.catalogue.models import Family, Package, Policy
from preservation.ingest.deposits import ingest
from preservation.ingest.families import add_family, ensure_family, set_rules
from preservation.storage.ledger.stale_catalogue import CatalogueStale
from preservation.storage.policy.policies import add_policy, assign_policy, summarise_policy
from preservation.storage.upkeep.site_job import run_site_jobs
from tests.services import adopt
from tests.visitors import Visitor

pytestmark = [pytest.mark.long, pytest.mark.both_databases]

ADMIN = Caller(None)
BOTH = ["primary:single", "remote:stripe:2+1"]


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=20)


def family(name):
    return Family.objects.get(name=name)


def policy(name):
    return Policy.objects.get(name=name)


def rename(*names):
    for old, new in zip(names[::2], names[1::2], strict=True):
        renaming.rename_family(ADMIN, family(old), new)


def settings():
    return (
        {f.name: (f.policy.name, f.former_names) for f in Family.objects.all()},
        {p.title: p.family.name for p in Package.objects.all()},
        [summarise_policy(each) for each in Policy.objects.all()],
    )


def begin(archive):
    add_policy("spare", ["primary:single"])
    assign_policy(add_family("films"), add_policy("safe", BOTH))
    add_family("typo")
    archive.deposit({"a": b"map"}, "maps", "A map")
    archive.preserve({"a": b"film"}, family="films", name="A film")


def change_everything(archive):
    rename("maps", "x", "films", "maps", "x", "films")
    renaming.rename_policy(ADMIN, policy("default"), "first")
    renaming.rename_policy(ADMIN, policy("safe"), "default")
    renaming.remove_policy(ADMIN, policy("spare"))
    renaming.remove_family(ADMIN, family("typo"))
    renaming.choose_default_policy(ADMIN, add_policy("spare", BOTH))
    archive.preserve({"a": b"new"}, family="typo", name="A new thing")
    assert settings()[1] == {"A map": "films", "A film": "maps", "A new thing": "typo"}
    assert family("typo").policy.name == "spare"


@pytest.mark.parametrize(("layout", "site"), [("stripe", "primary"), ("vertical", "remote")])
def test_swapped_and_reused_names_are_recovered(new_archive, recover, layout, site):
    begin(archive := new_archive(scheme="2+1", cartridges=20, layout=layout))
    change_everything(archive)
    expected = settings()

    found = recover(archive, site)

    assert settings()[:2] == expected[:2]
    assert [(p.name, p.copies, p.default) for p in settings()[2]] == [
        (p.name, p.copies, p.default) for p in expected[2]
    ]
    assert not [warning for warning in found["warnings"] if "family" in warning]


def test_adopt_brings_a_backup_up_to_date(archive, back_up):
    begin(archive)
    restore = back_up(archive)
    change_everything(archive)
    expected = settings()

    writes = archive.home.write_count_file.read_text()
    restore()
    archive.home.write_count_file.write_text(writes)  # only the catalogue goes back

    with pytest.raises(CatalogueStale):  # the cartridges may hold packages of it
        renaming.remove_family(ADMIN, family("typo"))
    assert "The family maps is now called films." in adopt()["warnings"]
    assert settings() == expected
    assert adopt()["warnings"] == []
    assert settings() == expected


def test_adopt_keeps_changes_that_are_not_yet_on_tape(archive):
    begin(archive)
    rename("maps", "charts")
    renaming.remove_family(ADMIN, family("typo"))
    renaming.remove_policy(ADMIN, policy("spare"))
    expected = settings()

    assert adopt()["warnings"] == []
    assert settings() == expected


def test_a_flush_with_no_package_carries_a_rename_and_a_removal(archive, recover):
    begin(archive)
    rename("maps", "charts")
    renaming.remove_family(ADMIN, family("typo"))
    archive.flush()

    recover(archive, "remote")

    assert set(settings()[0]) == {"charts", "default", "films"}
    assert ensure_family("maps") == (family("charts"), False)


def test_bags_in_the_spool_return_to_their_families(archive, back_up):
    archive.preserve({"a": b"1"}, family="maps", name="On tape")
    restore = back_up(archive)
    archive.deposit({"a": b"2"}, "maps", "Before")
    rename("maps", "charts")
    archive.deposit({"a": b"3"}, "charts", "After")
    add_family("maps")
    archive.deposit({"a": b"4"}, "maps", "Other")

    restore()
    adopt()

    assert settings()[1] == {
        "On tape": "maps",
        "Before": "maps",
        "After": "maps",
        "Other": "maps (2)",
    }


def test_a_name_given_twice_across_a_backup_keeps_two_families(archive, back_up):
    archive.preserve({"a": b"1"}, family="maps", name="A map")
    restore = back_up(archive)
    rename("maps", "charts")
    archive.flush()
    restore()
    archive.deposit({"a": b"2"}, "charts", "A chart")

    assert "one is now charts (2)" in " ".join(adopt()["warnings"])
    assert settings()[1] == {"A map": "charts", "A chart": "charts (2)"}


def test_a_removed_family_that_came_into_use_again_is_kept(archive, back_up):
    begin(archive)
    restore = back_up(archive)
    renaming.remove_family(ADMIN, family("typo"))
    archive.flush()
    restore()
    archive.deposit({"a": b"2"}, "typo", "Later")

    assert "typo was once removed, but is in use" in " ".join(adopt()["warnings"])
    assert settings()[1]["Later"] == "typo"


def test_a_job_writes_the_family_that_it_was_queued_for(archive):
    package, other = archive.deposit({"a": b"1"}, "maps"), archive.deposit({"a": b"2"}, "films")
    queued_for = family("maps")
    rename("maps", "x", "films", "maps", "x", "films")

    run_site_jobs([t.site for t in queued_for.policy.targets.all()], families=[queued_for])

    assert (archive.state(package), archive.state(other)) == ("preserved", "staged")


def test_adopt_removes_a_family_whose_only_deposit_was_rejected(archive, back_up, tmp_path):
    begin(archive)
    set_rules(family("typo"), ["rights"])
    (source := tmp_path / "undescribed.txt").write_text("x")
    assert ingest(source, family("typo")).state == "rejected"
    restore = back_up(archive)
    renaming.remove_family(ADMIN, family("typo"))
    archive.flush()

    restore()
    adopt()

    assert "typo" not in settings()[0]


def test_bag_in_the_spool_returns_to_its_depositor(archive, back_up):
    depositor = Visitor("depositor", "maps")
    Family.objects.update(own_deposits_only=True)
    restore = back_up(archive)
    package = depositor.deposit({"a": b"1"}).package

    restore()
    adopt()

    assert depositor.get(f"/api/v1/packages/{package.id}/").status_code == 200
