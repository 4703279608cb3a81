import pytest


@pytest.mark.long
def test_cleaner_is_given_a_lot_and_its_uses_are_listed(strongroom):
    (strongroom.home / "libraries/primary/cartridges/CLN001L1").mkdir()
    strongroom.run("drive", "clean", "primary", "DRIVE01")
    assert "K7" in strongroom.run("cleaning", "set", "primary", "cln001l1", "--lot", "K7").stdout
    listed = strongroom.json("cleaning", "list", "--site", "primary")
    assert [(c["lot"], c["uses"], c["state"]) for c in listed["cleaners"]] == [("K7", 1, "ready")]
    assert [d["serial"] for d in listed["drives"] if d["cleaned_at"]] == ["DRIVE01"]
    assert "--lot" in strongroom.run("cleaning", "set", "primary", "CLN001L1", status=2).stderr
