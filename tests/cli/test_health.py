import pytest

from preservation.tape.virtual.conditions import Faults


@pytest.mark.long
def test_the_recopy_policy_is_set_for_one_site(strongroom):
    strongroom.run("health", "recopy", "remote", "lazy")
    assert strongroom.json("health", "recopy")["sites"] == [
        {"site": "primary", "recopy": "proactive"},
        {"site": "remote", "recopy": "lazy"},
    ]


@pytest.mark.long
def test_a_hard_error_is_followed_to_its_recopy(strongroom, deposit):
    first, second = strongroom.preserve(deposit), strongroom.preserve(deposit)
    (folder,) = strongroom.cartridges(first, "primary")
    barcode = folder.name
    Faults(unreadable_spots=[f"{barcode}/1/0"]).save(folder.parents[1])
    strongroom.run("audit", "--site", "primary")
    assert "health review" in strongroom.run("health").stderr
    assert "failed a read" in strongroom.run("health", "show", barcode).stdout
    assert "no verdict" in strongroom.run("health", "show", "R00001L9", status=1).stderr
    (case,) = strongroom.json("health", "review")["cases"]
    assert (case["barcode"], case["course"]) == (barcode, "read again")
    assert strongroom.json("health", "read-again")["readings"] == []

    report = strongroom.json("health", "read-again", barcode, "--wait", status=1)
    assert (report["readings"][0]["outcome"], report["recopying"]) == ("permanent", [barcode])
    assert strongroom.cartridges(second, "primary") != [folder]
    assert "permanent" in strongroom.run("health", "show", barcode.lower()).stdout
