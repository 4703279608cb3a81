import shutil

import pytest

pytestmark = pytest.mark.long


def test_a_policy_is_changed_and_its_old_cartridge_repacked_and_erased(strongroom, deposit):
    package = strongroom.preserve(deposit)
    (old,) = strongroom.cartridges(package, "primary")
    strongroom.run("site", "add", "vault", "--cartridges", "3")
    strongroom.run("policy", "add", "far", "--copy", "vault:single", "--copy", "remote:stripe:3+2")
    strongroom.run("family", "set", "default", "--policy", "far", "--wait")
    assert strongroom.json("repack", "--dry-run")["sets"][0]["cartridges"] == [old.name]
    assert f"cartridge erase {old.name}" in strongroom.run("repack").stdout
    strongroom.run("cartridge", "erase", old.name, given="y\n", status=1)
    assert list(old.glob("0*"))
    assert strongroom.json("cartridge", "erase", old.name, given="erase\n")["erased"] == [old.name]
    assert not list(old.glob("0*"))


def test_a_site_is_replaced_only_when_confirmed(strongroom, deposit):
    package = strongroom.preserve(deposit)
    shutil.rmtree(strongroom.home / "libraries" / "primary")
    strongroom.run("site", "replace", "primary", status=1)
    strongroom.run("site", "replace", "primary", "--cartridges", "2", "--wait", given="primary\n")
    assert [folder.name for folder in strongroom.cartridges(package, "primary")] == ["PA0001L9"]
