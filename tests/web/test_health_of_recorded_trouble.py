"""Health shows what reads, writes and inventories have found, whatever the reviews say."""

import pytest

from preservation.catalogue.models import Drive, Site
from preservation.jobs.runner import run_now
from preservation.storage.backends.libraries import take_inventory
from tests.archives import flip, noise
from tests.cli.shell import Shell
from tests.visitors import Visitor


def damage(archive, package):
    flip(archive.strips(package, "remote")[0])
    archive.audit(repair=False)
    run_now("health review")  # the drives reported nothing amiss


def fail_a_write(archive, package):
    archive.inject("remote", unwritable=["R00001L9"])
    archive.preserve({"b": b"b"})


def lose(archive, package):
    archive.lose("R00001L9")
    take_inventory(Site.objects.get(name="remote"))


@pytest.mark.parametrize(
    ("harm", "label", "condition"),
    [
        (damage, "Damaged", "warning"),
        (fail_a_write, "Suspect", "warning"),
        (lose, "Missing", "bad"),
    ],
)
def test_cartridge_in_trouble_is_a_concern(new_archive, harm, label, condition):
    archive = new_archive(scheme="2+1", cartridges=5)
    harm(archive, archive.preserve({"a": noise(600_000)}))
    auditor = Visitor("auditor")

    page, health = auditor.get("/health/").text, auditor.get("/api/v1/health/").json()

    assert label in page and "Cartridge R00001L9" in page
    assert "Nothing has shown" not in page and "Nothing in use is known" not in page
    (concern,) = health["concerns"]
    assert (concern["verdict"]["name"], concern["verdict"]["condition"]) == ("R00001L9", condition)
    assert health["cartridges"]["warning"] == (condition == "warning")
    assert f"<strong>{label}.</strong>" in auditor.get("/health/cartridges/R00001L9/").text
    assert (
        auditor.get("/api/v1/health/cartridges/R00001L9/").json()["verdict"] == concern["verdict"]
    )


@pytest.mark.long
def test_command_gives_the_concerns_that_the_api_gives(archive):
    lose(archive, archive.preserve({"a": b"a"}))
    Drive.objects.filter(site__name="primary", serial="DRIVE01").update(in_service=False)
    strongroom, auditor = Shell(archive.home.path), Visitor("auditor")

    def named(health):
        return [(c["verdict"]["name"], c["next_step"]) for c in health["concerns"]]

    concerns = named(auditor.get("/api/v1/health/").json())

    assert [name for name, _ in concerns] == ["R00001L9", "primary/DRIVE01"]
    assert named(strongroom.json("health")) == concerns
    assert "Nothing is known" not in strongroom.run("health").stdout
    assert "2 things need you" in auditor.get("/health/").text
