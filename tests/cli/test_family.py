import pytest

pytestmark = pytest.mark.long


def test_family_rules_are_set_shown_and_enforced(strongroom, deposit, shared_data):
    schema = shared_data / "schemas" / "ead3.xsd"
    strongroom.json("family", "add", "aids", "--require", "title,dates", "--schema", schema)
    assert "requires XML" in strongroom.run("ingest", deposit, "--family", "aids", status=1).stderr
    changed = strongroom.json("family", "set", "aids", "--no-schema")
    assert (changed["required_fields"], changed["schema"]) == (["title", "dates"], [])
    assert changed in strongroom.json("family", "list")["families"]
    assert "title, dates" in strongroom.run("family", "show", "aids").stdout
