import pytest


@pytest.mark.long
def test_a_plan_is_made_costed_and_shown_again(strongroom, deposit):
    asked = ("plan", "migration", "--site", "remote", "--to")
    empty = strongroom.json(*asked, "LTO-9")
    assert [empty[key] for key in ("cartridges_in", "cartridges_out", "drive_hours")] == [0, 0, 0]
    strongroom.preserve(deposit)
    assert "--everything" in strongroom.run(*asked, "LTO-9").stdout
    assert "PLACEHOLDER" in strongroom.run("plan", "figures", "LTO-10.cartridge_price=100").stdout
    plan = strongroom.json(*asked, "LTO-10")
    assert (plan["cartridges_in"], plan["cartridges_out"]) == (5, 5)
    assert plan["cost"]["cartridges"] == 500
    assert "do not read LTO-9" in strongroom.run("plan", "migrations", plan["id"]).stdout
    assert strongroom.json("plan", "migrations")["plans"][0]["id"] == plan["id"]
    assert "Choose from: LTO-5" in strongroom.json(*asked, "DAT", status=2)["error"]
