import pytest

from tests.cli.shell import change_bytes

pytestmark = pytest.mark.long


def test_a_batch_is_named_sampled_and_found_degraded(strongroom, deposit):
    strongroom.run("batch", "add", "may", "R00001L9..R00020L9", "--bought", "2024-05-02")
    package = strongroom.preserve(deposit)
    assert "Every cartridge in use was read" in strongroom.run("batch", "sample", "may").stdout

    strongroom.run("site", "add-blanks", "remote", "5", "--batch", "june")
    for cartridge in strongroom.cartridges(package, "remote")[:2]:
        change_bytes(cartridge)
    report = strongroom.json("batch", "sample", "may", status=1)
    assert "is degraded" in report["error"] and report["samples"][1]["failed"] == 2
    listed = strongroom.json("batch", "list")["batches"]
    assert [(each["name"], each["in_use"]) for each in listed] == [("june", 2), ("may", 3)]
    assert "The batch may is degraded" in strongroom.run("alerts").stdout

    (plan,) = strongroom.json("batch", "show", "may")["plans"]
    strongroom.run("site", "add-blanks", "remote", "5", "--batch", "july")
    assert strongroom.json("migrate", plan)["state"] == "done"
    assert strongroom.json("batch", "show", "may")["in_use"] == 0


def test_a_sample_that_could_not_finish_exits_with_3(strongroom, deposit):
    strongroom.preserve(deposit)
    strongroom.run("batch", "add", "may", "P00001L9")
    (strongroom.home / "libraries" / "primary").rename(strongroom.home / "away")
    report = strongroom.json("batch", "sample", "may", status=3)
    assert report["samples"][0]["result"] == "unfinished" and "offline" in report["error"]
