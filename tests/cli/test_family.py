import pytest

pytestmark = pytest.mark.long


def test_family_rules_are_set_shown_and_enforced(strongroom, deposit, shared_data):
    schema = shared_data / "schemas" / "ead3.xsd"
    strongroom.json("family", "add", "aids", "--require", "title,dates", "--schema", schema)
    assert "requires XML" in strongroom.run("ingest", deposit, "--family", "aids", status=1).stderr
    changed = strongroom.json("family", "set", "aids", "--no-schema")
    assert (changed["required_fields"], changed["schema"]) == (["title", "dates"], [])
    assert changed.pop("warnings") == []
    assert changed in strongroom.json("family", "list")["families"]
    assert "title, dates" in strongroom.run("family", "show", "aids").stdout


def test_families_and_policies_are_renamed_and_removed(strongroom, deposit):
    strongroom.run("policy", "add", "local", "--copy", "primary:single")
    strongroom.run("policy", "default", "local")
    strongroom.run("policy", "rename", "local", "near")
    assert strongroom.json("family", "add", "Maps")["policy"] == "near"
    assert "is spelt Maps" in strongroom.run("ingest", deposit, "--family", "maps").stderr
    strongroom.run("family", "rename", "Maps", "charts")
    assert strongroom.json("ingest", deposit, "--family", "Maps")["family"] == "charts"
    assert "Did you mean charts" in strongroom.run("family", "remove", "Maps", status=1).stderr
    assert "It holds" in strongroom.run("family", "remove", "charts", status=1).stderr
    assert "no longer do" in strongroom.run("family", "add", "Maps").stderr
    assert strongroom.json("family", "remove", "Maps") == {"removed": "Maps"}
    assert "charts" in strongroom.run("policy", "remove", "near", status=1).stderr


def test_list_gives_each_familys_policy_and_what_its_depositors_see(strongroom):
    strongroom.json("family", "add", "maps", "--own-deposits-only")

    rows = {row.split()[0]: row for row in strongroom.run("family", "list").stdout.splitlines()}

    assert "default" in rows["maps"] and "their own" in rows["maps"]
    assert "everyone's" in rows["default"]
