from hashlib import sha256

import pytest

from preservation.catalogue.models import Family
from preservation.errors import Rejected, WrongUsage
from preservation.ingest.deposits import ingest
from preservation.ingest.families import add_family, set_rules, summarise_family
from preservation.storage.ledger.index_facts import family_facts
from tests.lifecycle import delete
from tests.packages.descriptions.samples import dublin_core


@pytest.fixture
def mods_schema(shared_data):
    return [shared_data / "schemas" / n for n in ("mods-3-8.xsd", "xlink.xsd", "mods-xml.xsd")]


def mods(body):
    record = f'<mods xmlns="http://www.loc.gov/mods/v3">\n{body}</mods>'
    return f"<record><metadata>{record}</metadata></record>"


def test_summary_counts_no_deleted_package(archive):
    archive.deposit({"kept": b"a"})
    delete(gone := archive.deposit({"gone": b"b"}))

    assert summarise_family(gone.family).packages == 1


def test_deposit_without_the_required_fields_is_refused(archive, letters):
    family = add_family("strict", ["Creator", "title"])
    assert "requires title, creators, which no description" in ingest(letters, family).reason
    (letters / "dc.xml").write_text(dublin_core("Letters"))
    assert "requires creators, which dc.xml does not give" in ingest(letters, family).reason
    set_rules(family, required=["title"])
    assert ingest(letters, family).package.title == "Letters"


def test_description_must_satisfy_the_schema(archive, letters, mods_schema):
    family = add_family("library", schema=mods_schema)
    assert "has no such description" in ingest(letters, family).reason
    title = "<titleInfo><title>Letters</title></titleInfo>"
    (letters / "mods.xml").write_text(mods(f"{title}<shelf/>"))
    for metadata in (None, letters / "mods.xml"):
        reason = ingest(letters, family, metadata=metadata).reason
        assert "mods.xml is not: line 2: " in reason and "shelf" in reason
    (letters / "mods.xml").write_text(mods(title))
    assert ingest(letters, family).package.title == "Letters"


def test_unusable_rules_leave_no_family(archive, mods_schema, shared_data):
    with pytest.raises(Rejected, match=r"mods-3-8\.xsd needs .*xml\.xsd"):
        add_family("new", schema=mods_schema[:2])
    with pytest.raises(Rejected, match="is not an XML Schema"):
        add_family("new", schema=[shared_data / "metadata" / "mods-slub.xml"])
    with pytest.raises(WrongUsage, match="'colour' is not a field"):
        add_family("new", ["colour"])
    assert not Family.objects.filter(name="new").exists()


def test_rules_go_to_tape(archive, mods_schema):
    facts = family_facts(add_family("library", ["dates"], mods_schema))
    assert facts["required_fields"] == ["dates"]
    assert facts["schema"] == [
        {"name": path.name, "sha256": sha256(path.read_bytes()).hexdigest()} for path in mods_schema
    ]
